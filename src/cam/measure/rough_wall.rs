//! A round wall whose size and position are known only roughly, such as a cored hole or a worn bore.

use super::fit::fit_circle_center;
use crate::cam::feature::Side;
use crate::cam::toolpath::touch_angles::TouchAngles;
use crate::geometry::{Outline, Point, Point3, min_max};
use crate::shop::machine::Probe;
use crate::units::Height;

/// A chip is suspected only if the wall reads at least this far out of round, in mm.
const MIN_SUSPECTED_CHIP_MM: f64 = 0.008;
/// A touch is taken for a chip if leaving it out makes the wall this many times rounder.
const CHIP_ROUNDNESS_GAIN_FACTOR: f64 = 4.0;
/// The most touches that one chip can spoil.
const MAX_TOUCHES_SPOILT_BY_CHIP: usize = 2;
/// A worn mouth curves outward, so its last stretch is taken to be this many times as steep as the one below.
const BELL_MOUTH_STEEPENING: f64 = 2.0;
/// A flare is carried on for at most this many mm above the highest touch.
const MAX_FLARE_EXTENSION_MM: f64 = 1.0;
/// A flare that leaves less than this share of the stock that was touched may leave none at the very top.
const MIN_STOCK_SHARE_LEFT_BY_FLARE: f64 = 0.75;

/// An existing round wall, as its initial probing found it.
#[derive(Clone)]
pub struct RoughWall {
    pub center: Point,
    /// The points of the wall that were touched, at each depth.
    points_by_depth: Vec<Vec<Point>>,
    /// Where the wall may lie at its very mouth, if it flares toward there.
    mouth_points: Vec<Point>,
}

impl RoughWall {
    /// Fits a wall that begins at the height `mouth` to the readings `walls`. `fans` gives the height and the angles of
    /// each round of touches. None if there are too few readings.
    pub fn of_touches(
        walls: &[Point3],
        fans: impl Iterator<Item = (Height, TouchAngles)>,
        mouth: Height,
        near: Point,
        side: Side,
        probe: &Probe,
    ) -> Option<RoughWall> {
        let sign = side.sign();
        let mut walls = walls.iter();
        let (mut centers, mut levels, mut heights) = (Vec::new(), Vec::<Vec<Point>>::new(), Vec::new());
        for (tip, fan) in fans {
            let ball = |(way, touch): (Point, &Point3)| probe.ball_center(touch.xy(), way * sign);
            let balls = Vec::from_iter(fan.directions().zip(walls.by_ref()).map(ball));
            if balls.len() == fan.count() {
                let center = center_without_chips(&balls, near)?;
                let beyond = sign * probe.stylus.radius();
                levels.push(balls.iter().map(|ball| *ball + (*ball - center).unit() * beyond).collect());
                centers.push(center);
                heights.push(tip + probe.stylus.radius());
            }
        }
        let center = centers.iter().copied().reduce(|a, b| a + b)? * (1.0 / centers.len() as f64);
        let mut wall = RoughWall { center, points_by_depth: levels, mouth_points: Vec::new() };
        wall.extend_flare_to_mouth(&heights, mouth, side);
        Some(wall)
    }

    /// Carries the flare between the two highest rounds of touches on to the mouth. `heights` are those of the rounds.
    fn extend_flare_to_mouth(&mut self, heights: &[Height], mouth: Height, side: Side) {
        let mut levels = Vec::from_iter(heights.iter().zip(&self.points_by_depth));
        levels.sort_by(|a, b| b.0.0.total_cmp(&a.0.0));
        let [(upper_z, upper), (lower_z, lower), ..] = levels[..] else { return };
        let radius = |points: &[Point]| {
            points.iter().map(|point| point.distance(self.center)).sum::<f64>() / points.len() as f64
        };
        let slope = (radius(upper) - radius(lower)) / (*upper_z - *lower_z);
        let unseen = (mouth - *upper_z).min(MAX_FLARE_EXTENSION_MM);
        if side.sign() * slope > 0.0 {
            let growth = BELL_MOUTH_STEEPENING * slope * unseen;
            self.mouth_points =
                upper.iter().map(|point| *point + (*point - self.center).unit() * growth).collect();
        }
    }

