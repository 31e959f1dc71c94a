//! Threads that stay alive between jobs, because a job can be as short as a few microseconds.

use std::any::Any;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use core_affinity::CoreId;

use super::pinning::{Pinned, cores_for};
use crate::error::{Error, ErrorKind, Result};

/// A waiting thread spins this often, then offers its core to others for `PATIENCE`, then sleeps.
const SPINS: usize = 200;
const PATIENCE: Duration = Duration::from_micros(500);

type Job<'a> = &'a (dyn Fn(usize) + Sync);

/// The calling thread and its workers.
///
/// A job has one part for each thread. A thread takes its own part, and then any that nobody has
/// begun, so a job never waits for a thread that another process keeps off its core.
pub(crate) struct Team {
    board: Arc<Board>,
    workers: Vec<JoinHandle<()>>,
    callers_core: Option<CoreId>,
    turn: Mutex<()>,
}

/// What the threads tell each other.
#[derive(Default)]
struct Board {
    /// Counts the jobs.
    epoch: AtomicU64,
    job: AtomicPtr<()>,
    /// For each part, the last epoch in which it was taken.
    taken: Vec<AtomicU64>,
    unfinished: AtomicUsize,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
    closed: AtomicBool,
    sleepers: AtomicUsize,
    bed: Mutex<()>,
    bell: Condvar,
}

impl Team {
    pub fn new(size: usize, pinning: bool) -> Result<Self> {
        let cores = cores_for(size).filter(|_| pinning);
        let core = |part: usize| cores.as_ref().map(|cores| cores[part]);
        let taken = (0..size).map(|_| AtomicU64::new(0)).collect();
        let board = Arc::new(Board { taken, ..Board::default() });
        let mut team =
            Self { board, workers: Vec::new(), callers_core: core(0), turn: Mutex::new(()) };
        for part in 1..size {
            let (board, core) = (Arc::clone(&team.board), core(part));
            let worker = std::thread::Builder::new()
                .name(format!("multishift-{part}"))
                .spawn(move || board.serve(part, core))
                .map_err(|e| Error::new(ErrorKind::Io, format!("cannot start a thread: {e}")))?;
            team.workers.push(worker);
        }
        Ok(team)
    }

    pub fn size(&self) -> usize {
        self.board.taken.len()
    }

    /// Keeps the calling thread on the team's first core for as long as the result lives.
    pub fn pin_caller(&self) -> Option<Pinned> {
        self.callers_core.and_then(Pinned::to)
    }

    /// Calls `job` once with each part from 0 to the team's size. It must not use the team itself.
    pub fn run(&self, job: Job) {
        if self.workers.is_empty() {
            return job(0);
        }
        let _turn = lock(&self.turn);
        let board = &self.board;
        board.job.store(std::ptr::from_ref(&job).cast_mut().cast(), SeqCst);
        board.unfinished.store(self.size(), SeqCst);
        let epoch = board.epoch.fetch_add(1, SeqCst) + 1;
        board.wake();
        board.work(0, epoch);
        board.wait_until(|| board.unfinished.load(SeqCst) == 0);
        if let Some(panic) = lock(&board.panic).take() {
            resume_unwind(panic);
        }
    }

    /// Cuts `0..count` into one run for each thread.
    pub fn split(&self, count: usize, job: &(dyn Fn(Range<usize>) + Sync)) {
        let parts = self.size();
        self.run(&|part| job(count * part / parts..count * (part + 1) / parts));
    }

    /// Calls `job` with the number and the contents of each chunk of `data`.
    pub fn for_chunks<T: Send>(
        &self,
        data: &mut [T],
        chunk: usize,
        job: impl Fn(usize, &mut [T]) + Sync,
    ) {
        let (start, len) = (AtomicPtr::new(data.as_mut_ptr()), data.len());
        self.split(len.div_ceil(chunk), &|numbers| {
            let start = start.load(SeqCst);
            for number in numbers {
                let (first, count) = (number * chunk, chunk.min(len - number * chunk));
                // SAFETY: chunks are disjoint parts of `data`, which is borrowed for the whole job.
                job(number, unsafe { std::slice::from_raw_parts_mut(start.add(first), count) });
            }
        });
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        self.board.closed.store(true, SeqCst);
        self.board.wake();
        for worker in self.workers.drain(..) {
            let _ = worker.join();
        }
    }
}

impl Board {
    fn serve(&self, part: usize, core: Option<CoreId>) {
        if let Some(core) = core {
            core_affinity::set_for_current(core);
        }
        let mut epoch = 0;
        while !self.closed.load(SeqCst) {
            self.wait_until(|| self.epoch.load(SeqCst) != epoch || self.closed.load(SeqCst));
            epoch = self.epoch.load(SeqCst);
            self.work(part, epoch);
        }
    }

    fn work(&self, own: usize, epoch: u64) {
        for part in (own..self.taken.len()).chain(0..own) {
            let taken = &self.taken[part];
            if taken.load(SeqCst) >= epoch || taken.fetch_max(epoch, SeqCst) >= epoch {
                continue;
            }
            // SAFETY: this part is unfinished, so `run` still waits and its job is alive.
            let job = unsafe { *self.job.load(SeqCst).cast::<Job>() };
            if let Err(panic) = catch_unwind(AssertUnwindSafe(|| job(part))) {
                *lock(&self.panic) = Some(panic);
            }
            if self.unfinished.fetch_sub(1, SeqCst) == 1 {
                self.wake();
            }
        }
    }

    fn wait_until(&self, ready: impl Fn() -> bool) {
        for _ in 0..SPINS {
            if ready() {
                return;
            }
            std::hint::spin_loop();
        }
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            if ready() {
                return;
            }
            std::thread::yield_now();
        }
        self.sleepers.fetch_add(1, SeqCst);
        drop(self.bell.wait_while(lock(&self.bed), |()| !ready()));
        self.sleepers.fetch_sub(1, SeqCst);
    }

    fn wake(&self) {
        if self.sleepers.load(SeqCst) > 0 {
            drop(lock(&self.bed));
            self.bell.notify_all();
        }
    }
}

/// A panic in a job leaves nothing half done behind these locks.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_part_of_every_job_runs_once() {
        for size in [1, 2, 7] {
            let team = Team::new(size, false).unwrap();
            let mut counts = vec![0; 23];
            for _ in 0..2000 {
                team.for_chunks(&mut counts, 3, |_, chunk| chunk.iter_mut().for_each(|n| *n += 1));
            }
            assert_eq!(counts, [2000; 23]);
        }
    }

    #[test]
    fn a_panic_reaches_the_caller_and_the_team_lives_on() {
        let team = Team::new(3, false).unwrap();
        assert!(catch_unwind(AssertUnwindSafe(|| team.run(&|part| assert_ne!(part, 2)))).is_err());
        let mut squares = [0; 4];
        team.for_chunks(&mut squares, 1, |i, square| square[0] = i * i);
        assert_eq!(squares, [0, 1, 4, 9]);
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn only_a_full_team_is_pinned_and_the_caller_gets_its_cores_back() {
        let allowed = core_affinity::get_core_ids().unwrap();
        assert!(Team::new(1, true).unwrap().pin_caller().is_none());
        assert!(Team::new(allowed.len(), false).unwrap().pin_caller().is_none());
        let team = Team::new(allowed.len(), true).unwrap();
        let pinned = team.pin_caller();
        assert_eq!(core_affinity::get_core_ids().unwrap(), allowed[..1]);
        drop(pinned);
        assert_eq!(core_affinity::get_core_ids().unwrap(), allowed);
    }
}
