//! A toleranced distance between two features.

use super::drawing_limits::{cause_of, read_label};
use super::feature::Feature;
use super::size::{FitSide, Size};
use super::tolerance::Tolerance;
use crate::geometry::Point;
use crate::shop::input::{Problem, TableReader};
use crate::text::closest_spelling;

/// A toleranced distance between the centres of two features.
#[derive(Clone, Debug)]
pub struct Distance {
    /// The two features, by their indexes in the job.
    pub between: [usize; 2],
    /// The axis that the distance is taken along, with 0 for X. None for the straight line between the centres.
    pub axis: Option<usize>,
    pub nominal: f64,
    pub tolerance: Tolerance,
    pub balloon: Option<String>,
}

impl Distance {
    /// The length of the `step` from one centre to the other, in the way that this distance is taken.
    pub fn length_of(&self, step: Point) -> f64 {
        self.axis.map_or(step.length(), |axis| step.at_z(0.0)[axis].abs())
    }

    pub(super) fn read(table: &mut TableReader, features: &[Feature]) -> Result<Distance, Problem> {
        let names = table.require("between", TableReader::two_names);
        let text = table.require("size", TableReader::text_or_number);
        let tolerance = table.text_or_number("size_tolerance");
        let axis = table.choice("along", &[("x", 0), ("y", 1)]);
        let balloon = read_label(table, "balloon");
        let units = table.units.unwrap_or_default();
        let index_of = |name: &str| {
            features.iter().position(|feature| feature.name == name).ok_or_else(|| {
                let problem = table.at("between").problem(format!("there is no feature named \"{name}\""));
                match closest_spelling(name, features.iter().map(|feature| feature.name.as_str())) {
                    Some(meant) => problem.help(format!("did you mean \"{meant}\"?")),
                    None => problem
                        .help("name a hole, a boss or a rectangle; a pattern's are \"bolt 1\" and so on"),
                }
            })
        };
        let between = [index_of(&names[0])?, index_of(&names[1])?];
        if between[0] == between[1] {
            return Err(table.at("between").problem("a distance needs two different features"));
        }
        let size_problem = |cause: String| table.at("size").problem(format!("`size`: {cause}"));
        let size = Size::parse(&text, tolerance.as_deref(), FitSide::Hole, units);
        let size = size.map_err(|error| size_problem(cause_of(error)))?;
        if !size.has_stated_tolerance {
            return Err(size_problem("it has no limits".into()).help("write them, as in \"3.250 ±.001\""));
        }
        let distance =
            Distance { between, axis, nominal: size.nominal.x, tolerance: size.tolerance, balloon };
        let [from, to] = between.map(|index| features[index].outline.center);
        let apart = distance.length_of(to - from);
        if !(size.tolerance.lower - 1e-9..=size.tolerance.upper + 1e-9).contains(&(apart - distance.nominal))
        {
            let problem = size_problem(format!("the job puts their centres {} apart", units.length(apart)));
            return Err(
                problem.help("check each `center`, or give along = \"x\" or \"y\" for one axis's distance")
            );
        }
        Ok(distance)
    }
}
