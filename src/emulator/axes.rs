//! The table's true position: each servo lags its command, each screw has backlash, and no axis is quite true.

use crate::geometry::{Path, Plane, Point, Point3};
use crate::shop::machine::Emulation;
use crate::units::Feed;
use std::f64::consts::{FRAC_PI_2, TAU};

/// The X and Y drives of an emulated mill, with their backlash and servo lag.
#[derive(Clone, Copy, Default)]
pub struct EmulatedXyAxes {
    backlash: Point,
    backlash_variation: f64,
    backlash_period: f64,
    /// Backlash varies as a sine wave along each screw. This is the wave's phase at work zero, in radians.
    wear_phase: Point,
    /// How many seconds the X and Y servos lag by. Only their difference affects a cut, so one is always zero.
    lag_seconds: Point,
    /// How far the servos are behind their commanded position, in mm.
    lag_mm: Point,
    /// How far the backlash and the lag leave the table from its commanded position.
    position_error: Point,
    geometry: AxisGeometry,
}

/// The errors of the screws and the ways, which depend only on where the table is.
#[derive(Clone, Copy, Default)]
struct AxisGeometry {
    scale_error: Point,
    out_of_square: f64,
    screw_error: f64,
    screw_pitch: f64,
    /// The angle of each screw at work zero, in radians.
    screw_phase: Point,
    motor_step: f64,
}

impl AxisGeometry {
    fn is_true(&self) -> bool {
        self.scale_error == Point::default()
            && [self.out_of_square, self.screw_error, self.motor_step] == [0.0; 3]
    }

    /// Where the table really is, when perfect screws and ways would have it at `ideal`.
    fn true_position(&self, ideal: Point) -> Point {
        if self.is_true() {
            return ideal;
        }
        let in_turn =
            ideal.zip(self.screw_phase, |along, phase| (TAU * along / self.screw_pitch + phase).sin());
        let stretch = ideal.zip(self.scale_error, |along, error| along * error);
        ideal + stretch + in_turn * self.screw_error + Point::new(self.out_of_square * ideal.y, 0.0)
    }
}

/// The path that the table really follows in one move. A `share` is a fraction of the move, from 0 to 1.
pub struct TruePath {
    pub commanded: Path,
    axes: EmulatedXyAxes,
    mm_per_second: f64,
    /// For the move's start and each axis reversal: the fraction of the move done, and the table's position there.
    reversals: Vec<(f64, Point)>,
}

impl EmulatedXyAxes {
    pub fn new(actual: &Emulation) -> EmulatedXyAxes {
        let mut random = fastrand::Rng::with_seed(!u64::from(actual.seed));
        EmulatedXyAxes {
            backlash: actual.backlash,
            backlash_variation: actual.backlash_variation,
            backlash_period: actual.backlash_period,
            wear_phase: Point::new(random.f64(), random.f64()) * TAU,
            lag_seconds: Point::new(actual.servo_mismatch.max(0.0), (-actual.servo_mismatch).max(0.0)),
            geometry: AxisGeometry {
                scale_error: actual.scale_error,
                out_of_square: actual.out_of_square,
                screw_error: actual.screw_error,
                screw_pitch: actual.screw_pitch,
                screw_phase: Point::new(random.f64(), random.f64()) * TAU,
                motor_step: actual.motor_step,
            },
            ..EmulatedXyAxes::default()
        }
    }

    /// The table's true path for the next move. With no `feed`, servo lag is left out.
    pub fn true_path(&self, commanded: Path, feed: Option<Feed>) -> TruePath {
        let start = (0.0, commanded.from.xy() + self.position_error);
        let speed = feed.map_or(0.0, Feed::per_second);
        let mut route = TruePath { commanded, axes: *self, mm_per_second: speed, reversals: vec![start] };
        if !route.follows_command_exactly() {
            for share in axis_reversal_fractions(&commanded) {
                route.reversals.push((share, route.on_true_axes_at(share)));
            }
        }
        route
    }

