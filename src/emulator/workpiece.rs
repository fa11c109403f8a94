//! The emulated part on the table: a block of stock, less everything that a tool has swept.

use super::sweep::{SweepIndex, ToolSweep};
use crate::geometry::{Arc, Outline, Path, Plane, Point, Point3};
use std::f64::consts::TAU;

/// The shortest step of a ray through air, in mm. A wall is found far more finely, by interpolation.
const MIN_RAY_STEP: f64 = 0.002;
/// The most parallel passes with which a rectangular pocket that is already in the stock is modelled.
const MAX_POCKET_MODEL_PASSES: f64 = 2000.0;
/// A hole's flare is modelled as this many small steps.
const FLARE_STEPS: u32 = 40;

/// The emulated part or a clamp: a block of metal, and the sweeps that have been cut from it.
pub struct Workpiece {
    outline: Outline,
    pub top: f64,
    pub underside: f64,
    /// The direction of the block's own X axis, on the table.
    pub heading: Point,
    /// How much a wall leans in, as mm of radius for each mm of depth.
    pub taper: f64,
    pub sweeps: SweepIndex,
}

impl Workpiece {
    /// An uncut block, square to the table.
    pub fn block(outline: Outline, top: f64, underside: f64) -> Workpiece {
        Workpiece {
            outline,
            top,
            underside,
            heading: Point::new(1.0, 0.0),
            taper: 0.0,
            sweeps: SweepIndex::default(),
        }
    }

    pub fn ring_gauge(bore: &Outline) -> Workpiece {
        let mut ring = Workpiece::block(bore.grown(20.0), 0.0, -20.0);
        ring.remove_hole(bore, ring.underside);
        ring
    }

    /// How far a milled wall has leant in at height `z`, in mm.
    pub fn lean_at(&self, z: f64) -> f64 {
        self.taper * (self.top - z)
    }

    /// How far inside the stock's outline `point` lies, in mm.
    pub fn distance_inside_stock(&self, point: Point) -> f64 {
        self.outline.distance_inside(self.in_own_axes(point))
    }

    /// `point` on the table, as it is on the drawing of a block that may be clamped askew.
    pub fn in_own_axes(&self, point: Point) -> Point {
        point.rotated(Point::new(self.heading.x, -self.heading.y))
    }

    pub fn remove_hole(&mut self, hole: &Outline, floor: f64) {
        let core = hole.corner_offset();
        let mut take = |from: Point, to: Point| {
            let [from, to] = [from, to].map(|end| (hole.center + end.rotated(self.heading)).at_z(floor));
            self.remove(ToolSweep::flat_bottomed(Path::line(from, to), hole.corner_radius));
        };
        let rows = (2.0 * core.y / hole.corner_radius).ceil().min(MAX_POCKET_MODEL_PASSES);
        for y in (0..=rows as u32).map(|row| core.y * (2.0 * f64::from(row) / rows.max(1.0) - 1.0)) {
            take(Point::new(-core.x, y), Point::new(core.x, y));
        }
        if rows > 0.0 {
            take(Point::new(-core.x, -core.y), Point::new(-core.x, core.y));
            take(Point::new(core.x, -core.y), Point::new(core.x, core.y));
        }
    }

    /// Widens a hole evenly from `depth` upward, until its mouth is `flare` mm more across.
    pub fn flare_hole(&mut self, hole: &Outline, flare: f64, depth: f64) {
        if flare <= 0.0 {
            return;
        }
        for step in 0..FLARE_STEPS {
            let share = f64::from(step) / f64::from(FLARE_STEPS);
            let wider = hole.grown(flare / 2.0 * (share + 1.0 / f64::from(FLARE_STEPS)));
            self.remove_hole(&wider, self.top - depth * (1.0 - share));
        }
    }

    /// Removes the ring of metal between a boss and the circle of radius `clear` round it.
    pub fn remove_round_boss(&mut self, boss: &Outline, clear: f64, floor: f64) {
        let radius = (clear - boss.corner_radius).max(MIN_RAY_STEP) / 2.0;
        let start = (boss.center + Point::new(boss.corner_radius + radius, 0.0)).at_z(floor);
        let arc = Some(Arc { plane: Plane::Xy, center: boss.center, sweep: TAU });
        self.remove(ToolSweep::flat_bottomed(Path { from: start, to: start, arc }, radius));
    }

    pub fn remove(&mut self, sweep: ToolSweep) {
        self.sweeps.insert(sweep);
    }

    /// The heights of the part's top, its underside and each floor between `from` and `to`, taken just inside the
    /// metal.
    pub fn face_heights_between(&self, from: Point, to: Point) -> Vec<f64> {
        let floors = self.sweeps.near([from, to]).map(ToolSweep::lowest_z);
        let mut heights: Vec<_> =
            floors.chain([self.top]).map(|z| z - 1e-6).chain([self.underside]).collect();
        heights.sort_by(f64::total_cmp);
        heights.dedup();
        heights
    }

    /// The Z of the part's surface under `point`. None off the stock, or over a through hole.
    pub fn surface_z(&self, point: Point) -> Option<f64> {
        Some(
            self.sweeps
                .near([point; 2])
                .filter_map(|sweep| sweep.floor_under(point))
                .fold(self.top, f64::min),
        )
        .filter(|z| *z > self.underside && self.distance_inside_stock(point) > 0.0)
    }

    /// A lower bound on the level distance from `point` to metal, in mm. Negative if `point` is in metal.
    /// Sweeps that were made after the cutter's travel reached `as_of` are ignored.
    pub fn distance_to_metal(&self, point: Point3, as_of: f64) -> f64 {
        if point.z >= self.top || point.z < self.underside {
            return f64::MAX;
        }
        let made = self.sweeps.near([point.xy(); 2]).filter(|sweep| sweep.cumulative_tool_travel <= as_of);
        let open = made.filter_map(|sweep| sweep.section_at(point.z));
        let inside = open.map(|section| section.distance_inside(point.xy()) - self.lean_at(point.z));
        inside.fold(-self.distance_inside_stock(point.xy()), f64::max)
    }

    /// How far from `from` a level ray first meets metal. None if that is over `most` mm.
    pub fn ray(&self, from: Point3, direction: Point, most: f64) -> Option<f64> {
        self.cast_ray_as_of(from, direction, most, f64::MAX)
    }

    pub fn cast_ray_as_of(&self, from: Point3, direction: Point, most: f64, as_of: f64) -> Option<f64> {
        let mut along = 0.0;
        let mut clear = self.distance_to_metal(from, as_of);
        while clear >= 0.0 {
            if along + clear > most {
                return None;
            }
            let step = clear.max(MIN_RAY_STEP);
            let before = clear;
            clear = self.distance_to_metal(from + direction.at_z(0.0) * (along + step), as_of);
            along += if clear < 0.0 { step * before / (before - clear) } else { step };
        }
        Some(along)
    }
}
