//! Finds the level faces that the probe comes down on: one beside a feature, and the feature's floor.

use super::Planner;
use super::neighbours::{MAX_UNDERSIZE_CUTTER_STOCK, StockOpening, stock_when_measured};
use super::touch_site::STYLUS_ROOM;
use crate::cam::feature::Milling;
use crate::cam::toolpath::probing::FLAT_AROUND_BALL_MM;
use crate::geometry::{Outline, Point, Point3};
use crate::shop::job::Bottom;
use crate::units::{Depth, Height};

/// The search for a spot to touch tries this many rings of points around the feature.
const SEARCH_RING_COUNT: u32 = 16;
/// The distance between one ring of spots and the next, in mm.
const SEARCH_RING_SPACING_MM: f64 = 1.5;
/// How far the ball's tip keeps from the edge of a hole in the floor that it touches, in mm.
const FLOOR_AROUND_TIP_MM: f64 = 0.3;
/// The steps along X and Y from a feature's centre toward each of its sides and corners.
const SIDES: [(f64, f64); 8] =
    [(1., 0.), (-1., 0.), (0., 1.), (0., -1.), (1., 1.), (-1., 1.), (-1., -1.), (1., -1.)];

impl Planner<'_> {
    /// A spot on the part's top and one on the feature's floor, or else why its depth cannot be measured.
    pub fn find_depth_touches(
        &self,
        milling: &Milling,
        openings: &[StockOpening],
    ) -> Result<[Point3; 2], &'static str> {
        let (feature, probe) = (&self.job.features[milling.feature], &self.machine.probe);
        if !self.machine.uses_own_probing_moves() {
            return Err("nccell does not read this machine's probe itself");
        } else if feature.bottom != Bottom::Flat {
            return Err("it has no flat floor");
        } else if probe.reach.is_some_and(|reach| reach < feature.depth.0) {
            return Err("its floor is past the probe's reach");
        }
        let clear = stock_when_measured(feature) + MAX_UNDERSIZE_CUTTER_STOCK + STYLUS_ROOM;
        let by_wall = milling.wall_with(probe.stylus.radius() + clear);
        let spots =
            SIDES[..4].iter().map(|(x, y)| Point::new(x * by_wall.half_size.x, y * by_wall.half_size.y));
        let is_on_floor = |spot: &Point| {
            let is_sunk = |other: &StockOpening| {
                other.floor > feature.depth + 1e-6 && other.distance_inside(*spot) > -FLOOR_AROUND_TIP_MM
            };
            self.job.stock.outline().distance_inside(*spot) > FLOOR_AROUND_TIP_MM
                && !openings.iter().any(is_sunk)
        };
        let floor = spots.map(|step| by_wall.center + step).find(is_on_floor);
        let floor = floor.ok_or("its floor is too narrow for the stylus")?;
        let top = self.find_top_touch_point(milling, Height(-1e-6), openings);
        Ok([
            top.ok_or("there is no spot on the part's top to touch")?,
            floor.at_height(feature.depth.height()),
        ])
    }

    /// Finds a point above `floor` where the stylus can come straight down onto a level face. The face at the top of
    /// the feature's wall is preferred, and otherwise the nearest face with room for the stylus is used.
    pub fn find_top_touch_point(
        &self,
        milling: &Milling,
        floor: Height,
        openings: &[StockOpening],
    ) -> Option<Point3> {
        let feature = &self.job.features[milling.feature];
        let stylus = self.machine.probe.stylus.radius();
        let spots = |ring: u32| {
            let away = feature.outline.half_size
                + Point::equal_xy(stylus + 1.0 + SEARCH_RING_SPACING_MM * f64::from(ring));
            SIDES.map(|(x, y)| {
                let aside = Point::new(away.x * x, away.y * y);
                (
                    Outline::circle(feature.outline.center + aside, stylus + FLAT_AROUND_BALL_MM),
                    ring == 0 && x * y == 0.0,
                )
            })
        };
        // A face cut before this job is known to exist only right beside the feature whose `start_depth` it is.
        let cut_before =
            self.job.features.iter().map(|other| other.start_depth).fold(Depth::ZERO, Depth::max);
        let face = |(spot, is_beside): (Outline, bool)| {
            let base = if is_beside { feature.start_depth } else { Depth::ZERO };
            let depth = level_floor_depth_under(&spot, base, openings)
                .filter(|depth| is_beside || *depth >= cut_before)?;
            (self.job.stock.outline().contains(&spot) && depth.height() > floor)
                .then(|| spot.center.at_height(depth.height()))
        };
        let beside =
            spots(0).into_iter().filter_map(face).find(|at| (at.height() - milling.top).abs() < 1e-6);
        // A boss's own top is all that is left of the part's top near it.
        let on_boss = Outline::circle(feature.outline.center, stylus + FLAT_AROUND_BALL_MM);
        let around = || (0..SEARCH_RING_COUNT).flat_map(spots).find_map(face);
        beside.or_else(around).or_else(|| if feature.is_boss() { face((on_boss, true)) } else { None })
    }
}

/// The depth of the surface under `spot`, which is `base` unless an opening cuts it. None if that surface is not level.
fn level_floor_depth_under(spot: &Outline, base: Depth, openings: &[StockOpening]) -> Option<Depth> {
    let is_under = |other: &&StockOpening| other.distance_inside(spot.center) > -spot.corner_radius;
    let under = || openings.iter().filter(|other| other.floor > base).filter(is_under);
    let Some(deepest) = under().map(|other| other.floor).reduce(Depth::max) else { return Some(base) };
    let holds = |other: &StockOpening| {
        let is_within = |edge: f64| other.distance_inside(spot.center) >= edge.max(spot.corner_radius) - 1e-9;
        other.floor > deepest - 1e-6 && other.flat_inset.is_some_and(is_within)
    };
    under().any(holds).then_some(deepest)
}
