//! Holes and rectangles, which are cut and probed from inside. The rules are those of Thomas R. Kramer,
//! "Automatic Generation of NC-Code for Hole Cutting with In-Process Metrology".

use super::kind::{FINISH_STOCK, FeatureKind, Laps, Milling, ToolEntry, rough_allowance};
use super::side::{Side, SizeKind};
use super::{cavity_path, existing_wall, spiral};
use crate::cam::toolpath::probing::{
    Approach, MeasuringLines, StartCoordinate, Touch, TouchPlan, bore_touches,
};
use crate::cam::toolpath::{ABOVE_STOCK, Cut, Move, Stage};
use crate::geometry::{Outline, Point, Region};
use crate::shop::input::Problem;
use crate::shop::job::Feature;
use crate::shop::machine::Probe;
use crate::shop::tool::Tool;
use crate::units::{INCH, Units, decimal_text};

/// The radius of a probed cavity must exceed the tool's radius by at least this many mm.
const MIN_RADIAL_TOOL_CLEARANCE: f64 = 0.04 * INCH;
/// A probed cavity should be at least this many times its tool's size.
const MIN_CAVITY_TO_TOOL_RATIO: f64 = 1.75;

/// A kind of feature that is cut and probed from inside.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cavity {
    /// A round hole or a counterbore.
    Hole,
    /// A rectangular pocket with round corners, whose length and width are each held to a tolerance.
    Rectangle,
}

