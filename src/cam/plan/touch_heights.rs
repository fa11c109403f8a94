//! Chooses the heights at which a wall is touched, from its mouth to its foot, clear of its chamfer and its grooves.

use crate::cam::toolpath::probing::FLOOR_CLEARANCE;
use crate::shop::job::Feature;
use crate::units::{Depth, Diameter, Height};

/// How far below the top the ball's equator must be, to be clear of a burr.
pub const MIN_BALL_EQUATOR_DEPTH_MM: f64 = 0.25;
/// How far below its top a wall's mouth is touched, in mm. That is under the edge that a deburring tool breaks.
const MOUTH_TOUCH_DEPTH_MM: f64 = 1.0;
/// How far the ball's equator keeps from the edge of a chamfer or a groove, in mm.
const GROOVE_MARGIN_MM: f64 = 0.5;
/// Another height is worth touching only if it is this many mm from the first. A short wall makes do with half.
const MIN_HEIGHT_SPACING_MM: f64 = 1.0;
/// The most wall that is left between two touches of a hole or a boss that is there already, in mm.
const MAX_HEIGHT_SPACING_MM: f64 = 10.0;

/// The stretch of a wall that the probe can get to. Each height that it gives is that of the probe's tip.
#[derive(Clone, Copy)]
pub struct TouchableHeights<'a> {
    pub feature: &'a Feature,
    pub top: Height,
    /// The wall's foot, or else the end of the probe's reach.
    pub bottom: Height,
    pub ball: Diameter,
}

impl TouchableHeights<'_> {
    /// The height at which the wall begins, under its chamfer.
    pub fn mouth(&self) -> Height {
        self.top - self.feature.chamfer.unwrap_or(0.0)
    }

    fn highest_tip(&self) -> Height {
        let is_chamfered = self.mouth() < self.top;
        self.mouth()
            - self.ball.radius()
            - if is_chamfered { GROOVE_MARGIN_MM } else { MIN_BALL_EQUATOR_DEPTH_MM }
    }

    /// The height nearest to `tip` at which the ball meets plain wall. None if there is no such height.
    pub fn on_plain_wall(&self, tip: Height) -> Option<Height> {
        let (lowest, highest) = (self.bottom + FLOOR_CLEARANCE, self.highest_tip());
        let beside = |[upper, lower]: &[Depth; 2]| {
            [upper.height() + GROOVE_MARGIN_MM, lower.height() - GROOVE_MARGIN_MM]
                .map(|z| z - self.ball.radius())
        };
        let grooves = Vec::from_iter(self.feature.grooves.iter().map(beside));
        let is_plain = |z: &Height| {
            (lowest - 1e-9..=highest).contains(z)
                && grooves.iter().all(|[above, below]| z >= above || z <= below)
        };
        let heights = [tip, highest].into_iter().chain(grooves.iter().flatten().copied());
        heights.filter(is_plain).min_by(|a, b| (*a - tip).abs().total_cmp(&(*b - tip).abs()))
    }

    /// The heights near the mouth and near the foot that touches at `first` leave out, the further one first.
    pub fn ends(&self, first: Height) -> [Option<Height>; 2] {
        let is_apart = |least: f64| move |z: &Height| (*z - first).abs() >= least;
        let near_mouth = self.top - self.ball.radius() - MOUTH_TOUCH_DEPTH_MM;
        let mut ends = [self.bottom + FLOOR_CLEARANCE, near_mouth]
            .map(|z| self.on_plain_wall(z).filter(is_apart(MIN_HEIGHT_SPACING_MM)));
        if ends == [None; 2] {
            ends[0] = self.on_plain_wall(self.highest_tip()).filter(is_apart(MIN_HEIGHT_SPACING_MM / 2.0));
        }
        let distance = |end: &Option<Height>| end.map_or(0.0, |z| (z - first).abs());
        ends.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
        ends
    }

    /// The heights besides `first` that show the whole of a wall, from the top down.
    pub fn all_along(&self, first: Height) -> Vec<Height> {
        // A second height close under the mouth shows how steeply a short bell mouth opens.
        let under_mouth =
            self.on_plain_wall(self.top - self.ball.radius() - MOUTH_TOUCH_DEPTH_MM - MIN_HEIGHT_SPACING_MM);
        let mut heights = Vec::from_iter(under_mouth.filter(|z| *z - first >= MIN_HEIGHT_SPACING_MM));
        for end in self.ends(first).into_iter().flatten() {
            let gaps = ((end - first).abs() / MAX_HEIGHT_SPACING_MM).ceil();
            let evenly = (1..=gaps as u32).map(|gap| first + (end - first) * f64::from(gap) / gaps);
            heights.extend(evenly.filter_map(|z| self.on_plain_wall(z)).filter(|z| *z != first));
        }
        heights.sort_by(|a, b| b.0.total_cmp(&a.0));
        heights.dedup();
        heights
    }
}
