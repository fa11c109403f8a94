//! The uncertainty of a measurement. Each amount is in mm on the diameter, and covers about 19 cases in 20.

use super::Measurement;
use super::axes::{scale_in_force, scale_shown_by_oval, travel_beyond_ring};
use crate::cam::feature::{FINISH_STOCK, FormError, LIKELY_DEFLECTION_RATIO, SizeKind, kind_of};
use crate::cam::toolpath::probing::{FLOOR_CLEARANCE, TouchPlan};
use crate::control::Readback;
use crate::geometry::min_max;
use crate::shop::job::{Feature, PartTemperature};
use crate::shop::machine::{CalibrationRing, CalibrationTrust as Trust, Machine, RING_DIRECTIONS};
use crate::units::Height;
use std::f64::consts::SQRT_2;

/// The uncertainty of a stylus whose size nobody has given.
const UNKNOWN_STYLUS_UNCERTAINTY: f64 = 0.15;
/// The uncertainty of a stylus whose size is given, but whose pre-travel has not been calibrated.
const UNCALIBRATED_UNCERTAINTY: f64 = 0.05;
/// The uncertainty of a calibration that is out of date.
const OLD_CALIBRATION_UNCERTAINTY: f64 = 0.008;
/// The uncertainty of a calibration that has a single stylus size for all directions.
const SINGLE_STYLUS_SIZE_UNCERTAINTY: f64 = 0.005;
/// The uncertainty of a ring gauge or a bore gauge, including the temperature that handling gives it.
const GAUGE: f64 = 0.0015;
/// The uncertainty that its temperature adds to a ring gauge with a certificate: steel's growth over 2 °C.
const RING_GROWTH: f64 = 23e-6;
/// The form error that an ordinary mill may leave unnoticed by touches along X and Y, and the servos' ovality.
const HIDDEN_FORM_MM: f64 = 0.04;
const HIDDEN_OVAL: f64 = 0.01;
/// The backlash at a feature may differ from the backlash at the ring gauge by this fraction of the latter.
pub const BACKLASH_VARIATION: f64 = 0.5;
/// The taper that is assumed where none is measured, in mm of size for each mm of depth.
const ASSUMED_TAPER_PER_MM: f64 = 0.001;
/// How much the size may change along a stretch of wall that a probe could touch and does not, for each mm of it.
const UNTOUCHED_CHANGE_PER_MM: f64 = 0.002;
/// An untouched stretch that is longer than this many mm may hide the step that a cutter's worn tip leaves.
const MAX_STRETCH_WITHOUT_STEP_MM: f64 = 3.0;
const WORN_TIP_STEP_MM: f64 = 0.012;
/// A wall counts as touched for this many mm beyond the ball.
const WALL_SHOWN_BY_A_TOUCH_MM: f64 = 1.0;
/// The most that the screws' ripple adds to a diameter, in standard deviations of what it adds to one touch.
const RIPPLE_PEAK_SIGMAS: f64 = 2.8;
/// The most ripple in a wall, as a multiple of the ring's. The cut's and the touch's may add up, and one ring shows
/// the screws only roughly.
const MOST_RIPPLE_IN_A_WALL: f64 = 2.5;
/// Without a calibration, the ripple is taken to be the axes' error over this many mm, up to the next figure in mm.
const ASSUMED_RIPPLE_LENGTH_MM: f64 = 10.0;
const MAX_ASSUMED_RIPPLE_MM: f64 = 0.0035;
/// The standard deviation of a touch without a calibration, and the least that is accepted from a calibration.
const DEFAULT_TOUCH_SIGMA: f64 = 0.001;
const MIN_TOUCH_SIGMA: f64 = 0.0003;

/// The method by which a size is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SizeMethod {
    /// The probe touches the wall at many angles, all the way round.
    TouchesAllRound,
    /// The probe touches the wall at both ends of two crossing lines.
    TwoLines,
    VendorsCycle,
    /// A hand gauge, from which one size is typed.
    HandGaugedSize,
    /// A hand gauge, from which the least and the most size are typed.
    HandGaugedRange,
}

impl SizeMethod {
    /// The best method that this machine and this touch plan allow.
    pub fn best_for(machine: &Machine, touch_plan: &TouchPlan) -> SizeMethod {
        match machine.probe.readback {
            Readback::Typed => SizeMethod::HandGaugedRange,
            _ if !machine.control.templates.vendor_bore_cycle.is_empty() => SizeMethod::VendorsCycle,
            _ if touch_plan.angles.is_some() => SizeMethod::TouchesAllRound,
            _ => SizeMethod::TwoLines,
        }
    }

