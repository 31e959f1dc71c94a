//! Sums the terms of a rational function into the first solution, and checks them.

use super::{Solve, Term};
use crate::rational::Rational;
use crate::solver::krylov::{Goal, hardest};
use crate::solver::operator::{Form, Mixing, Symmetry};
use crate::solver::vectors::{Seed, Vector};
use crate::solver::{Method, Outcome};

/// The share of a tolerance that rounding may take. With the recursion's 0.9 it stays below 1.
const ROUNDING_SHARE: f64 = 0.4;
/// What a term may lose unseen, in units of ε ‖A + σ‖ ‖x‖, if the witness has a looser tolerance.
const HIDDEN_ROUNDINGS: f64 = 8.0;
/// The witness's part of the usual slack for single precision, since a miss costs a second run.
const WITNESS_SLACK: f64 = 0.5;
/// A run stays in double precision if some tolerance is less than this share of the witness's.
const LEAST_SHARE: f64 = 0.03;

/// What the true residuals have shown.
pub(in crate::solver) struct Checked {
    pub converged: bool,
    pub worst: f64,
    pub terms: usize,
}

impl Solve<'_> {
    /// With a solution for each term.
    pub fn sum_stored(
        &mut self,
        function: &Rational,
        terms: &mut [Term],
        goals: &mut Vec<Goal>,
    ) -> Checked {
        let mut checked = self.start_sum(function);
        terms.iter_mut().for_each(|term| term.x = self.plan.solutions.get(1 + term.index));
        goals.extend(terms.iter().filter_map(|term| self.goal(term)));
        if self.source.norm > 0.0 && !goals.is_empty() {
            self.run_shared(self.routes.method, Mixing::Off, goals, terms);
            for term in terms {
                self.collect(term);
                self.add_checked(function, term, &mut checked);
            }
        }
        checked
    }

    /// With a solution only for the hardest term, the witness.
    pub fn sum_with_witness(
        &mut self,
        function: &Rational,
        terms: &mut [Term],
        goals: &mut Vec<Goal>,
    ) -> Checked {
        let mut checked = self.start_sum(function);
        let [sum, x] = [0, 1].map(|index| self.plan.solutions.get(index));
        terms.iter_mut().for_each(|term| term.x = x);
        goals.extend(terms.iter().filter_map(|term| self.goal(term)));
        let spectrum = (self.source.norm > 0.0).then(|| self.spectrum(Form::PLAIN));
        let Some(witness) = spectrum.and_then(|s| hardest(goals, s)).map(|goal| goal.index) else {
            return checked;
        };
        // A run at half size adds to the one section of the sum that is not zero.
        let section = self.routes.first.form.section.unwrap_or(0);
        let part = Vector(sum.0 + section * self.vectors.space().section_bytes);
        for goal in goals.iter_mut().filter(|goal| goal.index != witness) {
            (goal.solution, goal.weight) = (part, Some(function.residues()[goal.index]));
        }

        // The witness's drift must be small beside every tolerance, and show beside its own.
        let least = terms.iter().map(|term| term.tolerance).fold(f64::INFINITY, f64::min);
        let share = least / terms[witness].tolerance;
        let own = goals.iter_mut().filter(|goal| goal.index == witness);
        own.for_each(|goal| goal.slack *= WITNESS_SLACK * share);
        // Only the drift of CG is known well enough.
        let may_mix = share >= LEAST_SHARE && self.routes.method == Method::Cg;
        let mixing = if may_mix { self.routes.mixing } else { Mixing::Off };

        let mut trusted = false;
        for mixing in [mixing, Mixing::Off] {
            self.run_shared(self.routes.method, mixing, goals, terms);
            self.collect(&mut terms[witness]);
            trusted = self.vouches(&terms[witness], terms);
            if trusted || !terms[witness].narrowed || self.budget.exhausted().is_some() {
                break;
            }
            (terms[witness].residual, self.in_hand) = (None, None);
            self.start_sum(function);
        }
        let one_by_one = !trusted && self.options.refinement && self.budget.exhausted().is_none();
        if one_by_one {
            self.start_sum(function);
        }
        checked.converged = trusted || one_by_one;
        let others = (0..terms.len()).filter(|&index| one_by_one && index != witness);
        for index in std::iter::once(witness).chain(others) {
            self.add_checked(function, &mut terms[index], &mut checked);
        }
        checked
    }

    fn start_sum(&mut self, function: &Rational) -> Checked {
        self.vectors.set(self.plan.solutions.get(0), &[(function.constant(), self.source.vector)]);
        Checked { converged: true, worst: 0.0, terms: 0 }
    }

    fn add_checked(&mut self, function: &Rational, term: &mut Term, checked: &mut Checked) {
        checked.converged &= self.refine(term) == Outcome::Converged;
        (checked.worst, checked.terms) =
            (checked.worst.max(term.true_residual()), checked.terms + 1);
        let sum = self.plan.solutions.get(0);
        self.vectors.switch_to(Seed::exact(term.sigma));
        self.vectors.set(sum, &[(1.0, sum), (function.residues()[term.index], term.x)]);
    }

    /// Whether rounding is too small to matter to any term but the witness.
    ///
    /// The witness shows it as the drift between its true and its recursive residual. That can hide
    /// under a loose tolerance, so no term is held to lose less than a rounding of ‖A + σ‖ ‖x‖. Both
    /// bound the others only if the witness's system is definite, and theirs more so.
    fn vouches(&mut self, witness: &Term, terms: &[Term]) -> bool {
        let (seen, least) = (self.scratch.ritz.complete(), witness.sigma.re);
        let is_definite = seen.is_some_and(|seen| seen.lowest + least > 0.0)
            || self.vectors.problem.symmetry(Form::PLAIN) == Symmetry::Positive && least >= 0.0;
        let disc = self.spectrum(Form::PLAIN);
        let highest = seen.map_or(disc.centre.norm() + disc.radius, |seen| seen.highest);
        let length = witness.residual.map_or(f64::INFINITY, |_| self.vectors.norm(witness.x));

        let recursive = witness.shared.map_or(0.0, |iterate| iterate.residual);
        let drift = (witness.true_residual().powi(2) - recursive.powi(2)).max(0.0).sqrt();
        let drift = drift.max(8.0 * f64::EPSILON);
        terms.iter().filter(|term| term.index != witness.index).all(|term| {
            let sigma = term.sigma.re;
            let length = (length / self.source.norm).min((sigma - least).recip());
            let roundings = if term.tolerance < witness.tolerance { HIDDEN_ROUNDINGS } else { 0.5 };
            let rounding =
                roundings * self.digits.epsilon() * (highest.abs() + sigma.abs()) * length;
            term.shared.is_some_and(|iterate| iterate.outcome == Outcome::Converged)
                && is_definite
                && sigma >= least
                && drift.max(rounding) <= ROUNDING_SHARE * term.tolerance
        })
    }
}
