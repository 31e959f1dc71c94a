//! QMR-M on the three-term Lanczos process (Freund, in Numerical Linear Algebra, de Gruyter 1993).
//!
//! Each shift factors its own tridiagonal matrix by Givens rotations [cos sin; -sin* cos]. After n
//! steps its residual is at most √(n + 1) |τ|.

use super::lanczos::{Tridiagonal, process};
use super::{ONE, Recipe, Stopped, ZERO};
use crate::solver::krylov::{Column, Run, Shift, X, inverse};
use crate::solver::problem::Symmetry;
use crate::solver::vectors::Vector;

pub(super) const QMR3: Recipe = Recipe {
    solve: |run, r| solve(run, r, false),
    needs: Symmetry::General,
    seed_vectors: 6,
    shift_vectors: 3,
    kept_vectors: 1,
    updates_seed_directly: false,
    accumulates: true,
};

pub(super) const QMR3_GAMMA5: Recipe = Recipe {
    solve: |run, r| solve(run, r, true),
    needs: Symmetry::Gamma5,
    seed_vectors: 3,
    ..QMR3
};

const P: Column = Column(1);
const P_BEFORE: Column = Column(2);

fn solve(run: &mut Run, r: Vector, gamma5: bool) -> Stopped {
    run.shifts().for_each(|shift| shift.memo = [shift.c, ONE, ZERO, ONE, ZERO, ONE]);
    process(run, r, gamma5, advance)
}

fn advance(shift: &mut Shift, &Tridiagonal { alpha, beta, gamma, v }: &Tridiagonal) {
    let [tau, cos1, sin1, cos2, sin2, count] = shift.memo;
    let alpha = alpha + shift.sigma;

    // The last two rotations turn the column (0, β, α, γ) into (θ, ε, μ, γ). A new one removes γ.
    let theta = sin2 * beta;
    let epsilon = cos1 * cos2 * beta + sin1 * alpha;
    let mu = cos1 * alpha - sin1.conj() * cos2 * beta;
    let length = mu.norm().hypot(gamma);
    let phase = if mu == ZERO { ONE } else { mu / mu.norm() };
    let (cos, sin) = (mu.norm() / length, phase * gamma / length);

    let d = phase.conj() / length;
    shift.set(P_BEFORE, [(d, v), (-d * epsilon, P), (-d * theta, P_BEFORE)]);
    shift.swap(P, P_BEFORE);
    shift.add(X, (cos * tau, P));
    shift.memo = [-sin.conj() * tau, cos.into(), sin, cos1, sin1, count + 1.0];
    shift.residual = (count.re + 1.0).sqrt() * sin.norm() * tau.norm();

    // The BiCG iterate, for a restart.
    shift.gap = (tau * sin.norm_sqr() / cos, P);
    shift.c = -tau * gamma * inverse(mu);
}
