//! MR-M: each step minimizes the seed's residual along A r (Glässner et al., hep-lat/9605008).

use super::{ONE, Recipe, Stopped};
use crate::solver::krylov::{Run, Stop, X, inverse};
use crate::solver::operator::Symmetry;
use crate::solver::vectors::{Products, Vector};

pub(super) const MR: Recipe = Recipe {
    solve,
    needs: Symmetry::General,
    seed_vectors: 2,
    shift_vectors: 1,
    kept_vectors: 1,
    updates_seed_directly: true,
    accumulates: true,
    takes_new_residual: true,
};

fn solve(run: &mut Run, r: Vector) -> Stopped {
    steps(run, r, usize::MAX)?;
    Err(Stop::Done)
}

pub(crate) fn steps(run: &mut Run, mut r: Vector, count: usize) -> Result<(), Stop> {
    let ar = run.vector();
    for _ in 0..count {
        run.proceed(r)?;
        run.apply(r, ar);
        let [gram] = run.measure([Products::complex([r, ar])]);
        let mut a = gram.dot(1, 0) / gram.dot(1, 1).re;
        if run.vanishes(gram.dot(1, 0), gram.norm(0) * gram.norm(1)) {
            // No step shortens this residual. A small one at least leads to another.
            a = (0.125 * gram.norm(0) / gram.norm(1)).into();
        }
        if !a.is_finite() {
            return Err(Stop::Breakdown);
        }
        let norm = gram.norm_of([ONE, -a]);

        let kept = run.keep(r);
        for shift in run.shifts() {
            shift.c *= inverse(1.0 + shift.sigma * a);
            shift.add(X, (a * shift.c, kept));
            shift.residual = shift.c.norm() * norm;
        }
        run.end_iteration(norm);

        r = run.update(r, [(ONE, r), (-a, ar)]);
    }
    run.proceed(r)
}
