//! Ranks that talk through the host's callbacks, and a rank's part of a lattice.

use std::ffi::{c_int, c_void};
use std::sync::{Arc, Mutex, PoisonError};

use super::arguments::{Destination, Growing, array_mut, check_array, four, required, settings};
use super::engine::{builder, multishift_engine, multishift_engine_options};
use super::gauge::multishift_gauge;
use super::status::{Ending, Failure, call, create, multishift_error, multishift_status};
use crate::ranks::{Exchange, Message, Network};
use crate::{Error, Part, Ranks};

/// The most messages that are on their way at a time.
pub const MULTISHIFT_MAX_MESSAGES: usize = 1024;

/// Bytes on their way to or from another rank.
#[repr(C)]
pub struct multishift_message {
    pub data: *mut c_void,
    pub bytes: c_int,
    pub peer: c_int,
    /// Tells apart the messages of one exchange between the same two ranks. It is below 32768.
    pub tag: c_int,
    /// Nonzero if the data are to be received, and zero if they are to be sent.
    pub incoming: c_int,
}

/// The processes among which lattices are split, and how they talk. For MPI, multishift_mpi.h fills
/// it in. The callbacks and `context` are kept, and run on the thread that calls the library.
#[repr(C)]
pub struct multishift_ranks {
    pub size: usize,
    /// This process's number, from 0.
    pub rank: c_int,
    pub count: c_int,
    /// The lowest rank that shares this one's memory and cores.
    pub node: c_int,
    /// Nonzero if `position` is set. Otherwise ranks are numbered with x running fastest.
    pub has_position: c_int,
    /// The ranks along x, y, z and t. By default it is chosen for each lattice.
    pub grid: [usize; 4],
    /// This rank's coordinates in the grid.
    pub position: [usize; 4],
    pub context: *mut c_void,
    /// Starts at most `MULTISHIFT_MAX_MESSAGES`, and returns without waiting. The list lasts only for the call.
    pub start: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            messages: *const multishift_message,
            count: usize,
        ),
    >,
    /// Waits until those messages have finished.
    pub finish: Option<unsafe extern "C" fn(context: *mut c_void)>,
    /// Replaces each number by its sum over all ranks, with the same bits on each.
    pub sum: Option<unsafe extern "C" fn(context: *mut c_void, numbers: *mut f64, count: usize)>,
    /// Called once, when the last handle that needs `context` is freed, or when the engine is
    /// refused for anything but this struct's `size`. It may be NULL.
    pub release: Option<unsafe extern "C" fn(context: *mut c_void)>,
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_ranks {}

/// The sites of a lattice that are on this rank. Its arrays hold them as if they were a lattice of
/// these extents, but even and odd are meant on the whole lattice.
#[repr(C)]
pub struct multishift_part {
    pub size: usize,
    /// The coordinates of its first site in the whole lattice.
    pub origin: [usize; 4],
    pub extents: [usize; 4],
    /// The ranks along x, y, z and t.
    pub grid: [usize; 4],
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_part {}

struct Callbacks {
    host: multishift_ranks,
    messages: Mutex<Vec<multishift_message>>,
}

// SAFETY: the host answers for the threads from which it calls the library.
unsafe impl Send for Callbacks {}
// SAFETY: as above.
unsafe impl Sync for Callbacks {}

/// Calls a host's function when it is dropped, so that not even a panic skips it.
struct Finally(Option<unsafe extern "C" fn(*mut c_void)>, *mut c_void);

impl Drop for Finally {
    fn drop(&mut self) {
        if let Some(function) = self.0 {
            // SAFETY: the header's contract.
            unsafe { function(self.1) };
        }
    }
}

impl Drop for Callbacks {
    fn drop(&mut self) {
        drop(Finally(self.host.release, self.host.context));
    }
}

impl Network for Callbacks {
    fn exchange(&self, exchange: Exchange, meanwhile: &mut dyn FnMut()) {
        let Exchange { sends, outbox, receives, inbox } = exchange;
        let describe = |message: &Message, start: *mut u8, len: usize, incoming: c_int| {
            assert!(message.bytes.end <= len);
            multishift_message {
                data: start.wrapping_add(message.bytes.start).cast(),
                bytes: c_int::try_from(message.bytes.len()).expect("a message is below 2 GiB"),
                peer: message.peer as c_int,
                tag: message.tag as c_int,
                incoming,
            }
        };
        let mut messages = self.messages.lock().unwrap_or_else(PoisonError::into_inner);
        let (len, inbox) = (inbox.len(), inbox.as_mut_ptr());
        messages.clear();
        messages.extend(receives.iter().map(|m| describe(m, inbox, len, 1)));
        let start = outbox.as_ptr().cast_mut();
        messages.extend(sends.iter().map(|m| describe(m, start, outbox.len(), 0)));
        assert!(messages.len() <= MULTISHIFT_MAX_MESSAGES);
        if let Some(start) = self.host.start {
            // SAFETY: the boxes stay borrowed until the messages have finished.
            unsafe { start(self.host.context, messages.as_ptr(), messages.len()) };
        }
        let _finish = Finally(self.host.finish, self.host.context);
        meanwhile();
    }

