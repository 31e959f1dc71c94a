//! How a job's parts are handed out, and how threads wait for one another.

use std::any::Any;
use std::ops::Deref;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::{Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicU64, AtomicUsize};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// A waiting thread spins this often, then offers its core to others for `PATIENCE`, then sleeps.
const SPINS: usize = 200;
const PATIENCE: Duration = Duration::from_micros(500);

/// The threads of a crew. So many cores commonly share a cache.
const CREW: usize = 8;

pub(super) type Job<'a> = &'a (dyn Fn(usize) + Sync);

/// What the threads tell each other.
///
/// A worker takes its own part, and then any of its crew's that nobody has begun. Only the caller
/// looks into every crew. So a job never waits for a thread that is kept off its core, and a worker
/// touches the same few cache lines however large the team is.
#[derive(Default)]
pub(super) struct Board {
    size: usize,
    crews: Vec<Apart<Crew>>,
    notice: Apart<Notice>,
    unfinished_crews: Apart<AtomicUsize>,
    sleepers: Apart<AtomicUsize>,
    panic: Apart<Mutex<Option<Box<dyn Any + Send>>>>,
    bed: Apart<Mutex<()>>,
    bell: Apart<Condvar>,
}

/// What the caller writes and the workers watch.
#[derive(Default)]
struct Notice {
    /// Counts the jobs.
    epoch: AtomicU64,
    job: AtomicPtr<()>,
    closed: AtomicBool,
}

#[derive(Default)]
struct Crew {
    /// A bit for each part that nobody has begun.
    open: AtomicU32,
    unfinished: AtomicUsize,
}

/// A value with two cache lines to itself, since processors fetch them in pairs.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Apart<T>(T);

impl<T> Deref for Apart<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl Board {
    pub fn new(size: usize) -> Self {
        let crews = (0..size.div_ceil(CREW)).map(|_| Apart::default()).collect();
        Self { size, crews, ..Self::default() }
    }

    /// The caller's side of a job.
    ///
    /// # Safety
    /// No other call of this may be under way.
    pub unsafe fn run(&self, job: Job) {
        self.notice.job.store(std::ptr::from_ref(&job).cast_mut().cast(), Release);
        self.unfinished_crews.store(self.crews.len(), Release);
        for (number, crew) in self.crews.iter().enumerate() {
            let parts = CREW.min(self.size - number * CREW);
            crew.unfinished.store(parts, Release);
            // Last, because a worker that is late from the job before may take a part at once.
            crew.open.store((1 << parts) - 1, Release);
        }
        self.notice.epoch.fetch_add(1, SeqCst);
        self.wake();
        (0..self.size).step_by(CREW).for_each(|first| self.work(first));
        self.wait_until(|| self.unfinished_crews.load(SeqCst) == 0);
        let panic = lock(&self.panic).take();
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }

    /// A worker's life.
    pub fn serve(&self, part: usize) {
        let (Notice { epoch, closed, .. }, mut seen) = (&*self.notice, 0);
        while !closed.load(SeqCst) {
            self.wait_until(|| epoch.load(SeqCst) != seen || closed.load(SeqCst));
            seen = epoch.load(SeqCst);
            self.work(part);
        }
    }

    /// Lets the workers end.
    pub fn close(&self) {
        self.notice.closed.store(true, SeqCst);
        self.wake();
    }

    /// Does the open parts of one crew, from part `own` on.
    fn work(&self, own: usize) {
        let (crew, first) = (&self.crews[own / CREW], own / CREW * CREW);
        for seat in (own..own + CREW).map(|part| part % CREW) {
            let bit = 1 << seat;
            if crew.open.load(SeqCst) & bit == 0 || crew.open.fetch_and(!bit, SeqCst) & bit == 0 {
                continue;
            }
            // SAFETY: this part is unfinished, so `run` still waits and its job is alive.
            let job = unsafe { *self.notice.job.load(SeqCst).cast::<Job>() };
            if let Err(panic) = catch_unwind(AssertUnwindSafe(|| job(first + seat))) {
                *lock(&self.panic) = Some(panic);
            }
            if crew.unfinished.fetch_sub(1, SeqCst) == 1
                && self.unfinished_crews.fetch_sub(1, SeqCst) == 1
            {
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
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_caller_finishes_a_job_for_which_no_worker_comes() {
        let parts = Mutex::new(Vec::new());
        // SAFETY: nobody else has the board.
        unsafe { Board::new(131).run(&|part| lock(&parts).push(part)) };
        assert_eq!(*lock(&parts), (0..131).collect::<Vec<_>>());
    }
}
