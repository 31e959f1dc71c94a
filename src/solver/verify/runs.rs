//! Starts runs: the one that the shifts share, and those for one shift alone.

use num_complex::Complex64;

use super::{Iterate, Solve, Term};
use crate::simd::Float;
use crate::solver::krylov::{Goal, Patience, Shift, Task, solve_shifted};
use crate::solver::operator::{Apply, Form, Mixing, Route, Spectrum, Symmetry};
use crate::solver::plan::{arena_vectors, model};
use crate::solver::vectors::{Products, Seed, Vector};
use crate::solver::{Method, Outcome, Precondition};

/// The recursion aims a little below the tolerance, to leave room for rounding.
const MARGIN: f64 = 0.9;
/// The most by which one run in single precision is asked to reduce a residual.
pub(super) const SINGLE_REACH: f64 = 2e-6;

/// Which of a run's iterates comes back.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Keep {
    Last,
    Best,
}

/// What a run for one shift alone is to do.
#[derive(Clone, Copy)]
pub(super) struct Errand {
    pub goal: Goal,
    /// About the norm of its source.
    pub start: f64,
    pub keep: Keep,
}

impl Solve<'_> {
    /// The goal of a term in the shared run, if that run can take its shift.
    pub fn goal(&self, term: &Term) -> Option<Goal> {
        let route = self.routes.first;
        let eta = self.vectors.problem.shift(route.form, term.sigma);
        eta.filter(|_| route.form.is_shared()).map(|_| self.goal_on(route, term, term.x))
    }

    /// The goal of removing a term's residual, on a route that takes its shift.
    pub(super) fn goal_on(&self, route: Route, term: &Term, solution: Vector) -> Goal {
        let eta = self.vectors.problem.shift(route.form, term.sigma).unwrap_or_default();
        Goal {
            index: term.index,
            eta,
            target: self.aim(term, route.float),
            solution,
            weight: None,
            // A correction cannot see the solution.
            slice_bound: self.bound_on(route, term).filter(|_| term.residual.is_none()),
            pace: self.vectors.problem.pace(term.sigma),
            slack: model::SLACK,
        }
    }

    /// Solves for all goals in one Krylov space.
    pub fn run_shared(
        &mut self,
        method: Method,
        mixing: Mixing,
        goals: &[Goal],
        terms: &mut [Term],
    ) {
        let (norm, b, route) = (self.source.norm, self.source.vector, self.routes.first);
        let task = Task { window: self.plan.window, ..self.task(method, route, mixing, goals) };
        let (scale, shifts) = self.run(&task, Complex64::ZERO, b);
        for shift in shifts {
            let (term, residual) = (&mut terms[shift.goal.index], shift.residual / norm);
            (term.method, term.narrowed) = (method, shift.later_steps.is_some());
            term.iterations += shift.history.iterations;
            term.shared = shift.history.outcome.map(|outcome| Iterate { outcome, residual, scale });
        }
    }

    /// Gives the goals that the shared run has failed to double precision, and then to the second
    /// method, as many at a time as the memory holds.
    pub fn run_shared_again(&mut self, goals: &mut Vec<Goal>, terms: &mut [Term]) {
        let failed = |term: &Term| {
            term.shared.is_some_and(|end| {
                end.outcome == Outcome::Stagnation
                    && (end.residual.is_nan() || end.residual > term.tolerance)
            })
        };
        goals.retain(|goal| failed(&terms[goal.index]));
        if self.routes.mixing > Mixing::Late && !goals.is_empty() {
            for goal in goals.iter_mut() {
                terms[goal.index].may_narrow = false;
                *goal = self.goal_on(self.routes.first, &terms[goal.index], goal.solution);
            }
            self.run_shared(self.routes.method, Mixing::Off, goals, terms);
            goals.retain(|goal| failed(&terms[goal.index]));
        }
        let Some(method) = self.fallback(self.routes.method, self.routes.first) else { return };
        let Route { form, float } = self.routes.first;
        let room = self.plan.arena(self.vectors.problem.space(form, float)).iter().count();
        // A complex shift needs the most.
        let fits = |&count: &usize| {
            arena_vectors(method, &[Complex64::I], count, self.plan.window) <= room
        };
        let Some(at_once) = (2..=goals.len()).rev().find(fits) else { return };
        for goals in goals.chunks(at_once) {
            if self.budget.exhausted().is_none() {
                self.run_shared(method, Mixing::Off, goals, terms);
            }
        }
    }

    /// Runs for one term from its residual, and leaves the result in the correction.
    pub(super) fn run_alone(&mut self, term: &mut Term, route: Route, errand: Errand) -> Outcome {
        let Errand { goal, keep, .. } = errand;
        let symmetry = self.vectors.problem.symmetry(route.form);
        let mut methods = std::iter::once(term.method).chain(self.routes.methods());
        term.method = methods.find(|method| method.fits(symmetry)).unwrap_or(term.method);
        let (goals, keep_best) = ([goal], (keep == Keep::Best).then_some(self.plan.fixed.trial));
        let mixing = self.mixing_alone(term, route, errand);
        let task = Task { keep_best, ..self.task(term.method, route, mixing, &goals) };
        let (scale, shifts) = self.run(&task, term.sigma, self.residual_of(term));
        let history = shifts[0].history;
        term.iterations += history.iterations;
        term.narrowed = shifts[0].later_steps.is_some();
        self.recover(route, term, goal.solution, scale);
        history.outcome.unwrap_or(Outcome::Stagnation)
    }

    /// The method to change to on a route, if `method` fails there.
    pub(super) fn fallback(&self, method: Method, route: Route) -> Option<Method> {
        let symmetry = self.vectors.problem.symmetry(route.form);
        let suits = |&other: &Method| other != method && other.fits(symmetry);
        self.routes.fallback.filter(suits).filter(|_| self.options.refinement)
    }

    fn patience(&self, method: Method, route: Route, mixing: Mixing, goals: &[Goal]) -> Patience {
        let symmetry = self.vectors.problem.symmetry(route.form);
        // A polynomial raises the condition number, and `f32` may lack the digits for it.
        let handicapped = matches!(route.form.precondition, Precondition::Polynomial(2..))
            || route.float != self.routes.last_resort.float;
        let gamma5_is_left = symmetry == Symmetry::Gamma5 && self.fallback(method, route).is_some();
        // As beyond the critical mass. The steps that stabilize BiCG cannot shorten such a residual.
        let surrounds_zero = self.vectors.problem.spectrum(route.form).is_some_and(|disc| {
            goals.iter().any(|goal| (disc.centre + goal.eta).norm() < disc.radius)
        });
        match method {
            _ if gamma5_is_left || mixing > Mixing::Late => Patience::Short,
            _ if !self.options.giving_up => Patience::Endless,
            _ if handicapped && self.options.refinement => Patience::Short,
            Method::Mr => Patience::Short,
            Method::Bicgstab if surrounds_zero => Patience::Short,
            _ if symmetry >= Symmetry::Hermitian && !method.fits(Symmetry::General) => {
                Patience::UntilExhausted
            }
            _ => Patience::Long,
        }
    }

    fn task<'t>(
        &mut self,
        method: Method,
        route: Route,
        mixing: Mixing,
        goals: &'t [Goal],
    ) -> Task<'t> {
        Task {
            recipe: method.recipe(),
            route,
            spectrum: self.spectrum(route.form),
            goals,
            arena: self.plan.arena(self.vectors.problem.space(route.form, route.float)),
            window: 1,
            patience: self.patience(method, route, mixing, goals),
            narrowing: self.narrowing(mixing),
            keep_best: None,
        }
    }

    /// Returns the factor that the solutions lack, and the shifts with their histories.
    fn run(&mut self, task: &Task, sigma: Complex64, b: Vector) -> (f64, &[Shift]) {
        let Route { form, float } = task.route;
        self.vectors.finish();
        let [b, spare, first] =
            [b, self.plan.fixed.trial, task.arena.get(0)].map(|v| self.vectors.bytes(v));
        let posed = self.vectors.problem.pose(form, sigma, b, spare);
        self.vectors.problem.convert(form, (posed, Float::F64), 1.0, (first, float));
        solve_shifted(task, &mut self.vectors, &mut self.budget, self.scratch)
    }

    /// The norm of the residual at which a run for this term should stop.
    fn aim(&self, term: &Term, float: Float) -> f64 {
        let floor = self.source.float.epsilon().max(self.digits.epsilon()) / 8.0;
        let now = term.true_residual();
        // A correction gains at least a factor of four, so that it can be told from a failure.
        let least = if term.residual.is_some() { 0.25 } else { 1.0 };
        let mut gain = ((MARGIN * term.tolerance).max(floor) / now).min(least);
        if float == Float::F32 && self.options.refinement && gain < SINGLE_REACH {
            gain = gain.powf((gain.ln() / SINGLE_REACH.ln()).ceil().recip());
        }
        gain * now * self.source.norm
    }

    /// What the operator says of its spectrum, or else what the source sees of it.
    pub fn spectrum(&mut self, form: Form) -> Spectrum {
        if let Some(known) = self.vectors.problem.spectrum(form).or(self.probed) {
            return known;
        }
        let (b, ab) = (self.source.vector, self.plan.fixed.trial);
        self.vectors.switch_to(Seed::exact(Complex64::ZERO));
        self.vectors.apply(Apply::Operator, b, ab);
        let [gram] = self.vectors.measure([Products::complex([b, ab])]);
        let centre = gram.dot(0, 1) / gram.dot(0, 0).re;
        let radius = gram.norm_of([-centre, Complex64::ONE]) / gram.norm(0);
        *self.probed.insert(Spectrum { centre, radius })
    }
}
