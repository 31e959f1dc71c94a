//! A build that has no MPI refuses to be one of several copies.

use std::time::Duration;

use multishift::Ranks;

use super::{ALONE, Launch};
use crate::{REFUSED, Result, Status, console, exit_status};

pub fn run(launch: Launch, command: impl FnOnce(Ranks) -> Result<Status>) -> u8 {
    if launch.count == 1 {
        return exit_status(command(Ranks::default()));
    }
    if launch.rank == 0 {
        console::error(format_args!(
            "started as one of {} ranks, but built without MPI; install it with \
             `cargo install --features mpi`; or {ALONE}",
            launch.count
        ));
    } else {
        // The first process that fails makes the launcher end the rest, so rank 0 gets a lead.
        std::thread::sleep(Duration::from_secs(2));
    }
    REFUSED
}
