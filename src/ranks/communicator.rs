//! Ranks that talk through a communicator of the `mpi` crate.

use std::ffi::c_int;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use mpi::collective::SystemOperation;
use mpi::ffi;
use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};

use super::{Exchange, Network, Ranks};

impl Ranks {
    /// The processes of an intracommunicator, all of which must call this.
    ///
    /// The library talks on a duplicate, and only on the thread that calls into it. So MPI needs the
    /// level `Funneled`, or `Serialized` if that is not the main thread. It must not be finalized
    /// before the last such call.
    pub fn from_communicator(communicator: &impl Communicator) -> Self {
        let own = communicator.duplicate();
        let (rank, count, mut node) = (own.rank(), own.size(), own.rank());
        own.split_shared(0).process_at_rank(0).broadcast_into(&mut node);
        let channel =
            Channel { own: ManuallyDrop::new(own), requests: Vec::new(), terms: Vec::new() };
        Self::new(Arc::new(Mutex::new(channel)), rank as usize, count as usize, node as usize)
    }
}

/// A communicator, and lists that keep their capacity from one call to the next.
struct Channel {
    own: ManuallyDrop<SimpleCommunicator>,
    requests: Vec<ffi::MPI_Request>,
    terms: Vec<f64>,
}

// SAFETY: MPI's handles belong to the process, and the host promises a level of threading that fits.
unsafe impl Send for Channel {}

impl Drop for Channel {
    fn drop(&mut self) {
        if !mpi::environment::is_finalized() {
            // SAFETY: it is not used again.
            unsafe { ManuallyDrop::drop(&mut self.own) };
        }
    }
}

fn lock(channel: &Mutex<Channel>) -> MutexGuard<'_, Channel> {
    channel.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Messages on their way. Dropping it waits for them, so that not even a panic frees their buffers.
struct InFlight<'a>(&'a mut Vec<ffi::MPI_Request>);

impl Drop for InFlight<'_> {
    fn drop(&mut self) {
        let (count, requests) = (self.0.len() as c_int, self.0.as_mut_ptr());
        // SAFETY: each request has been started, and is waited for once.
        unsafe { ffi::MPI_Waitall(count, requests, ffi::RSMPI_STATUSES_IGNORE) };
        self.0.clear();
    }
}

// The crate's own requests would allocate in every hop.
impl Network for Mutex<Channel> {
    fn exchange(&self, exchange: Exchange, meanwhile: &mut dyn FnMut()) {
        let Exchange { sends, outbox, receives, inbox } = exchange;
        let channel = &mut *lock(self);
        let (own, in_flight) = (channel.own.as_raw(), InFlight(&mut channel.requests));
        assert!(receives.iter().all(|message| message.bytes.end <= inbox.len()));
        let inbox = inbox.as_mut_ptr();
        for (index, message) in receives.iter().chain(sends).enumerate() {
            let len = c_int::try_from(message.bytes.len()).expect("a message is below 2 GiB");
            let (peer, tag) = (message.peer as c_int, message.tag as c_int);
            let mut request = MaybeUninit::uninit();
            // SAFETY: the bytes lie in boxes that stay borrowed for longer than `in_flight` lives.
            in_flight.0.push(unsafe {
                let (byte, handle) = (ffi::RSMPI_UINT8_T, request.as_mut_ptr());
                if index < receives.len() {
                    let start = inbox.add(message.bytes.start);
                    ffi::MPI_Irecv(start.cast(), len, byte, peer, tag, own, handle);
                } else {
                    let start = outbox[message.bytes.clone()].as_ptr();
                    ffi::MPI_Isend(start.cast(), len, byte, peer, tag, own, handle);
                }
                request.assume_init()
            });
        }
        meanwhile();
    }

    fn sum(&self, sums: &mut [f64]) {
        let Channel { own, terms, .. } = &mut *lock(self);
        terms.clear();
        terms.extend_from_slice(sums);
        own.all_reduce_into(&terms[..], sums, SystemOperation::sum());
    }
}
