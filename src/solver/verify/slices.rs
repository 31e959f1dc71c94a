//! Holds a solution to the rule for time slices, by its true residual.
//!
//! The residual near the source is rounding, and far larger than all that matters in the tail. So a
//! correction solves only for the small part of the residual that is at fault, brought to a norm of
//! about 1. It then needs few digits, and stays within the range of `f32`.

use num_complex::Complex64;

use super::runs::{Errand, Keep, SINGLE_REACH};
use super::{Solve, Term};
use crate::simd::Float;
use crate::solver::krylov::Goal;
use crate::solver::operator::{Form, Route};
use crate::solver::vectors::Seed;
use crate::solver::{Outcome, Precondition};

/// A run aims this far below a slice tolerance, since it only estimates both sides of that rule.
const SLICE_MARGIN: f64 = 0.5;
/// A solution with a larger true residual than this, and than its tolerance, is not worth the work.
const WORTHWHILE: f64 = 1e-4;
/// The most by which one correction in double precision is asked to reduce a residual.
const DOUBLE_REACH: f64 = 1e-12;
/// The corrections on one route that may fail to halve the stray residual.
const MAX_FUTILE: usize = 2;

impl Solve<'_> {
    /// The bound on ‖r(t)‖/‖x(t)‖. Where A + σ is huge, a residual does that much less harm, and its
    /// rounding is that much larger. A tenth of that is granted, as errors add up from slice to slice.
    pub(super) fn slice_bound(&self, term: &Term) -> Option<f64> {
        let tolerance = term.slice_tolerance?;
        let disc = self.vectors.problem.spectrum(Form::PLAIN);
        let least = disc.map_or(0.0, |disc| (disc.centre + term.sigma).norm() - 2.0 * disc.radius);
        Some(tolerance * (0.1 * least).max(1.0))
    }

    /// The bound for a run on a route, in terms of its y. `f32` alone lacks the range for one.
    pub(super) fn bound_on(&self, route: Route, term: &Term) -> Option<f64> {
        let bound = self.slice_bound(term).filter(|_| route.float == Float::F64)?;
        Some(SLICE_MARGIN * self.gain(route, term) * bound)
    }

    /// The same for a run that corrects a guess, whose profile it must know.
    pub(super) fn bound_beside_guess(&mut self, route: Route, term: &Term) -> Option<f64> {
        let (bound, gain) = (self.bound_on(route, term)?, self.gain(route, term));
        self.vectors.switch_to(Seed::exact(term.sigma));
        self.vectors.slice_norms(term.x, &mut self.scratch.profile.guess);
        self.scratch.profile.guess.iter_mut().for_each(|norm| *norm /= gain);
        Some(bound)
    }

    /// Under a polynomial of degree n, η = μⁿ⁺¹, and x is at least about μⁿ times y.
    fn gain(&self, route: Route, term: &Term) -> f64 {
        let eta = self.vectors.problem.shift(route.form, term.sigma).unwrap_or_default();
        let degree = match route.form.precondition {
            Precondition::Linear => 1.0,
            Precondition::Polynomial(degree) => degree as f64,
            _ => 0.0,
        };
        eta.norm().powf(degree / (degree + 1.0)).max(0.05)
    }

    /// Corrects a refined term until its slices meet the rule or cannot, and marks the `loose` ones.
    pub fn control_slices(&mut self, term: &mut Term, loose: &mut [bool]) {
        let Some(bound) = self.slice_bound(term) else { return };
        if term.residual.is_none() || self.source.norm == 0.0 {
            return loose.fill(self.source.norm > 0.0);
        }
        let mut stray = self.stray(term, bound);
        if self.options.refinement && term.true_residual() <= term.tolerance.max(WORTHWHILE) {
            for route in self.correctors(term) {
                let (mut futile, mut least) = (0, stray);
                while stray > 0.0 && futile < MAX_FUTILE && self.budget.exhausted().is_none() {
                    self.correct_slices(term, route, bound, stray);
                    stray = self.stray(term, bound);
                    futile += usize::from(stray > least / 2.0);
                    least = least.min(stray);
                }
            }
        }
        // What is left on the slices that fail is an error that may have spread to any other.
        let profile = &self.scratch.profile;
        for (slice, loose) in loose.iter_mut().enumerate() {
            *loose = stray.is_nan() || stray > profile.allowed(slice, bound);
        }
    }

    /// Takes the term's profile, and returns its true residual on the slices that fail.
    fn stray(&mut self, term: &Term, bound: f64) -> f64 {
        self.take_in_hand(term);
        self.vectors.switch_to(Seed::exact(term.sigma));
        self.scratch.profile.measure(&mut self.vectors, term.x, self.plan.fixed.residual);
        self.scratch.profile.stray(bound)
    }

    /// Solves for the residual on the slices where it is at most `stray`. It spoils the profile.
    fn correct_slices(&mut self, term: &mut Term, route: Route, bound: f64, stray: f64) {
        let (fixed, profile) = (self.plan.fixed, &mut self.scratch.profile);
        let chosen = (0..profile.residual.len()).filter(|&slice| profile.residual[slice] <= stray);
        // A slice that neither vector has reached asks for nothing.
        let reached = chosen.filter(|&slice| profile.residual[slice] > 0.0);
        let needed = reached.map(|slice| profile.allowed(slice, bound)).fold(stray, f64::min);
        profile
            .residual
            .iter_mut()
            .for_each(|r| *r = if *r <= stray { stray.recip() } else { 0.0 });
        self.vectors.problem.scale_slices(self.vectors.bytes(fixed.residual), &profile.residual);
        self.in_hand = None;

        let reach = if route.float == Float::F32 { SINGLE_REACH } else { DOUBLE_REACH };
        let target = (0.25 * needed / stray).max(reach);
        let goal = Goal { target, ..self.goal_on(route, term, fixed.correction) };
        self.budget.norm = self.source.norm / stray;
        let outcome = self.run_alone(term, route, Errand { goal, start: 1.0, keep: Keep::Last });
        self.budget.norm = self.source.norm;

        term.may_narrow &= outcome == Outcome::Converged;
        if outcome == Outcome::Converged {
            let vector = self.spare();
            let residual = self.try_step(term, Complex64::from(stray), vector);
            let limit = if term.converged() { term.tolerance } else { 2.0 * term.true_residual() };
            if residual <= limit {
                self.accept(term, residual, vector);
            }
        }
    }
}
