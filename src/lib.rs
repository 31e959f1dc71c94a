//! Solves (A + σ) x = b for many shifts σ at the price of one.

mod error;
mod field;
mod lattice;
mod names;
pub mod physics;
mod simd;
mod solver;
mod team;

pub use error::{Error, ErrorKind, Result};
pub use field::{GaugeField, Layout, LinkOrder, SiteOrder};
pub use num_complex::{Complex, Complex32, Complex64};
pub use simd::{Real, Simd};
pub use solver::Rational;
pub use team::{Engine, EngineBuilder};
