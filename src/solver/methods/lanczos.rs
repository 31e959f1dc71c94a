//! The three-term Lanczos process, γ v' = A v - α v - β v₋, on which BIORESU and QMR-M stand.
//!
//! A shift changes only α, to α + σ. With γ5-Hermiticity the left vectors are w = γ5 v.

use num_complex::Complex64;

use super::{ONE, Stopped};
use crate::solver::krylov::{Column, Run, Shift, Stop};
use crate::solver::vectors::{Products, Vector};

/// One column of the tridiagonal matrix, and its Lanczos vector.
pub(super) struct Tridiagonal {
    pub alpha: Complex64,
    pub beta: Complex64,
    pub gamma: f64,
    pub v: Column,
}

/// Where the left vectors come from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Left {
    /// A recurrence of their own, with A†.
    Adjoint,
    /// w = γ5 v.
    Gamma5,
}

/// Runs the process, and calls `rule` for each shift and column.
pub(super) fn process(
    run: &mut Run,
    mut v: Vector,
    side: Left,
    rule: fn(&mut Shift, &Tridiagonal),
) -> Stopped {
    run.proceed(v)?;
    let (mut v_before, av) = (run.vector(), run.vector());
    v_before = run.update(v_before, [(0.0, v)]);
    let gamma5 = side == Left::Gamma5;
    let mut left = (!gamma5).then(|| [run.shadow(), run.vector(), run.vector()]);
    // The last δ = ⟨w, v⟩, and the factors by which the last v and w were divided.
    let (mut delta_before, mut gamma, mut gamma_left) = (ONE, 0.0, 0.0);
    loop {
        if let Some([w, _, aw]) = left {
            run.apply_adjoint(w, aw);
        }
        run.apply(v, av);
        let [gram, dual] = run.measure(match left {
            Some([w, ..]) => [Products::complex([av, v, v_before]), Products::complex([av, v, w])],
            None => [Products::real([av, v, v_before]), Products::gamma5([av, v, v])],
        });
        let (delta, w_norm) = (dual.dot(2, 1), if gamma5 { gram.norm(1) } else { dual.norm(2) });
        if run.vanishes(delta, w_norm * gram.norm(1)) {
            return Err(Stop::Breakdown);
        }
        let (alpha, growth) = (dual.dot(2, 0).fdiv(delta), delta.fdiv(delta_before));
        let (beta, beta_left) = (gamma_left * growth, gamma * growth.conj());
        gamma = gram.norm_of([ONE, -alpha, -beta]);
        gamma_left = if gamma5 { gamma } else { gamma * w_norm };
        if !gamma.is_normal() {
            return Err(Stop::Breakdown);
        }

        let column = Tridiagonal { alpha, beta, gamma, v: run.keep(v) };
        run.shifts().for_each(|shift| rule(shift, &column));
        run.end_iteration(1.0);

        (v, v_before) = (next(run, [v, v_before, av], alpha, beta, gamma), v);
        if let Some([w, w_before, aw]) = left {
            left = Some([next(run, [w, w_before, aw], alpha.conj(), beta_left, gamma_left), w, aw]);
        }
        delta_before = delta;
        run.proceed(v)?;
    }
}

/// The next vector, which takes the place of the one before the last.
fn next(
    run: &mut Run,
    [v, before, av]: [Vector; 3],
    alpha: Complex64,
    beta: Complex64,
    gamma: f64,
) -> Vector {
    run.update(before, [(ONE / gamma, av), (-alpha / gamma, v), (-beta / gamma, before)])
}
