//! A persistent team of pinned threads, and the ways in which it shares memory and work.

mod engine;
mod pinning;
mod schedule;
mod shared;
mod threads;

pub use engine::{Engine, EngineBuilder};
pub(crate) use pinning::Pinned;
pub(crate) use schedule::{Graph, Schedule, Task};
pub(crate) use shared::Shared;
pub(crate) use threads::Team;
