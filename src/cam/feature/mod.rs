//! The kinds of feature that can be milled to size. Each is planned, probed, corrected, judged and reported through
//! `FeatureKind`, and only `kind_of` knows which there are.

mod boss;
mod cavity;
mod cavity_path;
mod form;
mod hole;
mod kind;
mod rectangle;
mod rim;
mod side;
mod spiral;

use crate::shop::job::{Feature, Shape};
pub use boss::BOSS_APPROACH;
pub use form::{Form, half_turn};
#[cfg(test)]
pub use hole::Hole;
pub use kind::{Entry, FINISH_STOCK, FeatureKind, LIKELY_BEND, Laps, Milling, lap_count, rough_allowance};
pub use rim::admits_the_tool;
pub use side::{Dimension, Side, Sizes};
pub use spiral::LARGE_BORE;
use std::sync::Arc;

pub fn kind_of(feature: &Feature) -> Arc<dyn FeatureKind> {
    match feature.shape {
        Shape::Round => Arc::new(hole::Hole),
        Shape::Rectangle => Arc::new(rectangle::Rectangle),
        Shape::Boss(surround) => Arc::new(boss::Boss(surround)),
    }
}
