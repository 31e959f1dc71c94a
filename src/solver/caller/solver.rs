//! The solver that callers hold.

use std::marker::PhantomData;
use std::ops::ControlFlow;

use num_complex::{Complex, Complex64};

use super::report::Watcher;
use crate::error::Result;
use crate::field::{Array, Buffer};
use crate::simd::Real;
use crate::solver::krylov::{Budget, Goal, Scratch};
use crate::solver::operator::{Bytes, Problem, Request};
use crate::solver::plan::{Plan, Routes, Slots};
use crate::solver::vectors::{Program, Vectors};
use crate::solver::verify::{Solve, Source, Term};
use crate::solver::{
    Operator, Options, Outcome, Precision, Precondition, Progress, Report, ShiftReport, Solutions,
};
use crate::team::Shared;

/// Solves (A + σ) x = b for many shifts σ at once, and owns the memory to do so.
///
/// Use it again: once it has solved a system of some size, it allocates nothing for the next, and
/// gives what a fresh one gives.
#[derive(Default)]
pub struct Solver {
    pub(super) options: Options,
    pub(super) shifts: Vec<Complex64>,
    memory: Buffer<f64>,
    program: Program,
    scratch: Scratch,
    progress: Progress,
    lists: Lists,
    report: Report,
}

#[derive(Default)]
pub(super) struct Lists {
    pub terms: Vec<Term>,
    pub goals: Vec<Goal>,
}

/// What a solve is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// A solution for each shift.
    Solutions,
    /// One sum of them, with one more vector for the term in hand.
    Sum,
}

impl Solver {
    /// A solver that has no memory yet.
    pub fn new(options: Options) -> Self {
        Self { options, ..Self::default() }
    }

    /// Changes the options and keeps the memory.
    pub fn set_options(&mut self, options: Options) {
        self.options = options;
    }

