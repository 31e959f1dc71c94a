//! The solver that callers hold.

use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::sync::Arc;

use num_complex::{Complex, Complex64};

use super::krylov::{Budget, Goal, Scratch};
use super::problem::{Bytes, Port, Problem, Request};
use super::report::Watcher;
use super::source::Source;
use super::vectors::{Program, Vectors};
use super::verify::{Solve, Term};
use super::workspace::{Demand, Plan, Slots};
use super::{Operator, Options, Outcome, Progress, Report, ShiftReport};
use crate::error::{Error, Result};
use crate::field::{Array, ArrayMut, Buffer};
use crate::simd::Real;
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
        let demand = Demand::of(&self.options, &self.shifts)?;
        Ok(Plan::new(operator, &self.options, &demand, size_of_val(&*self.memory))?.bytes())
    }

    pub(super) fn take_shifts(&mut self, shifts: &[impl Into<Complex64> + Copy]) {
        self.shifts.clear();
        self.shifts.extend(shifts.iter().map(|&shift| shift.into()));
    }

    /// Gets the memory and takes the source in. `adjust` may change what is asked of the operator.
    pub(super) fn begin<'a>(
        &'a mut self,
        problem: &'a mut dyn Problem,
        source: Array,
        watcher: Watcher<'a>,
        adjust: fn(&mut Demand),
    ) -> Result<(Solve<'a>, &'a mut Lists, &'a mut Report)> {
        let Self { options, shifts, memory, program, scratch, progress, lists, report } = self;
        let mut demand = Demand::of(options, shifts)?;
        adjust(&mut demand);
        problem.port().check_len(source.len(), "the source")?;
        let plan = Plan::new(problem, options, &demand, size_of_val(&**memory))?;
        plan.reserve(problem, &demand, memory)?;
        let room = plan.room(problem, &demand);
        program.reserve(room);
        scratch.reserve(room);

        let mut vectors = Vectors::new(problem, shared(memory), program);
        let source = Source::import(&mut vectors, source, plan.fixed.get(0))?;
        let choice =
            vectors.problem.choose(&Request { section: source.section, ..demand.request })?;
        let mut budget = Budget::new(options.max_iterations, shifts.len(), progress, watcher);
        budget.norm = source.norm;

        lists.goals.clear();
        lists.goals.reserve(shifts.len());
        lists.terms.clear();
        lists.terms.extend(shifts.iter().enumerate().map(|(index, &sigma)| Term {
            index,
            sigma,
            tolerance: options.tolerance_of(index),
            x: plan.solutions.get(index.min(demand.solutions - 1)),
            residual: None,
            iterations: 0,
            shared: None,
        }));
        let precision = demand.request.precision;
        let solve = Solve {
            vectors,
            budget,
            scratch,
            options,
            precision,
            plan,
            choice,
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
            self.begin(problem, source, watcher, |_| ())?;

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

        let form = solve.choice.form;
        (report.method, report.precondition) = (solve.choice.method, form.precondition);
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

/// The solutions of a solve, which stay in the solver's memory until they are copied out.
///
/// Meanwhile the operator is free to be applied or changed. They keep the layout of their source.
pub struct Solutions<'a, T> {
    port: Arc<dyn Port>,
    report: &'a Report,
    memory: Bytes<'a>,
    slots: Slots,
    unit: f64,
    len: usize,
    real: PhantomData<T>,
}

impl<T: Real> Solutions<'_, T> {
    /// How the solve went.
    pub fn report(&self) -> &Report {
        self.report
    }

    /// Copies the solution for the shift with this index into an array like the source.
    pub fn write(&self, shift: usize, solution: &mut [Complex<T>]) -> Result<()> {
        let count = self.report.shifts.len();
        if shift >= count {
            return Err(Error::invalid(format!("there is no shift {shift} among {count}")));
        }
        self.port.check_len(solution.len(), "the solution")?;
        let vector = self.memory.slice(self.slots.get(shift).0..self.memory.len());
        self.port.export(vector, self.unit, ArrayMut::of(solution));
        Ok(())
    }

    /// The solution for the shift with this index, in a new array.
    pub fn to_vec(&self, shift: usize) -> Result<Vec<Complex<T>>> {
        let mut solution = vec![Complex::default(); self.len];
        self.write(shift, &mut solution)?;
        Ok(solution)
    }
}

impl<T> std::fmt::Debug for Solutions<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solutions").field("report", self.report).finish_non_exhaustive()
    }
}
