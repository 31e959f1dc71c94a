//! TFQMR-M: the smoothed half-steps of CGS (Freund, in Numerical Linear Algebra, de Gruyter 1993).
//!
//! With BiCG's polynomials P and Q, an iteration takes the residual from w = P P b through
//! w½ = P P' b to w' = P' P' b, along u = P Q b and then u½ = P' Q b. A shift's residuals are c,
//! c q and c q² times these. It needs its own u, and z = a^σ (A + σ) Q Q b, which follows from the
//! differences of its residuals. As in BiCGstab-M, the terms in w' wait for the next iteration.

use super::recurrences::{P as U, Step, smooth, start_smoothing};
use super::{ONE, Recipe, Stopped, ZERO};
use crate::solver::krylov::{Column, Run, Stop};
use crate::solver::operator::Symmetry;
use crate::solver::vectors::{Products, Vector};

pub(super) const TFQMR: Recipe = Recipe {
    solve,
    needs: Symmetry::General,
    seed_vectors: 5,
    shift_vectors: 4,
    kept_vectors: 2,
    updates_seed_directly: false,
    accumulates: true,
    takes_new_residual: false,
};

const Z: Column = Column(3);

fn solve(run: &mut Run, mut w: Vector) -> Stopped {
    run.proceed(w)?;
    run.shifts().for_each(start_smoothing);
    let (r_hat, mut u, au, mut v) = (run.shadow(), run.vector(), run.vector(), run.vector());
    let [start] = run.measure([Products::complex([r_hat, w])]);
    let (mut rho, mut norm) = (start.dot(0, 1), start.norm(1));
    let (mut step, mut g) = (Step::START, ZERO);
    loop {
        u = run.update(u, [(ONE, w), (g, u)]);
        run.apply(u, au);
        v = run.update(v, [(ONE, au), (g, v)]);
        let [first] = run.measure([Products::complex([r_hat, v])]);
        if run.vanishes(rho, first.norm(0) * norm)
            || run.vanishes(first.dot(0, 1), first.norm(0) * first.norm(1))
        {
            return Err(Stop::Breakdown);
        }
        let a = rho.fdiv(first.dot(0, 1));
        step = step.then(g, a);

        let kept = run.keep(w);
        w = run.update(w, [(ONE, w), (-a, au)]);
        u = run.update(u, [(ONE, u), (-a, v)]);
        run.apply(u, au);
        let [second] = run.measure([Products::complex([w, au, r_hat])]);
        let rho_next = second.dot(2, 0) - a * second.dot(2, 1);
        g = rho_next.fdiv(rho);
        norm = second.norm_of([ONE, -a]);

        let kept_half = run.keep(w);
        for shift in run.shifts() {
            let (c, q) = (shift.c, step.ratio(shift));
            let carry = step.coupling * q * shift.q;
            shift.set(U, [(c, kept), (step.g * shift.q * shift.q, U)]);
            shift.set(Z, [((1.0 - carry) * c, kept), (-c * q, kept_half), (carry, Z)]);
            smooth(shift, (a * q, U), (c * q).norm() * second.norm(0));
            shift.add(U, (-ONE, Z));
            smooth(shift, (a * q, U), (c * q * q).norm() * norm);
            shift.set(Z, [(c * q, kept_half), (g * q * q, Z)]);
            (shift.q, shift.c) = (q, c * q * q);
        }
        run.end_iteration(norm);

        w = run.update(w, [(ONE, w), (-a, au)]);
        run.proceed(w)?;
        v = run.update(v, [(ONE, au), (g, v)]);
        rho = rho_next;
    }
}
