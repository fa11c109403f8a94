//! Plans the initial probing of an existing wall, and plans the job again for that wall as it was measured.

use super::touch_heights::TouchableHeights;
use super::touch_site::{STYLUS_ROOM, Unreachable};
use super::{CutMethod, Plan, Planner};
use crate::cam::feature::{BOSS_DESCENT_GAP_MM, Milling, Side, tool_fits_hole};
use crate::cam::toolpath::probing::{Touch, boss_touches, touch_height};
use crate::cam::toolpath::touch_angles::TouchAngles;
use crate::control::Readback;
use crate::geometry::{Outline, Point};
use crate::shop::input::Problem;
use crate::shop::job::{Bottom, ExistingWall, Feature};
use crate::shop::machine::Probe;
use crate::units::Height;

/// How far from its position in the job the probe searches for an existing wall, in mm.
const WALL_SEARCH_DISTANCE_MM: f64 = 3.0;
/// Two centres that are within this many mm count as the same.
const SAME_CENTER_TOLERANCE: f64 = 0.001;
const MILL_FROM_SOLID_ADVICE: &str = "leave out `existing_diameter`, and it is milled as if from solid";

/// The plan for the initial probing of one existing wall.
#[derive(Clone, Debug)]
pub struct InitialProbing {
    pub feature: usize,
    pub z: Height,
    /// The other heights that are touched, which show that the whole wall is there and has stock on it.
    pub other_heights: Vec<Height>,
    /// The height at which the wall begins, under any chamfer.
    pub mouth: Height,
    /// How far outside a boss the probe comes down, in mm. The cutter will go as far out, so this proves it has room.
    stand_off: f64,
}

/// An existing wall, as the initial probing has measured it.
#[derive(Clone, Copy, Debug)]
pub struct ProbedWall {
    pub feature: usize,
    /// A circle about the wall's own centre that has no metal on the cutter's side.
    pub metal_free_circle: Outline,
    /// The least stock on the wall, in mm, about the centre that it is to be finished on.
    pub least_stock: f64,
}

impl InitialProbing {
    /// Each height that is touched, with the directions of its touches.
    pub fn levels(&self) -> impl Iterator<Item = (Height, TouchAngles)> {
        let others = self.other_heights.iter().map(|z| (*z, TouchAngles::EIGHT));
        [(self.z, TouchAngles::TWELVE)].into_iter().chain(others)
    }

    /// The touches of an existing `wall`. In a hole each starts from the centre, the only place sure to be clear.
    pub fn touches(&self, wall: &Outline, side: Side, probe: &Probe) -> Vec<Touch> {
        let center = wall.center - probe.offset;
        let reach = wall.corner_radius - probe.stylus.radius() + WALL_SEARCH_DISTANCE_MM;
        let distances = [self.stand_off, WALL_SEARCH_DISTANCE_MM];
        let at = |(z, angles): (Height, TouchAngles)| match side {
            Side::Outside => boss_touches(wall, angles.directions(), z, distances, probe),
            Side::Inside => {
                let descent = Touch::Descend { to: center.at_height(z), from_above: z == self.z };
                let walls = angles.directions().map(|way| Touch::on_wall(center, z, way, reach));
                [descent].into_iter().chain(walls).collect()
            }
        };
        self.levels().flat_map(at).collect()
    }
}

/// Refuses job keys that conflict with an existing wall, and `follow_center` without an existing wall.
pub fn check_existing_wall_keys(feature: &Feature) -> Result<(), Problem> {
    match feature.existing {
        None if feature.uses_probed_center => Err(feature
            .refusal("`follow_center` needs something to follow")
            .help("give `existing_diameter`, or leave it out")),
        Some(_) if feature.bottom == Bottom::Conical => Err(feature
            .refusal("a hole that is there already is milled, and so cannot be conical")
            .help("give it a flat bottom as deep as its wall, or say bottom = \"through\"")),
        _ => Ok(()),
    }
}

