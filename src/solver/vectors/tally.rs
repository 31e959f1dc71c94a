//! Counts the vector work as it is queued, for the cost model.

use std::collections::HashSet;

use super::Vector;

/// Work since the start of a solve.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    /// The arithmetic outside the operator.
    pub flops: f64,
    /// The least traffic of the vectors: in each pass, each is read and written at most once.
    pub bytes: f64,
    /// The part of `bytes` that is written.
    pub written: f64,
    /// Passes over memory with an application of the operator.
    pub sweeps: usize,
    /// Passes without one.
    pub other_passes: usize,
}

/// The work of the pass in the queue.
#[derive(Default)]
pub(super) struct Pass {
    /// The vectors whose old contents are needed.
    read: HashSet<Vector>,
    written: HashSet<Vector>,
    /// Multiply-adds for each real number of a vector.
    pub products: usize,
}

impl Pass {
    pub fn read(&mut self, vector: Vector) {
        if !self.written.contains(&vector) {
            self.read.insert(vector);
        }
    }

    pub fn write(&mut self, vector: Vector) {
        self.written.insert(vector);
    }

    pub fn add_to(&self, tally: &mut Tally, bytes: usize, reals: usize, is_sweep: bool) {
        tally.flops += 2.0 * self.products as f64 * reals as f64;
        tally.bytes += (self.read.len() + self.written.len()) as f64 * bytes as f64;
        tally.written += self.written.len() as f64 * bytes as f64;
        *(if is_sweep { &mut tally.sweeps } else { &mut tally.other_passes }) += 1;
    }

    pub fn reserve(&mut self, vectors: usize) {
        self.read.reserve(vectors);
        self.written.reserve(vectors);
    }

    pub fn clear(&mut self) {
        self.read.clear();
        self.written.clear();
        self.products = 0;
    }
}
