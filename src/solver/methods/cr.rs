//! CR-M: conjugate residuals for a Hermitian A (Jegerlehner, hep-lat/9612014).
//!
//! The operator is applied to r, and A p follows by recurrence. The seed never needs p itself.

use super::recurrences::{Step, galerkin};
use super::{Recipe, Stopped};
use crate::solver::krylov::{Column, Run, Stop};
use crate::solver::operator::Symmetry;
use crate::solver::vectors::{Products, Vector};

pub(super) const CR: Recipe = Recipe {
    solve,
    needs: Symmetry::Hermitian,
    seed_vectors: 3,
    shift_vectors: 2,
    kept_vectors: 1,
    updates_seed_directly: false,
    accumulates: true,
    takes_new_residual: true,
};

fn solve(run: &mut Run, mut r: Vector) -> Stopped {
    let (ar, mut ap) = (run.vector(), run.vector());
    ap = run.update(ap, [(0.0, r)]);
    let (mut step, mut rho_before) = (Step::START, f64::INFINITY);
    loop {
        run.proceed(r)?;
        run.apply(r, ar);
        let [gram] = run.measure([Products::real([r, ar, ap])]);
        if run.vanishes(gram.dot(0, 1), gram.norm(0) * gram.norm(1)) {
            return Err(Stop::Breakdown);
        }
        let rho = gram.dot(0, 1).re;
        let g = rho / rho_before;
        let a = rho / gram.norm_of([0.0, 1.0, g]).powi(2);
        let norm = gram.norm_of([1.0, -a, -a * g]);
        step = step.then(g, a);
        // These are the coefficients of the inner product ⟨u, A v⟩, which must be one.
        if run.is_positive() {
            run.record(step.row());
        }

        let kept = run.keep(r);
        for shift in run.shifts() {
            let dx = step.advance(shift, kept, Column::default());
            galerkin(shift, dx, shift.c.norm() * norm);
        }
        run.end_iteration(norm);

        ap = run.update(ap, [(1.0, ar), (g, ap)]);
        r = run.update(r, [(1.0, r), (-a, ap)]);
        rho_before = rho;
    }
}
