//! The command on all ranks of MPI's world, which end with one status and one message.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};
use multishift::Ranks;

use super::{ALONE, Launch};
use crate::{REFUSED, Result, Status, console, exit_status};

/// The library refuses on all ranks at once. One that is still alone after this long has failed by
/// itself, and the others are waiting for it in a message.
const PATIENCE: Duration = Duration::from_secs(10);
/// The status that Rust gives a panic.
const PANICKED: i32 = 101;

pub fn run(launch: Launch, command: impl FnOnce(Ranks) -> Result<Status>) -> u8 {
    let Some((universe, _)) = mpi::initialize_with_threading(Threading::Funneled) else {
        return exit_status(Err("MPI cannot be started".into()));
    };
    let world = universe.world();
    if (world.size() as usize) < launch.count {
        return exit_status(Err(format!(
            "started as rank {} of {}, but MPI sees {}; use the launcher of the MPI that this \
             program was built with; or {ALONE}",
            launch.rank,
            launch.count,
            world.size()
        )
        .into()));
    }
    console::become_rank(world.rank() as usize);
    // Unwinding drops the unfinished outputs. The panic has printed its own message.
    let ranks = Ranks::from_communicator(&world);
    let result = catch_unwind(AssertUnwindSafe(|| command(ranks.clone())));
    conclude(&world, result.unwrap_or_else(|_| world.abort(PANICKED)))
}

fn conclude(world: &SimpleCommunicator, result: Result<Status>) -> u8 {
    let (start, mut meeting) = (Instant::now(), world.immediate_barrier());
    while let Err(pending) = meeting.test() {
        if let Some(error) = result.as_ref().err().filter(|_| start.elapsed() > PATIENCE) {
            console::error(format_args!("on rank {}: {error}", world.rank()));
            world.abort(REFUSED.into());
        }
        meeting = pending;
        std::thread::sleep(Duration::from_millis(1));
    }
    let own = result.as_ref().map_or(REFUSED, |&status| status as u8);
    let mut statuses = vec![0_u8; world.size() as usize];
    world.all_gather_into(&own, &mut statuses[..]);
    let first = statuses.iter().position(|&status| status == REFUSED);
    if let Some(error) = result.err().filter(|_| first == Some(world.rank() as usize)) {
        match world.rank() {
            0 => console::error(error),
            rank => console::error(format_args!("on rank {rank}: {error}")),
        }
    }
    // No rank may end, and have the launcher end the others, before the message is out.
    world.barrier();
    if first.is_some() { REFUSED } else { statuses[0] }
}
