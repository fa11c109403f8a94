//! Clearing at an even engagement. The stock is kept exactly as it is cut, and each arc is chosen against it.
//!
//! A pass goes along a wall until the cut grows heavy, turns away to follow the stock's edge, and comes down on a wall
//! again. Where it turned away, the next pass starts. All of it is worked out for climb milling, and mirrored for
//! conventional.

mod curve;
mod entry;
mod frontier;
mod grid;
mod link;
mod pass;
mod steer;
mod trail;
mod walls;

use super::route::{Role, Stroke};
use super::{Clearing, ON_WALL, SQUEEZE, Tangled, engagement};
use crate::geometry::{Edge, FILM, Index, Point, Region, chain};
use curve::{Pose, mirrored};
pub use entry::Descent;
use entry::Opening;
use frontier::Frontier;
use link::Goal;
use pass::{LANDING, Next};
use std::collections::VecDeque;
use steer::Cutter;
use trail::{SKIN, Trail};
use walls::{Place, SAME, Walls};

/// The widest cut, in tool radii.
pub const WIDEST_CUT: f64 = 1.4;
/// Circles of less than this radius, in tool radii, would take too many blocks to get through a slot.
const LEAST_ROOM: f64 = 0.02;
/// How often a pass may start from one place and not get on, before the tool is forced through.
const MOST_STALLS: u32 = 3;
/// The most moves that one layer may take.
pub const MOST_MOVES: usize = 6_000_000;

/// One pocket's stock, which one tool after another clears.
pub struct Adaptive {
    region: Region,
    climb: bool,
    stock: Option<Frontier>,
}

impl Adaptive {
    pub fn new(clearing: &Clearing) -> Adaptive {
        let region = clearing.region.simplified(ON_WALL);
        let flip = |ring: &Vec<Edge>| chain::reversed(&ring.iter().map(mirrored).collect::<Vec<_>>());
        let region =
            if clearing.climb { region } else { Region::new(region.rings.iter().map(flip).collect()) };
        Adaptive { region, climb: clearing.climb, stock: None }
    }

    /// The strokes that clear one layer of what earlier tools have left. There are none if the tool finds nothing.
    pub fn route(&mut self, clearing: &Clearing, descent: Descent) -> Result<Vec<Stroke>, Tangled> {
        let clearing = Clearing { region: &self.region, ..*clearing };
        let radius = clearing.radius;
        let cutter =
            Cutter { radius, straight: engagement(clearing.stepover.min(WIDEST_CUT * radius), radius) };
        let is_rest = self.stock.is_some();
        let mut trail = Trail::new(
            cutter,
            self.stock.take().unwrap_or_else(|| Frontier::new(self.region.bounds, radius)),
        );
        let mut walls = clearing.walls()?;
        // A slot as wide as the tool gives a ring with no inside, in which left and right mean nothing.
        if walls.rings.iter().any(|ring| chain::area(ring).abs() < SQUEEZE / 2.0 * chain::length(ring)) {
            walls = self.region.inset(radius - SQUEEZE).ok_or(Tangled)?;
        }
        if clearing.allowance > 0.0 {
            let roughed = clearing.deeper(&walls, radius, clearing.allowance - SQUEEZE / 2.0)?;
            Phase::new(&clearing, roughed, clearing.allowance, descent).clear(&mut trail)?;
        }
        let roughing = trail.strokes.iter().map(|stroke| stroke.edges.len()).sum();
        let mut last = Phase::new(&clearing, walls, 0.0, descent);
        if is_rest {
            last.skip_what_is_cut(&trail);
        }
        last.clear(&mut trail)?;
        let Trail { stock, mut strokes, .. } = trail;
        self.stock = Some(stock);
        let wall_pass = strokes.iter_mut().flat_map(|stroke| &mut stroke.edges).skip(roughing);
        for (_, role) in wall_pass.filter(|(_, role)| *role == Role::Side && clearing.allowance > 0.0) {
            *role = Role::Finish;
        }
        strokes.retain(|stroke| !stroke.edges.is_empty());
        let edges = strokes.iter_mut().flat_map(|stroke| &mut stroke.edges).filter(|_| !self.climb);
        edges.for_each(|(edge, _)| *edge = mirrored(edge));
        Ok(strokes)
    }
}

