//! A perfect bore gauge and micrometer, which find a wall in the emulated workpiece and avoid gaps in that wall.

use super::workpiece::Workpiece;
use crate::geometry::{self, Outline, Point};
use crate::shop::machine::Emulation;
use std::f64::consts::PI;

/// How many diameters are measured to find a round wall.
const DIAMETER_COUNT: u32 = 9;
/// How many points are measured to each side of the middle of a flat wall.
const SAMPLES_PER_HALF_WALL: i32 = 8;
/// A point that lies more than this many mm behind the nearest point of a wall belongs to another feature.
const SAME_WALL_TOLERANCE_MM: f64 = 0.02;
/// A change of size greater than this, in mm, is taken for a step in the wall.
const MIN_STEP_IN_WALL_MM: f64 = 0.004;
/// How far above a floor the gauge starts, and how finely it finds the top of a wall, in mm.
const FLOOR_CLEARANCE: f64 = 0.05;
/// A round wall belongs to another feature if it is off centre by this many mm more than the simulated errors explain.
const MAX_BORE_CENTER_ERROR_MM: f64 = 0.5;
/// How many diameters are measured to find a bore's smallest and largest.
const DIAMETER_SAMPLES: usize = 180;
/// Where a bore's radius is this many mm larger than elsewhere, the gauge has found a gap in the wall.
const MIN_WALL_GAP_DEPTH_MM: f64 = 0.25;
/// Next to a gap in a wall, samples count as part of the gap while the radius grows by this many mm from each to the
/// next.
const MIN_RADIUS_RISE_BESIDE_GAP: f64 = 0.0005;
/// How far each jaw of the micrometer opens beyond a boss, in mm, in addition to the boss's simulated position error.
const MICROMETER_JAW_CLEARANCE: f64 = 1.5;
/// How many diameters of a boss are measured at each height.
const BOSS_DIAMETER_SAMPLES: u32 = 90;
const BOSS_HEIGHT_INTERVALS: u32 = 8;
/// On a stepped boss, a diameter that differs by this many mm from the one at the base belongs to another step.
const MIN_BOSS_DIAMETER_STEP_MM: f64 = 0.25;

/// What a perfect gauge or micrometer reads on one wall.
#[derive(Clone, Copy, Debug)]
pub struct TrueSize {
    /// The size along X and Y. For a round wall, each is the mean of the middle half of its diameters.
    pub size: Point,
    /// The smallest and largest diameters of a round wall, as a two-point gauge reads them.
    pub range: Option<(f64, f64)>,
    pub center: Option<Point>,
}

/// A perfect bore gauge and micrometer, for the walls of one emulated workpiece.
pub struct BoreGauge<'a> {
    pub part: &'a Workpiece,
    pub true_errors: &'a Emulation,
}

/// The size of a wall at one height.
#[derive(Clone, Copy)]
struct CrossSection {
    z: f64,
    size: Point,
    /// The centre of the wall. None unless the wall is round.
    center: Option<Point>,
}

