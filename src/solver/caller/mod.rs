//! What callers hold.

mod apply_rational;
mod course;
pub(super) mod options;
pub(super) mod report;
pub(super) mod solutions;
pub(super) mod solver;
mod spectrum;

pub(super) use course::Placed;
