//! Return moves: tangent arcs and lines through cleared space, with the tool down.

use super::super::route::{Arrival, Role};
use super::curve::Pose;
use super::pass::LANDING;
use super::phase::Phase;
use super::trail::Trail;
use super::walls::{Place, SAME};
use crate::geometry::{Edge, Point, chain};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// How much nearer than its radius a return move may take the tool to the stock.
const BRUSH: f64 = 0.001;
/// The turns that are tried at a link's ends, as shares of the largest.
const TURNS: [f64; 4] = [1.0, 0.4, 0.15, 0.04];
/// Past this many tool radii it is quicker to lift the tool.
const LONGEST: f64 = 80.0;
/// The search for a way round has points this far apart, and this far from the stock, in tool radii.
const SEARCH_STEP: f64 = 0.5;
const SEARCH_ROOM: f64 = 1.2;
const MOST_SEARCHED: u32 = 6000;

/// Where a pass starts.
#[derive(Clone, Copy)]
pub struct Goal {
    pub pose: Pose,
    pub on_wall: Option<Place>,
}

/// A circle that a link goes round: to the left, or to the right if its radius is negative.
#[derive(Clone, Copy)]
struct Pulley {
    center: Point,
    radius: f64,
}

impl Pulley {
    fn at(pose: &Pose, radius: f64) -> Pulley {
        Pulley { center: pose.aside(radius), radius }
    }

    fn heading_to(&self, next: &Pulley) -> Option<Point> {
        let apart = next.center - self.center;
        let sine = (next.radius - self.radius) / apart.length();
        (sine.abs() < 1.0).then(|| apart.unit().turned(Point::new((1.0 - sine * sine).sqrt(), -sine)))
    }

    fn pose(&self, heading: Point) -> Pose {
        Pose { at: self.center - heading.left() * self.radius, heading }
    }
}

/// The way round each pulley in turn, as a belt would run.
fn belt(from: &Pose, pulleys: &[Pulley], to: &Pose) -> Option<Vec<Edge>> {
    let mut edges = Vec::new();
    let mut heading = from.heading;
    for (index, pulley) in pulleys.iter().enumerate() {
        let next = pulleys.get(index + 1);
        let onward = next.map_or(Some(to.heading), |next| pulley.heading_to(next))?;
        let angle = (heading.turn_to(onward) * pulley.radius.signum() + 1e-9).rem_euclid(TAU);
        if angle > PI && index > 0 && next.is_some() {
            return None;
        }
        edges.extend(pulley.pose(heading).round(pulley.radius, angle));
        edges.extend(next.map(|next| Edge::line(pulley.pose(onward).at, next.pose(onward).at)));
        heading = onward;
    }
    edges.retain(|edge| edge.length() > 1e-7);
    Some(edges)
}

impl Trail {
    fn is_clear(&self, edges: &[Edge]) -> bool {
        edges.iter().all(|edge| self.stock.keeps_off(edge, self.cutter.radius - BRUSH))
    }
}