impl BoreGauge<'_> {
    pub fn measure_at_z(&self, outline: &Outline, z: f64) -> Option<TrueSize> {
        let level = self.section_at(outline, z)?;
        let diameters = self.diameters(level);
        let size = interquartile_mean_size(level, &diameters);
        Some(TrueSize { size, range: min_and_max_size(&diameters), center: level.center })
    }

    /// The size half way up the wall that rises from `floor`, and the range of sizes from its foot to its top.
    pub fn measure_wall_above_floor(&self, outline: &Outline, floor: f64) -> Option<TrueSize> {
        let Emulation { cutter_length_error, tip_wear, existing_flare, .. } = *self.true_errors;
        let floor = floor - cutter_length_error.min(0.0);
        let least_step = MIN_STEP_IN_WALL_MM + 1.5 * (tip_wear + existing_flare);
        let foot = self.section_at(outline, floor + FLOOR_CLEARANCE.min((self.part.top - floor) / 2.0))?;
        let mut top = foot;
        let mut above = self.part.top;
        while above - top.z > FLOOR_CLEARANCE {
            let z = (top.z + above) / 2.0;
            let expected = foot.size + Point::equal_xy(2.0 * self.part.taper * (z - foot.z));
            match self.section_at(outline, z).filter(|level| level.size.distance(expected) < least_step) {
                Some(level) => top = level,
                None => above = z,
            }
        }
        let middle = self.section_at(outline, (foot.z + top.z) / 2.0).unwrap_or(foot);
        // A milled bore can only get wider toward the top, so its extreme sizes are at its bottom and its top.
        let ends = [foot, top].map(|level| self.diameters(level)).concat();
        let size = interquartile_mean_size(middle, &self.diameters(middle));
        Some(TrueSize { size, range: min_and_max_size(&ends), center: middle.center })
    }

    /// A micrometer's reading of a boss: its diameter at its foot, and the range of diameters over its height.
    pub fn read_boss(&self, outline: &Outline, foot: f64) -> Option<TrueSize> {
        let open =
            outline.corner_radius + MICROMETER_JAW_CLEARANCE + self.true_errors.existing_offset.length();
        let radius = |at, way: Point, z| Some(open - self.distance_to_wall(at + way * open, z, -way, open)?);
        let lowest = foot + FLOOR_CLEARANCE;
        let at_foot = |way| radius(outline.center, way, lowest);
        let off = |way: Point| Some((at_foot(way)? - at_foot(-way)?) / 2.0);
        // The centre comes from two chords at 45°, which avoid the marks that the cutter leaves on the axes.
        let way = Point::from_angle(PI / 4.0);
        let center = outline.center + way * off(way)? + way.left() * off(way.left())?;
        let diameters = |z: f64| {
            let ways = (0..BOSS_DIAMETER_SAMPLES).map(|step| diameter_direction(step, BOSS_DIAMETER_SAMPLES));
            Vec::from_iter(ways.filter_map(|way| Some(radius(center, way, z)? + radius(center, -way, z)?)))
        };
        let size = median(diameters(lowest))?;
        let heights = (0..=BOSS_HEIGHT_INTERVALS).map(|step| {
            lowest
                + (self.part.top - FLOOR_CLEARANCE - lowest) * f64::from(step)
                    / f64::from(BOSS_HEIGHT_INTERVALS)
        });
        let mut all = Vec::from_iter(heights.flat_map(diameters));
        all.retain(|diameter| (diameter - size).abs() < MIN_BOSS_DIAMETER_STEP_MM);
        Some(TrueSize { size: Point::equal_xy(size), range: min_and_max_size(&all), center: Some(center) })
    }

    /// How far a level ray goes before it meets metal. None if it starts in metal, or meets none within `most` mm.
    fn distance_to_wall(&self, from: Point, z: f64, direction: Point, most: f64) -> Option<f64> {
        self.part.ray(from.at_z(z), direction, most).filter(|length| *length > 0.0)
    }

    fn section_at(&self, outline: &Outline, z: f64) -> Option<CrossSection> {
        let ray =
            |from, direction| self.distance_to_wall(from, z, direction, outline.half_size.max_xy() + 10.0);
        if outline.corner_offset().max_xy() > 0.0 {
            return Some(CrossSection { z, size: size_across_flats(outline, &ray)?, center: None });
        }
        let actual = self.true_errors;
        // A worn mill's wall is out of round by its backlash, and by its servo lag at a usual feed.
        let stray =
            actual.backlash.length() * (1.0 + actual.backlash_variation) + 30.0 * actual.servo_mismatch.abs();
        let untrue = actual.scale_error.length() + actual.out_of_square.abs();
        let stray = stray + untrue * outline.corner_radius + 4.0 * actual.screw_error + actual.motor_step;
        let max_offset = MAX_BORE_CENTER_ERROR_MM
            + actual.center_error.length()
            + actual.existing_offset.length()
            + untrue * outline.center.length();
        let (center, size) = find_bore(outline.center, max_offset, SAME_WALL_TOLERANCE_MM + stray, &ray)?;
        Some(CrossSection { z, size: Point::equal_xy(size), center: Some(center) })
    }

    /// The diameters all round a round wall, smallest first. Empty for a wall of any other shape.
    fn diameters(&self, CrossSection { z, size, center }: CrossSection) -> Vec<f64> {
        let Some(center) = center else { return Vec::new() };
        let start = (size.x / 2.0 - 2.0 * MIN_WALL_GAP_DEPTH_MM).max(0.0);
        let radius = |step: usize| {
            let way = Point::from_angle(step as f64 * PI / DIAMETER_SAMPLES as f64);
            let most = size.x / 2.0 + MIN_WALL_GAP_DEPTH_MM - start;
            self.part.ray((center + way * start).at_z(z), way, most).map(|rest| start + rest)
        };
        let radii = drop_radii_beside_gaps((0..2 * DIAMETER_SAMPLES).map(radius).collect());
        let mut diameters: Vec<_> =
            radii.iter().zip(&radii[DIAMETER_SAMPLES..]).filter_map(|(a, b)| Some((*a)? + (*b)?)).collect();
        diameters.sort_by(f64::total_cmp);
        diameters
    }
}

/// The direction of the `step`th of `count` evenly spaced diameters.
fn diameter_direction(step: u32, count: u32) -> Point {
    Point::from_angle(f64::from(step) * PI / f64::from(count))
}

fn min_and_max_size(sizes: &[f64]) -> Option<(f64, f64)> {
    (!sizes.is_empty()).then(|| geometry::min_max(sizes.iter().copied()))
}

