//! Multi-shift Krylov solvers.

mod rational;

pub use rational::Rational;
