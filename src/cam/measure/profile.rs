//! How a wall's size changes from its mouth to its foot, as touches at several heights show.
//!
//! Only sizes that were touched are reported. A taper that runs on past the last touch counts as uncertainty.

use crate::geometry::min_max;
use crate::units::Height;
use std::f64::consts::SQRT_2;

/// How many standard deviations a change in size must stand out by to be more than noise.
const TAPER_SIGMAS: f64 = 3.5;
/// The least taper that is more than noise, in standard deviations of one touch.
pub const MIN_TAPER_IN_TOUCH_SIGMAS: f64 = TAPER_SIGMAS * SQRT_2;

/// A wall's size at one height, less its size at the height that was touched first.
#[derive(Clone, Copy)]
pub struct Growth {
    pub z: Height,
    pub size: f64,
    /// The standard deviation of `size`.
    pub error: f64,
}

impl Growth {
    fn is_significant(&self) -> bool {
        self.size.abs() > TAPER_SIGMAS * self.error
    }

    /// The best estimate of the growth. One that is too small to tell from noise is halved.
    fn likely(self) -> Growth {
        if self.is_significant() {
            self
        } else {
            Growth { size: self.size / 2.0, error: self.error / SQRT_2, ..self }
        }
    }

    /// The growth from this height to `other`.
    fn to(self, other: Growth) -> Growth {
        Growth { z: other.z, size: other.size - self.size, error: self.error.max(other.error) }
    }
}

/// A wall's growth at each height that was touched. All heights are those of the probe's tip.
pub struct WallProfile {
    highest: Growth,
    lowest: Growth,
    levels: Vec<Growth>,
    /// Where the tip would be, if the ball could touch the wall's very mouth and its very foot.
    ends: [Height; 2],
}

impl WallProfile {
    pub fn new(first: Height, others: impl Iterator<Item = Growth>, ends: [Height; 2]) -> WallProfile {
        let first = Growth { z: first, size: 0.0, error: 0.0 };
        let mut levels = Vec::from_iter(others.chain([first]));
        levels.sort_by(|a, b| b.z.0.total_cmp(&a.z.0));
        let [highest, lowest] = [levels.first(), levels.last()].map(|level| *level.unwrap_or(&first));
        WallProfile { highest, lowest, levels, ends }
    }

    /// The size at the highest touch less the size at the lowest. None if the wall was touched at one height only.
    pub fn taper(&self) -> Option<f64> {
        (self.levels.len() > 1).then_some(self.highest.size - self.lowest.size)
    }

    /// The least and the most growth that was touched, of those that are more than noise.
    pub fn touched_range(&self) -> (f64, f64) {
        min_max(
            self.levels.iter().filter(|level| level.is_significant()).map(|level| level.size).chain([0.0]),
        )
    }

    /// How far the wall runs on above the highest touch and below the lowest, in lengths of the stretch between them.
    fn overhangs(&self) -> [f64; 2] {
        let span = (self.highest.z - self.lowest.z).max(1e-6);
        [self.ends[0] - self.highest.z, self.lowest.z - self.ends[1]].map(|length| length.max(0.0) / span)
    }

    /// The growth that a cut should put in the middle of the limits, so that a taper lies evenly between them.
    pub fn middle(&self) -> f64 {
        let (low, high) = self.touched_range();
        let taper = self.lowest.to(self.highest);
        let [above, below] = self.overhangs().map(|overhang| overhang.min(1.0));
        (low + high + if taper.is_significant() { (above - below) * taper.size } else { 0.0 }) / 2.0
    }

    /// The likely growth at each touch, and at the mouth and the foot if the taper runs on to there.
    pub fn likely_growths(&self) -> impl Iterator<Item = Growth> {
        let taper = self.lowest.to(self.highest).likely().size;
        let [above, below] = self.overhangs();
        let extended = |end: Growth, more: f64| Growth { size: end.likely().size + more, ..end.likely() };
        let ends = [extended(self.highest, above * taper), extended(self.lowest, -below * taper)];
        self.levels.iter().map(|level| level.likely()).chain(ends)
    }

    /// How far beyond the sizes that were touched the wall is likely to go at its mouth or its foot.
    pub fn growth_beyond_touches(&self) -> f64 {
        let (low, high) = min_max(self.levels.iter().map(|level| level.size));
        self.likely_growths().map(|end| (end.size - high).max(low - end.size)).fold(0.0, f64::max)
    }
}
