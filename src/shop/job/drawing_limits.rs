//! What a drawing limits of one feature besides its size: its true position and its depth.

use super::size::{FitSide, Size, SizeError};
use super::tolerance::Tolerance;
use crate::shop::input::TableReader;

/// The longest that a balloon number, a part number or another such label may be, in characters.
const MAX_LABEL_CHARS: usize = 100;

/// A feature's limits of position and depth, and the balloon number that the drawing gives each of its limits.
#[derive(Clone, Debug, Default)]
pub struct DrawingLimits {
    /// The diameter of the zone that the centre must lie in, in mm.
    pub position: Option<f64>,
    pub depth: Option<Tolerance>,
    pub size_balloon: Option<String>,
    pub position_balloon: Option<String>,
    pub depth_balloon: Option<String>,
}

/// Reads a label for the paperwork, such as a part number. An empty one counts as not given.
pub(super) fn read_label(table: &mut TableReader, key: &'static str) -> Option<String> {
    let label = table.text_or_number(key)?.trim().to_owned();
    if label.chars().count() > MAX_LABEL_CHARS {
        return table.ok_or_report(key, Err(format!("it must be at most {MAX_LABEL_CHARS} characters")));
    }
    (!label.is_empty()).then_some(label)
}

pub(super) fn cause_of(error: SizeError) -> String {
    let (SizeError::Diameter(cause) | SizeError::Tolerance(cause)) = error;
    cause
}

impl DrawingLimits {
    /// Reads the limits of a feature that is `depth` mm deep. `depth_key` is the key that gives its depth's tolerance.
    pub(super) fn read(table: &mut TableReader, depth_key: &'static str, depth: f64) -> DrawingLimits {
        let mut depth_tolerance = None;
        if let (Some(text), Some(units)) = (table.text_or_number(depth_key), table.units)
            && !depth.is_nan()
        {
            let size = Size::parse(&units.number(depth), Some(&text), FitSide::Hole, units);
            depth_tolerance =
                table.ok_or_report(depth_key, size.map(|size| size.tolerance).map_err(cause_of));
        }
        DrawingLimits {
            position: table.diameter_in_range("position_tolerance", 0.001..=10.0),
            depth: depth_tolerance,
            size_balloon: read_label(table, "balloon"),
            position_balloon: read_label(table, "position_balloon"),
            depth_balloon: read_label(table, "depth_balloon"),
        }
    }
}
