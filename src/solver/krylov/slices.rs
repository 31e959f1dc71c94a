//! The rule for time slices: ‖r(t)‖ ≤ bound ‖x(t)‖ on each.
//!
//! ‖r‖/‖b‖ says nothing of a slice on which x is far below its peak. But floating point keeps the
//! relative accuracy of small components, so it is enough to go on iterating.

use super::Run;
use super::narrow::DEEPEST_SINGLE;
use crate::solver::Outcome;
use crate::solver::vectors::{Vector, Vectors};

/// A slice on which x cancels to zero is held to this share of its neighbours: their rounding.
const ROUNDING: f64 = 32.0 * f64::EPSILON;
/// A smaller norm cannot be told from zero, because its square underflows.
const LEAST_NORM: f64 = 1e-150;
/// A run leaves anything deeper to refinement, which starts afresh from a norm of 1.
const DEEPEST: f64 = 1e-100;
/// The most by which a run lowers a target at once. The far slices of x may still be all error.
const LONGEST_STRIDE: f64 = 1e6;

/// The norms of a solution and of its residual on each slice.
#[derive(Default)]
pub(crate) struct Profile {
    pub solution: Vec<f64>,
    pub residual: Vec<f64>,
    /// Of the guess to which a run's solution will be added, in the units of that. Or zeros.
    pub guess: Vec<f64>,
}

impl Profile {
    pub fn resize(&mut self, slices: usize) {
        self.solution.resize(slices, 0.0);
        self.residual.resize(slices, 0.0);
        self.guess.clear();
        self.guess.resize(slices, 0.0);
    }

    pub fn measure(&mut self, vectors: &mut Vectors, solution: Vector, residual: Vector) {
        vectors.slice_norms(solution, &mut self.solution);
        vectors.slice_norms(residual, &mut self.residual);
        for (x, r) in self.solution.iter().zip(&mut self.residual) {
            *r = if *x > 0.0 && *r < LEAST_NORM { LEAST_NORM } else { *r };
        }
    }

    /// The largest residual that a slice may have.
    pub fn allowed(&self, slice: usize, bound: f64) -> f64 {
        let (x, count) = (&self.solution, self.solution.len());
        let beside = x[(slice + 1) % count].min(x[(slice + count - 1) % count]);
        (bound * x[slice]).max(ROUNDING * beside)
    }

    pub fn fails(&self, slice: usize, bound: f64) -> bool {
        self.residual[slice].is_nan() || self.residual[slice] > self.allowed(slice, bound)
    }

    /// The norm of the residual on all slices that fail. Zero if the rule holds.
    pub fn stray(&self, bound: f64) -> f64 {
        let failing = (0..self.residual.len()).filter(|&slice| self.fails(slice, bound));
        failing.map(|slice| self.residual[slice]).fold(0.0, f64::hypot)
    }
}

impl Run<'_, '_> {
    /// Looks at each shift that has reached its target and has a bound on its slices. It is done, or
    /// gets a lower target. Its residual is taken to be spread like the seed's.
    pub(super) fn inspect_slices(&mut self) {
        for index in 0..self.shifts.len() {
            let shift = &self.shifts[index];
            let due = shift.history.is_live() && shift.residual <= shift.goal.target;
            let Some(bound) = shift.goal.slice_bound.filter(|_| due) else { continue };
            let excess = self.excess(index, bound);
            let deepest = if self.narrowed().is_some() { DEEPEST_SINGLE } else { DEEPEST };
            let shift = &mut self.shifts[index];
            if excess <= 1.0 || shift.residual < deepest {
                shift.history.outcome = Some(Outcome::Converged);
            } else {
                shift.goal.target = shift.residual / (2.0 * excess).min(LONGEST_STRIDE);
                shift.goal.target = shift.goal.target.max(deepest / 2.0);
            }
        }
    }

    /// The factor by which a shift's residual is too large on its worst slice.
    pub(super) fn excess(&mut self, index: usize, bound: f64) -> f64 {
        // After many iterations, the solution as of the last flush tells the same.
        if 16 * self.window.age > self.shifts[index].history.iterations {
            self.flush();
        }
        let (seed, narrowed) = (self.vectors.seed(), self.narrowed());
        let residual = narrowed.map_or(self.residual, |descent| self.widen(self.residual, descent));
        let (shift, profile) = (&self.shifts[index], &mut *self.profile);
        profile.measure(self.vectors, shift.goal.solution, residual);
        for (y, guess) in profile.solution.iter_mut().zip(&profile.guess) {
            *y = y.hypot(guess / seed.scale);
        }
        let to_own = shift.residual / profile.residual.iter().copied().fold(0.0, f64::hypot);
        let excess =
            |(slice, r): (usize, &f64)| r * to_own / (seed.scale * profile.allowed(slice, bound));
        profile.residual.iter().enumerate().map(excess).fold(0.0, f64::max)
    }
}