    /// A wall that a gauge has found to lie between two diameters.
    pub fn from_diameter_range(center: Point, least: f64, most: f64) -> RoughWall {
        let level =
            |size: f64| TouchAngles::TWELVE.directions().map(|way| center + way * (size / 2.0)).collect();
        RoughWall { center, points_by_depth: vec![level(least), level(most)], mouth_points: Vec::new() }
    }

    fn radii(&self) -> impl Iterator<Item = f64> {
        self.points_by_depth.iter().flatten().map(|point| point.distance(self.center))
    }

    pub fn diameter(&self) -> f64 {
        2.0 * self.radii().sum::<f64>() / self.radii().count() as f64
    }

    /// The diameter that is clear of metal: the smallest in a hole, and the largest on a boss.
    pub fn metal_free_diameter(&self, side: Side) -> f64 {
        let (least, most) = min_max(self.radii());
        2.0 * if side.is_inside() { least } else { most }
    }

    /// The least stock between this wall and `finished`, at the touches or between them.
    pub fn least_stock(&self, finished: &Outline, side: Side) -> f64 {
        let between = side.sign() * (finished.corner_radius - self.diameter() / 2.0)
            - finished.center.distance(self.center);
        let stock = |point: &Point| side.sign() * finished.distance_inside(*point);
        self.points_by_depth.iter().flatten().chain(&self.mouth_points).map(stock).fold(between, f64::min)
    }

    /// Whether the wall flares so much toward its mouth that the flare may be steeper than it was taken to be.
    pub fn is_mouth_in_doubt(&self, finished: &Outline, side: Side) -> bool {
        let as_touched = RoughWall { mouth_points: Vec::new(), ..self.clone() }.least_stock(finished, side);
        self.least_stock(finished, side) < MIN_STOCK_SHARE_LEFT_BY_FLARE * as_touched
    }

    /// The most stock at the first depth, leaving out the touches that a chip may have spoilt.
    pub fn most_stock(&self, finished: &Outline, side: Side) -> f64 {
        let first = self.points_by_depth.first().into_iter().flatten();
        let mut stocks = Vec::from_iter(first.map(|point| side.sign() * finished.distance_inside(*point)));
        stocks.sort_by(|a, b| b.total_cmp(a));
        stocks.get(MAX_TOUCHES_SPOILT_BY_CHIP).copied().unwrap_or(0.0)
    }
}

/// The centre of the circle through `points`, ignoring one point or two adjacent ones that seem to be on a chip.
fn center_without_chips(points: &[Point], near: Point) -> Option<Point> {
    let center = fit_circle_center(points, fit_circle_center(points, near)?)?;
    let spread_without = |first: usize, count: usize| {
        let rest =
            Vec::from_iter(points.iter().cycle().skip(first + count).take(points.len() - count).copied());
        let center = fit_circle_center(&rest, center)?;
        let (least, most) = min_max(rest.iter().map(|point| point.distance(center)));
        Some((most - least, center))
    };
    let (whole, _) = spread_without(0, 0)?;
    let candidates = |count| (0..points.len()).filter_map(move |first| spread_without(first, count));
    let best = |count| candidates(count).min_by(|a, b| a.0.total_cmp(&b.0));
    let clean = (1..=MAX_TOUCHES_SPOILT_BY_CHIP)
        .filter_map(best)
        .find(|(spread, _)| whole > MIN_SUSPECTED_CHIP_MM.max(CHIP_ROUNDNESS_GAIN_FACTOR * spread));
    Some(clean.map_or(center, |(_, center)| center))
}
