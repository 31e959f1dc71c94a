//! A rational function of the operator, applied as one sum in place of one solution a term.

use std::ops::ControlFlow;

use num_complex::Complex;

use super::solver::{Lists, Purpose};
use crate::error::{Error, Result};
use crate::field::{Array, ArrayMut};
use crate::rational::Rational;
use crate::simd::{Float, Real};
use crate::solver::krylov::hardest;
use crate::solver::operator::{Form, Problem};
use crate::solver::vectors::{Seed, Vector};
use crate::solver::verify::{Solve, Term};
use crate::solver::{Operator, Outcome, RationalReport, Solver};

/// The share of a tolerance that rounding may take. With the recursion's 0.9 it stays below 1.
const ROUNDING_SHARE: f64 = 0.4;

impl Solver {
    /// Writes r(A) b = a₀ b + Σ aᵢ (A + σᵢ)⁻¹ b, in double precision and without a preconditioner.
    ///
    /// Only the hardest term's solution is stored. Its true residual shows how far rounding has
    /// moved the recursion, and the other terms, which rounding moves less, are accepted on their
    /// recursive residuals if that leaves them within their tolerances. If not, every term is solved
    /// and checked on its own, which is slower.
    pub fn apply_rational<T: Real>(
        &mut self,
        operator: &mut dyn Operator,
        function: &Rational,
        source: &[Complex<T>],
        result: &mut [Complex<T>],
    ) -> Result<RationalReport> {
        self.sum(operator, function, Array::of(source), ArrayMut::of(result))
    }

    fn sum(
        &mut self,
        problem: &mut dyn Problem,
        function: &Rational,
        source: Array,
        result: ArrayMut,
    ) -> Result<RationalReport> {
        let method = self.options.method;
        if !method.recipe().accumulates {
            return Err(Error::unsupported(format!("{method} cannot sum its solutions; use auto")));
        }
        problem.port().check_len(result.len(), "the result")?;
        self.take_shifts(function.shifts());
        let _pinned = problem.pin_caller();
        let applications = problem.applications();
        let watcher = &mut |_: &_| ControlFlow::Continue(());
        let (mut solve, lists, _) = self.begin(problem, source, watcher, Purpose::Sum)?;
        // The terms are checked in double precision, and only their sum is rounded for the caller.
        let caller = solve.source;
        solve.source.float = Float::F64;

        let (mut converged, true_residual) = solve.sum_terms(function, lists);
        let (sum, vectors) = (solve.plan.solutions.get(0), &mut solve.vectors);
        caller.round(vectors, sum, Float::F64);
        converged &= vectors.norm(sum).is_finite();
        vectors.problem.port().export(vectors.bytes(sum), caller.unit, result);
        let operator_applications = vectors.problem.applications() - applications;
        Ok(RationalReport {
            converged,
            iterations: solve.budget.spent(),
            operator_applications,
            true_residual,
        })
    }
}

impl Solve<'_> {
    /// Leaves the sum in the first solution. Returns whether all is well, and the worst true residual.
    fn sum_terms(
        &mut self,
        function: &Rational,
        Lists { terms, goals }: &mut Lists,
    ) -> (bool, f64) {
        let [sum, x] = [0, 1].map(|index| self.plan.solutions.get(index));
        let constant = [(function.constant(), self.source.vector)];
        self.vectors.set(sum, &constant);
        terms.iter_mut().for_each(|term| term.x = x);
        goals.extend(terms.iter().filter_map(|term| self.goal(term)));
        let spectrum = (self.source.norm > 0.0).then(|| self.spectrum(Form::PLAIN));
        let Some(witness) = spectrum.and_then(|s| hardest(goals, s)).map(|goal| goal.index) else {
            return (true, 0.0);
        };
        // A run at half size adds to the one section of the sum that is not zero.
        let section = self.routes.first.form.section.unwrap_or(0);
        let part = Vector(sum.0 + section * self.vectors.space().section_bytes);
        for goal in goals.iter_mut().filter(|goal| goal.index != witness) {
            (goal.solution, goal.weight) = (part, Some(function.residues()[goal.index]));
        }

        let scale = self.run_shared(goals, terms);
        self.collect(&mut terms[witness], scale);
        let trusted = vouches(&terms[witness], terms);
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
        (converged, worst)
    }
}

/// Whether the drift between the witness's true and recursive residuals is too small to matter
/// to any other term.
fn vouches(witness: &Term, terms: &[Term]) -> bool {
    let recursive = witness.shared.map_or(0.0, |(_, residual)| residual);
    let drift = (witness.true_residual().powi(2) - recursive.powi(2)).max(0.0).sqrt();
    let drift = drift.max(8.0 * f64::EPSILON);
    terms.iter().filter(|term| term.index != witness.index).all(|term| {
        matches!(term.shared, Some((Outcome::Converged, _)))
            && drift <= ROUNDING_SHARE * term.tolerance
    })
}
