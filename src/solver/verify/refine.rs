//! Corrects a solution that falls short, by other routes and another method if need be.

use super::runs::{Errand, Keep};
use super::{Solve, Term};
use crate::solver::operator::Route;
use crate::solver::plan::Routes;
use crate::solver::vectors::Seed;
use crate::solver::{Method, Outcome};

/// A true residual that sticks above this is the method's failure, and not that of rounding.
const FAR_FROM_ROUNDING: f64 = 1e-3;

/// A solution this many times above its tolerance is no more than a guess, in its tail too.
const ROUGH: f64 = 100.0;

impl Solve<'_> {
    /// Corrects a term until it has converged or cannot, and says which.
    pub fn refine(&mut self, term: &mut Term) -> Outcome {
        self.correct_on_each_route(term);
        // A guess may hold a large part that the residual hardly sees, and whose rounding it does.
        let affordable = self.budget.spent() < self.budget.limit / 2;
        if term.guessed && self.may_correct(term) && affordable && self.options.refinement {
            (term.residual, term.guessed, term.method) = (None, false, self.routes.method);
            self.correct_on_each_route(term);
        }
        if term.true_residual() > FAR_FROM_ROUNDING && self.options.refinement {
            self.correct_by_normal_equations(term);
        }
        if term.residual.is_none() {
            self.vectors.switch_to(Seed::exact(term.sigma));
            self.vectors.set::<f64>(term.x, &[]);
        }
        self.vectors.finish();
        if term.converged() {
            Outcome::Converged
        } else {
            self.budget.exhausted().unwrap_or(Outcome::Stagnation)
        }
    }

    /// The routes on which a term is corrected, in order.
    pub(super) fn correctors(&self, term: &Term) -> impl Iterator<Item = Route> + use<> {
        let Routes { corrector, whole, last_resort, .. } = self.routes;
        let takes = |route: &Route| self.vectors.problem.shift(route.form, term.sigma).is_some();
        [corrector, whole]
            .into_iter()
            .find(takes)
            .into_iter()
            .chain(Some(last_resort).filter(takes))
    }

    fn correct_on_each_route(&mut self, term: &mut Term) {
        let mut last_run = term.shared.map(|iterate| iterate.outcome);
        let mut keep = Keep::Last;
        for route in self.correctors(term) {
            while self.may_correct(term) && (self.options.refinement || last_run.is_none()) {
                if last_run == Some(Outcome::Stagnation) {
                    if term.narrowed {
                        term.may_narrow = false;
                    } else if let Some(other) = self.fallback(term.method, route) {
                        term.method = other;
                    } else if keep == Keep::Last {
                        keep = Keep::Best;
                        self.salvage(term, route);
                        continue;
                    }
                }
                let before = term.true_residual();
                last_run = Some(self.correct(term, route, keep));
                if term.true_residual() > before / 2.0 {
                    if term.narrowed {
                        term.may_narrow = false;
                        continue;
                    }
                    if last_run == Some(Outcome::Converged) && before > FAR_FROM_ROUNDING {
                        last_run = Some(Outcome::Stagnation);
                    }
                    let failed = last_run == Some(Outcome::Stagnation);
                    if !failed || self.fallback(term.method, route).is_none() {
                        break;
                    }
                }
            }
        }
    }

    fn correct_by_normal_equations(&mut self, term: &mut Term) {
        let takes = |route: &Route| self.vectors.problem.shift(route.form, term.sigma).is_some();
        let Some(route) = self.routes.squared.filter(takes) else { return };
        while self.may_correct(term) {
            let (before, method) =
                (term.true_residual(), std::mem::replace(&mut term.method, Method::Cg));
            self.correct(term, route, Keep::Best);
            if term.true_residual() > before / 2.0 {
                term.method = method;
                break;
            }
        }
    }

    fn may_correct(&self, term: &Term) -> bool {
        !term.converged() && self.budget.exhausted().is_none()
    }

    /// A run that stagnates may have lost what it once had to rounding. Short runs get that back.
    fn salvage(&mut self, term: &mut Term, route: Route) {
        let limit = self.budget.limit;
        for iterations in [8, 32, 128] {
            if self.may_correct(term) {
                self.budget.limit = limit.min(self.budget.spent() + iterations);
                self.correct(term, route, Keep::Best);
                self.budget.limit = limit;
            }
        }
    }

    /// Solves for the term's residual, and offers the result.
    fn correct(&mut self, term: &mut Term, route: Route, keep: Keep) -> Outcome {
        self.take_in_hand(term);
        let mut goal = self.goal_on(route, term, self.plan.fixed.correction);
        if term.residual.is_some_and(|residual| residual > ROUGH * term.tolerance) {
            goal.slice_bound = self.bound_beside_guess(route, term);
        }
        let start = term.true_residual() * self.source.norm;
        let outcome = self.run_alone(term, route, Errand { goal, start, keep });
        self.scratch.profile.guess.fill(0.0);
        self.offer(term, outcome);
        outcome
    }
}
