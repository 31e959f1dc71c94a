//! The cost model: what a case has to compute and to move.

use super::Matrix;

/// Flops of a site, as Grid and QPhiX count them. Rebuilding a link's third row is not counted.
const WILSON_FLOPS: f64 = 1320.0;
const CLOVER_FLOPS: f64 = 1824.0;
const STAGGERED_FLOPS: f64 = 570.0;

/// The work of one application or iteration, for each site of the whole lattice.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// Floating-point operations.
    pub flops: f64,
    /// The least traffic: in each sweep, every field as it is stored is read and written at most
    /// once, and what lies between two hops stays in cache.
    pub bytes: f64,
}

impl Cost {
    /// One sweep, without its vectors. `stored` is the bytes a site of the links, the clover term
    /// and its inverse.
    pub(super) fn of_sweep(matrix: Matrix, [links, clover, inverse]: [f64; 3]) -> Self {
        let (flops, bytes) = match matrix {
            Matrix::Wilson => (WILSON_FLOPS, links),
            Matrix::Staggered => (STAGGERED_FLOPS, links),
            Matrix::Clover => (CLOVER_FLOPS, links + clover),
            Matrix::Linear | Matrix::Normal => (2.0 * CLOVER_FLOPS, links + clover),
            Matrix::Schur => (CLOVER_FLOPS, links + clover / 2.0 + inverse),
            Matrix::SchurNormal => (2.0 * CLOVER_FLOPS, links + clover / 2.0 + inverse),
        };
        Self { flops, bytes }
    }
}
