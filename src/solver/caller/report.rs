//! What a solve tells its caller.

use std::fmt;
use std::ops::ControlFlow;

use num_complex::Complex64;

use crate::solver::{Method, Precondition, Tally};

/// How a solve went.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// One entry for each shift, in the order given.
    pub shifts: Vec<ShiftReport>,
    /// The method used, never `Auto`.
    pub method: Method,
    /// The preconditioner used, never `Auto`.
    pub precondition: Precondition,
    /// Whether the source filled one parity only, so that the solve was on half the lattice.
    pub half_size: bool,
    /// The length of the window.
    pub window: usize,
    /// Whether the window was shortened for want of memory.
    pub window_shortened: bool,
    /// All iterations, restarts and refinement included.
    pub iterations: usize,
    /// Applications of D to the whole lattice, or calls of a custom operator, final checks
    /// included. A hop onto one parity counts ½.
    pub operator_applications: f64,
}

impl Report {
    /// Whether every shift met its tolerance.
    pub fn converged(&self) -> bool {
        self.shifts.iter().all(|shift| shift.converged)
    }
}

/// How one shift went.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ShiftReport {
    /// The shift σ.
    pub shift: Complex64,
    /// The residual that was asked for.
    pub tolerance: f64,
    /// The iterations in which this shift took part.
    pub iterations: usize,
    /// ‖b - (A + σ) x‖ / ‖b‖, computed from the solution as it is returned. Always finite.
    pub true_residual: f64,
    /// Whether the true residual is within the tolerance. Nothing else decides this.
    pub converged: bool,
    /// Why the work on this shift ended.
    pub outcome: Outcome,
}

impl ShiftReport {
    pub(in crate::solver) const UNSOLVED: Self = Self {
        shift: Complex64::ZERO,
        tolerance: 0.0,
        iterations: 0,
        true_residual: 1.0,
        converged: false,
        outcome: Outcome::Cancelled,
    };
}

/// Why the work on a shift ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It met its tolerance.
    Converged,
    /// The iterations ran out.
    IterationLimit,
    /// The residual stopped falling: rounding allows no less, or the method cannot solve the system.
    Stagnation,
    /// The caller cancelled the solve.
    Cancelled,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::IterationLimit => "iteration limit",
            Self::Stagnation => "stagnation",
            Self::Cancelled => "cancelled",
        })
    }
}

/// How the application of a rational function went.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RationalReport {
    /// Whether every term met its tolerance, as [`Solver::apply_rational`](crate::Solver::apply_rational) checks it.
    pub converged: bool,
    /// All iterations.
    pub iterations: usize,
    /// As in a [`Report`].
    pub operator_applications: f64,
    /// The largest true residual of the terms whose solutions were formed. The hardest always is.
    pub true_residual: f64,
}

/// The state of a solve after an iteration.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    pub(in crate::solver) iteration: usize,
    pub(in crate::solver) residuals: Vec<f64>,
    pub(in crate::solver) live: Vec<bool>,
    pub(crate) tally: Tally,
}

impl Progress {
    /// The iterations so far. The count runs on through restarts and refinement.
    pub fn iteration(&self) -> usize {
        self.iteration
    }

    /// The recursion's estimate of each shift's relative residual; for the QMRs, its bound.
    ///
    /// A shift that is not live keeps its last value. Only the report holds true residuals.
    pub fn residuals(&self) -> &[f64] {
        &self.residuals
    }

    /// Whether a shift took part in this iteration.
    pub fn is_live(&self, shift: usize) -> bool {
        self.live.get(shift).is_some_and(|&live| live)
    }
}

/// The caller's function that sees each iteration.
pub(in crate::solver) type Watcher<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;
