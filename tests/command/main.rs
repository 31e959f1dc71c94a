//! The command as a user runs it. Most tests work on a lattice that `generate` makes for them.

mod actions;
#[path = "../common/mod.rs"]
mod common;
mod generate;
mod harness;
#[cfg(target_os = "linux")]
mod launchers;
mod memory;
mod misses;
mod npy;
mod outputs;
mod pions;
mod plots;
mod propagator;
mod rational;
mod refusals;
mod slices;
mod solve;
mod solving;
mod sources;
#[cfg(target_os = "linux")]
mod threads;
mod timings;