impl FeatureKind for Cavity {
    fn name(&self) -> &'static str {
        if *self == Cavity::Hole { "hole" } else { "rectangle" }
    }

    fn side(&self) -> Side {
        Side::Inside
    }

    fn sizes(&self) -> SizeKind {
        if *self == Cavity::Hole { SizeKind::Diameter } else { SizeKind::LengthAndWidth }
    }

    fn largest_tool_radius(&self, feature: &Feature) -> f64 {
        let outline = feature.outline;
        if !feature.tolerance.needs_probing() {
            return outline.corner_radius - FINISH_STOCK;
        }
        (outline.half_size.min_xy() / 2.0 - FINISH_STOCK)
            .min(outline.corner_radius - MIN_RADIAL_TOOL_CLEARANCE)
    }

    fn check_tool(&self, feature: &Feature, tool: &Tool, units: Units) -> Result<(), Problem> {
        let least = if feature.tolerance.needs_probing() { MIN_RADIAL_TOOL_CLEARANCE } else { FINISH_STOCK };
        if feature.outline.corner_radius - tool.radius() >= least - 1e-9 {
            return Ok(());
        }
        let (number, room, inches) = (tool.mount.number, units.length(least), decimal_text(least / INCH, 2));
        let cause = format!("tool {number} needs {room} ({inches} in) of room in radius");
        let largest = units.length(2.0 * (feature.outline.corner_radius - least).max(0.0));
        Err(feature.refusal(cause).help(format!("use an end mill of at most {largest}")))
    }

    fn tool_warning(&self, feature: &Feature, tool: &Tool) -> Option<String> {
        let ratio = feature.outline.half_size.min_xy() / tool.radius();
        let times = decimal_text(ratio, 3);
        let warning =
            format!("it is only {times} times its tool's size; under 1.75 it may not come out round");
        (ratio < MIN_CAVITY_TO_TOOL_RATIO).then_some(warning)
    }

    fn tool_entry(&self, feature: &Feature, wall: &Outline, tool: &Tool) -> Result<ToolEntry, Problem> {
        let room = wall.grown(-tool.radius() - rough_allowance(feature)).half_size;
        cavity_path::gentlest_entry(room, tool.radius(), tool.center_cutting).ok_or_else(|| {
            let number = tool.mount.number;
            let cause =
                format!("tool {number} cannot centre-cut, and has too little room to go in but by a plunge");
            feature.refusal(cause).help("use a smaller or a centre-cutting end mill")
        })
    }

    fn rough_cut(&self, milling: &Milling, allowance: f64) -> Cut {
        let from_solid = |milling: &Milling| match milling.roughing_spiral {
            Some(cut) => spiral::rough_by_spiral(milling, cut, allowance),
            None => cavity_path::rough_in_rings(milling, allowance),
        };
        let existing = milling.existing.filter(|existing| existing_wall::tool_fits_hole(existing, milling));
        let Some(existing) = existing else { return from_solid(milling) };
        let Some(floor) = existing.depth.map(|depth| depth.height().min(milling.top)) else {
            return existing_wall::rough_existing_wall(milling, existing.wall, allowance);
        };
        let above = Milling { bottom: floor, ..milling.clone() };
        let mut cut = existing_wall::rough_existing_wall(&above, existing.wall, allowance);
        let below = from_solid(&Milling { top: floor, ..milling.clone() });
        if cut.moves.is_empty() {
            return below;
        }
        cut.moves.push(Move::Rapid(below.over.at_height(ABOVE_STOCK)));
        cut.moves.extend(below.moves);
        cut
    }

    fn estimate_roughing_moves(&self, milling: &Milling) -> f64 {
        cavity_path::estimate_roughing_moves(milling)
    }

    fn wall_laps_cut(&self, milling: &Milling, stage: Stage, laps: Laps) -> Cut {
        cavity_path::wall_laps_cut(milling, stage, laps)
    }

    fn region_to_clear(&self, milling: &Milling) -> Region {
        Region::new(vec![milling.wall.edges()])
    }

    fn footprint(&self, milling: &Milling) -> Outline {
        milling.wall
    }

    fn cutter_half_extents(&self, milling: &Milling, beyond: f64) -> Point {
        milling.path(-beyond).half_size
    }

    fn stylus_clearance(&self, milling: &Milling, stock: f64, probe: &Probe) -> f64 {
        milling.wall_with(stock).half_size.min_xy() - probe.stylus.radius()
    }

    /// Kramer's method makes three pairs of touches: one finds the middle in X, one measures Y, and one measures X.
    fn touches(&self, touch_plan: &TouchPlan, wall: &Outline, probe: &Probe) -> Vec<Touch> {
        let center = wall.center - probe.offset;
        let mut touches = Vec::from_iter(touch_plan.face_touches());
        touches.push(Touch::Descend { to: center.at_height(touch_plan.z), from_above: true });
        let to_other_height = |z| Touch::Descend { to: center.at_height(z), from_above: false };
        if let Some(fan) = touch_plan.angles {
            touches.extend(bore_touches(fan, wall, touch_plan.z, probe));
            for z in touch_plan.other_heights() {
                touches.push(to_other_height(z));
                touches.extend(bore_touches(fan.two_diameters(), wall, z, probe));
            }
            return touches;
        }
        let reach = wall.half_size.map(|half| half - probe.stylus.radius() + probe.overtravel);
        let across = |from, z, (direction, reach): (Point, f64), approach| {
            [
                Touch::Wall { from, z, direction, reach, approach: Approach::Rapid },
                Touch::Wall { from, z, direction: -direction, reach, approach },
            ]
        };
        let [(x_aside, x_heading), (y_aside, y_heading)] = touch_plan.lines.offsets_and_directions();
        let (along_x, along_y) = ((x_heading, reach.x), (y_heading, reach.y));
        let fixed = |point: Point| [StartCoordinate::Fixed(point.x), StartCoordinate::Fixed(point.y)];
        let [first_x, found_y, found_x] = [0, 2, 4].map(|touch| StartCoordinate::Between(touch, touch + 1));
        let (drawn_y, middle) = (StartCoordinate::Fixed(center.y), [found_x, found_y]);
        // These are the start points of the pairs. Only a pair on a centre line can start from a measured centre.
        let [first, second, third, later_y, later_x] = match touch_plan.lines {
            MeasuringLines::Middle => [fixed(center), [first_x, drawn_y], [first_x, found_y], middle, middle],
            _ => [x_aside, y_aside, x_aside, y_aside, x_aside].map(|aside| fixed(center + aside)),
        };
        for (from, along) in [(first, along_x), (second, along_y), (third, along_x)] {
            touches.extend(across(from, touch_plan.z, along, Approach::AlreadyThere));
        }
        for (_, direction) in touch_plan.extra_touches() {
            let (z, reach) = (touch_plan.z, reach.x);
            touches.push(Touch::Wall { from: later_x, z, direction, reach, approach: Approach::Rapid });
        }
        for z in touch_plan.other_heights() {
            touches.push(to_other_height(z));
            touches.extend(across(later_y, z, along_y, Approach::Rapid));
            touches.extend(across(later_x, z, along_x, Approach::Rapid));
        }
        touches
    }

    fn probe_half_extents(&self, wall: &Outline, probe: &Probe) -> Point {
        wall.grown(probe.overtravel - probe.stylus.radius()).half_size
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Point3;
    use crate::units::Height;

    #[test]
    fn later_touches_start_from_the_middle_that_earlier_ones_found() {
        let wall = Outline::circle(Point::new(30.0, 40.0), 11.0);
        let touches = Cavity::Hole.touches(&TouchPlan::at_height(Height(-6.35)), &wall, &Probe::default());
        let walls =
            [(39.2, 40.0), (21.2, 40.0), (30.2, 48.9), (30.2, 30.9)].map(|(x, y)| Point3::new(x, y, -6.35));
        assert_eq!(touches.len(), 7);
        let (start, end) = touches[5].start_and_end(&walls);
        assert!(start.distance(Point3::new(30.2, 39.9, -6.35)) < 1e-9);
        assert!(end.distance(Point3::new(40.7, 39.9, -6.35)) < 1e-9);
    }
}
