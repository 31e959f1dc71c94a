//! The ends of a Hermitian operator's spectrum, by the Lanczos process.

use std::hash::{BuildHasher, RandomState};
use std::ops::ControlFlow;

use super::report::Watcher;
use super::solver::shared;
use crate::error::{Error, Result};
use crate::solver::krylov::{End, Process, Row, last_component, ritz_value};
use crate::solver::operator::{Form, Problem, Request, Symmetry};
use crate::solver::plan::Plan;
use crate::solver::vectors::{Vector, Vectors, uniform};
use crate::solver::{
    Operator, Options, Outcome, Precision, Precondition, Progress, Solver, SpectrumReport,
};

impl Solver {
    /// The lowest and the highest eigenvalue of a Hermitian operator, by Lanczos from a random vector.
    ///
    /// It heeds [`Options::eigenvalue_tolerance`] and [`Options::max_iterations`]. The start depends
    /// on the ranks, and is random with a host's own `sum_over_ranks`. Results agree to the tolerance.
    /// An operator that turns out not to be Hermitian is refused.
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
        let applications = problem.applications();
        let vectors = &mut Vectors::new(problem, shared(memory), program);
        randomize(vectors, plan.fixed.source);
        let (mut process, mut rows) = (Process::start(vectors, plan.fixed)?, Vec::new());
        let mut ends = [End::Lowest, End::Highest].map(Estimate::new);
        *progress =
            Progress { residuals: vec![1.0; 2], live: vec![true; 2], ..Progress::default() };
        let (mut next_look, mut cancelled) = (1, false);
        let outcome = loop {
            rows.push(process.step(vectors)?);
            let (gamma, steps) = (process.gamma, rows.len());
            let floor = process.rounding(vectors);
            let exhausted = gamma <= floor;
            // A look costs as much as all the rows, so they become rarer.
            if steps >= next_look.min(limit) || exhausted || cancelled {
                next_look = steps + 1 + steps / 32;
                for (index, end) in ends.iter_mut().enumerate() {
                    end.update(&rows, gamma);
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
            cancelled |= vectors.cancels(watcher(progress));
        };
        let [lowest, highest] = ends;
        Ok(SpectrumReport {
            lowest: lowest.value / process.scale,
            highest: highest.value / process.scale,
            lowest_error: lowest.error / process.scale,
            highest_error: highest.error / process.scale,
            converged: outcome == Outcome::Converged,
            outcome,
            iterations: rows.len(),
            operator_applications: vectors.problem.applications() - applications,
        })
    }
}

fn randomize(vectors: &mut Vectors, v: Vector) {
    // Ranks with the same numbers would make a periodic vector, which misses most eigenvectors of
    // a uniform operator. A host's own cannot tell each other apart, so each draws a salt.
    let mut ranks = [1.0];
    vectors.problem.sum_over_ranks(&mut ranks);
    let known = ranks[0] == vectors.problem.engine().ranks().count() as f64;
    let salt = if known { vectors.salt_of_rank() } else { RandomState::new().hash_one(0) };
    vectors.map(v, |index, _| uniform(salt.wrapping_add(index as u64)));
    vectors.problem.clear_padding(vectors.bytes(v));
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