/// The clearing of all that lies within one set of walls: those of the roughing, or the finished ones.
struct Phase<'a> {
    region: &'a Region,
    /// How far the tool's centre stays from the pocket's own walls.
    clearance: f64,
    walls: Walls,
    descent: Descent,
    /// It cuts the finished walls. An earlier phase leaves what is cramped to this one, which has more room.
    is_last: bool,
    least_room: f64,
    /// Where passes have left the wall, each with the number of times that one has not got on from there.
    starts: Index<(Place, u32)>,
    /// The latest start to be added, and the one that the pass in hand began at.
    latest: Option<(Place, u32)>,
    began: Option<(Place, u32)>,
    /// Where the tool has no room to turn.
    cramped: Vec<Place>,
    /// Faces of stock that no start on a wall may lead to, and how many faces have been looked at for them.
    strays: Index<usize>,
    faces_seen: usize,
    openings: Option<Vec<Opening>>,
    /// Openings that are too narrow for a helix, or where most of the stock has gone.
    last_resorts: VecDeque<Opening>,
}

impl<'a> Phase<'a> {
    fn new(clearing: &Clearing<'a>, walls: Region, allowance: f64, descent: Descent) -> Self {
        Phase {
            region: clearing.region,
            clearance: clearing.radius + allowance,
            walls: Walls::new(walls),
            descent,
            is_last: allowance == 0.0,
            least_room: (LEAST_ROOM * clearing.radius).max(allowance),
            starts: Index::default(),
            latest: None,
            began: None,
            cramped: Vec::new(),
            strays: Index::default(),
            faces_seen: 0,
            openings: None,
            last_resorts: VecDeque::new(),
        }
    }

    fn clears(&self, edges: &[Edge]) -> bool {
        self.region.clears(edges, self.clearance - if self.is_last { FILM / 2.0 } else { FILM })
    }

    fn is_spent(&self, trail: &Trail) -> bool {
        trail.moves > MOST_MOVES
    }

    /// Takes as cut the walls that a larger tool has finished.
    fn skip_what_is_cut(&mut self, trail: &Trail) {
        let radius = trail.cutter.radius;
        let is_cut = |(_, stretch): &(Place, Edge)| {
            trail.stock.has_cleared(stretch.from, radius / 2.0)
                && trail.stock.keeps_off(stretch, radius - 0.4 * SKIN)
        };
        for (place, stretch) in self.walls.stretches(radius / 2.0).filter(is_cut).collect::<Vec<_>>() {
            self.walls.mark(place, stretch.length());
        }
        self.walls.loose_ends().collect::<Vec<_>>().into_iter().for_each(|end| self.leave(end));
    }

    fn clear(&mut self, trail: &mut Trail) -> Result<(), Tangled> {
        trail.on_wall = None;
        while !self.is_spent(trail) {
            self.began = None;
            let next = self
                .start_on_a_wall(trail)
                .or_else(|| self.start_on_a_stray(trail))
                .or_else(|| self.start_in_solid(trail))
                .or_else(|| self.start_where_cramped(trail))
                .or_else(|| self.start_anywhere(trail));
            let Some(next) = next else { return Ok(()) };
            self.pass(trail, next);
            trail.moves += 1;
        }
        Err(Tangled)
    }

    /// Notes that a pass has left the wall at `place`, so that another starts there.
    fn leave(&mut self, place: Place) {
        let is_stalled = |(began, _): &(Place, u32)| self.walls.between(*began, place, SKIN / 4.0).is_some();
        let stalls = self.began.filter(is_stalled).map_or(0, |(_, stalls)| stalls + 1);
        let behind = self.walls.beyond(place, -3.0 * SAME);
        if stalls >= MOST_STALLS {
            self.cramped.push(place);
        } else if self.walls.uncut_from(behind) == 0.0 {
            let at = self.walls.pose(place).at;
            self.starts.insert(Edge::line(at, at), (place, stalls));
            self.latest = Some((place, stalls));
        }
    }

    fn goal(&self, place: Place) -> Goal {
        Goal { pose: self.walls.pose(place), on_wall: Some(place) }
    }

    fn arrive(trail: &mut Trail, goal: &Goal) {
        trail.pose = goal.pose;
        trail.on_wall = goal.on_wall;
        if !trail.stock.has_room(goal.pose.at, trail.cutter.radius - SAME) {
            trail.stand();
        }
    }

    fn go_to(&self, trail: &mut Trail, goal: &Goal) {
        if !self.go_straight_to(trail, goal) {
            self.go_round_to(trail, goal);
        }
        Phase::arrive(trail, goal);
    }

