//! A persistent team of pinned threads, and the ways in which it shares memory and work.
//!
//! `grant` finds the process's CPUs, `topology` what they share, and `placement` gives each thread
//! one of them. Only `pinning` and `openmp` speak to the system.

mod blocks;
mod board;
mod chunks;
mod engine;
mod grant;
#[cfg(target_os = "linux")]
mod openmp;
mod pinning;
mod placement;
mod schedule;
mod shared;
mod sharing;
mod threads;
mod topology;

pub use engine::{Engine, EngineBuilder};
pub(crate) use pinning::Pinned;
pub(crate) use schedule::{Axes, Graph, Leg, Schedule, Stage, Task};
pub(crate) use shared::Shared;
pub(crate) use threads::Team;
pub(crate) use topology::CacheShare;