impl Phase<'_> {
    pub(super) fn goal(&self, place: Place) -> Goal {
        Goal { pose: self.walls.pose(place), on_wall: Some(place) }
    }

    pub(super) fn arrive(trail: &mut Trail, goal: &Goal) {
        trail.pose = goal.pose;
        trail.on_wall = goal.on_wall;
        if !trail.stock.has_room(goal.pose.at, trail.cutter.radius - SAME) {
            trail.stand();
        }
    }

    pub(super) fn go_to(&self, trail: &mut Trail, goal: &Goal) {
        if !self.go_straight_to(trail, goal) {
            self.go_round_to(trail, goal);
        }
        Phase::arrive(trail, goal);
    }

    /// Goes to `goal` by a plain link, if there is one.
    pub(super) fn go_straight_to(&self, trail: &mut Trail, goal: &Goal) -> bool {
        let radius = trail.cutter.radius;
        let Some(apart) = trail.here().map(|here| here.distance(goal.pose.at)) else { return false };
        if apart > LONGEST * radius {
            return false;
        }
        if let Some((turn, wall)) = self.by_the_wall(trail, goal, apart) {
            // A short stretch of wall is one block with the cut that follows it.
            let role = if chain::length(&wall) < radius { Role::Side } else { Role::Recut };
            trail.cross(&turn, Role::Recut);
            trail.cross(&wall, role);
            return true;
        }
        let [out, into] = self.turns(trail, goal);
        let link = TURNS.into_iter().find_map(|share| {
            let sides = [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0)].into_iter().filter(|(first, last)| {
                (*first > 0.0 || trail.on_wall.is_none()) && (*last > 0.0 || goal.on_wall.is_none())
            });
            let way = |(first, last)| {
                let ends = [
                    Pulley::at(&trail.pose, first * share * out),
                    Pulley::at(&goal.pose, last * share * into),
                ];
                belt(&trail.pose, &ends, &goal.pose)
            };
            let mut ways: Vec<_> = sides.filter_map(way).collect();
            ways.sort_by(|a, b| chain::length(a).total_cmp(&chain::length(b)));
            ways.into_iter().find(|way| trail.is_clear(way))
        });
        link.map(|link| trail.cross(&link, Role::Recut)).is_some()
    }

    /// The way along a wall that is cut, or else round the circle that just fits and then along one.
    fn by_the_wall(&self, trail: &Trail, goal: &Goal, apart: f64) -> Option<(Vec<Edge>, Vec<Edge>)> {
        let radius = trail.cutter.radius;
        let is_smooth = |edges: &Vec<Edge>| {
            edges.len() <= 3
                && edges.windows(2).all(|pair| pair[0].heading(1.0).dot(pair[1].heading(0.0)) > 0.9999)
        };
        let along = |from: Place, most: f64| self.walls.between(from, goal.on_wall?, most).filter(is_smooth);
        let direct = along(trail.on_wall?, 1.3 * apart + radius).map(|wall| (Vec::new(), wall));
        let round = || {
            let landing = self.walls.landing(&trail.pose, radius, 1.9 * PI)?;
            Some((self.walls.way_onto(&trail.pose, &landing), along(landing.place, radius)?))
        };
        direct.or_else(round).filter(|(turn, wall)| trail.is_clear(turn) && trail.is_clear(wall))
    }

    /// The radii of the largest turns out of the last pass and into the next.
    fn turns(&self, trail: &Trail, goal: &Goal) -> [f64; 2] {
        let most = LANDING * trail.cutter.radius;
        [trail.on_wall, goal.on_wall]
            .map(|wall| wall.map_or(most, |place| 0.95 * self.walls.room(place, most)).max(1e-4))
    }

    /// Goes to `goal` round what is in the way, or failing that over it.
    pub(super) fn go_round_to(&self, trail: &mut Trail, goal: &Goal) {
        let [out, into] = self.turns(trail, goal);
        let is_near =
            trail.here().is_some_and(|here| here.distance(goal.pose.at) < LONGEST * trail.cutter.radius);
        if let Some(link) = is_near.then(|| detour(trail, goal, [out, into])).flatten() {
            return trail.cross(&link, Role::Recut);
        }
        let lead_in = |share: f64| {
            let pulley = Pulley::at(&goal.pose, share * into);
            pulley.pose(-goal.pose.heading.left()).round(pulley.radius, FRAC_PI_2)
        };
        let lead_in = TURNS.into_iter().map(lead_in).find(|arcs| trail.is_clear(arcs)).unwrap_or_default();
        trail.come_down(Arrival::Drop, lead_in.first().map_or(goal.pose, |arc| Pose::on(arc, 0.0)));
        trail.cross(&lead_in, Role::Recut);
    }
}

