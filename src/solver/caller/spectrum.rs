//! The ends of a Hermitian operator's spectrum, by the Lanczos process.

use std::hash::{BuildHasher, RandomState};
use std::ops::ControlFlow;

use super::report::Watcher;
use super::solver::shared;
use crate::error::{Error, Result};
use crate::solver::krylov::{End, Row, last_component, ritz_value};
use crate::solver::operator::{Apply, Form, Problem, Request, Symmetry};
use crate::solver::plan::{Fixed, Plan};
use crate::solver::vectors::{Products, Vector, Vectors, uniform};
use crate::solver::{
    Operator, Options, Outcome, Precision, Precondition, Progress, Solver, SpectrumReport,
};

/// The rounding of an eigenvalue, in units of ε‖A‖.
const ROUNDING: f64 = 16.0;

impl Solver {
    /// The lowest and the highest eigenvalue of a Hermitian operator, by Lanczos from a random vector.
    ///
    /// It heeds [`Options::eigenvalue_tolerance`] and [`Options::max_iterations`]. The start depends
    /// on the ranks, and is random with a host's own `sum_over_ranks`. Results agree to the tolerance.
    pub fn spectrum(&mut self, operator: &mut dyn Operator) -> Result<SpectrumReport> {
        self.spectrum_watched(operator, |_| ControlFlow::Continue(()))
    }

    /// As [`spectrum`](Self::spectrum), watched as in [`solve_watched`](Self::solve_watched). The two
    /// residuals are the relative errors of the lowest and the highest eigenvalue.
    pub fn spectrum_watched(
        &mut self,
        operator: &mut dyn Operator,
        mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<SpectrumReport> {
        self.lanczos(operator, &mut watch)
    }

    fn lanczos(&mut self, problem: &mut dyn Problem, watcher: Watcher) -> Result<SpectrumReport> {
        if problem.symmetry(Form::PLAIN) < Symmetry::Hermitian {
            return Err(Error::unsupported(
                "a spectrum needs a Hermitian system, such as normal, and this one is not",
            ));
        }
        let Self { options, memory, program, progress, .. } = self;
        let (tolerance, limit) = (options.eigenvalue_tolerance, options.max_iterations.max(1));
        let plain =
            Options::new().precondition(Precondition::None).memory_limit(options.memory_limit);
        let plain = plain.precision(Precision::Double).eigenvalue_tolerance(tolerance);
        problem.engine().ranks().same("the options", format_args!("{options:?}"))?;
        let request = Request::new(problem.engine().ranks(), &plain, &[])?;
        let plan = Plan::new(problem, &plain, &request, 0, size_of_val(&**memory))?;
        plan.reserve(problem, memory)?;
        program.reserve(plan.room);

        let _pinned = problem.pin_caller();
        let (applications, epsilon) = (problem.applications(), problem.digits().epsilon());
        let mut process =
            Process::start(Vectors::new(problem, shared(memory), program), plan.fixed)?;
        let mut ends = [End::Lowest, End::Highest].map(Estimate::new);
        *progress =
            Progress { residuals: vec![1.0; 2], live: vec![true; 2], ..Progress::default() };
        let (mut next_look, mut cancelled) = (1, false);
        let outcome = loop {
            let gamma = process.step()?;
            let steps = process.rows.len();
            let exhausted = gamma <= ROUNDING * epsilon * process.size;
            // A look costs as much as all the rows, so they become rarer.
            if steps >= next_look.min(limit) || exhausted || cancelled {
                next_look = steps + 1 + steps / 32;
                for (index, end) in ends.iter_mut().enumerate() {
                    end.update(&process.rows, gamma);
                    let floor = ROUNDING * epsilon * process.size;
                    progress.residuals[index] = end.error / end.value.abs().max(f64::MIN_POSITIVE);
                    progress.live[index] = end.error > floor.max(tolerance * end.value.abs());
                }
                // A spectrum that is narrow but for a few values looks like one value at first.
                if !progress.live.contains(&true) && (exhausted || steps >= limit.min(8)) {
                    break Outcome::Converged;
                } else if cancelled {
                    break Outcome::Cancelled;
                } else if steps >= limit {
                    break Outcome::IterationLimit;
                } else if exhausted {
                    break Outcome::Stagnation;
                }
            }
            progress.iteration = steps;
            cancelled |= process.vectors.cancels(watcher(progress));
        };
        let [lowest, highest] = ends;
        Ok(SpectrumReport {
            lowest: lowest.value,
            highest: highest.value,
            lowest_error: lowest.error,
            highest_error: highest.error,
            converged: outcome == Outcome::Converged,
            outcome,
            iterations: process.rows.len(),
            operator_applications: process.vectors.problem.applications() - applications,
        })
    }
}

/// γ v' = A v - α v - γ₋ v₋.
struct Process<'a> {
    vectors: Vectors<'a>,
    v: Vector,
    before: Vector,
    next: Vector,
    /// The last γ.
    gamma: f64,
    rows: Vec<Row>,
    /// The largest ‖A v‖ so far.
    size: f64,
}

