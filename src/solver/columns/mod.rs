//! Several sources in one sweep.
//!
//! Each source is an ordinary solve, which runs on a stack of its own and pauses when it wants a
//! sweep or a sum. Once all have paused, those that want the same matrix get one sweep together.
//! So a method knows nothing of columns, and each gives the bits that it gives alone.

mod column;
mod turns;

use std::ops::ControlFlow;

use num_complex::{Complex, Complex64};

pub(super) use column::Stack;

use self::turns::take_turns;
use super::caller::Placed;
use super::operator::{Form, Problem};
use super::{Operator, Outcome, Progress, Solutions, Solver};
use crate::error::{Error, Result};
use crate::field::{Array, available_memory};
use crate::simd::{Float, Real};

/// The most sources in one sweep.
pub(crate) const MAX_COLUMNS: usize = 16;

/// How many sources of a [`Solver::solve_many`] share a sweep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Columns {
    /// Their number.
    pub count: usize,
    /// Whether it was lowered for want of memory.
    pub lowered: bool,
    /// The memory that they need together, at most.
    pub bytes: usize,
}

impl Solver {
    /// Solves for every shift and each of the `sources`, and calls `done` with each source's index
    /// and solutions, in order.
    ///
    /// Several sources share each sweep, so that the links are read once for all of them: see
    /// [`columns`](Self::columns). Each still has the recurrences, the report and the bits of a
    /// [`solve`](Self::solve) of its own. An error from `done` ends the work.
    ///
    /// ```
    /// use multishift::{Action, Complex64, Dirac, Engine, GaugeField, Options, Solver};
    ///
    /// let gauge = GaugeField::unit(&Engine::new()?, [4, 4, 4, 4])?;
    /// let mut dirac = Dirac::new(&gauge, Action::hisq(0.0, 0.0))?;
    /// let mut sources = vec![vec![Complex64::ZERO; dirac.field_len()]; 3];
    /// (0..3).for_each(|colour| sources[colour][colour] = Complex64::ONE);
    ///
    /// let mut x = sources[0].clone();
    /// let mut solver = Solver::new(Options::new().columns(3));
    /// solver.solve_many(&mut dirac, &[0.1, 0.2], &sources, |_colour, solutions| {
    ///     assert!(solutions.report().converged());
    ///     solutions.write(0, &mut x)
    /// })?;
    /// # Ok::<(), multishift::Error>(())
    /// ```
    pub fn solve_many<T: Real, E: From<Error>>(
        &mut self,
        operator: &mut dyn Operator,
        shifts: &[impl Into<Complex64> + Copy],
        sources: &[impl AsRef<[Complex<T>]>],
        done: impl FnMut(usize, Solutions<T>) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        self.solve_many_watched(operator, shifts, sources, |_, _| ControlFlow::Continue(()), done)
    }

    /// As [`solve_many`](Self::solve_many), with a call of `watch` after every iteration of every source.
    ///
    /// If that breaks, the sources in hand end with the solutions that they have, and the rest are
    /// not begun.
    pub fn solve_many_watched<T: Real, E: From<Error>>(
        &mut self,
        operator: &mut dyn Operator,
        shifts: &[impl Into<Complex64> + Copy],
        sources: &[impl AsRef<[Complex<T>]>],
        mut watch: impl FnMut(usize, &Progress) -> ControlFlow<()>,
        mut done: impl FnMut(usize, Solutions<T>) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let ranks = operator.engine().ranks().clone();
        let sources: Vec<_> = sources.iter().map(|source| Array::of(source.as_ref())).collect();
        let fits = |source: &Array| operator.port().check_len(source.len(), "a source");
        ranks.agree(sources.iter().try_for_each(fits))?;
        let count = self.columns(operator, shifts, sources.len())?.count;

        for (first, batch) in (0..).step_by(count).zip(sources.chunks(count)) {
            let mut watch = |column, progress: &Progress| watch(first + column, progress);
            let placed = self.solve_together(operator, batch, &mut watch)?;
            let mut cancelled = false;
            for (column, (source, placed)) in batch.iter().zip(placed).enumerate() {
                let solver = if column == 0 { &mut *self } else { &mut self.others[column - 1] };
                let solutions = solver.solutions(operator.port(), placed, source.len());
                cancelled |=
                    solutions.report().shifts.iter().any(|s| s.outcome == Outcome::Cancelled);
                let taken = done(first + column, solutions);
                let refusal = || Error::invalid("the caller did not take the solutions");
                let everywhere = ranks.agree(taken.as_ref().map_err(|_| refusal()).map(drop));
                taken?;
                everywhere?;
            }
            if cancelled {
                break;
            }
        }
        Ok(())
    }