fn detour(trail: &Trail, goal: &Goal, [out, into]: [f64; 2]) -> Option<Vec<Edge>> {
    let radius = trail.cutter.radius;
    // Only the half of each circle that is away from the cut need be clear.
    let roomy = |pose: &Pose, most: f64, facing: f64| {
        let mut pulleys = TURNS.into_iter().map(|share| Pulley::at(pose, share * most));
        pulleys.find(|pulley| trail.is_clear(&pulley.pose(pose.heading * facing).round(pulley.radius, PI)))
    };
    let first = roomy(&trail.pose, out, 1.0)?;
    let last = roomy(&goal.pose, into, -1.0)?;
    let points = search(trail, first.center, last.center)?;
    [SEARCH_ROOM - 0.1, f64::MAX].into_iter().find_map(|room| {
        let corners = taut(&points, |edge| room < f64::MAX && trail.stock.keeps_off(edge, room * radius));
        TURNS.into_iter().find_map(|share| {
            let pulley = |three: &[Point]| {
                let before = (three[1] - three[0]).unit();
                let after = (three[2] - three[1]).unit();
                let pose = Pose { at: three[1], heading: (before + after).unit() };
                Pulley::at(&pose, share * radius * before.cross(after).signum())
            };
            let mut corners = corners.clone();
            corners[0] = trail.pose.at;
            corners.pop();
            corners.push(goal.pose.at);
            let pulleys: Vec<_> =
                [first].into_iter().chain(corners.windows(3).map(pulley)).chain([last]).collect();
            belt(&trail.pose, &pulleys, &goal.pose).filter(|way| trail.is_clear(way))
        })
    })
}

/// The shortest way between two points over a grid of places that have room for the tool.
fn search(trail: &Trail, from: Point, to: Point) -> Option<Vec<Point>> {
    let radius = trail.cutter.radius;
    let step = SEARCH_STEP * radius;
    let point = |&(x, y): &(i32, i32)| from + Point::new(x.into(), y.into()) * step;
    let mut has_room = std::collections::HashMap::new();
    let mut searched = 0;
    let onward = |&(x, y): &(i32, i32)| {
        searched += 1;
        let moves = [
            (1, 0, 10),
            (0, 1, 10),
            (-1, 0, 10),
            (0, -1, 10),
            (1, 1, 14),
            (-1, 1, 14),
            (-1, -1, 14),
            (1, -1, 14),
        ];
        let nodes = moves
            .into_iter()
            .filter(|_| searched < MOST_SEARCHED)
            .map(|(dx, dy, cost)| ((x + dx, y + dy), cost));
        let mut is_free = |node| {
            *has_room.entry(node).or_insert_with(|| trail.stock.has_room(point(&node), SEARCH_ROOM * radius))
        };
        nodes.filter(|(node, _)| is_free(*node)).collect::<Vec<_>>()
    };
    let left = |node: &(i32, i32)| (12.0 * point(node).distance(to) / step) as u32;
    let arrives = |node: &(i32, i32)| {
        point(node).distance(to) < 1.5 * step && trail.is_clear(&[Edge::line(point(node), to)])
    };
    let (nodes, cost) = pathfinding::directed::astar::astar(&(0, 0), onward, left, arrives)?;
    (f64::from(cost) / 10.0 * SEARCH_STEP < LONGEST).then(|| nodes.iter().map(point).chain([to]).collect())
}

/// The points at which a string through `points` would bend if it were pulled tight.
fn taut(points: &[Point], is_free: impl Fn(&Edge) -> bool) -> Vec<Point> {
    let mut corners = vec![points[0]];
    for three in points.windows(3) {
        let is_straight = (three[1] - three[0]).unit().distance((three[2] - three[1]).unit()) < 1e-6;
        if !is_straight && !is_free(&Edge::line(corners[corners.len() - 1], three[2])) {
            corners.push(three[1]);
        }
    }
    corners.extend(points.last());
    corners
}
