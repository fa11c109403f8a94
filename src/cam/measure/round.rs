//! The size, centre and form of a bore or a boss that has been touched all round.
//!
//! Backlash shows twice in the readings. It shifts each quadrant of the wall during the cut, and it lengthens each
//! touch, because the probe reads through the same slack. A calibration removes the second effect as it was at the
//! ring gauge, and the fit removes what differs at this wall. A boss has a bore's backlash with the sign changed.

use super::fit::{FitRow, WallFit, fit_circle_center};
use super::profile::{Growth, WallProfile};
use super::uncertainty::ErrorBudget;
use super::{ExpectedWall, Measurement};
use crate::cam::feature::{FormError, Milling, Side, half_circle_directions};
use crate::cam::toolpath::touch_angles::{TouchAngles, direction_at};
use crate::geometry::{Point, Point3, min_max};
use crate::shop::machine::Probe;
use crate::units::Height;
use std::f64::consts::SQRT_2;

/// The prior standard deviation of a backlash that is wholly unknown, in mm.
const UNKNOWN_BACKLASH_SIGMA: f64 = 0.03;
/// The prior standard deviation of the backlash steps in a wall that was cut elsewhere, in mm.
const UNKNOWN_WALL_STEP_SIGMA: f64 = 0.002;
/// The backlash prior is ignored if it raises chi-squared by this much, as chance does once in a thousand fits.
const MAX_PRIOR_CHI_SQUARED_RISE: f64 = 14.0;
/// How many standard deviations a touch must stand out by to be taken for a chip.
const OUTLIER_SIGMAS: f64 = 4.5;
/// How many standard deviations a touched diameter must be from the fitted form, to count as a size of its own.
const OWN_SIZE_SIGMAS: f64 = 3.0;
/// The most touches that one chip can spoil.
const MAX_TOUCHES_SPOILT_BY_CHIP: usize = 2;
/// When the calibration's noise is pooled with this wall's scatter, it counts as this many degrees of freedom.
const CALIBRATION_DEGREES_OF_FREEDOM: f64 = 8.0;

/// The backlash that is expected at a wall before it is probed, as a prior for the fit.
#[derive(Clone, Copy, Debug)]
pub struct BacklashPrior {
    pub backlash: Point,
    /// The standard deviation of `backlash`.
    deviation: Point,
    /// The fit may drop this prior if the touches disagree with it. On-control macros cannot do that.
    can_be_dropped: bool,
    /// Whether the wall was cut on this machine, in which case the same backlash affects both its form and the probing.
    is_cut_here: bool,
}

/// The backlash that the calibration measured, with the sign that it has for a wall cut from `side`.
fn calibrated_backlash(probe: &Probe, side: Side) -> Point {
    probe.by_direction().map_or(Point::default(), |ring| ring.backlash * side.sign())
}

impl BacklashPrior {
    fn new(backlash: Point, deviation: Point) -> BacklashPrior {
        BacklashPrior { backlash, deviation, can_be_dropped: true, is_cut_here: true }
    }

    /// The prior from the ring gauge, which was probed elsewhere on the table. It is zero if there is no calibration.
    pub fn from_calibration(probe: &Probe, side: Side) -> BacklashPrior {
        let backlash = calibrated_backlash(probe, side);
        BacklashPrior::new(backlash, backlash.map(|slack| 0.2 * slack.abs() + 0.0015))
    }

    /// The prior for a wall that was cut on an unknown machine.
    pub fn unknown() -> BacklashPrior {
        Self { is_cut_here: false, ..Self::new(Point::default(), Point::equal_xy(UNKNOWN_WALL_STEP_SIGMA)) }
    }

    /// A wide prior that the fit always uses, so that the fit's results are a linear function of the readings.
    pub fn for_linear_fit(probe: &Probe) -> BacklashPrior {
        let ring = BacklashPrior::from_calibration(probe, Side::Inside);
        let more = if probe.by_direction().is_some() { 0.003 } else { UNKNOWN_BACKLASH_SIGMA };
        BacklashPrior { deviation: ring.deviation + Point::equal_xy(more), can_be_dropped: false, ..ring }
    }

    /// The prior from measuring an earlier cut of the same wall.
    pub fn measured(backlash: Point, noise: f64) -> BacklashPrior {
        BacklashPrior::new(backlash, backlash.map(|slack| 0.05 * slack.abs() + (1.5 * noise).max(0.001)))
    }
}