    /// Moves the table through the fraction `share` of `route`.
    pub fn advance(&mut self, route: &TruePath, share: f64) {
        self.lag_mm = route.lag_at(share);
        self.position_error = route.on_true_axes_at(share) - route.commanded.at(share).xy();
    }

    fn backlash_at(&self, position: Point) -> Point {
        let wear =
            position.zip(self.wear_phase, |along, phase| (TAU * along / self.backlash_period + phase).sin());
        self.backlash.zip(wear, |backlash, wear| backlash * (1.0 + self.backlash_variation * wear))
    }
}

impl TruePath {
    /// Whether the table follows the commanded path exactly.
    pub fn follows_command_exactly(&self) -> bool {
        let EmulatedXyAxes { backlash, lag_seconds, geometry, .. } = self.axes;
        backlash == Point::default() && lag_seconds == Point::default() && geometry.is_true()
    }

    pub fn at(&self, share: f64) -> Point3 {
        self.axes.geometry.true_position(self.on_true_axes_at(share)).at_z(self.commanded.at(share).z)
    }

    /// Where the table would be if it had only its backlash and its servos' lag.
    fn on_true_axes_at(&self, share: f64) -> Point {
        let commanded = self.commanded.at(share).xy();
        if self.follows_command_exactly() {
            return commanded;
        }
        let screw = commanded - self.lag_at(share);
        let play = self.axes.backlash_at(screw) * 0.5;
        let before = self.reversals.iter().rfind(|(start, _)| *start <= share).map_or(screw, |(_, at)| *at);
        before.zip(screw - play, f64::max).zip(screw + play, f64::min)
    }

    /// How far the motors' steps stand out from a smooth path, toward `outward`. A cutter follows their corners.
    pub fn step_overcut(&self, outward: Point) -> Point {
        outward * (self.axes.geometry.motor_step / 2.0 * (outward.x.abs() + outward.y.abs()))
    }

    /// How far along this straight move the motors have gone, by the first step that takes the table past `along` mm.
    pub fn at_next_step(&self, along: f64) -> f64 {
        let (step, heading) = (self.axes.geometry.motor_step, self.heading(0.0));
        if step == 0.0 || heading.length() < 0.5 {
            return along;
        }
        let (from, heading) = (self.commanded.from.xy(), heading.unit());
        let stepped = |along: f64| (from + heading * along).map(|at| (at / step).round() * step);
        let gone = (0..40)
            .map(|tenth| (stepped(along + step * (f64::from(tenth) / 10.0 - 1.0)) - from).dot(heading));
        gone.into_iter().find(|gone| *gone >= along).unwrap_or(along)
    }

    pub fn position_error_at(&self, share: f64) -> Point {
        (self.at(share) - self.commanded.at(share)).xy()
    }

    /// The fractions of the move that divide it into stretches in which neither axis reverses.
    pub fn fractions_split_at_reversals(&self) -> Vec<f64> {
        [0.0].into_iter().chain(axis_reversal_fractions(&self.commanded)).chain([1.0]).collect()
    }

    pub fn heading(&self, share: f64) -> Point {
        self.commanded.heading(self.commanded.at(share)).xy()
    }

    /// How far the servos lag at the fraction `share` of the move. Each is modelled as a first-order lag.
    fn lag_at(&self, share: f64) -> Point {
        let EmulatedXyAxes { lag_seconds: lag, lag_mm, .. } = self.axes;
        if self.mm_per_second == 0.0 || lag == Point::default() {
            return Point::default();
        }
        let settled = |share| self.heading(share).zip(lag, |heading, lag| heading * self.mm_per_second * lag);
        let seconds = share * self.commanded.length() / self.mm_per_second;
        let left = lag.map(|lag| if lag > 0.0 { (-seconds / lag).exp() } else { 0.0 });
        settled(share) + (lag_mm - settled(0.0)).zip(left, |unsettled, left| unsettled * left)
    }
}

