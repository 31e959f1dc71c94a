//! Threads that stay alive between jobs, because a job can be as short as a few microseconds.

use std::ops::Range;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use super::board::{Apart, Board, Job, lock};
use super::grant::spawn;
use super::pinning::{Mask, Pinned};
use super::placement::Placement;
use crate::error::Result;

/// How the names of the workers begin.
pub(super) const WORKER: &str = "multishift-";

/// The calling thread and its workers. A job has one part for each of them.
pub(crate) struct Team {
    board: Arc<Board>,
    workers: Vec<JoinHandle<()>>,
    placement: Placement,
    process: u32,
    turn: Apart<Mutex<()>>,
}

impl Team {
    /// A team that runs wherever the caller may.
    #[cfg(test)]
    pub fn new(size: usize) -> Result<Self> {
        Self::placed(size, Placement::Roaming(Vec::new()))
    }

    pub(super) fn placed(size: usize, placement: Placement) -> Result<Self> {
        let (board, process) = (Arc::new(Board::new(size)), std::process::id());
        let mut team =
            Self { board, workers: Vec::new(), placement, process, turn: Apart::default() };
        for part in 1..size {
            let board = Arc::clone(&team.board);
            team.workers.push(spawn(format!("{WORKER}{part}"), move || board.serve(part))?);
        }
        // Even roaming workers are placed, because they inherit a mask that may be one core.
        if !team.place_workers() {
            team.placement = Placement::Roaming(team.placement.cpus().to_vec());
            team.place_workers();
        }
        Ok(team)
    }

    /// Whether the system agreed.
    fn place_workers(&self) -> bool {
        let mut workers = self.workers.iter().zip(1..);
        workers.all(|(worker, part)| Mask::new(self.placement.cpus_of(part)).confine(worker))
    }

    pub fn size(&self) -> usize {
        self.workers.len() + 1
    }

    pub(super) fn placement(&self) -> &Placement {
        &self.placement
    }

    /// Keeps the calling thread on the team's first CPU for as long as the result lives.
    pub fn pin_caller(&self) -> Option<Pinned> {
        match &self.placement {
            Placement::Pinned(cpus) if !self.is_forked() => Pinned::to(cpus[0]),
            _ => None,
        }
    }

    /// A child of `fork` has no workers, and the locks that they held stay locked.
    fn is_forked(&self) -> bool {
        std::process::id() != self.process
    }

    /// Calls `job` once with each part from 0 to the team's size. It must not use the team itself.
    pub fn run(&self, job: Job) {
        if self.workers.is_empty() || self.is_forked() {
            return (0..self.size()).for_each(job);
        }
        let _turn = lock(&self.turn);
        // SAFETY: it is this call's turn.
        unsafe { self.board.run(job) };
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
        if self.is_forked() {
            // The handles name threads of the parent, which can be neither joined nor detached.
            return self.workers.drain(..).for_each(std::mem::forget);
        }
        self.board.close();
        for worker in self.workers.drain(..) {
            let _ = worker.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::*;

    #[test]
    fn every_part_of_every_job_runs_once() {
        for size in [1, 2, 7, 19] {
            let team = Team::new(size).unwrap();
            let mut counts = vec![0; 23];
            for _ in 0..2000 {
                team.for_chunks(&mut counts, 3, |_, chunk| chunk.iter_mut().for_each(|n| *n += 1));
            }
            assert_eq!(counts, [2000; 23]);
        }
    }

    #[test]
    fn a_panic_reaches_the_caller_and_the_team_lives_on() {
        let team = Team::new(3).unwrap();
        assert!(catch_unwind(AssertUnwindSafe(|| team.run(&|part| assert_ne!(part, 2)))).is_err());
        let mut squares = [0; 4];
        team.for_chunks(&mut squares, 1, |i, square| square[0] = i * i);
        assert_eq!(squares, [0, 1, 4, 9]);
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_forked_child_finishes_its_jobs_alone_and_drops_the_team() {
        let team = Team::new(3).unwrap();
        // As if another thread of the parent were in the middle of a job.
        std::mem::forget(lock(&team.turn));
        // SAFETY: the child ends by `_exit`, or by the alarm if it hangs.
        unsafe {
            let child = libc::fork();
            assert!(child >= 0);
            if child == 0 {
                libc::alarm(60);
                let mut squares = [0; 4];
                team.for_chunks(&mut squares, 1, |i, square| square[0] = i * i);
                drop(team);
                libc::_exit(i32::from(squares != [0, 1, 4, 9]));
            }
            let mut status = -1;
            assert_eq!(libc::waitpid(child, &mut status, 0), child);
            assert_eq!(status, 0);
        }
    }
}