/// A bore or a boss, with everything that is needed to turn its touches into a measurement.
pub struct RoundWall<'a> {
    pub milling: &'a Milling,
    pub probe: &'a Probe,
    pub expectation: ExpectedWall,
    pub budget: ErrorBudget,
    /// Where the probe's tip would be, if the ball could touch the wall's very mouth and its very foot.
    pub wall_ends: [Height; 2],
    /// A touch that stands out by more than this is left out of the fit.
    pub outlier_threshold: f64,
}

impl ExpectedWall {
    /// What 1 mm of each axis's backlash adds to a touch in `direction`, and how much the calibration has removed.
    pub fn backlash_effect_on_touch(direction: Point, probe: &Probe) -> (Point, f64) {
        let through = direction.map(f64::abs) * 0.5;
        match probe.by_direction() {
            Some(ring) => (through, ring.backlash.dot(through)),
            // A single stylus size already includes the mean of the backlash along X and Y.
            None => (through - Point::equal_xy(0.25), 0.0),
        }
    }

    /// How far beyond the expected wall a touch will read, if the backlash prior is right.
    pub fn predicted_radial_excess(&self, direction: Point, probe: &Probe) -> f64 {
        let (row, taken_in) = self.backlash_terms(direction, probe);
        self.backlash.backlash.dot(row) - taken_in
    }

    /// What each axis's backlash adds to a touch, and how much of that the cut and the calibration have taken out.
    fn backlash_terms(&self, direction: Point, probe: &Probe) -> (Point, f64) {
        let (through, taken_in) = ExpectedWall::backlash_effect_on_touch(direction, probe);
        let cut = FormError::backlash_terms(direction);
        if !self.backlash.is_cut_here {
            return (cut, 0.0);
        }
        (cut + through, self.cancelled_form.backlash.dot(cut) + self.side.sign() * taken_in)
    }
}