    /// Solves (A + σ) x = `source` for each of the real or complex `shifts`, in any order.
    ///
    /// A shift that misses its tolerance is no error: look at [`Solutions::report`].
    pub fn solve<'a, T: Real>(
        &'a mut self,
        operator: &mut dyn Operator,
        shifts: &[impl Into<Complex64> + Copy],
        source: &[Complex<T>],
    ) -> Result<Solutions<'a, T>> {
        self.solve_watched(operator, shifts, source, |_| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), with a call of `watch` after every iteration.
    ///
    /// If that breaks, the solve ends with the solutions that it has. Under MPI, every rank must
    /// break in the same iteration. With pinning, `watch` runs on one core, which any thread that
    /// it starts inherits.
    pub fn solve_watched<'a, T: Real>(
        &'a mut self,
        operator: &mut dyn Operator,
        shifts: &[impl Into<Complex64> + Copy],
        source: &[Complex<T>],
        mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Solutions<'a, T>> {
        self.take_shifts(shifts);
        let (slots, unit) = self.solve_all(operator, Array::of(source), &mut watch)?;
        let memory = shared(&mut self.memory);
        Ok(Solutions {
            port: operator.port(),
            report: &self.report,
            memory,
            slots,
            unit,
            len: source.len(),
            real: PhantomData,
        })
    }

    /// The bytes that a solve for these shifts needs, beyond what the operator already holds.
    ///
    /// It allocates no field, and refuses what the solve itself would refuse at its start.
    pub fn memory(
        &mut self,
        operator: &mut dyn Operator,
        shifts: &[impl Into<Complex64> + Copy],
    ) -> Result<usize> {
        self.take_shifts(shifts);
        let (request, held) =
            (Request::new(&self.options, &self.shifts)?, size_of_val(&*self.memory));
        Ok(Plan::new(operator, &self.options, &request, shifts.len(), held)?.bytes())
    }

    pub(super) fn take_shifts(&mut self, shifts: &[impl Into<Complex64> + Copy]) {
        self.shifts.clear();
        self.shifts.extend(shifts.iter().map(|&shift| shift.into()));
    }

    /// Gets the memory and takes the source in.
    pub(super) fn begin<'a>(
        &'a mut self,
        problem: &'a mut dyn Problem,
        source: Array,
        watcher: Watcher<'a>,
        purpose: Purpose,
    ) -> Result<(Solve<'a>, &'a mut Lists, &'a mut Report)> {
        let Self { options, shifts, memory, program, scratch, progress, lists, report } = self;
        let (mut request, mut solutions) = (Request::new(options, shifts)?, shifts.len());
        if purpose == Purpose::Sum {
            (request.precondition, request.precision) = (Precondition::None, Precision::Double);
            solutions = 2;
        }
        problem.port().check_len(source.len(), "the source")?;
        let plan = Plan::new(problem, options, &request, solutions, size_of_val(&**memory))?;
        plan.reserve(problem, memory)?;
        program.reserve(plan.room);
        scratch.reserve(plan.room);

        let mut vectors = Vectors::new(problem, shared(memory), program);
        let source = Source::import(&mut vectors, source, plan.fixed.source)?;
        let choice = vectors.problem.choose(&Request { section: source.section, ..request })?;
        let mut budget = Budget::new(options.max_iterations, shifts.len(), progress, watcher);
        budget.norm = source.norm;

        lists.goals.clear();
        lists.goals.reserve(shifts.len());
        lists.terms.clear();
        lists.terms.extend(shifts.iter().enumerate().map(|(index, &sigma)| Term {
            index,
            sigma,
            tolerance: options.tolerance_of(index),
            x: plan.solutions.get(index.min(solutions - 1)),
            residual: None,
            iterations: 0,
            shared: None,
        }));
        let precision = request.precision;
        let routes = Routes::new(vectors.problem, choice, precision);
        let solve = Solve {
            vectors,
            budget,
            scratch,
            options,
            precision,
            plan,
            method: choice.method,
            routes,
            source,
            probed: None,
        };
        Ok((solve, lists, report))
    }

    fn solve_all(
        &mut self,
        problem: &mut dyn Problem,
        source: Array,
        watcher: Watcher,
    ) -> Result<(Slots, f64)> {
        let _pinned = problem.pin_caller();
        let applications = problem.applications();
        let (mut solve, Lists { terms, goals }, report) =
            self.begin(problem, source, watcher, Purpose::Solutions)?;

        let mut scale = 1.0;
        if solve.source.norm > 0.0 {
            goals.extend(terms.iter().filter_map(|term| solve.goal(term)));
            if !goals.is_empty() {
                scale = solve.run_shared(goals, terms);
            }
        }

        // The easiest come first, so that a hopeless shift cannot use up their iterations.
        let failed = |term: &Term| term.shared.is_some_and(|(end, _)| end != Outcome::Converged);
        terms.sort_unstable_by(|a, b| {
            failed(a)
                .cmp(&failed(b))
                .then(b.sigma.re.total_cmp(&a.sigma.re))
                .then(a.index.cmp(&b.index))
        });
        report.shifts.clear();
        report.shifts.resize(terms.len(), ShiftReport::UNSOLVED);
        for term in terms {
            solve.collect(term, scale);
            let outcome = solve.refine(term);
            report.shifts[term.index] = ShiftReport {
                shift: term.sigma,
                tolerance: term.tolerance,
                iterations: term.iterations,
                true_residual: term.true_residual(),
                converged: term.converged(),
                outcome,
            };
        }

        let form = solve.routes.first.form;
        (report.method, report.precondition) = (solve.method, form.precondition);
        report.half_size = form.section.is_some();
        report.window = if form.is_shared() { solve.plan.window } else { 1 };
        report.window_shortened = solve.plan.shortened && form.is_shared();
        report.iterations = solve.budget.spent();
        report.operator_applications = solve.vectors.problem.applications() - applications;
        Ok((solve.plan.solutions, solve.source.unit))
    }
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solver").field("options", &self.options).finish_non_exhaustive()
    }
}

fn shared(memory: &mut Buffer<f64>) -> Bytes<'_> {
    // SAFETY: the parts of a job write disjoint blocks of the vectors, and an operator reads a block
    // of another part only in a later job than the one that wrote it. See `Steps`.
    unsafe { Shared::new(memory) }.cast()
}
