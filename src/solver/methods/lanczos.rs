//! The three-term Lanczos process, γ v' = A v - α v - β v₋, on which BIORESU, QMR-M and
//! MINRES-M stand.
//!
//! A shift changes only α, to α + σ. With γ5-Hermiticity the left vectors are w = γ5 v.

use num_complex::Complex64;

use super::{ONE, Stopped};
use crate::solver::krylov::{Column, Row, Run, Shift, Stop};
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
    /// w = v, for a Hermitian A.
    Same,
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
    let mut left = (side == Left::Adjoint).then(|| [run.shadow(), run.vector(), run.vector()]);
    // The last δ = ⟨w, v⟩, and the factors by which the last v and w were divided.
    let (mut delta_before, mut gamma, mut gamma_left) = (ONE, 0.0, 0.0);
    loop {
        if let Some([w, _, aw]) = left {
            run.apply_adjoint(w, aw);
        }
        run.apply(v, av);
        let [gram, dual] = match left {
            Some([w, ..]) => {
                run.measure([Products::complex([av, v, v_before]), Products::complex([av, v, w])])
            }
            None if side == Left::Same => [run.measure([Products::real([av, v, v_before])])[0]; 2],
            None => run.measure([Products::real([av, v, v_before]), Products::gamma5([av, v, v])]),
        };
        // The place of w among the dual products. Without a vector of its own it is that of v.
        let (w, w_norm) = if left.is_some() { (2, dual.norm(2)) } else { (1, gram.norm(1)) };
        let delta = dual.dot(w, 1);
        if run.vanishes(delta, w_norm * gram.norm(1)) {
            return Err(Stop::Breakdown);
        }
        let (alpha, growth) = (dual.dot(w, 0).fdiv(delta), delta.fdiv(delta_before));
        let (beta, beta_left) = (gamma_left * growth, gamma * growth.conj());
        let coupling = beta.re * gamma;
        gamma = gram.norm_of([ONE, -alpha, -beta]);
        gamma_left = if left.is_some() { gamma * w_norm } else { gamma };
        // Where A v = 0, MINRES solves every shift but the seed in this last step.
        let exhausted = side == Left::Same && gamma == 0.0;
        if !(gamma.is_normal() || exhausted) {
            return Err(Stop::Breakdown);
        }
        if side == Left::Same {
            run.record(Row { diagonal: alpha.re, coupling });
        }

        let column = Tridiagonal { alpha, beta, gamma, v: run.keep(v) };
        run.shifts().for_each(|shift| rule(shift, &column));
        run.end_iteration(1.0);
        if exhausted {
            return Err(Stop::Done);
        }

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
