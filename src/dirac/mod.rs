//! The Wilson-clover and staggered operators, their preconditioned forms, and what suits them.

mod action;
mod choice;
mod couplings;
mod forms;
mod operator;
mod problem;
mod slices;
mod stencil;
mod sweep;
#[cfg(test)]
mod tests;
mod transfer;

pub use action::{Action, System};
pub use operator::Dirac;
