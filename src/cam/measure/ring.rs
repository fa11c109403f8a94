//! The touches of a ring gauge, and what they show of the probe and of the machine's backlash.

use super::fit::{FitRow, WallFit, fit_circle_center};
use crate::cam::toolpath::probing::{Approach, StartCoordinate, Touch, bore_touches};
use crate::cam::toolpath::touch_angles::TouchAngles;
use crate::geometry::{Outline, Point, Point3};
use crate::shop::machine::{DirectionalErrors, Probe, RING_DIRECTIONS};
use crate::units::Height;

const PASSES_ROUND_RING: usize = 2;
/// Backlash is measured at spots on the ring this many degrees from an axis. Each spot is touched twice, slanting from
/// either side, so that only one axis reverses. The two readings differ by that axis's backlash.
const BACKLASH_SPOT_DEGREES: f64 = 37.5;
const APPROACH_SLANT_DEGREES: f64 = 45.0;
/// How far a slanting touch travels, in mm, if the ring has room.
const SLANT_TOUCH_TRAVEL_MM: f64 = 2.0;
/// A measured backlash of fewer standard deviations than this is taken to be noise.
const MIN_BACKLASH_SIGMAS: f64 = 2.5;
/// A ring that reads oval by under this many mm plus four standard deviations of a touch may owe that to the probe.
const MIN_NOTABLE_OVAL_MM: f64 = 0.005;
/// A probe that sits on three seats has six lobes as well as three. They are kept if they are this many standard
/// deviations high.
const MIN_SIX_LOBE_SIGMAS: f64 = 3.5;

/// What probing a ring gauge has shown of the probe and the machine.
pub struct RingGaugeCalibration {
    /// The stylus's effective diameter.
    pub effective_stylus_diameter: f64,
    /// Where the spindle is when the ball is in the middle of the ring.
    pub center: Point,
    pub directional_errors: DirectionalErrors,
    /// The ring's largest diameter less its smallest, as it read. None if the probe's own errors can explain that.
    pub oval: Option<f64>,
    /// The most by which two touches of one spot differ.
    pub repeat_error: f64,
    /// The most by which the reading in one direction departs from what a probe and backlash can explain.
    pub outlier_size: f64,
}

/// The direction of each backlash spot and of its two touches. Four spots measure X, and then four measure Y.
fn backlash_touches() -> impl Iterator<Item = (Point, [Point; 2])> {
    let quadrants = [(1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)];
    [true, false].into_iter().flat_map(move |is_of_x| {
        quadrants.map(|(x, y)| {
            let toward = |degrees: f64| {
                let way = Point::from_angle(if is_of_x { 90.0 - degrees } else { degrees }.to_radians());
                Point::new(way.x * x, way.y * y)
            };
            (
                toward(BACKLASH_SPOT_DEGREES),
                [
                    toward(BACKLASH_SPOT_DEGREES + APPROACH_SLANT_DEGREES),
                    toward(BACKLASH_SPOT_DEGREES - APPROACH_SLANT_DEGREES),
                ],
            )
        })
    })
}

/// The calibration's touches: twice round the ring as in a bore, and then slanting ones for the backlash.
pub fn touches(ring: &Outline, z: Height, probe: &Probe) -> Vec<Touch> {
    let center = ring.center - probe.offset;
    let room = ring.corner_radius - probe.stylus.radius();
    let run_up = SLANT_TOUCH_TRAVEL_MM.min(0.8 * room);
    let slanting = backlash_touches().flat_map(|(spot, directions)| {
        directions.map(|direction| {
            let start = center + spot * room - direction * run_up;
            let from = [start.x, start.y].map(StartCoordinate::Fixed);
            Touch::Wall { from, z, direction, reach: run_up + probe.overtravel, approach: Approach::Guarded }
        })
    });
    let rounds = (0..PASSES_ROUND_RING).flat_map(|_| bore_touches(TouchAngles::RING_GAUGE, ring, z, probe));
    let descent = Touch::Descend { to: center.at_height(z), from_above: true };
    [descent].into_iter().chain(rounds).chain(slanting).collect()
}

/// The cosine and the sine of a pattern of this many `lobes`, in the ring's direction with this `index`.
fn lobe_terms(index: usize, lobes: usize) -> Point {
    DirectionalErrors::direction(index * lobes)
}

/// The heights of the cosine and the sine with this many `lobes` in `values`, which has one for each direction.
fn harmonic(values: impl Iterator<Item = f64>, lobes: usize) -> Point {
    let terms = values.enumerate().map(|(index, value)| lobe_terms(index, lobes) * value);
    terms.fold(Point::default(), |sum, term| sum + term) * (2.0 / RING_DIRECTIONS as f64)
}

