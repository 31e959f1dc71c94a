//! From the recursion's iterates to solutions that can be trusted.
//!
//! Each solution is rounded to what the caller will get, and its residual is then computed with the
//! plain operator in double precision. One that falls short is corrected by solving for that
//! residual. A correction that does not help is thrown away, so a solution is always finite.

mod source;

use num_complex::Complex64;

pub(super) use source::Source;

use super::krylov::{Budget, Goal, Scratch, Shift, Task, solve_shifted};
use super::operator::{Apply, Form, Route, Spectrum};
use super::plan::{Fixed, Plan, Routes};
use super::vectors::{Products, Seed, Vector, Vectors};
use super::{Method, Options, Outcome, Precision};
use crate::simd::Float;

/// The recursion aims a little below the tolerance, to leave room for rounding.
const MARGIN: f64 = 0.9;
/// The most by which one run in single precision is asked to reduce a residual.
const SINGLE_REACH: f64 = 2e-6;
/// Below this norm, the squares of a vector's elements may be subnormal.
const NEAR_UNDERFLOW: f64 = 1e-140;

/// One solve, after its source has been taken in.
pub(super) struct Solve<'a> {
    pub vectors: Vectors<'a>,
    pub budget: Budget<'a>,
    pub scratch: &'a mut Scratch,
    pub options: &'a Options,
    pub precision: Precision,
    pub plan: Plan,
    pub method: Method,
    pub routes: Routes,
    pub source: Source,
    /// Found by applying an operator that does not know its own.
    pub probed: Option<Spectrum>,
}

/// One shift's solution, as far as it has got.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub index: usize,
    pub sigma: Complex64,
    pub tolerance: f64,
    pub x: Vector,
    /// The relative true residual of x. `None` while x is zero, and has not been written.
    pub residual: Option<f64>,
    pub iterations: usize,
    /// How the shared run ended for this shift, and its recursive residual, if it took part.
    pub shared: Option<(Outcome, f64)>,
}

impl Term {
    pub fn true_residual(&self) -> f64 {
        self.residual.unwrap_or(1.0)
    }

    pub fn converged(&self) -> bool {
        self.true_residual() <= self.tolerance
    }
}