impl RoundWall<'_> {
    /// The fit's row and value for a touch that found the wall `excess` beyond its expected position.
    fn fit_row_and_value(&self, direction: Point, excess: f64) -> (FitRow, f64) {
        let (terms, taken_out) = self.expectation.backlash_terms(direction, self.probe);
        (FitRow::of_touch(direction, terms), excess + taken_out)
    }

    fn fit(&self, readings: &[(FitRow, f64)], noise: f64, uses_prior: bool) -> Option<WallFit> {
        let BacklashPrior { backlash, deviation, can_be_dropped, .. } = self.expectation.backlash;
        let deviation =
            if uses_prior || !can_be_dropped { deviation } else { Point::equal_xy(UNKNOWN_BACKLASH_SIGMA) };
        WallFit::new(readings, noise, backlash, deviation)
    }

    fn wall_form(&self, fit: &WallFit) -> FormError {
        FormError { backlash: fit.form().backlash - self.expectation.cancelled_form.backlash, ..fit.form() }
    }

    /// The fitted oversize and form error that result if each diameter of `fan` reads too large by `excess(degrees)`.
    /// With `BacklashPrior::for_linear_fit`, both are linear functions of those excesses.
    pub fn size_and_form_for_excesses(
        &self,
        fan: TouchAngles,
        excess: impl Fn(u32) -> f64,
    ) -> Option<(f64, FormError)> {
        let reading = |degrees| self.fit_row_and_value(direction_at(degrees), excess(degrees % 180) / 2.0);
        let fit = self.fit(&Vec::from_iter(fan.degrees().map(reading)), self.budget.touch_sigma, true)?;
        Some((2.0 * fit.radius(), self.wall_form(&fit)))
    }

    /// Measures the wall from `walls`: a reading at each angle of `fan`, then four more at each other height.
    pub fn measure(&self, fan: TouchAngles, walls: &[Point3]) -> Option<Measurement> {
        let (first, others) = walls.split_at_checked(fan.count())?;
        let nominal = self.expectation.wall.size().x;
        let points: Vec<_> = first.iter().map(|touch| touch.xy()).collect();
        let origin = fit_circle_center(&points, self.expectation.wall.center - self.probe.offset)?;
        let directions: Vec<_> = fan.directions().collect();
        let growth = self.expectation.side.sign();
        let excess = |point: Point, direction: Point| {
            point.distance(origin) + growth * self.probe.radius_toward(direction * growth) - nominal / 2.0
        };
        let reading = |(point, way): (&Point, &Point)| self.fit_row_and_value(*way, excess(*point, *way));
        let all = Vec::from_iter(points.iter().zip(&directions).map(reading));
        let (kept, outlier) = self.without_chips(all.clone())?;
        let noise = self.estimate_touch_sigma(&kept)?;
        let free = self.fit(&kept, noise, false)?;
        let with_prior = self.fit(&kept, noise, true)?;
        let fit = if with_prior.chi_squared - free.chi_squared < MAX_PRIOR_CHI_SQUARED_RISE {
            &with_prior
        } else {
            &free
        };
        let form = self.wall_form(fit);
        let mean = nominal + 2.0 * fit.radius();
        let touch_size = |((row, value), direction): (&(FitRow, f64), &Point)| {
            (*direction, mean + 2.0 * (form.radial(*direction) + value - fit.predict(row)))
        };
        let touched = Vec::from_iter(all.iter().zip(&directions).map(touch_size));
        let at = |degrees| fan.index_of(degrees).map_or(mean, |index| touched[index].1);
        let on_form = |direction: Point| mean + 2.0 * form.radial(direction);
        // The extremes of noisy touches lie beyond the wall's own, so a touch counts only where it is more than noise.
        let own_sizes = fan.diameters().filter_map(|degrees| {
            let diameter = (at(degrees) + at(degrees + 180)) / 2.0;
            let off_form = (diameter - on_form(direction_at(degrees))).abs();
            (off_form > OWN_SIZE_SIGMAS * SQRT_2 * self.budget.touch_sigma).then_some(diameter)
        });
        let (least, most) = min_max(own_sizes.chain(self.trusted_fit_directions(fit).map(on_form)));

        let (profile, chip_at_other_height) = self.profile(fan, first, others);
        let (low, high) = profile.touched_range();
        // Without a ring gauge calibration, the uncertainty comes from the fit that does not use the backlash prior.
        let (lowest, highest) = self
            .true_diameter_bounds(if self.probe.by_direction().is_some() { fit } else { &free }, &profile);
        let beyond = (least + low - lowest).max(highest - most - high);
        let size = Point::equal_xy(mean + profile.middle()) + Point::new(2.0, -2.0) * form.oval.x;
        Some(Measurement {
            size,
            min_size: Point::equal_xy(least + low),
            max_size: Point::equal_xy(most + high),
            uncertainty: beyond.max(self.size_uncertainty(fit)),
            center: Some(origin + fit.center() + self.probe.offset),
            roundness: Some(most - least),
            outlier: outlier.max(chip_at_other_height),
            form: Some(form),
            touch_sizes: touched,
            taper: profile.taper(),
            ..Measurement::default()
        })
    }

    /// Drops the readings that no machine error explains, as chips. Also returns the largest dropped deviation.
    fn without_chips(&self, mut readings: Vec<(FitRow, f64)>) -> Option<(Vec<(FitRow, f64)>, f64)> {
        let mut outlier = 0.0f64;
        let leeway = OUTLIER_SIGMAS * self.budget.clean_wall_sigma / self.budget.touch_sigma;
        for _ in 0..MAX_TOUCHES_SPOILT_BY_CHIP {
            let fit = self.fit(&readings, self.budget.touch_sigma, false)?;
            let errors = readings.iter().map(|reading| fit.leave_one_out_error(reading)).enumerate();
            let odd = errors.filter(|(_, (by, error))| by.abs() > self.outlier_threshold.max(leeway * error));
            // A bump fits about as well as a hollow on the opposite side. The bump is preferred, since dropping it errs
            // toward leaving metal on.
            let growth = self.expectation.side.sign();
            let weight =
                |(by, error): (f64, f64)| by.abs() / error * if growth * by < 0.0 { 1.1 } else { 1.0 };
            let Some((index, (by, _))) = odd.max_by(|a, b| weight(a.1).total_cmp(&weight(b.1))) else {
                break;
            };
            outlier = outlier.max(by.abs());
            readings.remove(index);
        }
        Some((readings, outlier))
    }

    /// The standard deviation of one touch. It is the probe's usual value, raised if this wall's readings scatter more.
    fn estimate_touch_sigma(&self, readings: &[(FitRow, f64)]) -> Option<f64> {
        let known = self.budget.touch_sigma;
        let (scatter, freedom) = self.fit(readings, known, false)?.residual_sigma_and_freedom(readings);
        let squares = CALIBRATION_DEGREES_OF_FREEDOM * known.powi(2) + freedom * scatter.powi(2);
        let pooled = (squares / (CALIBRATION_DEGREES_OF_FREEDOM + freedom)).sqrt();
        Some(if self.expectation.backlash.can_be_dropped { pooled.max(known) } else { known })
    }

    /// The directions in which the fit can be trusted: all but those just after an axis reverses, where it lags.
    fn trusted_fit_directions(&self, fit: &WallFit) -> impl Iterator<Item = Point> {
        let growth = self.expectation.side.sign();
        let path_radius =
            (self.expectation.wall.corner_radius - growth * self.milling.tool_radius()).max(0.1);
        let backlash = self.wall_form(fit).backlash;
        let slack = backlash.map(|slack| (2.0 * (growth * slack).max(0.0) / path_radius).sqrt().min(0.25));
        half_circle_directions()
            .filter(move |way| if growth * way.x > 0.0 { way.y >= slack.x } else { way.x.abs() >= slack.y })
    }

    /// The wall's growth at each other height, and the size of any chip that makes two diameters there disagree.
    fn profile(&self, fan: TouchAngles, first: &[Point3], others: &[Point3]) -> (WallProfile, f64) {
        let (mut growths, mut chip) = (Vec::new(), 0.0f64);
        for level in others.chunks_exact(4) {
            let outward = fan.two_diameters().degrees().zip(level).filter_map(|(degrees, touch)| {
                let before = first.get(fan.index_of(degrees)?)?;
                Some((*touch - *before).xy().dot(direction_at(degrees)))
            });
            let [a, b, opposite_a, opposite_b] = Vec::from_iter(outward)[..] else { continue };
            let [one, another] = [a + opposite_a, b + opposite_b];
            if (one - another).abs() > 2.0 * SQRT_2 * OUTLIER_SIGMAS * self.budget.clean_wall_sigma {
                chip = chip.max((one - another).abs());
            }
            let error = SQRT_2 * self.budget.repeat_sigma;
            growths.push(Growth { z: level[0].height(), size: (one + another) / 2.0, error });
        }
        (WallProfile::new(first[0].height(), growths.into_iter(), self.wall_ends), chip)
    }

    /// What a taper of 1 mm from the height `first` to `second` adds to the size that a cut is to aim by.
    pub fn share_of_taper_in_size(&self, first: Height, second: Height) -> f64 {
        WallProfile::new(first, [Growth { z: second, size: 1.0, error: 0.0 }].into_iter(), self.wall_ends)
            .middle()
    }

    /// The smallest and the largest that a diameter may truly be, anywhere round the wall and along it.
    fn true_diameter_bounds(&self, fit: &WallFit, profile: &WallProfile) -> (f64, f64) {
        let common = self.size_uncertainty(fit);
        let form = self.wall_form(fit);
        let mean = self.expectation.wall.size().x + 2.0 * fit.radius();
        min_max(self.trusted_fit_directions(fit).flat_map(|direction| {
            let variance = 4.0 * fit.variance(&FitRow::of_diameter(direction));
            profile.likely_growths().flat_map(move |growth| {
                let uncertainty = (4.0 * (variance + growth.error.powi(2)) + common.powi(2)).sqrt();
                let diameter = mean + 2.0 * form.radial(direction) + growth.size;
                [diameter - uncertainty, diameter + uncertainty]
            })
        }))
    }

    /// The systematic uncertainty of the size, which more touches would not lessen.
    fn size_uncertainty(&self, fit: &WallFit) -> f64 {
        let ring = calibrated_backlash(self.probe, self.expectation.side);
        if !self.expectation.backlash.is_cut_here {
            // The backlash in the touches is known only from the ring gauge, which was probed elsewhere on the table.
            return self.budget.total().hypot(0.2 * ring.dot(Point::equal_xy(0.64)));
        }
        // The backlash in a cut need not equal the backlash in a touch, so a third of its effect is uncertain.
        let unlike = (fit.form().backlash - ring).dot(Point::equal_xy(0.64 / 3.0));
        self.budget.total().hypot(unlike)
    }
}