    /// The nearest start, or the latest if a wall or the stock hides that one.
    fn start_on_a_wall(&mut self, trail: &mut Trail) -> Option<Next> {
        let is_open = |walls: &Walls, (place, _): &(Place, u32)| walls.uncut_from(*place) > SAME;
        let nearest = loop {
            let found = *self.starts.nearest(trail.pose.at)?;
            if is_open(&self.walls, &found.tag) {
                break found.tag;
            }
            self.starts.remove(found.edge, found.tag);
        };
        let latest = self.latest.take().filter(|latest| is_open(&self.walls, latest));
        let mut choices = [Some(nearest), latest.filter(|latest| *latest != nearest)].into_iter().flatten();
        let start =
            choices.find(|(place, _)| self.go_straight_to(trail, &self.goal(*place))).unwrap_or_else(|| {
                let start = latest.unwrap_or(nearest);
                self.go_round_to(trail, &self.goal(start.0));
                start
            });
        let goal = self.goal(start.0);
        Phase::arrive(trail, &goal);
        self.starts.remove(Edge::line(goal.pose.at, goal.pose.at), start);
        self.began = Some(start);
        Some(Next::Wall(start.0))
    }

    /// Starts on stock that stands by itself, or that lies along a wall which no pass has reached.
    fn start_on_a_stray(&mut self, trail: &mut Trail) -> Option<Next> {
        for id in std::mem::replace(&mut self.faces_seen, trail.stock.count())..trail.stock.count() {
            if let Some(pose) = self.way_into(trail, id) {
                self.strays.insert(Edge::line(pose.at, pose.at), id);
            }
        }
        loop {
            let found = *self.strays.nearest(trail.pose.at)?;
            self.strays.remove(found.edge, found.tag);
            if let Some(pose) = self.way_into(trail, found.tag) {
                self.go_to(trail, &Goal { pose, on_wall: None });
                return Some(Next::Stock(f64::MIN));
            }
        }
    }

    /// Where the tool just touches a stray face, heading into it.
    fn way_into(&self, trail: &Trail, id: usize) -> Option<Pose> {
        let Cutter { radius, straight } = trail.cutter;
        let face = trail.stock.face(id)?.edge;
        let on_face = Pose::on(&face, 0.5);
        let at = on_face.to_the_left(radius);
        let (wall, gap) = self.walls.nearest(at)?;
        let is_stray = gap > SKIN / 4.0 && self.walls.is_untouched(wall.ring)
            || self.region.index.distance(on_face.at) > self.clearance + 0.9 * radius;
        let slant = (straight / 2.0).min((1.0 - gap / (2.0 * LANDING * radius)).max(0.0).acos());
        let pose = Pose { at, heading: on_face.heading.turned(Point::toward(-slant)) };
        (is_stray && trail.stock.has_room(at, radius - SKIN / 8.0)).then_some(pose)
    }

    /// Goes down where there is most room, if that is enough for a helix.
    fn start_in_solid(&mut self, trail: &mut Trail) -> Option<Next> {
        let radius = trail.cutter.radius;
        let least_room = (self.descent.least_helix() * radius).max(1.5 * self.least_room);
        if self.openings.is_none() && !self.walls.is_all_cut() {
            self.openings = Some(self.openings(radius));
        }
        loop {
            let opening = self.openings.as_mut()?.pop()?;
            let middle = self.walls.pose(opening.place).to_the_left(opening.room);
            let is_cleared =
                || trail.stock.has_cleared(middle, 0.0) && trail.stock.has_room(middle, radius / 2.0);
            match self.walls.uncut_from(opening.place) > SAME {
                true if opening.room < least_room || is_cleared() => self.last_resorts.push_back(opening),
                true => return Some(self.enter(trail, opening)),
                false => {}
            }
        }
    }

    /// Goes down at a wall that nothing else has led to.
    fn start_anywhere(&mut self, trail: &mut Trail) -> Option<Next> {
        let mut openings = std::iter::from_fn(|| self.last_resorts.pop_front());
        let opening = openings.find(|opening| self.is_last && self.walls.uncut_from(opening.place) > SAME)?;
        Some(self.enter(trail, opening))
    }

    fn start_where_cramped(&mut self, trail: &mut Trail) -> Option<Next> {
        while self.cramped.pop_if(|place| self.walls.uncut_from(*place) <= SAME).is_some() {}
        let place = self.cramped.pop().filter(|_| self.is_last)?;
        self.go_to(trail, &self.goal(place));
        Some(self.force(trail, place))
    }
}
