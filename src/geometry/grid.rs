//! Square cells, each listing the edges that pass through it. A search takes no longer for there being more cells.

use super::{Edge, Point};
use std::ops::RangeInclusive;

/// So that an edge on the border between two cells is in both.
const MARGIN: f64 = 1e-6;
/// How far the cells start before the edges, in cells. It is odd, to keep the cells off a drawing's round numbers.
const LEAD: Point = Point::new(0.013_712_9, 0.029_131_7);

/// A column and a row.
pub type Cell = [usize; 2];

#[derive(Clone, Debug)]
pub struct Grid {
    origin: Point,
    pub side: f64,
    pub columns: usize,
    pub rows: usize,
    /// Where each cell's list starts in `members`, row by row, and then where the last one ends.
    starts: Vec<usize>,
    members: Vec<u32>,
}

impl Grid {
    /// A grid with about as many cells as edges. Each edge comes with its bounds, and is listed by its place.
    pub fn new<'a>(edges: impl ExactSizeIterator<Item = (&'a Edge, (Point, Point))> + Clone) -> Grid {
        let boxes = edges.clone().map(|(_, bounds)| bounds);
        let (low, high) =
            boxes.reduce(|a, b| (a.0.zip(b.0, f64::min), a.1.zip(b.1, f64::max))).unwrap_or_default();
        let size = high - low;
        let count = edges.len().max(1) as f64;
        let length: f64 = edges.clone().map(|(edge, _)| edge.length()).sum();
        // However long the edges are, they are in a few cells each on average.
        let side = (size.x * size.y / count).sqrt().max(size.most().max(length / 2.0) / count).max(1e-3);
        let origin = low - LEAD * side;
        let [columns, rows] = [high.x - origin.x, high.y - origin.y].map(|span| (span / side) as usize + 1);
        let mut grid = Grid { origin, side, columns, rows, starts: Vec::new(), members: Vec::new() };
        grid.list(&grid.memberships(edges));
        grid
    }

    /// Each cell's number with each edge that is in it.
    fn memberships<'a>(&self, edges: impl Iterator<Item = (&'a Edge, (Point, Point))>) -> Vec<(usize, u32)> {
        let mut pairs = Vec::new();
        let mut latest = vec![u32::MAX; self.columns * self.rows];
        for (place, (edge, bounds)) in (0..).zip(edges) {
            let mut enter = |bounds| {
                for number in self.runs(bounds, MARGIN).flatten() {
                    if std::mem::replace(&mut latest[number], place) != place {
                        pairs.push((number, place));
                    }
                }
            };
            // The box round a long slanting edge is mostly empty.
            match (bounds.1 - bounds.0).least() > self.side {
                true => edge.divided(self.side).for_each(|piece| enter(piece.bounds())),
                false => enter(bounds),
            }
        }
        pairs
    }

    fn list(&mut self, memberships: &[(usize, u32)]) {
        self.starts = vec![0; self.columns * self.rows + 1];
        memberships.iter().for_each(|(number, _)| self.starts[*number] += 1);
        (1..self.starts.len()).for_each(|number| self.starts[number] += self.starts[number - 1]);
        self.members = vec![0; memberships.len()];
        for &(number, place) in memberships.iter().rev() {
            self.starts[number] -= 1;
            self.members[self.starts[number]] = place;
        }
    }

    /// The cell that holds `point`, or else the nearest.
    #[inline]
    pub fn cell_at(&self, point: Point) -> Cell {
        let place = (point - self.origin) * (1.0 / self.side);
        [(place.x as u32 as usize).min(self.columns - 1), (place.y as u32 as usize).min(self.rows - 1)]
    }

    #[inline]
    pub fn bounds(&self, [column, row]: Cell) -> (Point, Point) {
        let low = self.origin + Point::new(column as f64, row as f64) * self.side;
        (low, low + Point::both(self.side))
    }

    #[inline]
    pub fn number(&self, [column, row]: Cell) -> usize {
        row * self.columns + column
    }

    /// The numbers of the cells within `reach` of a box, a row at a time.
    pub fn runs(
        &self,
        (low, high): (Point, Point),
        reach: f64,
    ) -> impl Iterator<Item = RangeInclusive<usize>> {
        let [left, bottom] = self.cell_at(low - Point::both(reach));
        let [right, top] = self.cell_at(high + Point::both(reach));
        (bottom..top + 1).map(move |row| self.number([left, row])..=self.number([right.max(left), row]))
    }

    /// The edges in a run of cells, each as often as it is in one.
    #[inline]
    pub fn members_of(&self, run: &RangeInclusive<usize>) -> &[u32] {
        &self.members[self.starts[*run.start()]..self.starts[run.end() + 1]]
    }

    #[inline]
    pub fn members(&self, cell: Cell) -> &[u32] {
        self.members_of(&(self.number(cell)..=self.number(cell)))
    }

    /// Visits the cells that are `steps` from `home` across or along, and no more the other way, until `visit` fails.
    #[inline]
    pub fn visit_ring(
        &self,
        home: Cell,
        steps: usize,
        mut visit: impl FnMut(Cell) -> Option<()>,
    ) -> Option<()> {
        let span = |middle: usize, count: usize| middle.saturating_sub(steps)..count.min(middle + steps + 1);
        for row in span(home[1], self.rows) {
            for column in span(home[0], self.columns) {
                if row.abs_diff(home[1]) == steps || column.abs_diff(home[0]) == steps {
                    visit([column, row])?;
                }
            }
        }
        Some(())
    }
}
