//! The course of a solve: plan, take the source in, run for all shifts, then verify each.

use super::report::Watcher;
use super::solver::shared;
use crate::error::Result;
use crate::field::Array;
use crate::simd::Float;
use crate::solver::krylov::{Budget, Goal};
use crate::solver::operator::{Mixing, Problem, Request};
use crate::solver::plan::{Plan, Routes, Slots};
use crate::solver::vectors::Vectors;
use crate::solver::verify::{Neighbours, Solve, Source, Term};
use crate::solver::{Outcome, Precision, Precondition, Report, ShiftReport, Solver};

#[derive(Default)]
pub(super) struct Lists {
    pub terms: Vec<Term>,
    pub goals: Vec<Goal>,
}

/// Where the solutions lie, and the factor by which the caller's differ.
pub(in crate::solver) struct Placed {
    pub slots: Slots,
    pub unit: f64,
}

/// What a solve is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// A solution for each shift.
    Solutions,
    /// One sum of them, beside which so many are `stored`.
    Sum { stored: usize },
}

impl Solver {
    /// Gets the memory and takes the source in.
    pub(super) fn begin<'a>(
        &'a mut self,
        problem: &'a mut dyn Problem,
        source: Array,
        watcher: Watcher<'a>,
        purpose: Purpose,
    ) -> Result<(Solve<'a>, &'a mut Lists, &'a mut Report)> {
        let Self { options, shifts, memory, program, scratch, progress, lists, report, .. } = self;
        let ranks = problem.engine().ranks();
        let (mut request, mut solutions) = (Request::new(ranks, options, shifts)?, shifts.len());
        if let Purpose::Sum { stored } = purpose {
            // Its terms cannot be finished one by one, so single precision comes last or not at all.
            (request.precondition, request.precision) = (Precondition::None, Precision::Auto);
            request.mixing = request.mixing.min(Mixing::Late);
            solutions = 1 + stored;
        }
        ranks.agree(problem.port().check_len(source.len(), "the source"))?;
        let plan = Plan::new(problem, options, &request, solutions, size_of_val(&**memory))?;
        plan.reserve(problem, memory)?;
        program.reserve(plan.room);
        scratch.reserve(plan.room);

        let mut vectors = Vectors::new(problem, shared(memory), program);
        vectors.watchers_agree = options.watchers_agree;
        let source = Source::import(&mut vectors, source, plan.fixed.source)?;
        (request.section, request.mixing) = (source.section, plan.mixing);
        let choice = vectors.problem.choose(&request)?;
        let mut budget = Budget::new(options.max_iterations, shifts.len(), progress, watcher);
        budget.norm = source.norm;

        let routes = Routes::new(vectors.problem, choice, &request);
        lists.goals.clear();
        lists.goals.reserve(shifts.len());
        lists.terms.clear();
        lists.terms.extend(shifts.iter().enumerate().map(|(index, &sigma)| Term {
            index,
            sigma,
            tolerance: options.tolerance_of(index),
            slice_tolerance: options.slice_tolerance_of(index),
            method: routes.method,
            guessed: false,
            may_narrow: true,
            narrowed: false,
            x: plan.solutions.get(index.min(solutions - 1)),
            residual: None,
            iterations: 0,
            shared: None,
        }));
        let narrow = vectors.problem.digits() == Float::F32;
        let digits = if narrow { Float::F32 } else { request.precision.of_solution() };
        let (probed, in_hand) = (None, None);
        let solve = Solve {
            vectors,
            budget,
            scratch,
            options,
            digits,
            plan,
            routes,
            source,
            probed,
            in_hand,
        };
        Ok((solve, lists, report))
    }

    pub(in crate::solver) fn solve_all<'g>(
        &mut self,
        problem: &mut dyn Problem,
        source: Array,
        guess: &dyn Fn(usize) -> Option<Array<'g>>,
        watcher: Watcher,
    ) -> Result<Placed> {
        let _pinned = problem.pin_caller();
        let applications = problem.applications();
        let (mut solve, Lists { terms, goals }, report) =
            self.begin(problem, source, watcher, Purpose::Solutions)?;

        for term in terms.iter_mut() {
            guess(term.index).map(|guess| solve.try_guess(term, guess)).transpose()?;
        }
        solve.weigh_guesses(terms);
        goals.extend(terms.iter().filter(|term| !term.guessed).filter_map(|term| solve.goal(term)));
        if solve.source.norm > 0.0 && !goals.is_empty() {
            solve.curb(solve.routes.method, goals);
            solve.run_shared(solve.routes.method, solve.routes.mixing, goals, terms);
            solve.run_shared_again(goals, terms);
        }

        // The easiest come first, so that a hopeless shift cannot use up their iterations.
        let failed = |term: &Term| term.shared.is_some_and(|end| end.outcome != Outcome::Converged);
        terms.sort_unstable_by(|a, b| {
            failed(a)
                .cmp(&failed(b))
                .then(b.sigma.re.total_cmp(&a.sigma.re))
                .then(b.sigma.im.abs().total_cmp(&a.sigma.im.abs()))
                .then(a.index.cmp(&b.index))
        });
        report.shifts.clear();
        report.shifts.resize(terms.len(), ShiftReport::UNSOLVED);
        let slices = if solve.options.has_slice_rule() { solve.plan.room.slices } else { 0 };
        report.loose.clear();
        report.loose.resize(terms.len() * slices, false);
        let mut neighbours = Neighbours::default();
        for term in terms {
            solve.collect(term);
            solve.guess_from(&mut neighbours, term);
            let outcome = solve.refine(term);
            solve.control_slices(term, &mut report.loose[term.index * slices..][..slices]);
            neighbours.add(term);
            report.shifts[term.index] = ShiftReport {
                shift: term.sigma,
                tolerance: term.tolerance,
                iterations: term.iterations,
                true_residual: term.true_residual(),
                converged: term.converged(),
                outcome: if term.converged() { Outcome::Converged } else { outcome },
                method: term.method,
            };
        }

        let form = solve.routes.first.form;
        let first = solve.routes.method;
        let second = report.shifts.iter().map(|shift| shift.method).find(|&method| method != first);
        (report.method, report.abandoned_method) =
            (second.unwrap_or(first), second.and(Some(first)));
        report.precondition = form.precondition;
        report.ritz_values = solve.scratch.ritz.take();
        report.half_size = form.section.is_some();
        report.window = if form.is_shared() { solve.plan.window } else { 1 };
        report.window_shortened = solve.plan.shortened && form.is_shared();
        report.iterations = solve.budget.spent();
        report.operator_applications = solve.vectors.problem.applications() - applications;
        report.single_iterations = solve.budget.in_single;
        report.single_applications = solve.vectors.single_applications;
        report.precision = match solve.options.precision {
            Precision::Auto if report.single_iterations > 0 => Precision::Mixed,
            Precision::Auto => Precision::Double,
            named => named,
        };
        Ok(Placed { slots: solve.plan.solutions, unit: solve.source.unit })
    }
}
