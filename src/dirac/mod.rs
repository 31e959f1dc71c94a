//! The Dirac operators, the systems and preconditioned forms made from them, and what suits each.
//!
//! `operator` is what callers hold, and `problem` the same as the solvers see it. An action, a
//! `system` and the `choice` of a form give a `scheme`. That is one of the `chains` of hops, which a
//! `sweep` runs through the `stencil` with the operator's `couplings`.

mod actions;
mod chain;
mod chains;
mod choice;
mod comparison;
mod costs;
mod couplings;
mod halo;
mod operator;
mod probe;
mod problem;
mod ready_links;
mod scheme;
mod slices;
mod stencil;
mod store;
mod sweep;
mod system;
#[cfg(test)]
mod tests;
mod transfer;

pub use actions::Action;
pub use comparison::{Comparison, Difference};
pub(crate) use couplings::Stored;
pub use operator::Dirac;
pub use ready_links::ReadyLinks;
pub use system::System;