impl<'a> Process<'a> {
    fn start(mut vectors: Vectors<'a>, fixed: Fixed) -> Result<Self> {
        let Fixed { source: v, residual: before, correction: next, .. } = fixed;
        // Ranks with the same numbers would make a periodic vector, which misses most eigenvectors of
        // a uniform operator. A host's own cannot tell each other apart, so each draws a salt.
        let mut ranks = [1.0];
        vectors.problem.sum_over_ranks(&mut ranks);
        let known = ranks[0] == vectors.problem.engine().ranks().count() as f64;
        let salt = if known { vectors.salt_of_rank() } else { RandomState::new().hash_one(0) };
        vectors.map(v, |index, _| uniform(salt.wrapping_add(index as u64)));
        vectors.problem.clear_padding(vectors.bytes(v));
        let norm = vectors.norm(v);
        if norm == 0.0 {
            return Err(Error::invalid("an operator on no elements has no spectrum"));
        }
        vectors.set(v, &[(norm.recip(), v)]);
        Ok(Self { vectors, v, before, next, gamma: 0.0, rows: Vec::new(), size: 0.0 })
    }

    /// Adds a row, and returns its γ.
    fn step(&mut self) -> Result<f64> {
        let Self { v, before, next, gamma: gamma_before, .. } = *self;
        self.vectors.apply(Apply::Operator, v, next);
        self.vectors.set(next, &[(1.0, next), (-gamma_before, before)]);
        let [gram] = self.vectors.measure([Products::real([v, next])]);
        let alpha = gram.dot(0, 1).re;
        self.vectors.set(next, &[(1.0, next), (-alpha, v)]);
        self.gamma = self.vectors.norm(next);
        if !self.gamma.is_finite() {
            return Err(Error::invalid(
                "the operator gives numbers that are not finite, or too large",
            ));
        }
        self.vectors.set(next, &[(self.gamma.recip(), next)]);
        self.rows.push(Row { diagonal: alpha, coupling: gamma_before * gamma_before });
        self.size = self.size.max(gram.norm(1).hypot(gamma_before));
        (self.before, self.v, self.next) = (v, next, before);
        Ok(self.gamma)
    }
}

/// An extreme Ritz value, and the distance within which an eigenvalue lies.
struct Estimate {
    end: End,
    value: f64,
    error: f64,
}

impl Estimate {
    fn new(end: End) -> Self {
        Self { end, value: 0.0, error: f64::INFINITY }
    }

    fn update(&mut self, rows: &[Row], gamma: f64) {
        let value = ritz_value(rows, self.end);
        let residual = gamma * last_component(rows, self.end, value).min(1.0);
        // While rounding grows a second copy of a Ritz value, its residual is large again. The
        // eigenvalue that it had found is still there.
        self.error = residual.min(self.error + (value - self.value).abs());
        self.value = value;
    }
}
