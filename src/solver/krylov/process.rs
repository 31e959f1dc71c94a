//! The Lanczos process alone, which solves nothing: γ v' = A v - α v - γ₋ v₋.

use num_complex::Complex64;

use super::Row;
use crate::error::{Error, Result};
use crate::solver::operator::Apply;
use crate::solver::plan::Fixed;
use crate::solver::vectors::{Products, Seed, Vector, Vectors};

/// The sizes of an operator whose rounding errors still have squares in the range of `f64`.
const MODERATE: std::ops::Range<f64> = 1e-100..1e100;
/// The power of two that brings any other operator near that range.
const LEAP: i32 = 600;
/// The rounding of an eigenvalue, in units of ε‖A‖.
const ROUNDING: f64 = 16.0;
/// How far γ₋ ⟨v₋, A v⟩ may be from γ₋², over ‖A‖²: for an inexact operator, and in roundings a step.
const ASYMMETRY: (f64, f64) = (1e-6, 64.0);

pub(crate) struct Process {
    v: Vector,
    before: Vector,
    next: Vector,
    steps: usize,
    /// The factor on the operator, and so on the rows and every other number here.
    pub scale: f64,
    /// The last γ.
    pub gamma: f64,
    /// The largest ‖A v‖ so far.
    size: f64,
}

impl Process {
    /// Starts from the source, and overwrites it, the residual and the correction.
    pub fn start(vectors: &mut Vectors, fixed: Fixed) -> Result<Self> {
        let Fixed { source: v, residual: before, correction: next, .. } = fixed;
        vectors.switch_to(Seed::exact(Complex64::ZERO));
        let norm = vectors.norm(v);
        if norm == 0.0 {
            return Err(Error::invalid("an operator on no elements has no spectrum"));
        }
        vectors.set(v, &[(norm.recip(), v)]);
        vectors.set::<f64>(before, &[]);
        Ok(Self { v, before, next, steps: 0, scale: 1.0, gamma: 0.0, size: 0.0 })
    }

    /// The rounding of an eigenvalue.
    pub fn rounding(&self, vectors: &Vectors) -> f64 {
        ROUNDING * vectors.problem.digits().epsilon() * self.size
    }

    /// The next row of the Lanczos matrix.
    pub fn step(&mut self, vectors: &mut Vectors) -> Result<Row> {
        let Self { v, before, next, gamma: gamma_before, .. } = *self;
        vectors.apply(Apply::Operator, v, next);
        if self.steps == 0 {
            self.scale = match vectors.norm(next) {
                size if MODERATE.contains(&size) => 1.0,
                size => 2.0_f64.powi(if size < 1.0 { LEAP } else { -LEAP }),
            };
        }
        vectors.set(next, &[(self.scale, next), (-gamma_before, before)]);
        let [gram] = vectors.measure([Products::real([v, next, before])]);
        let alpha = gram.dot(0, 1).re;
        vectors.set(next, &[(1.0, next), (-alpha, v)]);
        self.gamma = vectors.norm(next);
        if !self.gamma.is_finite() {
            return Err(Error::invalid("the operator gives numbers that are not finite"));
        }
        self.size = self.size.max(gram.norm(1).hypot(gamma_before));
        self.steps += 1;
        let rounding = ASYMMETRY.1 * self.steps as f64 * vectors.problem.digits().epsilon();
        if gamma_before * gram.dot(2, 1).re.abs() > (ASYMMETRY.0 + rounding) * self.size.powi(2) {
            return Err(Error::invalid("the operator is not Hermitian: ⟨u, A v⟩ is not ⟨A u, v⟩"));
        }
        vectors.set(next, &[(self.gamma.recip(), next)]);
        (self.before, self.v, self.next) = (v, next, before);
        Ok(Row { diagonal: alpha, coupling: gamma_before * gamma_before })
    }
}
