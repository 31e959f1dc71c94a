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
    /// The number that the memory would allow, up to 16.
    pub room: usize,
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
        ranks.agree(check_lengths(operator, sources))?;
        let count = self.columns(operator, shifts, sources.len())?.count;

        for (first, batch) in (0..).step_by(count).zip(sources.chunks(count)) {
            let watch = |column, progress: &Progress| watch(first + column, progress);
            let mut cancelled = false;
            for (column, solutions) in
                self.solve_together(operator, shifts, batch, watch)?.into_iter().enumerate()
            {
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
        Ok(Columns { count, lowered: fit < wish, room: fit, bytes: first + (count - 1) * further })
    }

    /// One group of [`solve_many_watched`](Self::solve_many_watched): solves up to 16 `sources` at
    /// once, whatever [`columns`](Self::columns) advises, and keeps the solutions of all.
    pub fn solve_together<'a, T: Real>(
        &'a mut self,
        operator: &mut dyn Operator,
        shifts: &[impl Into<Complex64> + Copy],
        sources: &[impl AsRef<[Complex<T>]>],
        mut watch: impl FnMut(usize, &Progress) -> ControlFlow<()>,
    ) -> Result<Vec<Solutions<'a, T>>> {
        let count = sources.len();
        operator.engine().ranks().same("the number of sources", format_args!("{count}"))?;
        if count > MAX_COLUMNS {
            let message = format!("at most {MAX_COLUMNS} sources go together, not {count}");
            return Err(Error::invalid(message));
        }
        self.take_shifts(shifts);
        let sources: Vec<_> = sources.iter().map(|source| Array::of(source.as_ref())).collect();
        let placed = self.place_all(operator, &sources, &mut watch)?;
        let others = self.others.iter_mut().map(|other| (&mut other.memory, &other.report));
        let all = std::iter::once((&mut self.memory, &self.report)).chain(others);
        let solutions = |(((memory, report), placed), source): ((_, _), &Array)| {
            Solutions::new(operator.port(), report, memory, placed, source.len())
        };
        Ok(all.zip(placed).zip(&sources).map(solutions).collect())
    }

    /// Solves for the shifts that have been taken, with one solver for each source.
    fn place_all(
        &mut self,
        problem: &mut dyn Problem,
        sources: &[Array],
        watch: &mut dyn FnMut(usize, &Progress) -> ControlFlow<()>,
    ) -> Result<Vec<Placed>> {
        let (mut others, mut stacks) =
            (std::mem::take(&mut self.others), std::mem::take(&mut self.stacks));
        others.resize_with(others.len().max(sources.len().saturating_sub(1)), Self::default);
        for other in &mut others {
            other.options.clone_from(&self.options);
            other.shifts.clone_from(&self.shifts);
        }
        let solves = std::iter::once(&mut *self).chain(&mut others).zip(sources.iter().copied());
        let placed = if sources.len().min(problem.columns().most) > 1 {
            let grown = (stacks.len()..sources.len())
                .try_for_each(|_| Stack::new().map(|s| stacks.push(s)));
            let _pinned = problem.pin_caller();
            problem
                .engine()
                .ranks()
                .agree(grown)
                .and_then(|()| take_turns(problem, solves, &mut stacks, watch))
        } else {
            let alone = |(column, (solver, source)): (usize, (&mut Self, _))| {
                solver
                    .solve_all(problem, source, &|_| None, &mut |progress| watch(column, progress))
            };
            solves.enumerate().map(alone).collect()
        };
        (self.others, self.stacks) = (others, stacks);
        placed
    }
}

fn check_lengths<T>(operator: &dyn Operator, sources: &[impl AsRef<[Complex<T>]>]) -> Result<()> {
    sources
        .iter()
        .try_for_each(|source| operator.port().check_len(source.as_ref().len(), "a source"))
}
