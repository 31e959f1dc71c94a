//! A rational function of the operator, applied as one sum in place of one solution a term.

use std::ops::ControlFlow;

use num_complex::Complex;

use super::course::{Lists, Purpose};
use super::report::Watcher;
use crate::error::{Error, Result};
use crate::field::{Array, ArrayMut};
use crate::rational::Rational;
use crate::simd::{Float, Real};
use crate::solver::krylov::{Process, hardest};
use crate::solver::operator::{Form, Mixing, Problem, Symmetry};
use crate::solver::vectors::{Seed, Vector};
use crate::solver::verify::{Solve, Term};
use crate::solver::{Method, Operator, Outcome, Progress, RationalReport, RitzValues, Solver};

/// The share of a tolerance that rounding may take. With the recursion's 0.9 it stays below 1.
const ROUNDING_SHARE: f64 = 0.4;

/// The witness's part of the usual slack for single precision, since a miss costs a second run.
const WITNESS_SLACK: f64 = 0.5;
/// A run stays in double precision if some tolerance is less than this share of the witness's.
const LEAST_SHARE: f64 = 0.03;

/// The relative distance by which a Ritz value may lie outside an interval.
const GRACE: f64 = 1e-6;

impl Solver {
    /// Writes r(A) b = a₀ b + Σ aᵢ (A + σᵢ)⁻¹ b, without a preconditioner. Under `Auto` and `Mixed`
    /// precision the last iterations of CG may be in `f32`; under the others all are in `f64`.
    ///
    /// Only the hardest term's solution is stored. Its true residual shows how far rounding has
    /// moved the recursion, and the other terms, which rounding moves less, are accepted on their
    /// recursive residuals if that leaves them within their tolerances. If not, every term is solved
    /// and checked on its own, which is slower.
    ///
    /// If the function has an interval, the report flags Ritz values that fall outside it. Only a
    /// Hermitian operator has them. With a method that gives none, they cost a Lanczos run.
    pub fn apply_rational<T: Real>(
        &mut self,
        operator: &mut dyn Operator,
        function: &Rational,
        source: &[Complex<T>],
        result: &mut [Complex<T>],
    ) -> Result<RationalReport> {
        self.apply_rational_watched(operator, function, source, result, |_| {
            ControlFlow::Continue(())
        })
    }

