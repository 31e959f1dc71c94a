//! QMR-M with coupled two-term recurrences (Freund and Nachtigal, SIAM J. Sci. Comput. 15 (1994) 313).
//!
//! Without look-ahead these are BiCG's recurrences, and the rotations that minimize the
//! quasi-residual become a smoothing of each shift's BiCG iterates.

use super::recurrences::{smooth, start_smoothing};
use super::{Recipe, bicg};

pub(super) const QMR2: Recipe = Recipe {
    solve: |run, r| {
        run.shifts().for_each(start_smoothing);
        bicg::two_sided(run, r, smooth)
    },
    shift_vectors: 3,
    updates_seed_directly: false,
    takes_new_residual: false,
    ..bicg::BICG
};

pub(super) const QMR2_GAMMA5: Recipe = Recipe {
    solve: |run, r| {
        run.shifts().for_each(start_smoothing);
        bicg::with_gamma5(run, r, smooth)
    },
    shift_vectors: 3,
    updates_seed_directly: false,
    takes_new_residual: false,
    ..bicg::BICG_GAMMA5
};
