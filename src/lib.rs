//! Solves (A + σ) x = b for many shifts σ at the price of one.
//!
//! ```
//! use multishift::{Action, Complex64, Dirac, Engine, GaugeField, Options, Solver};
//!
//! fn main() -> multishift::Result<()> {
//!     // Your own links come in by GaugeField::from_slice, or from a file by io::read_gauge.
//!     let gauge = GaugeField::unit(&Engine::new()?, [4, 4, 4, 8])?;
//!     let mut dirac = Dirac::new(&gauge, Action::clover(0.1, 1.769))?;
//!     let mut source = vec![Complex64::ZERO; dirac.field_len()];
//!     source[0] = Complex64::ONE;
//!
//!     let mut solver = Solver::new(Options::new().tolerance(1e-10));
//!     let solutions = solver.solve(&mut dirac, &[0.0, 0.05, 0.2], &source)?;
//!     assert!(solutions.report().converged());
//!     println!("{}", solutions.to_vec(0)?[0]);
//!     Ok(())
//! }
//! ```
//!
//! | to | use |
//! | --- | --- |
//! | choose threads and instruction set | [`Engine`] |
//! | split lattices among MPI ranks | [`Ranks`] and [`Part`], with the feature `mpi` |
//! | bring links in | [`GaugeField`] with a [`Layout`], or [`io::read_gauge`] |
//! | make an operator | [`Dirac`] with an [`Action`] and a [`System`], or [`CustomOperator`] |
//! | solve | [`Solver`] with [`Options`]; it gives [`Solutions`] and a [`Report`] |
//! | approximate a power | [`Powers`] |
//! | apply a rational function | [`Rational`] and [`Solver::apply_rational`] |
//!
//! A shift has converged only if the residual computed from its returned solution meets its
//! tolerance. The library has no global state, prints nothing, and answers bad input with an
//! [`Error`]. With `default-features = false` it leaves out all that only the command needs.

// Not part of the Rust interface.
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
#[cfg(feature = "python")]
mod python;
mod ranks;
mod rational;
mod simd;
mod solver;
mod team;
#[cfg(test)]
mod testing;

pub use dirac::{Action, Comparison, Difference, Dirac, ReadyLinks, System};
pub use error::{Error, ErrorKind, Result};
pub use field::{Basis, GaugeField, Layout, LinkOrder, SiteOrder};
pub use lattice::{Parity, Part};
pub use num_complex::{Complex, Complex32, Complex64};
pub use ranks::Ranks;
pub use rational::{Approximation, Powers, Rational};
pub use simd::{Real, Simd};
pub use solver::{
    Apply, Columns, CustomOperator, Method, Operator, Options, Outcome, Precision, Precondition,
    Progress, RationalReport, Report, RitzValues, ShiftReport, Solutions, Solver, SpectrumReport,
};
pub use team::{Engine, EngineBuilder};

#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct EmbeddingPage;

#[cfg(doctest)]
#[doc = include_str!("../docs/rational.md")]
struct RationalPage;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
