//! Gauge, source and solution files: other codes' real ones, and ones that are built here byte by byte.

mod axes;
#[cfg(feature = "cli")]
mod columns;
mod command;
#[path = "../common/mod.rs"]
mod common;
mod craft;
mod damage;
mod extents;
mod harness;
mod memory;
mod outputs;
mod published;
mod refusals;
mod released;
mod round_trips;
mod shared;
mod solutions;
mod sound;
mod untidy;
