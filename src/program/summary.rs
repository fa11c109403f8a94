//! A program's figures: extents, tools, time, and a path to draw.

use super::relay::{Consumer, Relay};
use super::starvation::Starvation;
use crate::gcode::{Action, Compensator, Dynamics, Motion, Timer};
use crate::geometry::{Bounds, Point};
use crate::shop::machine::Machine;
use crate::units::{Feed, Height, Units, clock};

/// The most points in a drawing. Past this, it keeps every second one.
const MAX_VERTICES: usize = 100_000;
const SAG: f64 = 0.02;

/// A point of the path from above, and how the tool came to it.
#[derive(Clone, Copy, Debug)]
pub struct Vertex {
    pub at: Point,
    /// How the tool came here. None where the way is not known.
    pub motion: Option<Motion>,
    /// When the tool gets here, by the clock of `Timer::alone`, which a running job's position is estimated by.
    pub seconds: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Summary {
    pub blocks: u64,
    pub bytes: u64,
    pub extents: Bounds,
    pub tools: Vec<u32>,
    pub top_feed: Feed,
    /// The program's time with acceleration and cornering.
    pub seconds: f64,
    /// The program's time as if every move ran at its full feed.
    pub plain_seconds: f64,
    pub starvation: Starvation,
    pub path: Vec<Vertex>,
}

/// Makes a summary from blocks in the order that they run. A long program's sums are done on a second thread.
pub struct Tally {
    compensator: Compensator,
    feeder: Feeder,
}

/// Takes actions once they are compensated.
struct Feeder {
    blocks: u64,
    bytes: u64,
    listener: Option<Listener>,
    sums: Relay<Sums>,
}

enum Entry {
    /// An action, with its line and the bytes that were sent up to it.
    Action(Action, (usize, u64)),
    Reach(Height),
}

#[derive(Clone)]
struct Sums {
    summary: Summary,
    dynamics: Dynamics,
    timer: Timer<(usize, u64)>,
    timed_bytes: u64,
    /// One point in this many is kept; none if no path is wanted.
    stride: Option<u64>,
    points: u64,
}

pub type Listener = Box<dyn FnMut(&Action, usize)>;

impl Tally {
    pub fn new(machine: &Machine, draws: bool) -> Tally {
        let summary = Summary { starvation: Starvation::new(machine), ..Summary::default() };
        let dynamics = machine.motion.dynamics;
        let stride = draws.then_some(1);
        let sums = Sums { summary, dynamics, timer: Timer::new(dynamics), timed_bytes: 0, stride, points: 0 };
        Tally {
            compensator: Compensator::default(),
            feeder: Feeder { blocks: 0, bytes: 0, listener: None, sums: Relay::new(sums) },
        }
    }

    pub fn with_listener(mut self, listener: Listener) -> Tally {
        self.feeder.listener = Some(listener);
        self
    }

    pub fn count(&mut self, bytes: usize) {
        self.feeder.blocks += 1;
        self.feeder.bytes += bytes as u64;
    }

    /// Takes in a height that added blocks go to.
    pub fn reach(&mut self, height: Height) {
        self.feeder.sums.push(Entry::Reach(height));
    }

    pub fn take(&mut self, actions: &[Action], compensation: Option<f64>, line: usize) {
        for action in actions {
            self.compensator.push(action, compensation.unwrap_or(0.0), line, &mut |action, line| {
                self.feeder.take(action, line)
            });
        }
    }

    pub fn finish(mut self) -> Summary {
        self.compensator.finish(&mut |action, line| self.feeder.take(action, line));
        let Feeder { blocks, bytes, sums, .. } = self.feeder;
        let Sums { mut summary, mut timer, mut timed_bytes, .. } = sums.finish();
        timer.finish(&mut |tag, seconds| summary.timed(&mut timed_bytes, tag, seconds));
        summary.starvation.finish();
        Summary { blocks, bytes, ..summary }
    }
}

impl Feeder {
    fn take(&mut self, action: &Action, line: usize) {
        self.listener.iter_mut().for_each(|listener| listener(action, line));
        // The others take no time, and may hold long texts.
        if let Action::Move(_) | Action::Dwell(_) | Action::ToolChange(_) | Action::Pause { .. } = action {
            self.sums.push(Entry::Action(action.clone(), (line, self.bytes)));
        }
    }
}

impl Consumer for Sums {
    type Item = Entry;

