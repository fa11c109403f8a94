//! `FeatureKind`, which every kind of feature implements, and the data that a feature's cuts are made from.

use super::form::FormError;
use super::side::{Side, SizeKind};
use crate::cam::feeds::SteadyCut;
use crate::cam::toolpath::probing::{Touch, TouchPlan};
use crate::cam::toolpath::{Cut, MAX_PLUNGE, Move, Stage};
use crate::geometry::{Outline, Point, Region};
use crate::shop::input::Problem;
use crate::shop::job::{ExistingWall, Feature};
use crate::shop::machine::Probe;
use crate::shop::tool::{SpeedsAndFeeds, SpindleTool, Tool};
use crate::units::{Feed, Height, MM_PER_THOU, Units};
use std::sync::Arc;

/// The step between roughing rings, in tool radii. It is below 1, so that no pillar of stock is left standing.
pub const STEPOVER_TOOL_RADII: f64 = 0.8;
/// The radial depth of the finish cut, and of the semi-finish before it, in mm.
pub const FINISH_STOCK: f64 = 10.0 * MM_PER_THOU;

/// The fraction of a cut's radial depth that a slender end mill is likely to leave uncut because it bends.
pub const LIKELY_DEFLECTION_RATIO: f64 = 0.2;
/// A tolerance tighter than ± this many mm gets a third lap, to reduce the mark left where the cutter enters.
const THIRD_LAP_BELOW_TOLERANCE_MM: f64 = 0.04;

/// How deep a tool may go without retracting, in diameters, on ramps that are shorter than its diameter.
const MAX_SHORT_RAMP_DEPTH_DIAMETERS: f64 = 2.5;

/// The stock that roughing leaves on a feature's wall.
pub fn rough_allowance(feature: &Feature) -> f64 {
    FINISH_STOCK * if feature.tolerance.needs_probing() { 2.0 } else { 1.0 }
}

/// How many laps each pass along a probed wall has. The cutter leaves a mark where it enters and exits, as deep as the
/// stock that deflection has left. Each lap makes that mark about five times smaller.
pub fn lap_count(feature: &Feature) -> u32 {
    let is_loose = feature.tolerance.half_width() >= THIRD_LAP_BELOW_TOLERANCE_MM;
    if feature.probing.is_exact_kramer || is_loose { 2 } else { 3 }
}

/// One pass along a wall, at full depth.
#[derive(Clone, Copy, Debug)]
pub struct Laps {
    pub path: Outline,
    pub count: u32,
    /// The form error that the path is shaped to cancel. It is known only for a wall that was probed all round.
    pub cancels: Option<FormError>,
}

impl Laps {
    pub fn uncompensated(path: Outline, count: u32) -> Laps {
        Laps { path, count, cancels: None }
    }
}

/// What differs between holes, rectangles and bosses: their tools, their cuts and their touches.
pub trait FeatureKind: std::fmt::Debug + Send + Sync {
    /// The name of this kind's table in a job file.
    fn name(&self) -> &'static str;
    fn side(&self) -> Side;
    fn sizes(&self) -> SizeKind;
    fn is_bore(&self) -> bool {
        self.sizes() == SizeKind::Diameter && self.side().is_inside()
    }
    /// Whether a drill of the right size can make this kind of feature.
    fn can_be_drilled(&self) -> bool {
        self.is_bore()
    }

    /// The radius of the largest end mill that may be chosen for `feature`, if the job names none.
    fn largest_tool_radius(&self, feature: &Feature) -> f64;
    /// Refuses an end mill that has no room to cut `feature`.
    fn check_tool(&self, feature: &Feature, tool: &Tool, units: Units) -> Result<(), Problem>;
    /// A warning, if `tool` can cut `feature` but may not hold a close tolerance.
    fn tool_warning(&self, feature: &Feature, tool: &Tool) -> Option<String>;
    /// How the end mill gets down to depth beside `wall`, or a refusal if it cannot.
    fn tool_entry(&self, feature: &Feature, wall: &Outline, tool: &Tool) -> Result<ToolEntry, Problem>;

    /// The roughing cut, which leaves `allowance` mm of stock on the wall.
    fn rough_cut(&self, milling: &Milling, allowance: f64) -> Cut;
    /// Estimates how many moves the roughing takes, so that a huge job is refused before its moves are generated.
    fn estimate_roughing_moves(&self, milling: &Milling) -> f64;
    /// The cut that goes round the wall at full depth. Each coordinate must be a linear function of the wall's size,
    /// centre and form error, because macros on the control rely on that.
    fn wall_laps_cut(&self, milling: &Milling, stage: Stage, laps: Laps) -> Cut;
    /// The area that the feature's cuts must clear and must stay within. The plan is checked against it.
    fn region_to_clear(&self, milling: &Milling) -> Region;
    /// The outer edge of the area that the feature's cuts clear.
    fn footprint(&self, milling: &Milling) -> Outline;
    /// How far the tool's centre goes from the feature's centre along X and Y, if a correction cuts `beyond` the wall.
    fn cutter_half_extents(&self, milling: &Milling, beyond: f64) -> Point;

    /// The clearance that the stylus has on its way down beside a wall that has `stock` on it, in mm.
    fn stylus_clearance(&self, milling: &Milling, stock: f64, probe: &Probe) -> f64;
    /// The probing moves that measure `wall`. The wall touches must come in this order: +X, -X, +Y, -Y, +X, -X, any
    /// extra points, and +Y, -Y, +X, -X at each other height. X and Y mean the touch plan's two measuring lines. If the
    /// plan has `angles`, the wall is touched at those instead, and across two diameters at each other height.
    fn touches(&self, touch_plan: &TouchPlan, wall: &Outline, probe: &Probe) -> Vec<Touch>;
    /// How far the probe goes from the feature's centre along X and Y.
    fn probe_half_extents(&self, wall: &Outline, probe: &Probe) -> Point;
}

