//! A round boss is cut and probed from a groove around it. Every lap is a climb cut: clockwise, with M3.

use super::existing_wall;
use super::kind::{FeatureKind, Laps, Milling, STEPOVER_TOOL_RADII, ToolEntry};
use super::side::{Side, SizeKind};
use crate::cam::toolpath::probing::{Touch, TouchPlan, boss_touches};
use crate::cam::toolpath::{Cut, MoveBuilder, RAMP_SLOPE, Stage};
use crate::geometry::{ArcDirection, Outline, Point, Region, chain};
use crate::shop::input::Problem;
use crate::shop::job::{BossClearance, Feature};
use crate::shop::machine::Probe;
use crate::shop::tool::Tool;
use crate::units::Units;
use std::f64::consts::PI;

/// The radius of the lead-in and lead-out arcs of a lap, in mm.
const LEAD_ARC_RADIUS_MM: f64 = 1.0;
/// The gap between the cutter and the boss's wall where the cutter comes down to start a lap, in mm.
pub const BOSS_DESCENT_GAP_MM: f64 = 2.0 * LEAD_ARC_RADIUS_MM;
/// How much wider than the end mill the groove must be, in mm, to leave room for the leads and a correction.
const GROOVE_SPARE_WIDTH_MM: f64 = BOSS_DESCENT_GAP_MM + 1.0;
/// The groove's width in mm, unless the job gives one. It is wide enough for a 7 mm stylus.
const DEFAULT_GROOVE_WIDTH_MM: f64 = 10.0;
/// How far from the finished wall the probe's ball goes down, in mm.
const STAND_OFF: f64 = 2.0;

/// A round boss. The field says how far around the boss the stock is cleared.
#[derive(Debug)]
pub struct Boss(pub BossClearance);

impl Boss {
    fn clear_the_groove(&self, milling: &Milling, allowance: f64) -> Cut {
        let Milling { feeds, top, .. } = *milling;
        let outermost = self.footprint(milling).grown(-milling.tool_radius());
        let center = outermost.center;
        let width = outermost.corner_radius - milling.path(allowance).corner_radius;
        let rings = (width / (STEPOVER_TOOL_RADII * milling.tool_radius())).ceil();
        let side = Point::new(outermost.corner_radius, 0.0);
        let mut pen = MoveBuilder::new(center + side, milling.cleared_to, top + 0.5);
        pen.line(center + side, feeds.slot);
        let ramp_feed = feeds.slot.min(feeds.plunge_feed / RAMP_SLOPE);
        for floor in milling.layer_floors() {
            let from = pen.z;
            let halves = 2.0 * ((from - floor) / (2.0 * PI * outermost.corner_radius * RAMP_SLOPE)).ceil();
            for half in 1..=halves as u32 {
                pen.z = from - (from - floor) * f64::from(half) / halves;
                let end = if half % 2 == 1 { center - side } else { center + side };
                pen.directed_arc(end, center, ArcDirection::Clockwise, ramp_feed);
            }
            pen.z = floor;
            pen.circle(outermost, ArcDirection::Clockwise, feeds.slot);
            for ring in (1..=rings as u32).map(|ring| outermost.grown(-width * f64::from(ring) / rings)) {
                pen.line(center + Point::new(ring.corner_radius, 0.0), feeds.slot);
                pen.circle(ring, ArcDirection::Clockwise, feeds.side);
            }
            pen.line(center + side, feeds.side);
        }
        milling.rough_cut_from_moves(center + side, pen.retract(center + side))
    }
}