    fn sum(&self, sums: &mut [f64]) {
        if let Some(sum) = self.host.sum {
            // SAFETY: the header's contract.
            unsafe { sum(self.host.context, sums.as_mut_ptr(), sums.len()) };
        }
    }
}

fn join(host: multishift_ranks) -> Ending<Ranks> {
    let multishift_ranks { rank, count, node, grid, position, has_position, .. } = host;
    let callbacks = Callbacks { host, messages: Mutex::default() };
    required(callbacks.host.start, "ranks.start")?;
    required(callbacks.host.finish, "ranks.finish")?;
    required(callbacks.host.sum, "ranks.sum")?;
    if !(0..count).contains(&rank) || !(0..=rank).contains(&node) {
        let message = format!("there is no rank {rank} of {count} on the node of rank {node}");
        return Err(Failure::invalid(message));
    }
    let ranks = Ranks::new(Arc::new(callbacks), rank as usize, count as usize, node as usize);
    let position = (has_position != 0).then_some(position);
    let chosen = grid == [0; 4] && position.is_none();
    ranks.same("the rank grid", format_args!("{chosen}"))?;
    Ok(if chosen { ranks } else { ranks.with_grid(grid, position)? })
}

/// As `multishift_engine_new`, on each of several ranks. Those on a node share out its cores.
///
/// Every lattice of this engine is split. Extents are still those of the whole, and arrays hold a
/// rank's part. All ranks must make the same calls in the same order, and get the same status. Only
/// a NULL, a wrong `size` or an unknown name or constant is refused on its own rank alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_engine_new_on_ranks(
    ranks: *const multishift_ranks,
    options: *const multishift_engine_options,
    error: Option<&mut multishift_error>,
) -> Option<Box<multishift_engine>> {
    create(error, || {
        check_array(ranks, 1, "ranks")?;
        // SAFETY: the header's contract.
        let (ranks, builder) = unsafe { (join(settings(ranks, "ranks")?)?, builder(options)) };
        let builder = ranks.agree(builder.map_err(|Failure(_, cause)| Error::invalid(cause)))?;
        Ok(multishift_engine(builder.ranks(ranks).build()?))
    })
}

/// Tells which sites of a lattice with these extents are on this rank.
///
/// cbindgen:ptrs-as-arrays=[[dims; 4]]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_engine_part(
    engine: Option<&multishift_engine>,
    dims: *const usize,
    part: *mut multishift_part,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    call(error, || {
        check_array(part, 1, "part")?;
        // SAFETY: the header's contract.
        let (dims, destination) = unsafe { (four(dims, "dims")?, Destination::new(part, "part")?) };
        let part = Part::new(required(engine, "engine")?.0.ranks(), dims)?;
        let (origin, extents, grid) = (part.origin(), part.extents(), part.grid());
        destination.fill(multishift_part { size: 0, origin, extents, grid });
        Ok(())
    })
}

/// Replaces each number by its sum over the ranks that share a gauge field: for a decision that they
/// must take together.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_gauge_sum_over_ranks(
    gauge: Option<&multishift_gauge>,
    numbers: *mut f64,
    count: usize,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    call(error, || {
        // SAFETY: the header's contract.
        let numbers = unsafe { array_mut(numbers, count, "numbers") }?;
        required(gauge, "gauge")?.0.engine().ranks().sum(numbers);
        Ok(())
    })
}
