//! Times the kernels on this machine, and compares them with what the machine can do.
//!
//! A [`Bench`] times a [`Case`] and counts its [`Cost`]. A [`Machine`] measures the ceilings, and
//! gives the [`Roof`] and the [`Limit`] of a [`Timing`].
//!
//! ```
//! use std::time::Duration;
//! use multishift::perf::{Bench, Case, Matrix};
//! use multishift::{Engine, Method};
//!
//! let mut bench = Bench::new(&Engine::new()?, [4, 4, 4, 8])?;
//! let case = Case::iteration(Matrix::Normal, Method::Cg, 4);
//! let timing = bench.time(case, Duration::from_millis(10))?;
//! println!("{case}: {:.0} ns a site, {:.1} GFLOP/s", timing.median(), timing.gflops());
//! # Ok::<(), multishift::Error>(())
//! ```

mod bench;
mod caches;
mod case;
mod cost;
mod machine;
mod probes;
mod random;
mod roof;
#[cfg(test)]
mod tests;
mod timing;

pub use bench::Bench;
pub use case::{Case, Matrix};
pub use cost::Cost;
pub use machine::{Level, Machine, Peak};
pub use roof::{Limit, Roof};
pub use timing::Timing;