impl Planner<'_> {
    /// Plans the initial probing of a feature's existing wall. None if the feature is cut from solid.
    pub fn initial_probing(&mut self, method: &CutMethod) -> Result<Option<InitialProbing>, Problem> {
        let Some(milling @ &Milling { existing: Some(existing), .. }) = method.milling() else {
            return Ok(None);
        };
        let feature = &self.job.features[milling.feature];
        let probe = &self.machine.probe;
        self.check_readback(feature)?;
        let (ball, reach) = self.stylus_diameter_and_reach();
        if !feature.is_boss() && existing.wall.corner_radius - ball.radius() < probe.back_off + STYLUS_ROOM {
            return Err(self.unreachable(feature, Unreachable::StylusTooLarge).help(MILL_FROM_SOLID_ADVICE));
        }
        let top = milling.top;
        let floor = existing.depth.unwrap_or(feature.depth).height();
        let bottom = reach.map_or(floor, |reach| floor.max(Height(-reach)));
        let wall = TouchableHeights { feature, top, bottom, ball };
        let usual = touch_height(top, bottom, ball);
        let z = match method {
            CutMethod::Probed(_, touch_plan) if existing.depth.is_none() => touch_plan.z,
            _ => wall.on_plain_wall(usual).unwrap_or(usual),
        };
        if top - z <= ball.radius() {
            let problem = feature.refusal("too little of the wall that is there can be reached to find it");
            return Err(problem.help(MILL_FROM_SOLID_ADVICE));
        }
        if feature.is_boss() {
            let clear = self.job.units.length(milling.kind.footprint(milling).size().x);
            let text = format!("nothing else may stand within a diameter of {clear}, down to its foot");
            self.warn(feature, text);
        } else if !tool_fits_hole(&existing, milling) {
            let text = "its end mill does not fit the hole that is there, and so goes in as into solid";
            self.warn(feature, text);
        }
        let mut other_heights = Vec::new();
        if !self.machine.uses_own_probing_moves() {
            self.warn_to_indicate_in(feature, existing);
        } else if existing.is_cut_by_program {
            // A program's wall is straight, so it only has to be shown to go deep enough.
            other_heights.extend(wall.ends(z).into_iter().flatten().filter(|end| *end < z));
        } else {
            // Another feature may have cut the top of the wall away, as a counterbore does.
            let below_others = match method {
                CutMethod::Probed(_, touch_plan) => touch_plan.mouth + (top - wall.mouth()),
                _ => top,
            };
            other_heights = TouchableHeights { top: below_others, ..wall }.all_along(z);
            if bottom > floor {
                let unseen = self.job.units.length(bottom - floor);
                self.warn(
                    feature,
                    format!("its last {unseen} are past the probe's reach, and may not clean up"),
                );
            }
        }
        let stand_off = WALL_SEARCH_DISTANCE_MM.max(milling.tool.diameter.0 + BOSS_DESCENT_GAP_MM - ball.0);
        Ok(Some(InitialProbing {
            feature: milling.feature,
            z,
            other_heights,
            mouth: wall.mouth(),
            stand_off,
        }))
    }

    fn warn_to_indicate_in(&mut self, feature: &Feature, existing: ExistingWall) {
        if self.machine.probe.readback == Readback::Typed && !existing.is_cut_by_program {
            let center = feature.outline.center;
            let [x, y] = [center.x, center.y].map(|mm| self.job.units.number(mm));
            self.warn(feature, format!("a gauge gives no centre, so indicate it in at X {x}, Y {y}"));
        }
    }

    /// Refuses an existing wall whose position this machine's read-back cannot measure.
    fn check_readback(&self, feature: &Feature) -> Result<(), Problem> {
        let is_typed = self.machine.probe.readback == Readback::Typed;
        let needs_center = feature.uses_probed_center || feature.is_boss();
        let mode = if is_typed && needs_center {
            "readback \"typed\", since a gauge gives no centre"
        } else if feature.is_boss() && !self.machine.control.templates.vendor_bore_cycle.is_empty() {
            "a `probe_call` template"
        } else {
            return Ok(());
        };
        let key = if feature.uses_probed_center { "follow_center" } else { "existing_diameter" };
        let problem = feature.refusal(format!("`{key}` cannot work with {mode}"));
        Err(problem.help("leave it out, or measure another way"))
    }
}

impl Plan {
    /// Plans the job again for the existing walls as measured. If a feature has `follow_center`, it moves to the
    /// measured centre, and so do new features concentric with it.
    pub fn replan_as_probed(&self, found: &[ProbedWall]) -> Result<Plan, Problem> {
        let mut job = self.job.clone();
        let mut moves: Vec<(Point, Point)> = Vec::new();
        for ProbedWall { feature, metal_free_circle: clear, least_stock: thinnest } in found {
            let feature = &mut job.features[*feature];
            if let Some(existing) = &mut feature.existing {
                (existing.wall, existing.thinnest_stock) = (*clear, Some(*thinnest));
            }
            if feature.uses_probed_center {
                moves.push((std::mem::replace(&mut feature.outline.center, clear.center), clear.center));
                // Correcting the centre takes out any offset between the probe's axis and the cutter's.
                feature.probing.correct_center |= feature.tolerance.needs_probing();
            }
        }
        for feature in job.features.iter_mut().filter(|feature| feature.existing.is_none()) {
            let center = &mut feature.outline.center;
            if let Some((_, to)) =
                moves.iter().find(|(from, _)| from.distance(*center) < SAME_CENTER_TOLERANCE)
            {
                *center = *to;
            }
        }
        Plan::new(job, self.machine.clone())
    }
}
