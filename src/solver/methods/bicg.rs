//! BiCG-M: biconjugate gradients (Jegerlehner, hep-lat/9612014).
//!
//! With γ5-Hermiticity the left vectors are r̂ = γ5 r and p̂ = γ5 p, and all coefficients are real.

use num_complex::Complex64;

use super::recurrences::{Step, galerkin};
use super::{ONE, Recipe, Stopped, ZERO};
use crate::solver::krylov::{Column, Run, Shift, Stop};
use crate::solver::operator::Symmetry;
use crate::solver::vectors::{Products, Vector};

pub(super) const BICG: Recipe = Recipe {
    solve: |run, r| two_sided(run, r, galerkin),
    needs: Symmetry::General,
    seed_vectors: 5,
    shift_vectors: 2,
    kept_vectors: 1,
    updates_seed_directly: true,
    accumulates: true,
    takes_new_residual: true,
};

pub(super) const BICG_GAMMA5: Recipe = Recipe {
    solve: |run, r| with_gamma5(run, r, galerkin),
    needs: Symmetry::Gamma5,
    seed_vectors: 3,
    ..BICG
};

/// What a shift does with its BiCG step, given the norm of the residual to which that leads.
type Rule = fn(&mut Shift, (Complex64, Column), f64);

pub(super) fn two_sided(run: &mut Run, mut r: Vector, rule: Rule) -> Stopped {
    run.proceed(r)?;
    let (mut p, ap, mut r_hat, mut p_hat) =
        (run.vector(), run.vector(), run.shadow(), run.vector());
    let (mut step, mut rho_before) = (Step::START, None);
    loop {
        let [pair] = run.measure([Products::complex([r_hat, r])]);
        let rho = pair.dot(0, 1);
        let g = rho_before.map_or(ZERO, |before: Complex64| rho.fdiv(before));
        p = run.update(p, [(ONE, r), (g, p)]);
        p_hat = run.update(p_hat, [(ONE, r_hat), (g.conj(), p_hat)]);
        run.apply(p, ap);
        let [gram] = run.measure([Products::complex([r, ap, p_hat])]);
        if run.vanishes(rho, pair.norm(0) * pair.norm(1))
            || run.vanishes(gram.dot(2, 1), gram.norm(2) * gram.norm(1))
        {
            return Err(Stop::Breakdown);
        }
        let a = rho.fdiv(gram.dot(2, 1));
        step = step.then(g, a);
        update_shifts(run, step, [r, p], gram.norm_of([ONE, -a]), rule);

        r = run.update(r, [(ONE, r), (-a, ap)]);
        run.proceed(r)?;
        run.apply_adjoint(p_hat, ap);
        r_hat = run.update(r_hat, [(ONE, r_hat), (-a.conj(), ap)]);
        rho_before = Some(rho);
    }
}

pub(super) fn with_gamma5(run: &mut Run, mut r: Vector, rule: Rule) -> Stopped {
    let (mut p, ap) = (run.vector(), run.vector());
    let (mut step, mut g) = (Step::START, 0.0);
    loop {
        run.proceed(r)?;
        p = run.update(p, [(1.0, r), (g, p)]);
        run.apply(p, ap);
        let [gram, signed] =
            run.measure([Products::real([r, ap, p]), Products::gamma5([r, ap, p])]);
        if run.vanishes(signed.dot(0, 0), gram.norm(0).powi(2))
            || run.vanishes(signed.dot(2, 1), gram.norm(2) * gram.norm(1))
        {
            return Err(Stop::Breakdown);
        }
        let rho = signed.dot(0, 0).re;
        let a = rho / signed.dot(2, 1).re;
        step = step.then(g, a);
        update_shifts(run, step, [r, p], gram.norm_of([1.0, -a]), rule);

        r = run.update(r, [(1.0, r), (-a, ap)]);
        let (rho_next, error) = signed.square_of([1.0, -a]);
        if rho_next.abs() <= error {
            run.proceed(r)?;
            return Err(Stop::Breakdown);
        }
        g = rho_next / rho;
    }
}

fn update_shifts(run: &mut Run, step: Step, [r, p]: [Vector; 2], norm: f64, rule: Rule) {
    let (r, p) = (run.keep(r), run.keep_for_seed(p));
    for shift in run.shifts() {
        let dx = step.advance(shift, r, p);
        rule(shift, dx, shift.c.norm() * norm);
    }
    run.end_iteration(norm);
}