/// How an end mill gets down to depth. `Slot` ramps back and forth along the cavity's centre line, at `slope`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ToolEntry {
    Helix,
    Slot { slope: f64 },
    Plunge,
}

/// One feature with its end mill chosen: everything that is needed to make its cuts.
#[derive(Clone, Debug)]
pub struct Milling {
    pub kind: Arc<dyn FeatureKind>,
    /// The feature's index in its job.
    pub feature: usize,
    /// The finished wall, at the middle of its tolerance.
    pub wall: Outline,
    /// The height of the face at which the wall starts.
    pub top: Height,
    /// The lowest height that the tool's tip goes to.
    pub bottom: Height,
    /// Earlier cuts of this job have already removed the stock above the feature down to this height.
    pub cleared_to: Height,
    pub tool: SpindleTool,
    pub feeds: SpeedsAndFeeds,
    /// The fastest that the laps along the wall may go.
    pub wall_feed: Feed,
    pub stepdown: f64,
    pub entry: ToolEntry,
    /// The tool retracts after each layer, because the chips have no other way out.
    pub retracts_each_layer: bool,
    pub existing: Option<ExistingWall>,
    /// The stepover and feed of the spiral that roughs a large bore from solid. None for any other feature.
    pub roughing_spiral: Option<SteadyCut>,
}

impl Milling {
    pub fn tool_radius(&self) -> f64 {
        self.tool.diameter.radius()
    }

    /// The wall with `stock` still on it.
    pub fn wall_with(&self, stock: f64) -> Outline {
        self.kind.side().with_stock(&self.wall, stock)
    }

    /// Where the tool's centre goes to leave `allowance` on the wall.
    pub fn path(&self, allowance: f64) -> Outline {
        self.wall_with(self.tool_radius() + allowance)
    }

    /// The least and the most stock on the feature's existing wall, if it has one.
    pub fn min_max_existing_stock(&self) -> Option<(f64, f64)> {
        let existing = self.existing?;
        let even = self.kind.side().sign() * (self.wall.corner_radius - existing.wall.corner_radius);
        let off_center = self.wall.center.distance(existing.wall.center);
        Some((existing.thinnest_stock.unwrap_or(even - off_center), even + off_center))
    }

    /// The stock that the semi-finish leaves. An existing wall with little stock keeps half of its thinnest stock, so
    /// that the semi-finish still cuts all round.
    pub fn finish_stock(&self) -> f64 {
        self.min_max_existing_stock()
            .map_or(FINISH_STOCK, |(thinnest, _)| (thinnest / 2.0).clamp(0.0, FINISH_STOCK))
    }

    /// Wraps `moves` as a cut of this feature, which the tool starts from above the point `over`.
    pub fn cut_from_moves(&self, stage: Stage, over: Point, moves: Vec<Move>) -> Cut {
        let rpm = self.feeds.rpm;
        Cut { feature: self.feature, stage, tool: self.tool, rpm, speed_up: None, over, moves }
    }

    pub fn rough_cut_from_moves(&self, over: Point, moves: Vec<Move>) -> Cut {
        Cut { rpm: self.feeds.slot_rpm, ..self.cut_from_moves(Stage::Rough, over, moves) }
    }

    /// The floor of each roughing layer, from the top down.
    pub fn layer_floors(&self) -> impl Iterator<Item = Height> {
        (1..=self.layer_count() as u32)
            .map(|layer| self.top + (self.bottom - self.top) * f64::from(layer) / self.layer_count())
    }

    /// Whether the tool goes down so far, with so little room round it, that its chips would pack.
    pub fn would_pack_chips(&self) -> bool {
        let is_narrow = self.path(0.0).half_size.max_xy() < self.tool_radius();
        let deepest = match self.entry {
            ToolEntry::Plunge => MAX_PLUNGE,
            ToolEntry::Slot { .. } if is_narrow => MAX_SHORT_RAMP_DEPTH_DIAMETERS,
            ToolEntry::Slot { .. } | ToolEntry::Helix => return false,
        };
        self.top - self.bottom > deepest * self.tool.diameter.0 + 1e-9
    }

    /// How many equal layers the roughing takes.
    pub fn layer_count(&self) -> f64 {
        ((self.top - self.bottom) / self.stepdown - 1e-9).ceil().max(1.0)
    }

    /// The programmed feed on an arc along the wall at which the cutting edge moves no faster than `feed`.
    pub fn edge_feed(&self, feed: Feed, path_radius: f64) -> Feed {
        if !self.kind.side().is_inside() {
            return feed;
        }
        (feed * (path_radius / (path_radius + self.tool_radius())).max(0.1)).max(Feed(1.0))
    }

    /// The feed on the arcs of every lap along the wall.
    pub fn lap_feed(&self) -> Feed {
        self.edge_feed(self.feeds.side, self.path(0.0).corner_radius).min(self.wall_feed)
    }

    /// The roughing cut. It has no moves if an existing wall has no more than `allowance` on it.
    pub fn rough_cut(&self, allowance: f64) -> Cut {
        self.kind.rough_cut(self, allowance)
    }

    pub fn cut_laps(&self, stage: Stage, laps: Laps) -> Cut {
        self.kind.wall_laps_cut(self, stage, laps)
    }
}
