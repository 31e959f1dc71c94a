//! What all methods share: the state of a run, the shifts, their window, stopping and restarts.

mod narrow;
mod process;
mod restart;
mod ritz;
mod run;
mod shift;
mod slices;
mod stopping;
mod window;

pub(super) use narrow::{ANCHOR_VECTORS, Narrowing};
pub(super) use process::Process;
pub(super) use restart::{Task, hardest, solve_shifted};
pub(super) use ritz::{End, RECORDED_ROWS, Row, last_component, ritz_value};
pub(super) use run::{Run, Scratch, Stop};
pub(super) use shift::{Column, Goal, Rotation, Shift, X, inverse};
pub(super) use stopping::{Budget, Patience};
