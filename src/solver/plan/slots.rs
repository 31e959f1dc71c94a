//! Where the vectors lie in the workspace.

use crate::solver::operator::Space;
use crate::solver::vectors::Vector;

/// Vectors at equal distances.
#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Slots {
    pub(super) first: usize,
    pub(super) stride: usize,
    pub(super) count: usize,
}

impl Slots {
    /// Each vector starts 13 cache lines further into a page than the last. Otherwise the dozens
    /// that a window reads side by side would all compete for the same cache sets.
    pub(super) fn stride(space: Space) -> usize {
        space.bytes().next_multiple_of(4096) + 13 * 64
    }

    pub fn get(self, index: usize) -> Vector {
        assert!(index < self.count);
        Vector(self.first + index * self.stride)
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = Vector> {
        (0..self.count).map(move |index| self.get(index))
    }

    /// Gives up the last `N` vectors.
    pub fn take_last<const N: usize>(&mut self) -> [Vector; N] {
        let last = std::array::from_fn(|index| self.get(self.count - N + index));
        self.count -= N;
        last
    }

    pub(super) fn end(self) -> usize {
        self.first.saturating_add(self.count.saturating_mul(self.stride))
    }
}

/// The vectors that every solve has, in the plain form and in double precision.
#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Fixed {
    pub source: Vector,
    /// The true residual of the term in hand.
    pub residual: Vector,
    /// What a run proposes to add to a solution.
    pub correction: Vector,
    /// The solution with that added. While a run lasts, the run may use it.
    pub trial: Vector,
}

impl Fixed {
    pub(super) const COUNT: usize = 4;

    pub(super) fn at_start(stride: usize) -> Self {
        let [source, residual, correction, trial] = std::array::from_fn(|i| Vector(i * stride));
        Self { source, residual, correction, trial }
    }
}
