//! One shifted system: its scalars, and its vectors as combinations that are yet to be formed.

use num_complex::Complex64;

use super::stopping::History;
use crate::solver::vectors::{MAX_ROWS, Vector};

/// A vector in a shift's update: one of its own, from 0 to 3, or a seed vector that the window keeps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Column(pub usize);

/// The solution is the first of a shift's own vectors.
pub(crate) const X: Column = Column(0);

/// A system (B + η) y = c to solve.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Goal {
    /// Its place among the caller's shifts.
    pub index: usize,
    pub eta: Complex64,
    /// The norm of the residual at which it is done.
    pub target: f64,
    /// Receives y, divided by the seed's scale.
    pub solution: Vector,
    /// If set, `solution` is shared with other shifts, and has this multiple of y added to it.
    pub weight: Option<f64>,
    /// If set, it is done only when also ‖r(t)‖ ≤ bound ‖y(t)‖ on every time slice.
    pub slice_bound: Option<f64>,
    /// The sweeps in which it is expected to gain a digit.
    pub pace: f64,
    /// The share of `target` that it may lose to single precision.
    pub slack: f64,
}

/// The Givens rotation [cos sin; -sin* cos].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rotation {
    pub cos: f64,
    pub sin: Complex64,
}

#[derive(Default)]
pub(crate) struct Shift {
    /// The distance from the seed.
    pub sigma: Complex64,
    /// The residual of `x + gap` is c times the seed's.
    pub c: Complex64,
    /// The last ratio of the shifted Lanczos polynomial to the one before. It starts at 1.
    pub q: Complex64,
    /// What separates a QMR's solution from the iterate whose residual is along the seed's.
    pub gap: (Complex64, Column),
    /// The QMRs' quasi-residual τ.
    pub tau: Complex64,
    /// One more than the steps that τ has been minimized over.
    pub steps: f64,
    /// The three-term QMR's last rotation, and the one before.
    pub rotations: [Rotation; 2],
    /// BIORESU's ρ of the present iterate, and of the one before.
    pub rho: [Complex64; 2],
    /// The norm of the residual of x, or a bound on it.
    pub residual: f64,
    /// Whether this is the seed itself, which uses the seed's search direction and has only x.
    pub is_seed: bool,
    pub goal: Goal,
    pub history: History,
    /// Where its steps have been added up since the run changed to single precision.
    pub later_steps: Option<Vector>,
    pub(super) own: [Vector; MAX_ROWS],
    /// The number of own vectors that hold, or are owed, a value.
    pub(super) rows: usize,
    /// Own vector `i` stands for the sum of `columns[j][i]` times the vector of column `j`.
    pub(super) columns: Vec<[Complex64; MAX_ROWS]>,
}

impl Shift {
    /// `target = Σ coefficient column`, in the coefficients only.
    pub fn set<const N: usize>(&mut self, target: Column, terms: [(Complex64, Column); N]) {
        for (j, column) in self.columns.iter_mut().enumerate() {
            let term = |&(c, Column(i)): &(Complex64, Column)| match column.get(i) {
                // Zero times anything is zero here: a breakdown must not spread.
                Some(&own) if c != Complex64::ZERO && own != Complex64::ZERO => c * own,
                None if i == j => c,
                _ => Complex64::ZERO,
            };
            column[target.0] = terms.iter().map(term).sum();
        }
    }

    /// `target += coefficient column`.
    pub fn add(&mut self, target: Column, term: (Complex64, Column)) {
        self.set(target, [(Complex64::ONE, target), term]);
    }

    pub fn swap(&mut self, a: Column, b: Column) {
        self.columns.iter_mut().for_each(|column| column.swap(a.0, b.0));
    }

    /// Declares that the first `formed` own vectors are as in memory, and that the others are zero.
    pub(super) fn reset_columns(&mut self, formed: usize) {
        self.columns.clear();
        self.columns.resize(MAX_ROWS, [Complex64::ZERO; MAX_ROWS]);
        (0..formed).for_each(|i| self.columns[i][i] = Complex64::ONE);
    }
}

/// 1/z, without the overflow of |z|² that a huge shift would cause.
pub(crate) fn inverse(z: Complex64) -> Complex64 {
    if z.im == 0.0 { z.re.recip().into() } else { z.finv() }
}
