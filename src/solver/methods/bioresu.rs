//! BIORESU: the BiCG iterates from the three-term Lanczos process (Boriçi, SCSC TR-96-27).
//!
//! A shift keeps two iterates with (A + σ) x = ρ b - c v. They are rescaled so that ρ = 1 wherever
//! the BiCG iterate exists. Where it does not, ρ = 0, and the recurrence steps over it.

use super::lanczos::{Left, Tridiagonal, process};
use super::{ONE, Recipe, Stopped, ZERO};
use crate::solver::krylov::{Column, Run, Shift, X, inverse};
use crate::solver::operator::Symmetry;
use crate::solver::vectors::Vector;

pub(super) const BIORESU: Recipe = Recipe {
    solve: |run, r| solve(run, r, Left::Adjoint),
    needs: Symmetry::General,
    seed_vectors: 6,
    shift_vectors: 2,
    kept_vectors: 1,
    updates_seed_directly: false,
    accumulates: false,
    takes_new_residual: false,
};

pub(super) const BIORESU_GAMMA5: Recipe = Recipe {
    solve: |run, r| solve(run, r, Left::Gamma5),
    needs: Symmetry::Gamma5,
    seed_vectors: 3,
    ..BIORESU
};

const X_BEFORE: Column = Column(1);

fn solve(run: &mut Run, r: Vector, left: Left) -> Stopped {
    run.shifts().for_each(|shift| shift.rho = [ONE, ZERO]);
    process(run, r, left, advance)
}

fn advance(shift: &mut Shift, &Tridiagonal { alpha, beta, gamma, v }: &Tridiagonal) {
    let [rho, rho_before] = shift.rho;
    let alpha = alpha + shift.sigma;
    let pivot = alpha * rho + beta * rho_before;
    let exists = pivot != ZERO;
    let d = if exists { inverse(pivot) } else { -ONE / gamma };
    let rescale = -gamma * d;

    shift.set(X_BEFORE, [(d * shift.c, v), (d * alpha, X), (d * beta, X_BEFORE)]);
    shift.set(X, [(rescale, X)]);
    shift.swap(X, X_BEFORE);
    shift.rho = [if exists { ONE } else { ZERO }, rho * rescale];
    shift.c *= rescale;
    if exists {
        shift.residual = shift.c.norm();
    }
}