    /// How [`solve_many`](Self::solve_many) would group so many `sources`. It refuses what
    /// [`memory`](Self::memory) refuses.
    ///
    /// Unless [`Options::columns`](crate::Options::columns) says otherwise, they share sweeps where
    /// the links do not fit the caches. Together they take at most half of the memory that is
    /// free, and no more than the options' limit.
    pub fn columns(
        &mut self,
        operator: &mut dyn Operator,
        shifts: &[impl Into<Complex64> + Copy],
        sources: usize,
    ) -> Result<Columns> {
        let ranks = operator.engine().ranks().clone();
        ranks.same("the number of sources", format_args!("{sources}"))?;
        let first = self.memory(operator, shifts)?;
        // A further column also has two fields between the hops of a chain.
        let field = operator.space(Form::PLAIN, Float::F64).bytes();
        let further = self.plan(operator)?.workspace_bytes().saturating_add(2 * field);
        let held: usize = self.others.iter().chain([&*self]).map(|s| size_of_val(&*s.memory)).sum();
        let free = available_memory(ranks.on_node()).map_or(usize::MAX, |bytes| (bytes + held) / 2);
        let room = free.min(self.options.memory_limit).saturating_sub(first);

        let own = operator.columns();
        let wish = self.options.columns.unwrap_or(own.best).min(own.most).min(sources).max(1);
        // Each rank votes against the numbers that it does not wish for, or has no room for.
        let mut votes = [[0.0; 2]; MAX_COLUMNS];
        for (more, vote) in votes.iter_mut().enumerate() {
            *vote = [f64::from(more >= wish), f64::from(more.saturating_mul(further) > room)];
        }
        ranks.sum(votes.as_flattened_mut());
        let [wish, fit] =
            [0, 1].map(|kind| votes.iter().take_while(|vote| vote[kind] == 0.0).count());
        let count = wish.min(fit);
        Ok(Columns { count, lowered: fit < wish, bytes: first + (count - 1) * further })
    }

    /// Solves for the shifts that have been taken, with one solver for each source.
    fn solve_together(
        &mut self,
        problem: &mut dyn Problem,
        sources: &[Array],
        watch: &mut dyn FnMut(usize, &Progress) -> ControlFlow<()>,
    ) -> Result<Vec<Placed>> {
        if let [source] = *sources {
            return Ok(vec![self.solve_all(problem, source, &|_| None, &mut |p| watch(0, p))?]);
        }
        let (mut others, mut stacks) =
            (std::mem::take(&mut self.others), std::mem::take(&mut self.stacks));
        others.resize_with(others.len().max(sources.len() - 1), Self::default);
        for other in &mut others {
            other.options.clone_from(&self.options);
            other.shifts.clone_from(&self.shifts);
        }
        let grown =
            (stacks.len()..sources.len()).try_for_each(|_| Stack::new().map(|s| stacks.push(s)));
        let placed = problem.engine().ranks().agree(grown).and_then(|()| {
            let _pinned = problem.pin_caller();
            let solvers = std::iter::once(&mut *self).chain(&mut others);
            take_turns(problem, solvers.zip(sources.iter().copied()), &mut stacks, watch)
        });
        (self.others, self.stacks) = (others, stacks);
        placed
    }
}
