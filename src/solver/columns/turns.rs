//! Lets the columns take turns, and serves those that want the same thing at once.

use std::cell::RefCell;
use std::ops::ControlFlow;

use corosensei::{Coroutine, CoroutineResult};
use num_complex::Complex64;

use super::column::{Answer, Column, Pause, Stack, Wish, wait};
use crate::error::{Error, Result};
use crate::field::Array;
use crate::solver::caller::Placed;
use crate::solver::operator::{Problem, Route};
use crate::solver::{Progress, Solver};

/// What sweeps must have in common to be made together: the route, and the shift that was posed.
type Matrix = (Route, Complex64);

enum State<'a> {
    /// With its share of the sweep that it has waited for.
    Ready(f64),
    Waiting(Wish<'a>),
    Done(Result<Placed>),
}

impl State<'_> {
    fn matrix(&self) -> Option<Matrix> {
        let Self::Waiting(Wish::Sweep(sweep, posed)) = self else { return None };
        Some((Route { form: sweep.application.form, float: sweep.application.float }, *posed))
    }
}

/// Runs each solver on its source to the end. A refusal of one cancels the others.
pub(super) fn take_turns<'s>(
    problem: &mut dyn Problem,
    solves: impl Iterator<Item = (&'s mut Solver, Array<'s>)>,
    stacks: &mut [Stack],
    watch: &mut dyn FnMut(usize, &Progress) -> ControlFlow<()>,
) -> Result<Vec<Placed>> {
    let problem = &RefCell::new(problem);
    let start = |((solver, source), stack): ((&'s mut Solver, Array<'s>), _)| {
        let solve = move |pause: &Pause<'s>, _| {
            let watcher = &mut |progress: &Progress| wait(pause, Wish::Watch(progress)).flow;
            solver.solve_all(&mut Column::new(problem, pause), source, &|_| None, watcher)
        };
        // SAFETY: it is dropped before this function returns, and so before what it borrows.
        unsafe { Coroutine::with_stack_unchecked(stack, solve) }
    };
    let mut columns: Vec<_> =
        solves.zip(stacks.iter_mut().map(|stack| &mut stack.0)).map(start).collect();
    let mut states: Vec<_> = columns.iter().map(|_| State::Ready(0.0)).collect();
    problem.borrow_mut().set_columns(columns.len());

    let (mut flow, mut queue) = (ControlFlow::Continue(()), Queue::default());
    loop {
        for (index, (column, state)) in columns.iter_mut().zip(&mut states).enumerate() {
            while let State::Ready(applications) = *state {
                *state = match column.resume(Answer { applications, flow }) {
                    CoroutineResult::Yield(Wish::Watch(progress)) => {
                        flow = if flow.is_break() { flow } else { watch(index, progress) };
                        State::Ready(0.0)
                    }
                    CoroutineResult::Yield(wish) => State::Waiting(wish),
                    CoroutineResult::Return(result) => {
                        flow = if result.is_ok() { flow } else { ControlFlow::Break(()) };
                        State::Done(result)
                    }
                };
            }
        }
        let problem = &mut **problem.borrow_mut();
        if states.iter().any(|state| matches!(state, State::Waiting(Wish::Sum(_)))) {
            sum(problem, &mut states);
        } else if let Some(matrix) = queue.next(&states) {
            sweep(problem, matrix, &mut states);
        } else {
            problem.set_columns(1);
            break;
        }
    }
    let result = |state| match state {
        State::Done(result) => result,
        _ => Err(Error::invalid("a column has not ended")),
    };
    states.into_iter().map(result).collect()
}

/// Decides which matrix is applied next.
///
/// It keeps to one for as long as any column wants it, so those that are ahead wait. Then it takes
/// the one that was first wanted longest ago, so those that are behind catch up.
#[derive(Default)]
struct Queue {
    seen: Vec<Matrix>,
    last: Option<Matrix>,
}

impl Queue {
    fn next(&mut self, states: &[State]) -> Option<Matrix> {
        let wanted = || states.iter().filter_map(State::matrix);
        for matrix in wanted() {
            if !self.seen.contains(&matrix) {
                self.seen.push(matrix);
            }
        }
        let mut candidates = self.last.iter().chain(&self.seen).copied();
        self.last = candidates.find(|&matrix| wanted().any(|other| other == matrix));
        self.last
    }
}

fn sweep(problem: &mut dyn Problem, matrix: Matrix, states: &mut [State]) {
    let takes_part = |state: &State| state.matrix() == Some(matrix);
    let sweeps: Vec<_> = (states.iter().filter(|state| takes_part(state)))
        .filter_map(|state| {
            if let State::Waiting(Wish::Sweep(sweep, _)) = state { Some(*sweep) } else { None }
        })
        .collect();
    let before = problem.applications();
    problem.sweep_together(&sweeps, matrix.1);
    let share = (problem.applications() - before) / sweeps.len() as f64;
    states
        .iter_mut()
        .filter(|state| takes_part(state))
        .for_each(|state| *state = State::Ready(share));
}

/// Takes the sums of all columns over the ranks at once.
fn sum(problem: &mut dyn Problem, states: &mut [State]) {
    let mut all = Vec::new();
    for state in &*states {
        if let State::Waiting(Wish::Sum(sums)) = state {
            all.extend_from_slice(sums);
        }
    }
    problem.sum_over_ranks(&mut all);
    let mut totals = all.into_iter();
    for state in states {
        if let State::Waiting(Wish::Sum(sums)) = state {
            sums.iter_mut().zip(&mut totals).for_each(|(sum, total)| *sum = total);
            *state = State::Ready(0.0);
        }
    }
}
