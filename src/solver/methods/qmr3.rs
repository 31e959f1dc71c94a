//! QMR-M on the three-term Lanczos process (Freund, in Numerical Linear Algebra, de Gruyter 1993).
//!
//! Each shift factors its own tridiagonal matrix by Givens rotations [cos sin; -sin* cos]. After n
//! steps its residual is at most √(n + 1) |τ|.

use super::lanczos::{Left, Tridiagonal, process};
use super::{ONE, Recipe, Stopped, ZERO};
use crate::solver::krylov::{Column, Rotation, Run, Shift, X, inverse};
use crate::solver::operator::Symmetry;
use crate::solver::vectors::Vector;

pub(super) const QMR3: Recipe = Recipe {
    solve: |run, r| solve(run, r, Left::Adjoint),
    needs: Symmetry::General,
    seed_vectors: 6,
    shift_vectors: 3,
    kept_vectors: 1,
    updates_seed_directly: false,
    accumulates: true,
    takes_new_residual: false,
};

pub(super) const QMR3_GAMMA5: Recipe = Recipe {
    solve: |run, r| solve(run, r, Left::Gamma5),
    needs: Symmetry::Gamma5,
    seed_vectors: 3,
    ..QMR3
};

const P: Column = Column(1);
const P_BEFORE: Column = Column(2);

fn solve(run: &mut Run, r: Vector, left: Left) -> Stopped {
    run.shifts().for_each(start_rotating);
    process(run, r, left, |shift, column| {
        rotate(shift, column);
        shift.residual = shift.steps.sqrt() * shift.tau.norm();
    })
}

pub(super) fn start_rotating(shift: &mut Shift) {
    (shift.tau, shift.steps) = (shift.c, 1.0);
    shift.rotations = [Rotation { cos: 1.0, sin: ZERO }; 2];
}

pub(super) fn rotate(shift: &mut Shift, &Tridiagonal { alpha, beta, gamma, v }: &Tridiagonal) {
    let (tau, [last, before]) = (shift.tau, shift.rotations);
    let alpha = alpha + shift.sigma;

    // The last two rotations turn the column (0, β, α, γ) into (θ, ε, μ, γ). A new one removes γ.
    let theta = before.sin * beta;
    let epsilon = last.cos * before.cos * beta + last.sin * alpha;
    let mu = last.cos * alpha - last.sin.conj() * before.cos * beta;
    let length = mu.norm().hypot(gamma);
    let phase = if mu == ZERO { ONE } else { mu / mu.norm() };
    let (cos, sin) = (mu.norm() / length, phase * gamma / length);

    let d = phase.conj() / length;
    shift.set(P_BEFORE, [(d, v), (-d * epsilon, P), (-d * theta, P_BEFORE)]);
    shift.swap(P, P_BEFORE);
    shift.add(X, (cos * tau, P));
    (shift.tau, shift.steps) = (-sin.conj() * tau, shift.steps + 1.0);
    shift.rotations = [Rotation { cos, sin }, last];

    // The BiCG iterate, for a restart.
    shift.gap = (tau * sin.norm_sqr() / cos, P);
    shift.c = -tau * gamma * inverse(mu);
}