    /// The method that `measured` was taken by, judging from which of its fields are set.
    pub fn used_for(measured: &Measurement, machine: &Machine) -> SizeMethod {
        let is_one_size =
            measured.roundness.is_none() && (measured.max_size - measured.min_size).min_xy() == 0.0;
        match measured {
            Measurement { form: Some(_), .. } => SizeMethod::TouchesAllRound,
            Measurement { center: None, .. } if is_one_size => SizeMethod::HandGaugedSize,
            Measurement { center: None, .. } => SizeMethod::HandGaugedRange,
            _ if machine.control.templates.vendor_bore_cycle.is_empty() => SizeMethod::TwoLines,
            _ => SizeMethod::VendorsCycle,
        }
    }
}

/// The cut that is measured, and where it is touched.
#[derive(Clone, Copy)]
pub struct MeasuredPass {
    pub laps: u32,
    /// The form error that the cut was shaped to cancel.
    pub cancelled: FormError,
    pub touch_plan: TouchPlan,
    /// How many times each spot is touched. Its readings are averaged.
    pub rounds: u32,
}

/// One term of an uncertainty budget: its amount, and a message that gives its cause and its cure.
#[derive(Clone, Copy, Debug)]
struct BudgetTerm(f64, &'static str);

/// The uncertainty budget of one measurement.
#[derive(Clone, Copy, Debug)]
pub struct ErrorBudget {
    /// The standard deviation of a spot's reading about the wall's smooth form, and of its difference from another
    /// reading straight above it, for each of the two.
    pub touch_sigma: f64,
    pub repeat_sigma: f64,
    /// The most that `touch_sigma` may be on a clean wall.
    pub clean_wall_sigma: f64,
    /// How far the wall goes on below the lowest touch, as a multiple of the distance between the outermost touches.
    overhang: f64,
    depth: BudgetTerm,
    other_terms: [BudgetTerm; 6],
}

const NEAR_A_LIMIT: &str = "it is too near a limit for what the measurement can tell: gauge it by hand";

/// The standard deviation of one touch on this machine.
pub fn noise(machine: &Machine) -> f64 {
    match machine.probe.by_direction() {
        Some(ring) => ring.repeatability.max(MIN_TOUCH_SIGMA),
        None => machine.limits.repeatability.map_or(0.0, |within| within / 3.0).max(DEFAULT_TOUCH_SIGMA),
    }
}

fn ripple(machine: &Machine) -> f64 {
    machine.probe.by_direction().map_or(0.0, |ring| ring.ripple)
}

/// The standard deviation of a touch about a milled wall's smooth form. The screws' ripple is in it twice: once from
/// where the table was for the cut, and once from where it is for the touch.
pub fn scatter(machine: &Machine) -> f64 {
    noise(machine).hypot(SQRT_2 * ripple(machine))
}

/// The most that `scatter` may be with no chip on the wall.
pub fn scatter_of_clean_wall(machine: &Machine) -> f64 {
    if machine.probe.by_direction().is_some() {
        return noise(machine).hypot(MOST_RIPPLE_IN_A_WALL * ripple(machine));
    }
    noise(machine).hypot(SQRT_2 * (machine.accuracy() * ASSUMED_RIPPLE_LENGTH_MM).min(MAX_ASSUMED_RIPPLE_MM))
}

/// The uncertainty of a diameter as a calibration in `ring` has read it, with touches of this `noise` and `ripple`.
pub fn ring_uncertainty(ring: CalibrationRing, noise: f64, ripple: f64) -> f64 {
    let growth = RING_GROWTH * ring.diameter.unwrap_or(0.0);
    let standard = ring.certificate.map_or(GAUGE, |certified| certified.hypot(growth));
    // Each spot is touched twice. A diameter in one direction rests on about four terms of the fit to all the spots.
    standard.hypot(4.0 * (noise / SQRT_2).hypot(ripple) * (4.0 / RING_DIRECTIONS as f64).sqrt())
}

impl ErrorBudget {
    pub fn new(
        machine: &Machine,
        thermal: &PartTemperature,
        feature: &Feature,
        method: SizeMethod,
        pass: MeasuredPass,
    ) -> ErrorBudget {
        let noise = noise(machine) / f64::from(pass.rounds).sqrt();
        let repeatability = match method {
            // The fit of a round wall computes its repeatability, and `calibration_term` includes that of a hand gauge.
            SizeMethod::TouchesAllRound | SizeMethod::HandGaugedSize | SizeMethod::HandGaugedRange => 0.0,
            SizeMethod::TwoLines | SizeMethod::VendorsCycle => 2.0 * SQRT_2 * noise,
        };
        let advice = if thermal.temperature.is_some() {
            "the part is too far from 20 °C for its size there to be sure: let it settle, and gauge it by hand"
        } else {
            "the part's temperature is not known: give `temperature` in the job, or gauge it by hand at 20 °C"
        };
        let [scale, screws] = axis_terms(machine, feature, method);
        let others = [
            calibration_term(machine, method),
            scale,
            screws,
            unmeasured_form_term(machine, feature, method, pass),
            BudgetTerm(thermal.relative_uncertainty() * feature.outline.size().max_xy(), advice),
            BudgetTerm(repeatability, NEAR_A_LIMIT),
        ];
        let (depth, overhang) = unseen_depth_term(machine, feature.depth.height(), method, pass.touch_plan);
        ErrorBudget {
            touch_sigma: noise.hypot(SQRT_2 * ripple(machine)),
            repeat_sigma: noise,
            clean_wall_sigma: scatter_of_clean_wall(machine),
            overhang,
            depth,
            other_terms: others,
        }
    }

    fn terms(&self) -> impl Iterator<Item = BudgetTerm> {
        self.other_terms.into_iter().chain([self.depth])
    }

    pub fn total(&self) -> f64 {
        self.terms().map(|BudgetTerm(amount, _)| amount.powi(2)).sum::<f64>().sqrt()
    }

    /// Why a verdict with this `uncertainty` is not proven, and what to do. `taper` is the measured taper.
    pub fn advice(&self, uncertainty: f64, taper: f64) -> &'static str {
        let unreached = BudgetTerm(self.depth.0 + taper.abs() * (self.overhang - 1.0).max(0.0), self.depth.1);
        let largest = self.terms().chain([unreached]).max_by(|a, b| a.0.total_cmp(&b.0));
        largest.filter(|term| term.0 > 0.6 * uncertainty).map_or(NEAR_A_LIMIT, |term| term.1)
    }
}

