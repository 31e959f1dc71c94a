//! What callers hold.

mod apply_rational;
pub(super) mod options;
pub(super) mod report;
pub(super) mod solutions;
pub(super) mod solver;