impl FeatureKind for Boss {
    fn name(&self) -> &'static str {
        "boss"
    }

    fn side(&self) -> Side {
        Side::Outside
    }

    fn sizes(&self) -> SizeKind {
        SizeKind::Diameter
    }

    fn largest_tool_radius(&self, feature: &Feature) -> f64 {
        let wall = feature.existing.map_or(feature.outline, |existing| existing.wall);
        let Some(clear) = self.0.stated_radius else { return f64::MAX / 4.0 };
        (clear - wall.corner_radius - GROOVE_SPARE_WIDTH_MM) / 2.0
    }

    fn check_tool(&self, feature: &Feature, tool: &Tool, units: Units) -> Result<(), Problem> {
        let short = tool.radius() - self.largest_tool_radius(feature);
        let Some(clear) = self.0.stated_radius else { return Ok(()) };
        if short <= 1e-9 {
            return Ok(());
        }
        let least = units.length(2.0 * clear + 4.0 * short);
        let cause = format!("tool {} needs a `clear_diameter` of {least}", tool.mount.number);
        Err(feature.refusal(cause).help("clear more, or use a smaller end mill"))
    }

    fn tool_warning(&self, _: &Feature, _: &Tool) -> Option<String> {
        None
    }

    fn tool_entry(&self, _: &Feature, _: &Outline, _: &Tool) -> Result<ToolEntry, Problem> {
        Ok(ToolEntry::Helix)
    }

    fn rough_cut(&self, milling: &Milling, allowance: f64) -> Cut {
        match milling.existing {
            Some(existing) => existing_wall::rough_existing_wall(milling, existing.wall, allowance),
            None => self.clear_the_groove(milling, allowance),
        }
    }

    fn estimate_roughing_moves(&self, milling: &Milling) -> f64 {
        let groove = self.footprint(milling).corner_radius - milling.wall.corner_radius;
        let radius = milling.tool_radius();
        let rings = groove / (STEPOVER_TOOL_RADII * radius);
        milling.layer_count() * (3.0 * rings + 6.0) + (milling.top - milling.bottom) / (RAMP_SLOPE * radius)
    }

    fn wall_laps_cut(&self, milling: &Milling, stage: Stage, Laps { path, count, cancels }: Laps) -> Cut {
        let (feeds, feed) = (milling.feeds, milling.lap_feed());
        let outward = Point::new(LEAD_ARC_RADIUS_MM, 0.0);
        let over = milling.wall.center + Point::new(milling.path(BOSS_DESCENT_GAP_MM).corner_radius, 0.0);
        let mut pen = MoveBuilder::new(over, milling.cleared_to, milling.bottom + 0.5);
        pen.line(over, feeds.side);
        pen.z = milling.bottom;
        pen.line(over, feeds.plunge_feed);
        // A boss is cut along the same quadrants as a hole, each in reverse.
        let [arrival, departure] = match cancels {
            Some(form) => [form.quadrant_arc(path, 0)[0], form.quadrant_arc(path, 3)[2]],
            None => [path.center + Point::new(path.half_size.x, 0.0); 2],
        };
        pen.line(arrival + outward * 2.0, feeds.side);
        pen.arc(arrival, arrival + outward, feed);
        for _ in 0..count {
            let Some(form) = cancels else {
                pen.circle(path, ArcDirection::Clockwise, feed);
                continue;
            };
            for [end, center, start] in [3, 2, 1, 0].map(|index| form.quadrant_arc(path, index)) {
                pen.line(start, feed);
                pen.directed_arc(end, center, ArcDirection::Clockwise, feed);
            }
        }
        pen.line(departure, feed);
        pen.arc(departure + outward * 2.0, departure + outward, feed);
        pen.line(over, feeds.side);
        milling.cut_from_moves(stage, over, pen.retract(over))
    }

    fn region_to_clear(&self, milling: &Milling) -> Region {
        Region::new(vec![self.footprint(milling).edges(), chain::reversed(&milling.wall.edges())])
    }

    fn footprint(&self, milling: &Milling) -> Outline {
        let wall = milling.wall;
        let standing =
            wall.corner_radius + milling.min_max_existing_stock().map_or(0.0, |(_, most)| most.max(0.0));
        let least = standing + milling.tool.diameter.0 + GROOVE_SPARE_WIDTH_MM;
        let radius =
            self.0.stated_radius.unwrap_or((standing + DEFAULT_GROOVE_WIDTH_MM).max(self.0.min_radius));
        Outline::circle(wall.center, radius.max(least))
    }

    fn cutter_half_extents(&self, milling: &Milling, _: f64) -> Point {
        self.footprint(milling).grown(-milling.tool_radius()).half_size
    }

    fn stylus_clearance(&self, milling: &Milling, stock: f64, probe: &Probe) -> f64 {
        let groove = self.footprint(milling).corner_radius - milling.wall.corner_radius;
        (STAND_OFF - stock).min(groove - STAND_OFF - probe.stylus.0)
    }

    fn touches(&self, touch_plan: &TouchPlan, wall: &Outline, probe: &Probe) -> Vec<Touch> {
        let [x, y] = touch_plan.lines.headings();
        let extra = touch_plan.extra_touches().map(|(_, side)| side);
        let (first, second): (Vec<_>, Vec<_>) = match touch_plan.angles {
            Some(fan) => (fan.directions().collect(), fan.two_diameters().directions().collect()),
            None => ([x, -x, y, -y, x, -x].into_iter().chain(extra).collect(), vec![y, -y, x, -x]),
        };
        let at = |z, sides: Vec<Point>| boss_touches(wall, sides, z, [STAND_OFF, probe.overtravel], probe);
        let mut touches = Vec::from_iter(touch_plan.face_touches());
        touches.extend(at(touch_plan.z, first));
        touches.extend(touch_plan.other_heights().flat_map(|z| at(z, second.clone())));
        touches
    }

    fn probe_half_extents(&self, wall: &Outline, probe: &Probe) -> Point {
        wall.grown(probe.stylus.radius() + STAND_OFF).half_size
    }
}
