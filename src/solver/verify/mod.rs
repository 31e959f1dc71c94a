//! From the recursion's iterates to solutions that can be trusted.
//!
//! Each solution is rounded to what the caller will get, and its residual is then computed with the
//! plain operator in double precision. One that falls short is corrected by solving for that
//! residual. A correction that does not help is thrown away, so a solution is always finite.

mod guess;
mod interval;
mod mixing;
mod neighbours;
mod refine;
mod runs;
mod slices;
mod source;
mod sum;

use num_complex::Complex64;

pub(super) use neighbours::Neighbours;
pub(super) use source::Source;

use super::krylov::{Budget, Scratch};
use super::operator::{Apply, Route, Spectrum};
use super::plan::{Fixed, Plan, Routes};
use super::vectors::{Products, Seed, Vector, Vectors};
use super::{Method, Options, Outcome};
use crate::simd::Float;

/// Below this norm, the squares of a vector's elements may be subnormal.
const NEAR_UNDERFLOW: f64 = 1e-140;

/// One solve, after its source has been taken in.
pub(super) struct Solve<'a> {
    pub vectors: Vectors<'a>,
    pub budget: Budget<'a>,
    pub scratch: &'a mut Scratch,
    pub options: &'a Options,
    /// The numbers to which a solution is rounded.
    pub digits: Float,
    pub plan: Plan,
    pub routes: Routes,
    pub source: Source,
    /// Found by applying an operator that does not know its own.
    pub probed: Option<Spectrum>,
    /// The index of the term whose true residual is in the vector of that name.
    pub in_hand: Option<usize>,
}

/// One shift's solution, as far as it has got.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub index: usize,
    pub sigma: Complex64,
    pub tolerance: f64,
    pub slice_tolerance: Option<f64>,
    pub method: Method,
    pub x: Vector,
    /// The relative true residual of x. `None` while x is zero, and has not been written.
    pub residual: Option<f64>,
    /// Whether x grew from a guess.
    pub guessed: bool,
    /// Whether a run for it may change to single precision: not once such a run has failed it.
    pub may_narrow: bool,
    /// Whether its last run did.
    pub narrowed: bool,
    pub iterations: usize,
    /// What the shared run left in x, if this shift took part.
    pub shared: Option<Iterate>,
}

/// The end of a run for one shift.
#[derive(Clone, Copy, Debug)]
pub(super) struct Iterate {
    pub outcome: Outcome,
    /// The recursive residual, relative to the source.
    pub residual: f64,
    /// The factor that the solution lacks.
    pub scale: f64,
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
    /// Takes a term's iterate from the shared run, if it has one.
    pub fn collect(&mut self, term: &mut Term) {
        if self.source.norm == 0.0 {
            term.residual = Some(0.0);
            self.vectors.set::<f64>(term.x, &[]);
        } else if let Some(Iterate { outcome, scale, .. }) = term.shared {
            self.recover(self.routes.first, term, term.x, scale);
            self.offer(term, outcome);
        }
    }

    /// The vector with the term's true residual, once [`Self::take_in_hand`] has seen to it.
    fn residual_of(&self, term: &Term) -> Vector {
        if term.residual.is_some() { self.plan.fixed.residual } else { self.source.vector }
    }

    /// Computes the term's true residual anew, unless it is still there.
    fn take_in_hand(&mut self, term: &Term) {
        if term.residual.is_some() && self.in_hand.replace(term.index) != Some(term.index) {
            self.vectors.switch_to(Seed::exact(term.sigma));
            self.try_step(term, Complex64::ZERO, self.plan.fixed.residual);
        }
    }

    /// Makes the trial the term's solution. `vector` holds its true residual.
    fn accept(&mut self, term: &mut Term, residual: f64, vector: Vector) {
        term.residual = Some(residual);
        self.vectors.set(term.x, &[(1.0, self.plan.fixed.trial)]);
        self.in_hand = (!term.converged() || term.slice_tolerance.is_some()).then_some(term.index);
        if self.in_hand.is_some() {
            self.vectors.set(self.plan.fixed.residual, &[(1.0, vector)]);
        }
    }

    /// A vector of the plain form that is free between runs.
    fn spare(&self) -> Vector {
        self.plan.arena(self.vectors.space()).get(0)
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
        let (r_old, r_new) = (self.residual_of(term), self.spare());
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
            self.accept(term, residual, r_new);
        }
    }

    /// The relative true residual of x plus a multiple of the correction.
    fn try_step(&mut self, term: &Term, multiple: Complex64, residual: Vector) -> f64 {
        let Fixed { correction: delta, trial, .. } = self.plan.fixed;
        let old = Complex64::from(f64::from(term.residual.is_some()));
        self.vectors.set(trial, &[(old, term.x), (multiple, delta)]);
        self.source.round(&mut self.vectors, trial, self.digits);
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
}
