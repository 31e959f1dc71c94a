//! When a shift drops out of a run, and when the whole solve must end.
//!
//! These rules see recursive residuals only. They never decide that a solution has converged.

use super::{Goal, Shift};
use crate::simd::Float;
use crate::solver::caller::report::{Outcome, Progress, Watcher};
use crate::solver::operator::Symmetry;
use crate::solver::vectors::Vectors;

/// How long a residual may stand still before its shift is given up. A plateau is no failure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Patience {
    /// There is a better way left to try, or the method does not gain from waiting.
    Short,
    /// The method may never get there.
    Long,
    /// The method is sure to get there, unless the system is singular.
    UntilExhausted,
    /// The caller has switched giving up off.
    Endless,
}

/// How a shift's recursive residual has gone in one run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct History {
    /// `None` while the shift is live.
    pub outcome: Option<Outcome>,
    pub iterations: usize,
    /// The residual at the last start or restart.
    pub(super) start: f64,
    /// The residual when it last halved, and the iteration in which it did.
    milestone: (f64, usize),
}

impl History {
    pub(super) fn new() -> Self {
        Self { milestone: (f64::INFINITY, 0), ..Self::default() }
    }

    pub fn is_live(&self) -> bool {
        self.outcome.is_none()
    }

    /// Takes in a residual. A shift has stagnated when it has grown past what rounding lets it
    /// recover from, or has not halved for `patience` iterations and a quarter of those before.
    pub(super) fn judge(&mut self, residual: f64, goal: &Goal, patience: usize, epsilon: f64) {
        if residual <= self.milestone.0 / 2.0 {
            self.milestone = (residual, self.iterations);
        }
        let lost = !residual.is_finite() || residual * epsilon > self.start;
        if residual <= goal.target {
            // Otherwise it stays live until its slices have been looked at.
            if goal.slice_bound.is_none() || self.iterations == 0 {
                self.outcome = Some(Outcome::Converged);
            }
        } else if lost || self.iterations > patience.saturating_add(self.milestone.1 * 5 / 4) {
            self.outcome = Some(Outcome::Stagnation);
        }
    }
}

/// The iterations of one solve, across all its runs, and the caller who watches them.
pub(crate) struct Budget<'a> {
    pub limit: usize,
    /// The norm of the source.
    pub norm: f64,
    /// The iterations that were spent in `f32`.
    pub in_single: usize,
    progress: &'a mut Progress,
    watcher: Watcher<'a>,
    cancelled: bool,
}

impl<'a> Budget<'a> {
    pub fn new(
        limit: usize,
        shifts: usize,
        progress: &'a mut Progress,
        watcher: Watcher<'a>,
    ) -> Self {
        progress.iteration = 0;
        progress.residuals.clear();
        progress.residuals.resize(shifts, 1.0);
        progress.live.clear();
        progress.live.resize(shifts, false);
        Self { limit, norm: 1.0, in_single: 0, progress, watcher, cancelled: false }
    }

    pub fn spent(&self) -> usize {
        self.progress.iteration
    }

    /// Why there can be no further iteration, if so.
    pub fn exhausted(&self) -> Option<Outcome> {
        if self.cancelled {
            return Some(Outcome::Cancelled);
        }
        (self.spent() >= self.limit).then_some(Outcome::IterationLimit)
    }

    /// Counts an iteration of the live shifts, and shows it to the caller.
    pub(super) fn spend(&mut self, shifts: &mut [Shift], vectors: &mut Vectors) {
        self.progress.iteration += 1;
        self.in_single += usize::from(vectors.space().float == Float::F32);
        self.progress.tally = vectors.tally;
        self.progress.live.fill(false);
        for shift in shifts.iter_mut().filter(|shift| shift.history.is_live()) {
            shift.history.iterations += 1;
            self.progress.live[shift.goal.index] = true;
            self.progress.residuals[shift.goal.index] = shift.residual / self.norm;
        }
        self.is_cancelled_now(vectors);
    }

    /// Shows the caller the last iteration, who may cancel.
    pub fn is_cancelled_now(&mut self, vectors: &mut Vectors) -> bool {
        self.cancelled |= vectors.cancels((self.watcher)(self.progress));
        self.cancelled
    }

    /// The iterations that a patience stands for, on vectors of `len` elements.
    pub(super) fn wait(&self, patience: Patience, symmetry: Symmetry, len: f64) -> usize {
        // Without rounding, a Krylov space is exhausted in as many steps as it has dimensions.
        let exhausted = (100.0 + 10.0 * len) as usize;
        // Among several shifts, a hopeless one must leave iterations for the others.
        let share = (self.limit / 4).max(if self.progress.live.len() > 1 { 100 } else { 1000 });
        match patience {
            Patience::Short if symmetry >= Symmetry::Hermitian => exhausted.min(5000),
            Patience::Short => exhausted.min(share).min(1000),
            Patience::Long => exhausted.min(share),
            Patience::UntilExhausted => exhausted,
            Patience::Endless => usize::MAX,
        }
    }
}
