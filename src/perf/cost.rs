//! The cost model: what a case has to compute and to move.

use super::{Case, Matrix};
use crate::dirac::Stored;
use crate::simd::Float;
use crate::solver::Tally;

/// Flops of a site, as Grid and QPhiX count them. Rebuilding a link's third row is not counted.
const WILSON_FLOPS: f64 = 1320.0;
const CLOVER_FLOPS: f64 = 1824.0;
const STAGGERED_FLOPS: f64 = 570.0;
/// Fat and long links together, as MILC counts them.
const IMPROVED_FLOPS: f64 = 1146.0;
/// What a twisted mass adds.
const TWIST_FLOPS: f64 = 48.0;

/// The work of one application or iteration, for each site of the whole lattice.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// Floating-point operations.
    pub flops: f64,
    /// The least traffic: in each sweep, every field as it is stored is read and written at most
    /// once, and what lies between two hops stays in cache.
    pub bytes: f64,
    /// The part of `bytes` that is read.
    pub bytes_read: f64,
    /// The passes over memory, among which the traffic is divided.
    pub passes: f64,
}

impl Cost {
    /// The mean of `count` applications or iterations that have done `work` on `sites` sites.
    pub(super) fn new(
        Case { matrix, columns, .. }: Case,
        stored: Stored,
        float: Float,
        sites: usize,
        work: Tally,
        count: usize,
    ) -> Self {
        let (sites, count, sweeps) = (sites as f64, count as f64, work.sweeps as f64);
        let [links, clover, inverse] = [stored.links, stored.clover, stored.inverse]
            .map(|bytes| (bytes / size_of::<f64>() * float.bytes()) as f64 / sites);
        let (flops, bytes) = match matrix {
            Matrix::Wilson => (WILSON_FLOPS, links),
            Matrix::Staggered => (STAGGERED_FLOPS, links),
            Matrix::Hisq | Matrix::Asqtad | Matrix::HisqNormal => (IMPROVED_FLOPS, links),
            Matrix::Twisted => (CLOVER_FLOPS + TWIST_FLOPS, links + clover),
            Matrix::Clover | Matrix::Hermitian => (CLOVER_FLOPS, links + clover),
            Matrix::Linear | Matrix::Normal => (2.0 * CLOVER_FLOPS, links + clover),
            Matrix::Schur => (CLOVER_FLOPS, links + clover / 2.0 + inverse),
            Matrix::SchurNormal => (2.0 * CLOVER_FLOPS, links + clover / 2.0 + inverse),
        };
        let bytes = sweeps * bytes / columns as f64 + work.bytes / sites;
        Self {
            flops: (sweeps * flops + work.flops / sites) / count,
            bytes: bytes / count,
            bytes_read: (bytes - work.written / sites) / count,
            passes: (sweeps + work.other_passes as f64) / count,
        }
    }

    /// Flops for each byte moved.
    pub fn intensity(&self) -> f64 {
        self.flops / self.bytes
    }
}
