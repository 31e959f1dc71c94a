//! Tells each run how it may use single precision.

use super::runs::Errand;
use super::{Solve, Term};
use crate::solver::krylov::{Goal, Narrowing, hardest};
use crate::solver::operator::{Mixing, Route};
use crate::solver::plan::Routes;
use crate::solver::plan::model::{self, Load};
use crate::solver::{Method, Precision};

impl Solve<'_> {
    pub(super) fn narrowing(&self, mixing: Mixing) -> Option<Narrowing> {
        let insists = self.options.precision == Precision::Mixed;
        (mixing != Mixing::Off).then_some(Narrowing {
            mixing,
            insists,
            spare: self.plan.fixed.trial,
        })
    }

    /// The mixing of a run for one term alone.
    pub(super) fn mixing_alone(
        &self,
        term: &Term,
        route: Route,
        Errand { goal, start, .. }: Errand,
    ) -> Mixing {
        if !term.may_narrow || !self.routes.narrows(route) {
            return Mixing::Off;
        }
        let load = Load { pace: goal.pace, digits: (start / goal.target).log10().max(0.0) };
        let left = self.budget.limit.saturating_sub(self.budget.spent());
        let best = load.mixing(left);
        if term.method.recipe().takes_new_residual { best } else { Mixing::Late }
    }

    /// Where the shared run is in single precision from its start, asks no more of it than that
    /// reaches. Refinement does the rest.
    pub fn curb(&mut self, method: Method, goals: &mut [Goal]) {
        let Routes { first, mixing, .. } = self.routes;
        if mixing <= Mixing::Late {
            return;
        }
        let anchored = mixing == Mixing::Anchored && method.recipe().takes_new_residual;
        let anchor = hardest(goals, self.spectrum(first.form)).map(|goal| goal.index);
        for goal in goals.iter_mut().filter(|goal| !anchored || Some(goal.index) != anchor) {
            let floor = model::floor(goal.pace) * self.source.norm;
            (goal.target, goal.slice_bound) = (goal.target.max(floor), None);
        }
    }
}