fn calibration_term(machine: &Machine, method: SizeMethod) -> BudgetTerm {
    let probe = &machine.probe;
    let none = "the probe is not calibrated: run `nccell calibrate`, or gauge it by hand";
    let stale = "the probe's calibration is out of date: run `nccell calibrate`, or gauge it by hand";
    let foreign = "the probe's calibration may be another machine's: run `nccell calibrate`, with --same-machine if it is this one's";
    // Whether the calibration is trusted, whether it has a size for each direction, and its ring.
    let known =
        probe.calibrated.as_ref().map(|known| (known.trust, known.directional_errors.is_some(), known.ring));
    match (method, known) {
        (SizeMethod::HandGaugedSize | SizeMethod::HandGaugedRange, _) => BudgetTerm(GAUGE, NEAR_A_LIMIT),
        (SizeMethod::VendorsCycle, _) => BudgetTerm(SINGLE_STYLUS_SIZE_UNCERTAINTY, NEAR_A_LIMIT),
        (_, None) => BudgetTerm(
            if probe.stylus_assumed { UNKNOWN_STYLUS_UNCERTAINTY } else { UNCALIBRATED_UNCERTAINTY },
            none,
        ),
        (_, Some((Trust::Invalidated, ..))) => BudgetTerm(UNCALIBRATED_UNCERTAINTY, stale),
        (_, Some((Trust::MaybeOtherMachine, ..))) => BudgetTerm(UNCALIBRATED_UNCERTAINTY, foreign),
        (_, Some((Trust::Expired, true, _))) => BudgetTerm(OLD_CALIBRATION_UNCERTAINTY, stale),
        (_, Some((Trust::Expired, false, _))) => {
            BudgetTerm(OLD_CALIBRATION_UNCERTAINTY.hypot(SINGLE_STYLUS_SIZE_UNCERTAINTY), stale)
        }
        (_, Some((Trust::Full, false, _))) => BudgetTerm(SINGLE_STYLUS_SIZE_UNCERTAINTY, stale),
        (_, Some((Trust::Full, true, ring))) => {
            BudgetTerm(ring_uncertainty(ring, noise(machine), ripple(machine)), NEAR_A_LIMIT)
        }
    }
}

/// The uncertainty from the scale of the axes, and that from the ripple of their screws. A hand gauge has neither.
fn axis_terms(machine: &Machine, feature: &Feature, method: SizeMethod) -> [BudgetTerm; 2] {
    if matches!(method, SizeMethod::HandGaugedSize | SizeMethod::HandGaugedRange) {
        return [BudgetTerm(0.0, NEAR_A_LIMIT); 2];
    }
    let (size, side) = (feature.outline.size(), kind_of(feature).side());
    let travels = size.map(|size| travel_beyond_ring(&machine.probe, side, size).abs());
    let scale = scale_in_force(machine);
    let advice = if scale.largest() > 0.0 {
        "the axes' scale is not known well enough at that size: calibrate in a ring nearer to it, or gauge it by hand"
    } else if scale_shown_by_oval(&machine.probe) > machine.accuracy() {
        "the ring read oval, so an axis may be out: measure the axes with `nccell calibrate --second-ring`"
    } else if machine.limits.accuracy.is_none() {
        "the probe cannot see the axes' own errors: give `accuracy` under [limits], or measure them with `nccell \
         calibrate --second-ring` or `--gauged`"
    } else {
        "the machine's `accuracy` is not enough at that size: calibrate in a ring nearer to it, or gauge it by hand"
    };
    let uneven = "the ring showed that the screws or the motors' steps are uneven: gauge it by hand";
    [
        BudgetTerm(scale.uncertainty * travels.max_xy(), advice),
        BudgetTerm(RIPPLE_PEAK_SIGMAS * ripple(machine), uneven),
    ]
}

