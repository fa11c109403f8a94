//! Numbers that can be found by place, and that are quick to add while the cut goes on.

use crate::geometry::{Edge, Point};

const MOST_ACROSS: f64 = 1000.0;

pub struct Grid {
    low: Point,
    side: f64,
    across: usize,
    up: usize,
    cells: Vec<Vec<u32>>,
}

impl Grid {
    pub fn new((low, high): (Point, Point), side: f64) -> Grid {
        let side = side.max((high - low).most() / MOST_ACROSS);
        let across = ((high.x - low.x) / side) as usize + 1;
        let up = ((high.y - low.y) / side) as usize + 1;
        Grid { low, side, across, up, cells: vec![Vec::new(); across * up] }
    }

    /// Visits each cell that may be within `reach` of `edge`, some more than once.
    fn cells_near(&self, edge: &Edge, reach: f64, mut visit: impl FnMut(usize)) {
        for part in edge.divided(3.0 * self.side) {
            let (low, high) = part.bounds();
            let column = |x: f64| (((x - self.low.x) / self.side) as usize).min(self.across - 1);
            let row = |y: f64| (((y - self.low.y) / self.side) as usize).min(self.up - 1);
            for row in row(low.y - reach)..=row(high.y + reach) {
                (column(low.x - reach)..=column(high.x + reach))
                    .for_each(|column| visit(row * self.across + column));
            }
        }
    }

    pub fn insert(&mut self, edge: &Edge, id: usize) {
        self.change_near(edge, 0.0, |cell| {
            if cell.last() != Some(&(id as u32)) {
                cell.push(id as u32);
            }
        });
    }

    /// Drops what is not `wanted` from the cells near `edge`.
    pub fn tidy(&mut self, edge: &Edge, reach: f64, wanted: impl Fn(usize) -> bool) {
        self.change_near(edge, reach, |cell| cell.retain(|id| wanted(*id as usize)));
    }

    fn change_near(&mut self, edge: &Edge, reach: f64, change: impl Fn(&mut Vec<u32>)) {
        let mut cells = std::mem::take(&mut self.cells);
        self.cells_near(edge, reach, |index| change(&mut cells[index]));
        self.cells = cells;
    }

    /// Whether any that may be within `reach` of `point` is `wanted`.
    pub fn any(&self, point: Point, reach: f64, wanted: impl Fn(usize) -> bool) -> bool {
        let mut found = false;
        self.cells_near(&Edge::line(point, point), reach, |index| {
            found = found || self.cells[index].iter().rev().any(|id| wanted(*id as usize));
        });
        found
    }

    /// All that may be within `reach` of `edge`, the oldest first.
    pub fn near(&self, edge: &Edge, reach: f64) -> impl Iterator<Item = usize> + use<> {
        let mut found = Vec::with_capacity(64);
        self.cells_near(edge, reach, |index| found.extend_from_slice(&self.cells[index]));
        found.sort_unstable();
        found.dedup();
        found.into_iter().map(|id| id as usize)
    }
}
