//! The solver that callers hold.

use std::ops::ControlFlow;

use num_complex::{Complex, Complex64};

use super::course::Lists;
use crate::error::{Error, Result};
use crate::field::{Array, Buffer};
use crate::simd::Real;
use crate::solver::columns::Stack;
use crate::solver::krylov::Scratch;
use crate::solver::operator::{Bytes, Problem, Request};
use crate::solver::plan::Plan;
use crate::solver::vectors::Program;
use crate::solver::{Operator, Options, Progress, Report, Solutions};
use crate::team::Shared;

/// Solves (A + σ) x = b for many shifts σ at once, and owns the memory to do so.
///
/// Use it again: once it has solved a system of some size, it allocates nothing for the next, and
/// gives what a fresh one gives.
#[derive(Default)]
pub struct Solver {
    pub(in crate::solver) options: Options,
    pub(in crate::solver) shifts: Vec<Complex64>,
    pub(in crate::solver) memory: Buffer<f64>,
    pub(super) program: Program,
    pub(super) scratch: Scratch,
    pub(super) progress: Progress,
    pub(super) lists: Lists,
    pub(in crate::solver) report: Report,
    /// For several sources at once: the solvers of all but the first, and a stack for each.
    pub(in crate::solver) others: Vec<Solver>,
    pub(in crate::solver) stacks: Vec<Stack>,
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
    /// If that breaks, the solve ends with the solutions that it has. A break on one of an engine's
    /// [`Ranks`](crate::Ranks) ends it on all, an iteration later. With a host's own
    /// [`sum_over_ranks`](crate::CustomOperator::sum_over_ranks), every rank must break in the same
    /// iteration. With pinning, `watch` runs on one core, which any thread that it starts inherits.
    pub fn solve_watched<'a, T: Real>(
        &'a mut self,
        operator: &mut dyn Operator,
        shifts: &[impl Into<Complex64> + Copy],
        source: &[Complex<T>],
        watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Solutions<'a, T>> {
        self.solve_from_watched(operator, shifts, source, &[], watch)
    }

    /// As [`solve`](Self::solve), from first guesses: an array like the source for each shift, or an
    /// empty one for a shift that has none.
    ///
    /// A guess costs one application, and is returned as it is if it meets the tolerance. One that is
    /// no better than zero is dropped, and so are all where one shared run from zero is less work.
    pub fn solve_from<'a, T: Real>(
        &'a mut self,
        operator: &mut dyn Operator,
        shifts: &[impl Into<Complex64> + Copy],
        source: &[Complex<T>],
        guesses: &[&[Complex<T>]],
    ) -> Result<Solutions<'a, T>> {
        self.solve_from_watched(operator, shifts, source, guesses, |_| ControlFlow::Continue(()))
    }

    /// [`solve_from`](Self::solve_from) and [`solve_watched`](Self::solve_watched) in one.
    pub fn solve_from_watched<'a, T: Real>(
        &'a mut self,
        operator: &mut dyn Operator,
        shifts: &[impl Into<Complex64> + Copy],
        source: &[Complex<T>],
        guesses: &[&[Complex<T>]],
        mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Solutions<'a, T>> {
        let ranks = operator.engine().ranks();
        let given = (0..guesses.len()).filter(|&index| !guesses[index].is_empty());
        let given =
            given.fold(0_usize, |hash, index| hash.wrapping_mul(8191).wrapping_add(index + 1));
        ranks.same(
            "the shifts or their guesses",
            format_args!("{} {} {given}", shifts.len(), guesses.len()),
        )?;
        if !guesses.is_empty() && guesses.len() != shifts.len() {
            let message = format!("{} guesses do not fit {} shifts", guesses.len(), shifts.len());
            return Err(Error::invalid(message));
        }
        let guess = |index: usize| {
            guesses.get(index).filter(|guess| !guess.is_empty()).map(|guess| Array::of(guess))
        };
        for guess in (0..guesses.len()).filter_map(guess) {
            ranks.agree(operator.port().check_len(guess.len(), "a guess"))?;
        }
        self.take_shifts(shifts);
        let placed = self.solve_all(operator, Array::of(source), &guess, &mut watch)?;
        Ok(Solutions::new(operator.port(), &self.report, &mut self.memory, placed, source.len()))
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
        Ok(self.plan(operator)?.bytes())
    }

    /// That of a solve for the shifts that have been taken.
    pub(in crate::solver) fn plan(&self, problem: &dyn Problem) -> Result<Plan> {
        let request = Request::new(problem.engine().ranks(), &self.options, &self.shifts)?;
        Plan::new(problem, &self.options, &request, self.shifts.len(), size_of_val(&*self.memory))
    }

    pub(in crate::solver) fn take_shifts(&mut self, shifts: &[impl Into<Complex64> + Copy]) {
        self.shifts.clear();
        self.shifts.extend(shifts.iter().map(|&shift| shift.into()));
    }
}

impl std::fmt::Debug for Solver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solver").field("options", &self.options).finish_non_exhaustive()
    }
}

pub(super) fn shared(memory: &mut Buffer<f64>) -> Bytes<'_> {
    // SAFETY: the parts of a job write disjoint blocks of the vectors, and an operator reads a block
    // of another part only in a later job than the one that wrote it. See `Steps`.
    unsafe { Shared::new(memory) }.cast()
}
