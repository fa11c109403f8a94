//! Measuring probed features, and deciding their next cuts.

pub mod compensation;
pub mod drawing;
mod feature_plan;
mod hand_gauging;
pub mod initial_probing;
pub mod learning;
pub mod logged;
pub mod measuring;
pub mod on_control;
mod probing;
mod reading;
pub mod stored;
pub mod target;
pub mod trial;
pub mod verdict;
