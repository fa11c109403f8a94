//! Formulas for a bore's size and form error as weighted sums of six diameters, simple enough for a control's macros.

use super::finish::form_from_terms;
use crate::cam::measure::{self, BacklashPrior, ExpectedWall};
use crate::cam::toolpath::touch_angles::{TouchAngles, direction_at};
use crate::geometry::Point;
use crate::post::{DIAMETER_COUNT, Formula, StoredTouch, Variable, abs};
use crate::run::metrology::compensation::ProbedFeature;
use crate::run::metrology::reading;

const TOUCH_ANGLES: TouchAngles = TouchAngles::TWELVE;
/// The least bump that counts as a chip, in standard deviations of one touch.
const CHIP_THRESHOLD_SIGMAS: f64 = 11.0;
/// The least difference between two diameters that counts as out of round, in standard deviations of one touch.
const OUT_OF_ROUND_THRESHOLD_SIGMAS: f64 = 12.0;
/// The margin by which a form error must exceed its limit to be cancelled, in standard deviations of one touch.
const FORM_CANCEL_MARGIN_SIGMAS: f64 = 4.0;
/// How much of the difference between the two backlashes shows in the diameter at 45°.
const DIAGONAL_SHARE: f64 = 0.707;

/// A weighted sum of a bore's six diameter errors: a constant in mm, and then the weight of each diameter.
#[derive(Clone, Copy)]
pub struct DiameterSum(f64, [f64; DIAMETER_COUNT]);

impl DiameterSum {
    /// Builds the formula over the `diameters` variables, adding back any form error that the last cut `cancelled`.
    pub fn to_formula(self, diameters: &[Variable], cancelled: Option<&[Variable; 3]>) -> Formula {
        let DiameterSum(constant, weights) = self;
        let mut sum = Formula::ZERO.plus_mm(constant);
        for (diameter, weight) in diameters.iter().zip(weights) {
            sum = sum.plus_scaled(weight, diameter);
        }
        for (term, variable) in cancelled.into_iter().flatten().enumerate() {
            let unit = form_from_terms(std::array::from_fn(|index| f64::from(index == term)));
            let each =
                BoreSums::directions().zip(weights).map(|(way, weight)| 2.0 * weight * unit.radial(way));
            sum = sum.plus_scaled(each.sum(), variable);
        }
        sum
    }
}

/// The weights and the limits with which a control measures one bore from six diameters.
pub struct BoreSums {
    /// The sum that gives how much larger the bore is than its finished size.
    pub oversize: DiameterSum,
    /// The sums that give the backlash of X and of Y, and the oval at 45°.
    pub backlash_and_oval: [DiameterSum; 3],
    /// A bump on the wall that is thicker than this, in mm, counts as a chip and not as probe noise.
    pub chip_threshold_mm: f64,
    /// The tightest roundness limit that the probe's noise allows, in mm.
    pub min_roundness_limit_mm: f64,
    /// A form error is not cancelled if its `peak_diameter_deviation` is below this, in mm.
    pub max_uncancelled_form_mm: f64,
    /// What the control stores of each wall touch, at both depths.
    pub stored_touches: Vec<StoredTouch>,
    /// The indices of the two diameters that are touched again at a second depth.
    pub second_depth_diameter_indices: Vec<usize>,
    /// The radius of the circle that the ball's centre is expected to touch on.
    pub touch_radius: f64,
    /// For each diameter: the fractions of the X and Y backlash that its reading includes, and the backlash in mm that
    /// the probe's calibration has already subtracted from it.
    pub backlash_terms: Vec<(Point, f64)>,
}

impl BoreSums {
    /// The sums for a bore that is touched all round. None for any other feature.
    pub fn for_feature(probed: &ProbedFeature) -> Option<BoreSums> {
        let angles = probed.plan.touch_plan.angles?;
        let probe = &probed.plan.probe;
        let mut wall = reading::round_wall_model(probed, 1);
        wall.expectation.backlash = BacklashPrior::for_linear_fit(probe);
        let results = |nudged: Option<u32>| {
            let (size, form) =
                wall.size_and_form_for_excesses(TOUCH_ANGLES, |degrees| f64::from(Some(degrees) == nudged))?;
            Some([size, form.backlash.x, form.backlash.y, form.oval.y])
        };
        let base = results(None)?;
        let each =
            TOUCH_ANGLES.diameters().map(|degrees| results(Some(degrees))).collect::<Option<Vec<_>>>()?;
        let [size, form @ ..] = [0, 1, 2, 3]
            .map(|term| DiameterSum(base[term], std::array::from_fn(|at| each[at][term] - base[term])));
        let finished = probed.plan.milling.wall;
        let center = finished.center - probe.offset;
        let radius = |degrees| finished.corner_radius - probe.radius_toward(direction_at(degrees));
        let first = angles.degrees().map(|degrees| match TOUCH_ANGLES.index_of(degrees) {
            Some(index) => StoredTouch::RadialExcess { index, center, radius: radius(degrees) },
            None => StoredTouch::Nothing,
        });
        let again = angles.two_diameters();
        let growth =
            |(index, degrees)| StoredTouch::SizeGrowth { index, center, radius: radius(degrees), sign: 1.0 };
        let second_depth_indices = again.diameters().map(|degrees| TOUCH_ANGLES.index_of(degrees));
        let read_through = |heading| {
            let (shares, taken_in) = ExpectedWall::backlash_effect_on_touch(heading, probe);
            (shares * 2.0, 2.0 * taken_in)
        };
        let [noise, clean] =
            [measure::scatter, measure::scatter_of_clean_wall].map(|of| of(&probed.plan.machine));
        Some(BoreSums {
            oversize: size,
            backlash_and_oval: form,
            chip_threshold_mm: probed.plan.chip_threshold_mm().max(CHIP_THRESHOLD_SIGMAS * clean),
            min_roundness_limit_mm: OUT_OF_ROUND_THRESHOLD_SIGMAS * clean,
            max_uncancelled_form_mm: probed.plan.max_form_error() + FORM_CANCEL_MARGIN_SIGMAS * noise,
            stored_touches: first.chain(again.degrees().enumerate().map(growth)).collect(),
            second_depth_diameter_indices: second_depth_indices.collect::<Option<_>>()?,
            touch_radius: finished.corner_radius - probe.stylus.radius(),
            backlash_terms: BoreSums::directions().map(read_through).collect(),
        })
    }

    pub fn directions() -> impl Iterator<Item = Point> {
        TOUCH_ANGLES.diameters().map(direction_at)
    }

    /// Estimates the most that any diameter differs from the mean, given the X and Y backlash and the 45° oval.
    pub fn peak_diameter_deviation([x, y, oval]: &[Variable; 3]) -> Formula {
        abs(x) / 2 + abs(y) / 2 + abs(x * DIAGONAL_SHARE - y * DIAGONAL_SHARE + oval * 2)
    }
}
