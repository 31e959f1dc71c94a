//! Times the kernels on this machine, and counts what they have to do.

mod case;
mod cost;
mod timing;

pub use case::{Case, Matrix};
pub use cost::Cost;
pub use timing::{Bench, Timing};
