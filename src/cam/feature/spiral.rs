//! Roughing a large bore at an even load: down a helix, and out along a spiral of half circles.

use super::cavity_path;
use super::kind::Milling;
use crate::cam::toolpath::Cut;
use crate::cam::toolpath::pocket::engagement;
use crate::geometry::Point;
use crate::units::Feed;

/// A bore that is at least this many times its tool's size is large.
pub const LARGE_BORE: f64 = 3.0;

#[derive(Clone, Copy, Debug)]
pub struct Spiral {
    pub stepover: f64,
    pub stepdown: f64,
    pub feed: Feed,
}

impl Spiral {
    /// How much wider than a lap of radius `lap` the next may be, for it to engage what a straight cut would.
    fn pitch(&self, lap: f64, tool: f64) -> f64 {
        let angle = engagement(self.stepover, tool);
        ((lap + tool).powi(2) - (tool * angle.sin()).powi(2)).sqrt() - tool * angle.cos() - lap
    }

    pub fn rough(&self, milling: &Milling, allowance: f64) -> Cut {
        let milling = Milling { stepdown: self.stepdown, ..milling.clone() };
        let limit = milling.path(allowance);
        let center = limit.center;
        let mut pen = cavity_path::come_down(&milling);
        for floor in milling.floors() {
            let mut lap = cavity_path::enter(&mut pen, &milling, limit, floor);
            let mut side = Point::new(1.0, 0.0);
            while lap < limit.corner {
                let wider = (lap + self.pitch(lap, milling.tool_radius()) / 2.0).min(limit.corner);
                pen.arc(center - side * wider, center + side * ((lap - wider) / 2.0), self.feed);
                lap = wider;
                side = -side;
            }
            pen.arc(center - side * lap, center, self.feed);
            pen.arc(center + side * lap, center, self.feed);
            pen.line(center, self.feed);
        }
        Cut { rpm: milling.feeds.rpm, ..milling.roughing_cut(center, pen.leave(center)) }
    }
}
