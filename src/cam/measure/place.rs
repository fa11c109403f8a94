//! Where a feature is and how deep, with the uncertainty of each. Each amount is in mm, and covers 19 cases in 20.

use super::axes::scale_in_force;
use super::uncertainty::scatter;
use crate::geometry::Point;
use crate::shop::job::PartTemperature;
use crate::shop::machine::Machine;
use std::f64::consts::SQRT_2;

/// How well a dial indicator centres a ring gauge on the spindle.
const RING_CENTRING_UNCERTAINTY: f64 = 0.002;
/// How far off the spindle's axis a ball may be, if no calibration has measured that.
const UNMEASURED_RUN_OUT: f64 = 0.025;
/// How closely a mill returns to a position, unless its file says.
const USUAL_REPEATABILITY: f64 = 0.002;
/// The share of the backlash that moves a centre, because it differs from one side of a wall to the other.
const BACKLASH_SHARE_IN_CENTER: f64 = 0.2;
/// How far a milled floor and a part's top may lie from the one spot of each that is touched.
const FACE_FLATNESS: f64 = 0.01;

/// A length that has been measured and corrected to 20 °C, with its uncertainty.
#[derive(Clone, Copy, Debug)]
pub struct MeasuredLength {
    pub value: f64,
    pub uncertainty: f64,
}

/// Turns the centres and depths that a machine's probe has read into lengths on the part.
pub struct PlaceMeasurer<'a> {
    pub machine: &'a Machine,
    pub temperature: PartTemperature,
}

impl PlaceMeasurer<'_> {
    /// Where a centre that was read at `center` lies from work zero, on the part at 20 °C.
    fn on_part(&self, center: Point) -> Point {
        scale_in_force(self.machine).true_position(center) * (1.0 / self.temperature.expansion_factor())
    }

    /// The uncertainty of one centre that no other centre shares.
    fn center_uncertainty(&self) -> f64 {
        let Machine { probe, limits, .. } = self.machine;
        let backlash = probe.by_direction().map_or(0.0, |ring| ring.backlash.length());
        (2.0 * scatter(self.machine))
            .hypot(BACKLASH_SHARE_IN_CENTER * backlash)
            .hypot(limits.repeatability.unwrap_or(USUAL_REPEATABILITY))
    }

    /// The uncertainty of where the ball is, from the spindle's axis.
    fn offset_uncertainty(&self) -> f64 {
        let run_out = self.machine.probe.calibrated.as_ref().and_then(|calibration| calibration.run_out);
        run_out.map_or(UNMEASURED_RUN_OUT, |run_out| run_out + RING_CENTRING_UNCERTAINTY)
    }

    /// The uncertainty that the axes and the part's temperature add to each mm of a length.
    fn relative_uncertainty(&self) -> f64 {
        scale_in_force(self.machine).uncertainty.hypot(self.temperature.relative_uncertainty())
    }

    /// The true position of a centre that is drawn at `drawn`: twice its distance from there.
    pub fn true_position(&self, center: Point, drawn: Point) -> MeasuredLength {
        // Axes that are out of square move a centre across its line from work zero, as their scale does along it.
        let across = scale_in_force(self.machine).uncertainty;
        let by_distance = self.relative_uncertainty().hypot(across) * drawn.length();
        let radial = by_distance.hypot(self.center_uncertainty()).hypot(self.offset_uncertainty());
        MeasuredLength { value: 2.0 * self.on_part(center).distance(drawn), uncertainty: 2.0 * radial }
    }

    /// The distance between two centres, which `length_of` takes from the step between them.
    pub fn distance(&self, [from, to]: [Point; 2], length_of: impl Fn(Point) -> f64) -> MeasuredLength {
        // The ball's offset cancels, unless the probe may have been put in another way round between the two.
        let offset = if self.machine.orients_probe() { 0.0 } else { self.offset_uncertainty() };
        let by_ends = SQRT_2 * self.center_uncertainty().hypot(offset);
        let uncertainty = by_ends.hypot(self.relative_uncertainty() * from.distance(to));
        MeasuredLength { value: length_of(self.on_part(to) - self.on_part(from)), uncertainty }
    }

    /// A depth that was read as `depth`. No standard shows the scale of Z, so only the machine's `accuracy` limits it.
    pub fn depth(&self, depth: f64) -> MeasuredLength {
        let by_length = self.machine.accuracy().hypot(self.temperature.relative_uncertainty()) * depth;
        let by_touches = 2.0 * SQRT_2 * scatter(self.machine);
        let uncertainty = by_length.hypot(by_touches).hypot(FACE_FLATNESS);
        MeasuredLength { value: depth / self.temperature.expansion_factor(), uncertainty }
    }
}
