//! BiCGstab-M (Jegerlehner, "Multiple mass solvers", section 3.1).
//!
//! The paper's update of x^σ prints the factor c_n d_{n-1} on w. It must be c_{n+1} d_n, which is
//! c q here, where c is the product of the paper's c and d. A shift's s^σ is stored without its
//! term in r', which the next iteration adds, so that an iteration keeps only r and w.

use super::recurrences::Step;
use super::{ONE, Recipe, Stopped, ZERO};
use crate::solver::krylov::{Column, Run, Stop, X, inverse};
use crate::solver::operator::Symmetry;
use crate::solver::vectors::{Products, Vector};

pub(super) const BICGSTAB: Recipe = Recipe {
    solve,
    needs: Symmetry::General,
    seed_vectors: 5,
    shift_vectors: 2,
    kept_vectors: 2,
    updates_seed_directly: true,
    accumulates: true,
    takes_new_residual: true,
};

const S: Column = Column(1);

fn solve(run: &mut Run, mut r: Vector) -> Stopped {
    run.proceed(r)?;
    let (r_hat, mut s, v, t) = (run.shadow(), run.vector(), run.vector(), run.vector());
    s = run.update(s, [(ONE, r)]);
    let [start] = run.measure([Products::complex([r_hat, r])]);
    let (mut rho, mut norm) = (start.dot(0, 1), start.norm(1));
    let (mut step, mut g) = (Step::START, ZERO);
    loop {
        run.apply(s, v);
        let [first] = run.measure([Products::complex([r_hat, v])]);
        if run.vanishes(rho, first.norm(0) * norm)
            || run.vanishes(first.dot(0, 1), first.norm(0) * first.norm(1))
        {
            return Err(Stop::Breakdown);
        }
        let a = rho.fdiv(first.dot(0, 1));
        step = step.then(g, a);

        let kept_r = run.keep(r);
        let w = run.update(r, [(ONE, r), (-a, v)]);
        run.apply(w, t);
        let [second] = run.measure([Products::complex([w, t, r_hat])]);
        // Where w = 0 the solution is exact after half an iteration.
        let stalled = run.vanishes(second.dot(1, 0), second.norm(0) * second.norm(1));
        let chi = if stalled { ZERO } else { second.dot(1, 0) / second.dot(1, 1).re };
        let rho_next = second.dot(2, 0) - chi * second.dot(2, 1);
        g = rho_next.fdiv(rho) * a * inverse(chi);
        norm = second.norm_of([ONE, -chi]);

        let (kept_w, kept_s) = (run.keep(w), run.keep_for_seed(s));
        for shift in run.shifts() {
            let (c, q) = (shift.c, step.ratio(shift));
            let e = inverse(1.0 + shift.sigma * chi);
            if shift.is_seed {
                shift.set(X, [(ONE, X), (a * c, kept_s), (chi * c, kept_w)]);
            } else {
                let h = g * q * chi * e * inverse(a) * c;
                shift.add(S, (c, kept_r));
                shift.set(X, [(ONE, X), (a * q, S), (chi * e * q * c, kept_w)]);
                shift.set(S, [(g * q * q, S), (-h, kept_r), (h * q, kept_w)]);
            }
            (shift.q, shift.c) = (q, c * q * e);
            shift.residual = shift.c.norm() * norm;
        }
        run.end_iteration(norm);

        r = run.update(w, [(ONE, w), (-chi, t)]);
        run.proceed(r)?;
        if stalled {
            return Err(Stop::Breakdown);
        }
        s = run.update(s, [(ONE, r), (g, s), (-g * chi, v)]);
        rho = rho_next;
    }
}
