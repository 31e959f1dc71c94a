//! The samples of a case: how they are gathered, and what they say.

use std::time::{Duration, Instant};

use super::Cost;
use crate::ranks::Ranks;
use crate::simd::Simd;
use crate::solver::{Precision, Tally};

/// The times of a case.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Timing {
    /// Nanoseconds for each site of the whole lattice, one a sample, from the least up.
    pub samples: Vec<f64>,
    /// What one application or iteration has to do.
    pub cost: Cost,
    /// The instruction set that ran.
    pub simd: Simd,
    /// The precision that ran: `Double` or `Single`.
    pub precision: Precision,
    /// The window, or 1 for an operator alone.
    pub window: usize,
    /// The sites of the lattice.
    pub sites: usize,
    /// The sources that shared each sweep, of which the times and the cost are those of one.
    pub(super) columns: usize,
}

impl Timing {
    /// The median of the samples.
    pub fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    /// The sample below which this share of them lies: 0 gives the least, and 1 the greatest.
    pub fn quantile(&self, share: f64) -> f64 {
        let index = (share * self.samples.len() as f64) as usize;
        self.samples.get(index).or(self.samples.last()).copied().unwrap_or(f64::NAN)
    }

    /// The counted flops over the median time, in 10⁹ a second.
    pub fn gflops(&self) -> f64 {
        self.cost.flops / self.median()
    }

    /// The counted bytes over the median time, in 10⁹ a second.
    pub fn gbytes(&self) -> f64 {
        self.cost.bytes / self.median()
    }

    /// Adds the samples of another timing of the same case.
    pub fn pool(&mut self, other: &Self) {
        self.samples.extend(&other.samples);
        self.samples.sort_by(f64::total_cmp);
    }
}

/// The samples so far, and the work that they cover.
#[derive(Default)]
pub(super) struct Clock {
    ranks: Ranks,
    least_samples: usize,
    duration: Duration,
    spent: Duration,
    /// For one application or iteration.
    pub seconds: Vec<f64>,
    pub done: usize,
    pub work: Tally,
}

impl Clock {
    pub fn new(ranks: &Ranks, least_samples: usize, duration: Duration) -> Self {
        Self {
            ranks: ranks.clone(),
            least_samples: least_samples.max(1),
            duration,
            ..Self::default()
        }
    }

    pub fn wants_more(&self) -> bool {
        self.seconds.len() < self.least_samples || self.spent < self.duration
    }

    /// Takes a sample of `count` applications or iterations, between two readings of a tally.
    pub fn record(&mut self, start: Instant, count: usize, before: Tally, after: Tally) {
        // All ranks take the mean of their times, so that they stop after the same sample.
        let mut seconds = [start.elapsed().as_secs_f64()];
        self.ranks.sum(&mut seconds);
        let elapsed = Duration::from_secs_f64(seconds[0] / self.ranks.count() as f64);
        self.seconds.push(elapsed.as_secs_f64() / count as f64);
        (self.spent, self.done) = (self.spent + elapsed, self.done + count);
        self.work.flops += after.flops - before.flops;
        self.work.bytes += after.bytes - before.bytes;
        self.work.written += after.written - before.written;
        self.work.sweeps += after.sweeps - before.sweeps;
        self.work.other_passes += after.other_passes - before.other_passes;
    }
}
