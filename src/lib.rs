//! Solves (A + σ) x = b for many shifts σ at the price of one.

#[doc(hidden)]
pub mod capi;
mod dirac;
mod error;
mod field;
pub mod io;
mod lattice;
mod names;
pub mod perf;
pub mod physics;
mod simd;
mod solver;
mod team;
#[cfg(test)]
mod testing;

pub use dirac::{Action, Dirac, System};
pub use error::{Error, ErrorKind, Result};
pub use field::{Basis, GaugeField, Layout, LinkOrder, SiteOrder};
pub use num_complex::{Complex, Complex32, Complex64};
pub use simd::{Real, Simd};
pub use solver::{
    Apply, CustomOperator, Method, Operator, Options, Outcome, Precision, Precondition, Progress,
    Rational, RationalReport, Report, ShiftReport, Solutions, Solver,
};
pub use team::{Engine, EngineBuilder};

#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct EmbeddingPage;