    /// As [`apply_rational`](Self::apply_rational), watched as in
    /// [`solve_watched`](Self::solve_watched), with a residual for each term.
    pub fn apply_rational_watched<T: Real>(
        &mut self,
        operator: &mut dyn Operator,
        function: &Rational,
        source: &[Complex<T>],
        result: &mut [Complex<T>],
        mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<RationalReport> {
        self.sum(operator, function, Array::of(source), ArrayMut::of(result), &mut watch)
    }

    fn sum(
        &mut self,
        problem: &mut dyn Problem,
        function: &Rational,
        source: Array,
        result: ArrayMut,
        watcher: Watcher,
    ) -> Result<RationalReport> {
        let (method, ranks) = (self.options.method, problem.engine().ranks());
        ranks
            .same("the function or the options", format_args!("{function:?} {:?}", self.options))?;
        if !method.recipe().accumulates {
            return Err(Error::unsupported(format!("{method} cannot sum its solutions; use auto")));
        }
        if self.options.has_slice_rule() {
            return Err(Error::unsupported("a rational function takes no slice tolerance"));
        }
        ranks.agree(problem.port().check_len(result.len(), "the result"))?;
        self.take_shifts(function.shifts());
        let _pinned = problem.pin_caller();
        let applications = problem.applications();
        let (mut solve, lists, _) = self.begin(problem, source, watcher, Purpose::Sum)?;
        // The terms are checked in double precision, and only their sum is rounded for the caller.
        let caller = solve.source;
        solve.source.float = Float::F64;

        let mut checked = solve.sum_terms(function, lists);
        let (sum, vectors) = (solve.plan.solutions.get(0), &mut solve.vectors);
        caller.round(vectors, sum, Float::F64);
        checked.converged &= vectors.norm(sum).is_finite();
        vectors.problem.port().export(vectors.bytes(sum), caller.unit, result);
        let mut ritz_values = solve.scratch.ritz.take();
        if ritz_values.is_none() && function.interval().is_some() && checked.converged {
            ritz_values = solve.look_at_spectrum()?;
            checked.converged = solve.budget.exhausted() != Some(Outcome::Cancelled);
        }
        let operator_applications = solve.vectors.problem.applications() - applications;
        // In a run that has changed to `f32`, most rounding averages out over the lattice.
        let narrowed = if solve.budget.in_single > 0 { 2.0 * Float::F32.epsilon() } else { 0.0 };
        let epsilon = narrowed.max(64.0 * solve.digits.epsilon());
        let outside_interval = ritz_values.is_some_and(|seen| leaves(seen, function, epsilon));
        let missed = solve.budget.exhausted().unwrap_or(Outcome::Stagnation);
        Ok(RationalReport {
            converged: checked.converged && !outside_interval,
            iterations: solve.budget.spent(),
            operator_applications,
            single_iterations: solve.budget.in_single,
            single_applications: solve.vectors.single_applications,
            true_residual: checked.worst,
            verified_terms: checked.terms,
            outcome: if checked.converged { Outcome::Converged } else { missed },
            ritz_values,
            outside_interval,
        })
    }
}

/// Whether Ritz values lie outside a function's interval, by more than their own rounding.
fn leaves(RitzValues { lowest, highest }: RitzValues, function: &Rational, epsilon: f64) -> bool {
    let seed = function.shifts().iter().map(|shift| shift.abs()).fold(f64::INFINITY, f64::min);
    let rounding = epsilon * (highest.abs() + seed);
    function.interval().is_some_and(|interval| {
        let (low, high) = interval.into_inner();
        lowest + rounding < low - GRACE * low.abs()
            || highest - rounding > high + GRACE * high.abs()
    })
}

/// What the true residuals have shown.
struct Checked {
    converged: bool,
    worst: f64,
    terms: usize,
}

impl Solve<'_> {
    /// Leaves the sum in the first solution.
    fn sum_terms(&mut self, function: &Rational, Lists { terms, goals }: &mut Lists) -> Checked {
        let [sum, x] = [0, 1].map(|index| self.plan.solutions.get(index));
        let constant = [(function.constant(), self.source.vector)];
        self.vectors.set(sum, &constant);
        terms.iter_mut().for_each(|term| term.x = x);
        goals.extend(terms.iter().filter_map(|term| self.goal(term)));
        let spectrum = (self.source.norm > 0.0).then(|| self.spectrum(Form::PLAIN));
        let Some(witness) = spectrum.and_then(|s| hardest(goals, s)).map(|goal| goal.index) else {
            return Checked { converged: true, worst: 0.0, terms: 0 };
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
            trusted = vouches(&terms[witness], terms);
            if trusted || !terms[witness].narrowed || self.budget.exhausted().is_some() {
                break;
            }
            (terms[witness].residual, self.in_hand) = (None, None);
            self.vectors.set(sum, &constant);
        }
        let one_by_one = !trusted && self.options.refinement && self.budget.exhausted().is_none();
        if one_by_one {
            self.vectors.set(sum, &constant);
        }
        let others = (0..terms.len()).filter(|&index| one_by_one && index != witness);
        let (mut converged, mut worst) = (trusted || one_by_one, 0.0_f64);
        for index in std::iter::once(witness).chain(others) {
            let term = &mut terms[index];
            converged &= self.refine(term) == Outcome::Converged;
            worst = worst.max(term.true_residual());
            self.vectors.switch_to(Seed::exact(term.sigma));
            self.vectors.set(sum, &[(1.0, sum), (function.residues()[index], x)]);
        }
        Checked { converged, worst, terms: if one_by_one { terms.len() } else { 1 } }
    }

    /// The Ritz values of a Hermitian operator in the Krylov space that the run has used, for a
    /// method whose coefficients do not tell them. The source is lost.
    fn look_at_spectrum(&mut self) -> Result<Option<RitzValues>> {
        let Self { vectors, budget, scratch, .. } = self;
        if vectors.problem.symmetry(Form::PLAIN) < Symmetry::Hermitian || budget.spent() == 0 {
            return Ok(None);
        }
        let epsilon = vectors.problem.digits().epsilon();
        let mut process = Process::start(vectors, self.plan.fixed)?;
        scratch.ritz.open();
        // An iteration widens the space by at most two vectors.
        for _ in 0..2 * budget.spent() {
            let goes_on = process.step(vectors).is_ok_and(|row| scratch.ritz.push(row, epsilon));
            if !goes_on || process.gamma == 0.0 || budget.is_cancelled_now(vectors) {
                break;
            }
        }
        scratch.ritz.close(process.scale, 0.0);
        Ok(scratch.ritz.take())
    }
}

/// Whether the drift between the witness's true and recursive residuals is too small to matter
/// to any other term.
fn vouches(witness: &Term, terms: &[Term]) -> bool {
    let recursive = witness.shared.map_or(0.0, |iterate| iterate.residual);
    let drift = (witness.true_residual().powi(2) - recursive.powi(2)).max(0.0).sqrt();
    let drift = drift.max(8.0 * f64::EPSILON);
    terms.iter().filter(|term| term.index != witness.index).all(|term| {
        term.shared.is_some_and(|iterate| iterate.outcome == Outcome::Converged)
            && drift <= ROUNDING_SHARE * term.tolerance
    })
}
