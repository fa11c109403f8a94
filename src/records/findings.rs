//! What a run finds out about a part or its cutters before it cuts, as events carry it. Lengths are in the job's units.

use crate::cam::feature::FormError;
use crate::gcode::WorkOffset;
use crate::geometry::Point;
use crate::shop::machine::{AxisScale, accuracy_length};
use crate::units::{Units, decimal_text};
use serde::{Deserialize, Serialize};

/// A `FormError` in the job's units.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LoggedForm {
    pub backlash: [f64; 2],
    pub oval: [f64; 2],
}

impl LoggedForm {
    pub fn from_form(form: FormError, units: Units) -> LoggedForm {
        let [backlash, oval] = [form.backlash, form.oval].map(|pair| pair.to_logged_xy(units));
        LoggedForm { backlash, oval }
    }

    pub fn to_mm(self, units: Units) -> FormError {
        let [backlash, oval] = [self.backlash, self.oval].map(|pair| Point::from_record(pair, units));
        FormError { backlash, oval }
    }
}

/// An `AxisScale` in parts per million, which are µm for each metre.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LoggedScale {
    pub ppm: f64,
    pub oval_ppm: [f64; 2],
    pub uncertainty_ppm: f64,
}

impl LoggedScale {
    pub fn from_scale(scale: AxisScale) -> LoggedScale {
        let ppm = |fraction: f64| (fraction * 1e7).round() / 10.0 + 0.0;
        let oval_ppm = [ppm(scale.oval.x), ppm(scale.oval.y)];
        LoggedScale { ppm: ppm(scale.mean), oval_ppm, uncertainty_ppm: ppm(scale.uncertainty) }
    }

    pub fn to_scale(self) -> AxisScale {
        let oval = Point::new(self.oval_ppm[0], self.oval_ppm[1]) * 1e-6;
        AxisScale { mean: self.ppm * 1e-6, oval, uncertainty: self.uncertainty_ppm * 1e-6 }
    }

    /// Says how far the axes are out over the length that an accuracy is stated for.
    pub fn describe(self, units: Units) -> String {
        let (scale, over) = (self.to_scale(), accuracy_length(units));
        let [over_text, within] = [over, scale.uncertainty * over].map(|mm| units.length(mm));
        if scale.largest() == 0.0 {
            return format!("the axes are true to {within} over {over_text}");
        }
        let [x, y] = [1.0, -1.0].map(|sign| units.of_mm((scale.mean + sign * scale.oval.x) * over));
        let errors = format_axis_offsets([Some(x), Some(y), None], units);
        format!("over {over_text} the axes are out by {errors}, give or take {within}")
    }
}

/// An existing round wall, as the initial probing measured it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FoundWall {
    pub feature: String,
    pub diameter: f64,
    /// The diameter of the circle that is clear of all the wall's metal.
    pub clear_diameter: f64,
    /// The X and Y offset of the wall's measured centre from the centre in the job. None if gauged by hand.
    pub center_error: Option<[f64; 2]>,
    /// The thickness of the stock at the wall's thinnest spot.
    pub least_stock: f64,
    /// The stock at the wall's thickest spot. Two touches are left out, in case they hit a chip.
    pub most_stock: f64,
    /// Whether the wall is to be finished on its measured centre, and not on the job's.
    pub followed: bool,
    /// Whether the wall was measured after a trial cut, which shows the size that the cutter makes.
    pub after_trial: bool,
}

/// The offsets for one feature's finish that were learned from earlier parts, in place of a measurement.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LearnedFinish {
    pub feature: String,
    /// How many consecutive parts gave offsets that agree.
    pub parts: usize,
    /// The expected distance from the tool's path to the wall, along X and Y.
    pub edge: [f64; 2],
    /// The wear allowed for: how much diameter the cutter is assumed to have lost since the last part.
    pub wear: f64,
    pub center_shift: [f64; 2],
    pub form: Option<LoggedForm>,
}

/// The result of `nccell locate`: where a feature of the part is, and how work zero would move.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Located {
    pub feature: String,
    pub work_offset: WorkOffset,
    /// How far the work offset would move along X, Y and Z. None for an axis that was not probed.
    pub shift: [Option<f64>; 3],
    /// The diameter of a bore or a boss, or the width of a web.
    pub size: Option<f64>,
    /// The degrees by which a corner is turned counter-clockwise.
    pub skew: Option<f64>,
    /// The degrees by which a corner's faces are out of square.
    pub out_of_square: Option<f64>,
}

impl FoundWall {
    pub fn describe(&self, units: Units) -> String {
        let length = |value: f64| units.length(units.to_mm(value));
        let (feature, least) = (&self.feature, units.number(units.to_mm(self.least_stock)));
        let stock = format!("{least} to {} of stock", length(self.most_stock));
        if self.after_trial {
            return format!("{feature} has {stock} after its trial cut");
        }
        let off_center = self.center_error.map_or(String::new(), |[x, y]| {
            let followed = if self.followed { ", and is finished there" } else { "" };
            let (distance, by_axis) =
                (length(x.hypot(y)), format_axis_offsets([Some(x), Some(y), None], units));
            format!(". It is {distance} off centre ({by_axis}){followed}")
        });
        format!("{feature} was found at {}, with {stock}{off_center}", length(self.diameter))
    }
}

impl LearnedFinish {
    pub fn describe(&self, units: Units) -> String {
        let wear = units.length(units.to_mm(self.wear));
        let LearnedFinish { feature, parts, .. } = self;
        format!("{feature} is finished by offsets learned from {parts} parts, with {wear} more for wear")
    }
}

impl Located {
    pub fn describe(&self, units: Units) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some(size) = self.size {
            lines.push(format!("The {} measures {}.", self.feature, units.length(units.to_mm(size))));
        }
        if let Some((skew, out_of_square)) = self.skew.zip(self.out_of_square) {
            let way = if skew < 0.0 { "clockwise" } else { "counter-clockwise" };
            let run = if units == Units::Mm { 100.0 } else { 6.0 * crate::units::INCH };
            let [rise, run] = [run * skew.abs().to_radians().tan(), run].map(|mm| units.length(mm));
            let [skew, out_of_square] = [skew, out_of_square].map(|degrees| decimal_text(degrees.abs(), 3));
            lines.push(format!(
"The part is skewed {skew}° {way}, which is {rise} in {run}, and its faces are {out_of_square}° out of square. No offset takes that out."
));
        }
        let shift = format_axis_offsets(self.shift, units);
        lines.push(format!("{} would move by {shift} {}.", self.work_offset, units.symbol()));
        lines
    }
}

/// Formats signed lengths with their axis letters, as in "X +0.010, Y -0.020". An axis with none is left out.
pub fn format_axis_offsets(lengths: [Option<f64>; 3], units: Units) -> String {
    let decimals = units.decimals();
    let axis = |(letter, length): (char, Option<f64>)| {
        Some(format!("{letter} {:+.decimals$}", without_minus_zero(length?, units)))
    };
    Vec::from_iter("XYZ".chars().zip(lengths).filter_map(axis)).join(", ")
}

/// Returns `length`, or exactly zero if it rounds to zero, so that it is never shown as -0.000.
pub fn without_minus_zero(length: f64, units: Units) -> f64 {
    if decimal_text(length, units.decimals()) == "0" { 0.0 } else { length }
}