/// The points of an XY arc at which an axis reverses, in order, as fractions of the arc's length. A line has none.
fn axis_reversal_fractions(path: &Path) -> impl Iterator<Item = f64> + use<> {
    let arc = path.arc.filter(|arc| arc.plane == Plane::Xy);
    let sweep = arc.map_or(0.0, |arc| arc.sweep);
    let start = arc.map_or(0.0, |arc| (path.from.xy() - arc.center).angle());
    let first = (-sweep.signum() * start).rem_euclid(FRAC_PI_2);
    let angles = (0..400).map(move |quarter| first + f64::from(quarter) * FRAC_PI_2);
    let within = angles.take_while(move |angle| *angle < sweep.abs() - 1e-9).filter(|angle| *angle > 1e-9);
    within.map(move |angle| angle / sweep.abs())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Arc;

    /// How far outside a 10 mm circle the table is at each angle of its second lap, in micrometres.
    fn lap(actual: Emulation, degrees: [f64; 4]) -> [f64; 4] {
        let from = Point3::new(10.0, 0.0, 0.0);
        let arc = Some(Arc { plane: Plane::Xy, center: Point::default(), sweep: TAU });
        let mut axes = EmulatedXyAxes::new(&actual);
        let route = |axes: &EmulatedXyAxes| axes.true_path(Path { from, to: from, arc }, Some(Feed(600.0)));
        axes.advance(&route(&axes), 1.0);
        degrees.map(|angle| (1e4 * (route(&axes).at(angle / 360.0).xy().length() - 10.0)).round() / 10.0)
    }

    #[test]
    fn backlash_shifts_each_quadrant_against_its_travel() {
        let actual = Emulation { backlash: Point::new(0.016, 0.004), ..Emulation::default() };
        // 8 cos 30° - 2 sin 30° is 5.9, and the table has not yet moved in X one degree past its reversal.
        assert_eq!(lap(actual, [1.0, 30.0, 150.0, 210.0]), [-6.5, 5.9, -5.9, 5.9]);
    }

    #[test]
    fn a_servo_that_trails_makes_an_oval_at_45_degrees() {
        let actual = Emulation { servo_mismatch: 0.001, ..Emulation::default() };
        assert_eq!(lap(actual, [45.0, 90.0, 135.0, 180.0]), [5.0, 0.0, -5.0, 0.0]);
    }

    #[test]
    fn a_long_axis_and_a_leaning_one_make_ovals_along_and_between_the_axes() {
        let long = Emulation { scale_error: Point::new(0.001, 0.0), ..Emulation::default() };
        assert_eq!(lap(long, [0.0, 45.0, 90.0, 180.0]), [10.0, 5.0, 0.0, 10.0]);
        let leaning = Emulation { out_of_square: 0.0002, ..Emulation::default() };
        assert_eq!(lap(leaning, [0.0, 45.0, 90.0, 135.0]), [0.0, 1.0, 0.0, -1.0]);
    }

    #[test]
    fn a_screw_s_error_repeats_with_each_turn() {
        let line = Path::line(Point3::default(), Point3::new(10.0, 0.0, 0.0));
        let route = EmulatedXyAxes::new(&Emulation { screw_error: 0.006, ..Emulation::default() })
            .true_path(line, None);
        let error = |step: u32| 1000.0 * route.position_error_at(f64::from(step) / 100.0).x;
        assert!((0..50).all(|step| (error(step) - error(step + 50)).abs() < 1e-6));
        assert_eq!((0..50).map(error).fold(0.0, f64::max).round(), 6.0);
    }

    #[test]
    fn backlash_varies_along_the_screw() {
        let actual =
            Emulation { backlash: Point::new(0.02, 0.0), backlash_variation: 0.25, ..Emulation::default() };
        let line = Path::line(Point3::default(), Point3::new(actual.backlash_period, 0.0, 0.0));
        let route = EmulatedXyAxes::new(&actual).true_path(line, None);
        let slack = || (1..=100).map(|step| -2000.0 * route.position_error_at(f64::from(step) / 100.0).x);
        assert_eq!([slack().fold(99.0, f64::min), slack().fold(0.0, f64::max)].map(f64::round), [15.0, 25.0]);
    }
}