/// The uncertainty from the form of the wall between the touches.
fn unmeasured_form_term(
    machine: &Machine,
    feature: &Feature,
    method: SizeMethod,
    pass: MeasuredPass,
) -> BudgetTerm {
    let MeasuredPass { laps, cancelled, .. } = pass;
    // The cutter leaves a mark where it enters. A path that cancels backlash marks both sides of the wall.
    let sides = if cancelled.backlash.length() > 0.0 { 2.0 } else { 1.0 };
    let marks = sides * LIKELY_DEFLECTION_RATIO.powi(laps as i32) * FINISH_STOCK;
    let backlash = machine.probe.by_direction().map(|ring| ring.backlash.map(f64::abs).max_xy());
    let is_round = kind_of(feature).sizes() == SizeKind::Diameter;
    let too_few = "it was touched along two lines only, which do not show a bore's form: gauge it by hand";
    let one_size = "one size does not show a bore's form: gauge it by hand in several directions";
    let no_backlash = "no calibration has shown the backlash: run `nccell calibrate`, or gauge it by hand";
    let (hidden, cause) = match (method, is_round) {
        (SizeMethod::TouchesAllRound, _) => (0.05 * cancelled.backlash.length(), NEAR_A_LIMIT),
        (SizeMethod::HandGaugedRange, _) | (SizeMethod::HandGaugedSize, false) => (0.0, NEAR_A_LIMIT),
        (SizeMethod::HandGaugedSize, true) => (HIDDEN_FORM_MM, one_size),
        (SizeMethod::VendorsCycle, _) => (HIDDEN_FORM_MM, too_few),
        (SizeMethod::TwoLines, true) => (
            backlash.map_or(HIDDEN_FORM_MM, |slack| (1.0 + BACKLASH_VARIATION) * slack + HIDDEN_OVAL),
            too_few,
        ),
        (SizeMethod::TwoLines, false) => {
            backlash.map_or((HIDDEN_OVAL, no_backlash), |slack| (BACKLASH_VARIATION * slack, NEAR_A_LIMIT))
        }
    };
    BudgetTerm(hidden.hypot(marks), cause)
}

/// The uncertainty from the wall above the highest touch and below the lowest, and `overhang`.
fn unseen_depth_term(
    machine: &Machine,
    foot: Height,
    method: SizeMethod,
    plan: TouchPlan,
) -> (BudgetTerm, f64) {
    let one_height = "it is measured at one height only: gauge it by hand at its mouth and its foot";
    let mut tips = vec![plan.z.0];
    match method {
        SizeMethod::HandGaugedRange => return (BudgetTerm(0.0, NEAR_A_LIMIT), 0.0),
        SizeMethod::TouchesAllRound | SizeMethod::TwoLines => tips.extend(plan.other_heights().map(|z| z.0)),
        SizeMethod::VendorsCycle | SizeMethod::HandGaugedSize => {}
    }
    let (lowest, highest) = min_max(tips);
    let ball = machine.probe.stylus.radius();
    let [above, below] = [plan.mouth.0 - highest - ball, lowest + ball - foot.0];
    // No ball gets nearer to a floor than its own radius, and the taper that is measured covers that much.
    let untouched = above.max(below - ball - FLOOR_CLEARANCE) - WALL_SHOWN_BY_A_TOUCH_MM;
    let step = if untouched > MAX_STRETCH_WITHOUT_STEP_MM { WORN_TIP_STEP_MM } else { 0.0 };
    let amount = step + UNTOUCHED_CHANGE_PER_MM * untouched.max(0.0);
    if highest == lowest {
        return (BudgetTerm(amount.max(ASSUMED_TAPER_PER_MM * below), one_height), 0.0);
    }
    let cure = if machine.probe.reach.is_none() && lowest - foot.0 > WALL_SHOWN_BY_A_TOUCH_MM {
        "the probe does not go down the whole wall: give its `reach` under [probe], or gauge its foot by hand"
    } else {
        "the probe cannot touch the ends of its wall: gauge those by hand"
    };
    (BudgetTerm(amount, cure), below / (highest - lowest))
}
