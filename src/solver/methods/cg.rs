//! CG-M: conjugate gradients for a positive definite A (Jegerlehner, hep-lat/9612014).
//!
//! ‖r'‖ is predicted, so that r and p are updated in one pass, and measured anew in the next sweep,
//! so that the error of the prediction cannot build up.

use super::recurrences::{Step, galerkin};
use super::{Recipe, Stopped};
use crate::solver::krylov::{Run, Stop};
use crate::solver::operator::Symmetry;
use crate::solver::vectors::{Products, Vector};

pub(super) const CG: Recipe = Recipe {
    solve,
    needs: Symmetry::Positive,
    seed_vectors: 3,
    shift_vectors: 2,
    kept_vectors: 1,
    updates_seed_directly: true,
    accumulates: true,
    takes_new_residual: true,
};

fn solve(run: &mut Run, mut r: Vector) -> Stopped {
    let (mut p, ap) = (run.vector(), run.vector());
    let (mut step, mut g) = (Step::START, 0.0);
    loop {
        run.proceed(r)?;
        p = run.update(p, [(1.0, r), (g, p)]);
        run.apply(p, ap);
        let [gram] = run.measure([Products::real([r, ap, p])]);
        if run.vanishes(gram.dot(2, 1), gram.norm(2) * gram.norm(1)) {
            return Err(Stop::Breakdown);
        }
        let a = gram.dot(0, 0).re / gram.dot(2, 1).re;
        let norm = gram.norm_of([1.0, -a]);
        step = step.then(g, a);
        run.record(step.row());

        let (kept_r, kept_p) = (run.keep(r), run.keep_for_seed(p));
        for shift in run.shifts() {
            let dx = step.advance(shift, kept_r, kept_p);
            galerkin(shift, dx, shift.c.norm() * norm);
        }
        run.end_iteration(norm);

        r = run.update(r, [(1.0, r), (-a, ap)]);
        g = (norm / gram.norm(0)).powi(2);
    }
}
