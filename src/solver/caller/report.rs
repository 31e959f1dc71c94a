//! What a solve tells its caller.

use std::fmt;
use std::ops::ControlFlow;

use num_complex::Complex64;

use crate::solver::{Method, Precision, Precondition, Tally};

/// How a solve went.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// One entry for each shift, in the order given.
    pub shifts: Vec<ShiftReport>,
    /// The method that finished, never `Auto`: the second one, if any shift came to need it.
    pub method: Method,
    /// The method that `Auto` began with, if it changed to another.
    pub abandoned_method: Option<Method>,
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
    /// The precision, never `Auto`: that is `Mixed` if it made any iteration in `f32`.
    pub precision: Precision,
    /// The part of `iterations` that was in `f32`.
    pub single_iterations: usize,
    /// The part of `operator_applications` that was in `f32`.
    pub single_applications: f64,
    /// What CG, CR or MINRES saw of the spectrum, if one of them ran without a preconditioner.
    pub ritz_values: Option<RitzValues>,
    /// For each shift and time slice, whether it is loose. Empty without a slice tolerance.
    pub(in crate::solver) loose: Vec<bool>,
}

impl Report {
    /// Whether every shift met its tolerance, and its slice tolerance if it had one.
    pub fn converged(&self) -> bool {
        self.shifts.iter().all(|shift| shift.converged) && !self.loose.contains(&true)
    }

    /// The lattice's time slices on which the solution for the shift with this index is not under
    /// control, by its true residual. There are none without an [`Options::slice_tolerance`].
    ///
    /// A slice is loose if it misses that tolerance, or could be swamped by those that do.
    ///
    /// [`Options::slice_tolerance`]: crate::Options::slice_tolerance
    pub fn loose_slices(&self, shift: usize) -> impl Iterator<Item = usize> {
        let slices = (self.loose.len() / self.shifts.len().max(1)).max(1);
        let own = self.loose.chunks(slices).nth(shift).unwrap_or_default();
        (0..own.len()).filter(move |&slice| own[slice])
    }
}

/// The extreme eigenvalues of A within a Krylov space. Up to rounding, the spectrum of A reaches at
/// least this far each way.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RitzValues {
    /// No lower than the lowest eigenvalue.
    pub lowest: f64,
    /// No higher than the highest eigenvalue.
    pub highest: f64,
}

/// The ends of a Hermitian operator's spectrum, as [`Solver::spectrum`](crate::Solver::spectrum)
/// finds them. Both are approached from within, so widen them before using them as bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SpectrumReport {
    /// The lowest eigenvalue.
    pub lowest: f64,
    /// The highest eigenvalue.
    pub highest: f64,
    /// By the Lanczos recurrence, an eigenvalue lies within this distance of `lowest`.
    pub lowest_error: f64,
    /// The same for `highest`.
    pub highest_error: f64,
    /// Whether both errors are within the tolerance, or within the rounding of the operator.
    pub converged: bool,
    /// Why the iteration ended.
    pub outcome: Outcome,
    /// All iterations.
    pub iterations: usize,
    /// As in a [`Report`].
    pub operator_applications: f64,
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
    /// The method that last worked on it.
    pub method: Method,
}

impl ShiftReport {
    pub(in crate::solver) const UNSOLVED: Self = Self {
        shift: Complex64::ZERO,
        tolerance: 0.0,
        iterations: 0,
        true_residual: 1.0,
        converged: false,
        outcome: Outcome::Cancelled,
        method: Method::Auto,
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
    /// Whether every term met its tolerance, as [`Solver::apply_rational`](crate::Solver::apply_rational)
    /// checks it, and the spectrum was not seen to leave the function's interval.
    pub converged: bool,
    /// All iterations.
    pub iterations: usize,
    /// As in a [`Report`].
    pub operator_applications: f64,
    /// The part of `iterations` that was in `f32`.
    pub single_iterations: usize,
    /// The part of `operator_applications` that was in `f32`.
    pub single_applications: f64,
    /// The largest true residual of the terms whose solutions were formed. The hardest always is.
    pub true_residual: f64,
    /// The number of those terms. The others were accepted on their recursive residuals.
    pub verified_terms: usize,
    /// Why the work on the terms ended.
    pub outcome: Outcome,
    /// What was seen of a Hermitian operator's spectrum. Without it no interval has been checked.
    pub ritz_values: Option<RitzValues>,
    /// Whether a Ritz value lies outside the interval on which the function is an approximation.
    pub outside_interval: bool,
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
