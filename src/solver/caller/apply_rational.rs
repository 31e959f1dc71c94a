//! A rational function of the operator, applied as one sum in place of one solution a term.

use std::ops::ControlFlow;

use num_complex::Complex;

use super::course::{Lists, Purpose};
use super::report::Watcher;
use crate::error::{Error, Result};
use crate::field::{Array, ArrayMut};
use crate::rational::Rational;
use crate::simd::{Float, Real};
use crate::solver::operator::{Form, Problem, Symmetry};
use crate::solver::{Method, Operator, Outcome, Progress, RationalReport, Solver};

impl Solver {
    /// Writes r(A) b = a₀ b + Σ aᵢ (A + σᵢ)⁻¹ b, without a preconditioner. Under `Auto` and `Mixed`
    /// precision the last iterations of CG may be in `f32`; under the others all are in `f64`.
    ///
    /// With CG or MINRES only the hardest term's solution is stored. Its true residual and its norm
    /// show how far rounding has moved the recursion, and if every term is positive definite, the
    /// others are accepted on their recursive residuals where that leaves them within their
    /// tolerances. If not, every term is solved and checked on its own, which is slower. Any other
    /// method stores and checks every term.
    ///
    /// If the function has an interval, the report flags Ritz values that fall outside it. Only a
    /// Hermitian operator has them. Where the run does not give them, they cost a Lanczos run.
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
        // Other methods can round one shift's solution far worse than the hardest one's.
        let may_vouch = problem.symmetry(Form::PLAIN) >= Symmetry::Hermitian
            && matches!(method, Method::Auto | Method::Cg | Method::Minres);
        let stored = if may_vouch { 1 } else { function.shifts().len() };
        let (mut solve, Lists { terms, goals }, _) =
            self.begin(problem, source, watcher, Purpose::Sum { stored })?;
        // The terms are checked in double precision, and only their sum is rounded for the caller.
        let caller = solve.source;
        solve.source.float = Float::F64;

        let mut checked = match may_vouch {
            true => solve.sum_with_witness(function, terms, goals),
            false => solve.sum_stored(function, terms, goals),
        };
        let (sum, vectors) = (solve.plan.solutions.get(0), &mut solve.vectors);
        caller.round(vectors, sum, Float::F64);
        checked.converged &= vectors.norm(sum).is_finite();
        vectors.problem.port().export(vectors.bytes(sum), caller.unit, result);

        let has_seen_all = solve.scratch.ritz.complete().is_some();
        let mut ritz_values = solve.scratch.ritz.take();
        if !has_seen_all && function.interval().is_some() && checked.converged {
            ritz_values = solve.look_at_spectrum();
            checked.converged = solve.budget.exhausted() != Some(Outcome::Cancelled);
        }
        let outside_interval = ritz_values.is_some_and(|seen| solve.leaves(seen, function));
        let missed = solve.budget.exhausted().unwrap_or(Outcome::Stagnation);
        Ok(RationalReport {
            converged: checked.converged && !outside_interval,
            iterations: solve.budget.spent(),
            operator_applications: solve.vectors.problem.applications() - applications,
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