impl Solve<'_> {
    /// The goal of a term in the shared run, if that run can take its shift.
    pub fn goal(&self, term: &Term) -> Option<Goal> {
        let Route { form, float } = self.routes.first;
        let eta = self.vectors.problem.shift(form, term.sigma).filter(|_| form.is_shared())?;
        let target = self.aim(term, float);
        Some(Goal { index: term.index, eta, target, solution: term.x, weight: None })
    }

    /// Solves for all goals in one Krylov space. Returns the factor that their solutions lack.
    pub fn run_shared(&mut self, goals: &[Goal], terms: &mut [Term]) -> f64 {
        let (Source { vector: b, norm, .. }, route) = (self.source, self.routes.first);
        let (scale, shifts) = self.run(route, Complex64::ZERO, b, goals, self.plan.window, None);
        for shift in shifts {
            let term = &mut terms[shift.goal.index];
            term.iterations = shift.history.iterations;
            term.shared = shift.history.outcome.map(|outcome| (outcome, shift.residual / norm));
        }
        scale
    }

    /// Takes a term's iterate from the shared run, if it has one.
    pub fn collect(&mut self, term: &mut Term, scale: f64) {
        if self.source.norm == 0.0 {
            term.residual = Some(0.0);
            self.vectors.set::<f64>(term.x, &[]);
        } else if let Some((outcome, _)) = term.shared {
            self.recover(self.routes.first, term, term.x, scale);
            self.offer(term, outcome);
        }
    }

    /// Corrects a term until it has converged or cannot, and says which.
    pub fn refine(&mut self, term: &mut Term) -> Outcome {
        let Routes { corrector, whole, last_resort, .. } = self.routes;
        let takes = |route: Route| self.vectors.problem.shift(route.form, term.sigma).is_some();
        let first = [corrector, whole].into_iter().find(|&route| takes(route));
        let mut last_run = term.shared.map(|(outcome, _)| outcome);
        let mut has_stagnated = false;
        for route in [first, takes(last_resort).then_some(last_resort)].into_iter().flatten() {
            while self.may_correct(term) && (self.options.refinement || last_run.is_none()) {
                if last_run == Some(Outcome::Stagnation) && !has_stagnated {
                    has_stagnated = true;
                    self.salvage(term, route);
                    continue;
                }
                let before = term.true_residual();
                last_run = Some(self.correct(term, route, has_stagnated));
                if term.true_residual() > before / 2.0 {
                    break;
                }
            }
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

    fn may_correct(&self, term: &Term) -> bool {
        !term.converged() && self.budget.exhausted().is_none()
    }

    /// A run that stagnates may have lost what it once had to rounding. Short runs get that back.
    fn salvage(&mut self, term: &mut Term, route: Route) {
        let limit = self.budget.limit;
        for iterations in [8, 32, 128] {
            if self.may_correct(term) {
                self.budget.limit = limit.min(self.budget.spent() + iterations);
                self.correct(term, route, true);
                self.budget.limit = limit;
            }
        }
    }

    /// The norm of the residual at which a run for this term should stop.
    fn aim(&self, term: &Term, float: Float) -> f64 {
        let floor = self.source.float.epsilon().max(self.precision.of_solution().epsilon()) / 8.0;
        let now = term.true_residual();
        // A correction gains at least a factor of four, so that it can be told from a failure.
        let least = if term.residual.is_some() { 0.25 } else { 1.0 };
        let mut gain = ((MARGIN * term.tolerance).max(floor) / now).min(least);
        if float == Float::F32 && self.options.refinement && gain < SINGLE_REACH {
            gain = gain.powf((gain.ln() / SINGLE_REACH.ln()).ceil().recip());
        }
        gain * now * self.source.norm
    }

    /// Solves for the term's residual, and offers the result.
    fn correct(&mut self, term: &mut Term, route: Route, keep_best: bool) -> Outcome {
        let Fixed { correction: y, trial: spare, .. } = self.plan.fixed;
        let eta = self.vectors.problem.shift(route.form, term.sigma).unwrap_or_default();
        let goal = Goal {
            index: term.index,
            eta,
            target: self.aim(term, route.float),
            solution: y,
            weight: None,
        };
        let b = self.residual_of(term);
        let (scale, shifts) =
            self.run(route, term.sigma, b, &[goal], 1, keep_best.then_some(spare));
        let history = shifts[0].history;
        let outcome = history.outcome.unwrap_or(Outcome::Stagnation);
        term.iterations += history.iterations;
        self.recover(route, term, y, scale);
        self.offer(term, outcome);
        outcome
    }

    fn residual_of(&self, term: &Term) -> Vector {
        if term.residual.is_some() { self.plan.fixed.residual } else { self.source.vector }
    }

    fn run(
        &mut self,
        route: Route,
        sigma: Complex64,
        b: Vector,
        goals: &[Goal],
        window: usize,
        keep_best: Option<Vector>,
    ) -> (f64, &[Shift]) {
        let Route { form, float } = route;
        let spectrum = self.spectrum(form);
        let arena = self.plan.arena(self.vectors.problem.space(form, float));
        self.vectors.finish();
        let [b, spare, first] =
            [b, self.plan.fixed.trial, arena.get(0)].map(|v| self.vectors.bytes(v));
        let posed = self.vectors.problem.pose(form, sigma, b, spare);
        self.vectors.problem.convert(form, (posed, Float::F64), 1.0, (first, float));
        let recipe = self.method.recipe();
        let task = Task { recipe, route, spectrum, goals, arena, window, keep_best };
        solve_shifted(&task, &mut self.vectors, &mut self.budget, self.scratch)
    }

    /// Turns a run's result into a correction of x, in the vector of that name.
    fn recover(&mut self, route: Route, term: &Term, y: Vector, scale: f64) {
        self.vectors.switch_to(Seed::exact(term.sigma));
        let Fixed { correction: delta, trial: wide, .. } = self.plan.fixed;
        let [b, y, wide, delta] =
            [self.residual_of(term), y, wide, delta].map(|v| self.vectors.bytes(v));
        self.vectors.problem.convert(route.form, (y, route.float), scale, (wide, Float::F64));
        self.vectors.problem.recover(route.form, term.sigma, b, wide, delta);
    }

    /// Adds the recovered correction to x, if that shortens the true residual.
    fn offer(&mut self, term: &mut Term, outcome: Outcome) {
        let (r_old, r_new) = (self.residual_of(term), self.plan.arena(self.vectors.space()).get(0));
        let trial = self.plan.fixed.trial;
        let mut residual = self.try_step(term, Complex64::ONE, r_new);
        if self.options.refinement && outcome != Outcome::Converged && residual.is_finite() {
            // An unfinished iterate may be far too long. Take the multiple of it that does best.
            let [gram] = self.vectors.measure([Products::complex([r_old, r_new])]);
            let best = (gram.dot(0, 0) - gram.dot(1, 0)) / gram.square_of([1.0, -1.0]).0;
            if best.is_finite() && gram.norm_of([1.0 - best, best]) < 0.99 * gram.norm(1) {
                residual = self.try_step(term, best, r_new);
            }
        }
        if residual < term.true_residual() || (!self.options.refinement && residual.is_finite()) {
            term.residual = Some(residual);
            self.vectors.set(term.x, &[(1.0, trial)]);
            if !term.converged() {
                self.vectors.set(self.plan.fixed.residual, &[(1.0, r_new)]);
            }
        }
    }

    /// The relative true residual of x plus a multiple of the correction.
    fn try_step(&mut self, term: &Term, multiple: Complex64, residual: Vector) -> f64 {
        let Fixed { correction: delta, trial, .. } = self.plan.fixed;
        let old = Complex64::from(f64::from(term.residual.is_some()));
        self.vectors.set(trial, &[(old, term.x), (multiple, delta)]);
        self.source.round(&mut self.vectors, trial, self.precision.of_solution());
        self.vectors.apply(Apply::Operator, trial, residual);
        self.vectors.set(residual, &[(1.0, self.source.vector), (-1.0, residual)]);
        self.exact_norm(residual) / self.source.norm
    }

    /// The norm of a vector in double precision, even if its square underflows.
    fn exact_norm(&mut self, vector: Vector) -> f64 {
        let (norm, lens) = (self.vectors.norm(vector), 2.0_f64.powi(600));
        if norm.is_nan() || norm > NEAR_UNDERFLOW {
            return norm;
        }
        self.vectors.set(vector, &[(lens, vector)]);
        let norm = self.vectors.norm(vector) / lens;
        self.vectors.set(vector, &[(lens.recip(), vector)]);
        norm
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