    fn consume(&mut self, entry: &Entry) {
        match entry {
            Entry::Action(action, tag) => self.take(action, *tag),
            Entry::Reach(height) => self.summary.extents.include_axis(2, height.0),
        }
    }
}

impl Sums {
    fn take(&mut self, action: &Action, tag: (usize, u64)) {
        let summary = &mut self.summary;
        let seconds = Timer::<()>::alone(&self.dynamics, action);
        self.timer.push(action, tag, &mut |tag, seconds| summary.timed(&mut self.timed_bytes, tag, seconds));
        summary.plain_seconds += seconds;
        let step = match action {
            Action::Move(step) => step,
            Action::ToolChange(tool) if !summary.tools.contains(tool) && summary.tools.len() < 1000 => {
                return summary.tools.push(*tool);
            }
            _ => return,
        };
        let bounds = step.path.arc.map(|_| step.path.bounds());
        for axis in (0..3).filter(|&axis| step.known[1][axis]) {
            let (low, high) = bounds.map_or((step.path.to[axis], step.path.to[axis]), |bounds| {
                (bounds.min[axis], bounds.max[axis])
            });
            summary.extents.include_axis(axis, low);
            summary.extents.include_axis(axis, high);
        }
        if let Motion::Feed(feed) = step.motion {
            summary.top_feed = summary.top_feed.max(feed);
        }
        let (Some(stride), [true, true, _]) = (self.stride.as_mut(), step.known[1]) else { return };
        let motion = (step.known[0][0] && step.known[0][1]).then_some(step.motion);
        let points: Vec<_> = step.path.chords(SAG).collect();
        for (index, point) in points.iter().enumerate() {
            self.points += 1;
            if self.points.is_multiple_of(*stride) {
                let left = (points.len() - 1 - index) as f64 / points.len() as f64;
                summary.path.push(Vertex {
                    at: point.xy(),
                    motion,
                    seconds: summary.plain_seconds - seconds * left,
                });
            }
        }
        if summary.path.len() > MAX_VERTICES {
            summary.path = summary.path.iter().step_by(2).copied().collect();
            *stride *= 2;
        }
    }
}

impl Summary {
    fn timed(&mut self, timed_bytes: &mut u64, (line, bytes): (usize, u64), seconds: f64) {
        self.seconds += seconds;
        self.starvation.push(line, bytes - std::mem::replace(timed_bytes, bytes), seconds);
    }

    /// The cutting feeds of the path, slowest first.
    pub fn feeds(&self) -> Vec<Feed> {
        let mut feeds: Vec<_> = self
            .path
            .iter()
            .filter_map(|vertex| if let Some(Motion::Feed(feed)) = vertex.motion { Some(feed) } else { None })
            .collect();
        feeds.sort_by(|a, b| a.0.total_cmp(&b.0));
        feeds.dedup();
        feeds
    }

    pub fn describe_extents(&self, units: Units) -> String {
        let axis = |(axis, letter): (usize, char)| {
            let (low, high) = self.extents.range(axis)?;
            Some(format!("{letter} {} to {}", units.number(low), units.number(high)))
        };
        let axes: Vec<_> = "XYZ".chars().enumerate().filter_map(axis).collect();
        if axes.is_empty() { "none known".into() } else { format!("{} {}", axes.join(", "), units.symbol()) }
    }

    /// A warning of where the control will starve. None if the wire keeps up.
    pub fn describe_starvation(&self, baud: u32) -> Option<String> {
        let stretch = |stretch: &super::starvation::Stretch| {
            format!("lines {} to {} ({:.1} s)", stretch.first_line, stretch.last_line, stretch.seconds)
        };
        let worst: Vec<_> = self.starvation.worst.iter().map(stretch).collect();
        let cost = clock(self.starvation.seconds);
        (!worst.is_empty()).then(|| {
            format!(
                "at {baud} baud the control will starve, which costs {cost}; most at {}",
                worst.join(", ")
            )
        })
    }
}