/// Works out the calibration from `walls`, the probe's readings of the ring. None if there are too few.
pub fn calibrate(ring: &Outline, probe: &Probe, walls: &[Point3]) -> Option<RingGaugeCalibration> {
    let points: Vec<_> = walls.iter().map(|touch| touch.xy()).collect();
    let (rounds, slanting) = points.split_at_checked(PASSES_ROUND_RING * RING_DIRECTIONS)?;
    let center = fit_circle_center(rounds, ring.center - probe.offset)?;
    let radii: Vec<_> = rounds.iter().map(|point| ring.corner_radius - point.distance(center)).collect();
    let (first, second) = radii.split_at(RING_DIRECTIONS);
    let differences = || first.iter().zip(second).map(|(a, b)| a - b);
    let rough_noise = (differences().map(|by| by * by).sum::<f64>() / radii.len() as f64).sqrt().max(1e-5);
    let mean = radii.iter().sum::<f64>() / radii.len() as f64;
    let reading = |(direction, (a, b)): (Point, (&f64, &f64))| {
        (FitRow::of_touch(direction, direction.map(f64::abs)), (a + b) / 2.0 - mean)
    };
    let readings: Vec<_> =
        TouchAngles::RING_GAUGE.directions().zip(first.iter().zip(second)).map(reading).collect();
    let noise_of_mean = rough_noise / (PASSES_ROUND_RING as f64).sqrt();
    let fit = WallFit::new(&readings, noise_of_mean, Point::default(), Point::equal_xy(0.1))?;
    let (scatter, freedom) = fit.residual_sigma_and_freedom(&readings);
    let six_lobes = harmonic(readings.iter().map(|(row, value)| value - fit.predict(row)), 6);
    let lobe_squares = six_lobes.length().powi(2) * RING_DIRECTIONS as f64 / 2.0;
    let without_lobes = ((freedom * scatter.powi(2) - lobe_squares).max(0.0) / (freedom - 2.0)).sqrt();
    let has_six_lobes = lobe_squares.sqrt() > MIN_SIX_LOBE_SIGMAS * without_lobes.max(noise_of_mean);
    let (six_lobes, scatter) =
        if has_six_lobes { (six_lobes, without_lobes) } else { (Point::default(), scatter) };
    // What is left beyond the noise comes from the screws. It differs in a bore, so it is no correction for one.
    let ripple = (scatter.powi(2) - noise_of_mean.powi(2)).max(0.0).sqrt();
    let noise =
        if ripple > 0.0 { rough_noise } else { (0.6 * rough_noise.powi(2) + 0.8 * scatter.powi(2)).sqrt() };
    let corrections =
        std::array::from_fn(|index| fit.predict(&readings[index].0) + six_lobes.dot(lobe_terms(index, 6)));
    let sensitivity = BACKLASH_SPOT_DEGREES.to_radians().sin();
    let backlash_of = |pair: &[Point]| (pair[0].distance(center) - pair[1].distance(center)) / sensitivity;
    let pairs = Vec::from_iter(slanting.chunks_exact(2).map(backlash_of));
    let [x, y] = [pairs.get(..4)?, pairs.get(4..8)?].map(|four| four.iter().sum::<f64>() / 4.0);
    let unsteady = pairs.iter().enumerate().map(|(index, pair)| (pair - [x, y][index / 4 % 2]) * sensitivity);
    // A motor's steps make two touches of one spot differ by more than the probe's noise does.
    let pair_noise =
        (unsteady.clone().map(|by| by * by).sum::<f64>() / 12.0).sqrt().clamp(noise, noise.hypot(ripple));
    let least_seen = MIN_BACKLASH_SIGMAS * pair_noise / (2f64.sqrt() * sensitivity);
    let backlash =
        Point::new(x, y).map(|slack| if slack.abs() > least_seen.max(0.001) { slack } else { 0.0 });
    let without_backlash = readings.iter().enumerate().map(|(index, (_, value))| {
        value + DirectionalErrors::direction(index).map(f64::abs).dot(Point::new(x, y)) / 2.0
    });
    let oval = 4.0 * harmonic(without_backlash, 2).length();
    Some(RingGaugeCalibration {
        effective_stylus_diameter: 2.0 * mean,
        center,
        directional_errors: DirectionalErrors { corrections, backlash, repeatability: noise, ripple },
        oval: (oval > MIN_NOTABLE_OVAL_MM + 4.0 * noise.hypot(ripple)).then_some(oval),
        repeat_error: differences().chain(unsteady).map(f64::abs).fold(0.0, f64::max),
        outlier_size: readings
            .iter()
            .map(|reading| fit.leave_one_out_error(reading).0.abs())
            .fold(0.0, f64::max),
    })
}
