//! The rule for time slices: ‖r(t)‖ ≤ bound ‖x(t)‖ on each.
//!
//! ‖r‖/‖b‖ says nothing of a slice on which x is far below its peak. But floating point keeps the
//! relative accuracy of small components, so it is enough to go on iterating.

use super::Run;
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
}

impl Profile {
    pub fn resize(&mut self, slices: usize) {
        self.solution.resize(slices, 0.0);
        self.residual.resize(slices, 0.0);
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
            // After many iterations, the solution as of the last flush tells the same.
            if 16 * self.window.age > shift.history.iterations {
                self.flush();
            }
            let (shift, profile) = (&mut self.shifts[index], &mut *self.profile);
            profile.measure(self.vectors, shift.goal.solution, self.residual);
            let to_own = shift.residual / profile.residual.iter().copied().fold(0.0, f64::hypot);
            let scale = self.vectors.seed().scale;
            let excess =
                |(slice, r): (usize, &f64)| r * to_own / (scale * profile.allowed(slice, bound));
            let excess = profile.residual.iter().enumerate().map(excess).fold(0.0, f64::max);
            if excess <= 1.0 || shift.residual < DEEPEST {
                shift.history.outcome = Some(Outcome::Converged);
            } else {
                shift.goal.target = shift.residual / (2.0 * excess).min(LONGEST_STRIDE);
            }
        }
    }
}
