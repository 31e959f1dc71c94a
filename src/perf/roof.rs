//! The roofline model: the least time that the ceilings leave for a cost.

use super::{Cost, Level};

/// The most that a machine allows a case, and why.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Roof {
    /// The rate at which the case would meet its tightest ceiling.
    pub gflops: f64,
    /// The level whose bandwidth is that ceiling, or `None` if it is the peak arithmetic.
    pub level: Option<Level>,
}

impl Roof {
    /// Every assumption favours the kernel, so that none can pass the roof: arithmetic, writing and
    /// the reading from each level all overlap, and each pass starts with the caches full of what
    /// it needs. Only the rest has to come from further out.
    pub(super) fn over(cost: Cost, sites: usize, peak: f64, levels: &[Level]) -> Self {
        let (mut roof, mut nearer) = (Self { gflops: peak, level: None }, 0);
        for level in levels {
            let fetched = cost.bytes_read - cost.passes * nearer as f64 / sites as f64;
            let gflops = level.bandwidth * cost.flops / fetched;
            if fetched > 0.0 && gflops < roof.gflops {
                roof = Self { gflops, level: Some(*level) };
            }
            nearer += level.capacity.unwrap_or(0);
        }
        roof
    }

    /// What bounds the case: `arithmetic`, or the name of a level.
    pub fn bound(&self) -> &'static str {
        self.level.map_or("arithmetic", |level| level.name)
    }
}