/// The mean of the middle half of the sorted `diameters`, which a tool mark on the wall does not affect.
fn interquartile_mean_size(level: CrossSection, diameters: &[f64]) -> Point {
    match &diameters[diameters.len() / 4..diameters.len() - diameters.len() / 4] {
        [] => level.size,
        middle => Point::equal_xy(middle.iter().sum::<f64>() / middle.len() as f64),
    }
}

/// Sets to None each of `radii` where the wall curves away into a gap. The radii within a gap are None already.
fn drop_radii_beside_gaps(radii: Vec<Option<f64>>) -> Vec<Option<f64>> {
    let count = radii.len();
    let mut kept = radii.clone();
    let gaps = (0..count).filter(|at| radii[*at].is_none());
    for (gap, step) in gaps.flat_map(|at| [(at, 1), (at, count - 1)]) {
        let mut at = (gap + step) % count;
        while radii[at]
            .zip(radii[(at + step) % count])
            .is_some_and(|(near, far)| near > far + MIN_RADIUS_RISE_BESIDE_GAP)
        {
            kept[at] = None;
            at = (at + step) % count;
        }
    }
    kept
}

/// A function that takes a start point and a direction, and returns the distance to the wall.
type DistanceToWallFn<'a> = &'a dyn Fn(Point, Point) -> Option<f64>;

fn size_across_flats(outline: &Outline, ray: DistanceToWallFn) -> Option<Point> {
    let side = |direction: Point| {
        let flat = direction.left() * outline.corner_offset().dot(direction.left()).abs();
        let start =
            |step: i32| outline.center + flat * (f64::from(step) / f64::from(SAMPLES_PER_HALF_WALL + 1));
        let at = |step: i32| ray(start(step), direction);
        let nearest = (-SAMPLES_PER_HALF_WALL..=SAMPLES_PER_HALF_WALL).filter_map(at).reduce(f64::min)?;
        Some(at(0).filter(|middle| *middle < nearest + SAME_WALL_TOLERANCE_MM).unwrap_or(nearest))
    };
    let across = |direction: Point| Some(side(direction)? + side(-direction)?);
    Some(Point::new(across(Point::new(1.0, 0.0))?, across(Point::new(0.0, 1.0))?))
}

/// Finds the centre and median diameter of a bore whose centre is at most `within` mm from `near`. Points that lie over
/// `gap` mm behind the nearest point of the wall are ignored.
fn find_bore(near: Point, within: f64, gap: f64, ray: DistanceToWallFn) -> Option<(Point, f64)> {
    let way = |step: u32| diameter_direction(step, DIAMETER_COUNT);
    let ends = |through: Point, step| Some(Point::new(ray(through, way(step))?, ray(through, -way(step))?));
    // Any two chords give a candidate centre. The best one has the most diameters that meet no gap in the wall.
    let off_middle = |step| ends(near, step).map(|ends| (step, (ends.x - ends.y) / 2.0));
    let chords = Vec::from_iter((0..DIAMETER_COUNT).filter_map(off_middle));
    let (mut best_center, mut best) = (near, Vec::new());
    for (index, &(first, along_first)) in chords.iter().enumerate() {
        let crossing = |(second, _): &&(u32, f64)| way(first).cross(way(*second)) > 0.6;
        for &(second, along_second) in chords[index..].iter().filter(crossing) {
            let step = way(first).left() * along_second - way(second).left() * along_first;
            let center = near + step * (1.0 / way(first).cross(way(second)));
            if center.distance(near) > within {
                continue;
            }
            let radii: Vec<_> = (0..DIAMETER_COUNT).filter_map(|step| ends(center, step)).collect();
            let nearest = radii.iter().map(|pair| pair.min_xy()).fold(f64::MAX, f64::min);
            let whole = radii.iter().filter(|pair| pair.max_xy() < nearest + gap);
            let whole: Vec<_> = whole.map(|pair| pair.x + pair.y).collect();
            if whole.len() > best.len() {
                (best_center, best) = (center, whole);
            }
            if best.len() == DIAMETER_COUNT as usize {
                return Some((best_center, median(best)?));
            }
        }
    }
    // A cut that was interrupted half way round the bore leaves every diameter with one cut and one uncut end.
    let is_stepped = chords.iter().all(|(_, off)| off.abs() < MIN_WALL_GAP_DEPTH_MM);
    if best.is_empty() && chords.len() == DIAMETER_COUNT as usize && is_stepped {
        best.extend((0..DIAMETER_COUNT).filter_map(|step| ends(near, step)).map(|pair| pair.x + pair.y));
    }
    Some((best_center, median(best)?))
}

fn median(mut sizes: Vec<f64>) -> Option<f64> {
    sizes.sort_by(f64::total_cmp);
    sizes.get(sizes.len() / 2).copied()
}
