//! The shift recurrences that several methods share. None divides by a number that can underflow.

use num_complex::Complex64;

use super::{ONE, ZERO};
use crate::solver::krylov::{Column, Row, Shift, X, inverse};

/// A shift's search direction.
pub(super) const P: Column = Column(1);
/// What a smoothed solution lags behind the iterate that it follows.
const D: Column = Column(2);

/// One step of the seed's coupled recurrences: p = r + g p₋ and r' = r - a A p.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub a: Complex64,
    pub g: Complex64,
    /// a g / a₋, where a₋ belongs to the step before.
    pub coupling: Complex64,
}

impl Step {
    /// What comes before the first step.
    pub const START: Self = Self { a: ONE, g: ZERO, coupling: ZERO };

    pub fn then(self, g: impl Into<Complex64>, a: impl Into<Complex64>) -> Self {
        let (g, a) = (g.into(), a.into());
        Self { a, g, coupling: a * g * inverse(self.a) }
    }

    /// The row of the Lanczos matrix that belongs to this step of CG or CR.
    pub fn row(self) -> Row {
        let (a, ratio) = (self.a.re, self.coupling.re / self.a.re);
        Row { diagonal: a.recip() + ratio, coupling: ratio * ratio / self.g.re }
    }

    /// The next q: the factor by which the shifted Lanczos polynomial gains on the seed's.
    pub fn ratio(self, shift: &Shift) -> Complex64 {
        inverse(1.0 + shift.sigma * self.a + self.coupling * (1.0 - shift.q))
    }

    /// Advances a shift's direction and residual factor, and returns the step of its solution.
    pub fn advance(self, shift: &mut Shift, r: Column, p: Column) -> (Complex64, Column) {
        if shift.is_seed {
            return (self.a * shift.c, p);
        }
        shift.set(P, [(shift.c, r), (self.g * shift.q * shift.q, P)]);
        shift.q = self.ratio(shift);
        shift.c *= shift.q;
        (self.a * shift.q, P)
    }
}

/// Takes the step as it is. `norm` is that of the residual to which it leads.
pub(super) fn galerkin(shift: &mut Shift, step: (Complex64, Column), norm: f64) {
    shift.add(X, step);
    shift.residual = norm;
}

pub(super) fn start_smoothing(shift: &mut Shift) {
    (shift.tau, shift.steps) = (shift.residual.into(), 1.0);
    shift.gap = (ONE, D);
}

/// Takes as much of the step as minimizes the quasi-residual τ. After m steps the residual is at
/// most √(m + 1) τ.
pub(super) fn smooth(shift: &mut Shift, step: (Complex64, Column), norm: f64) {
    let tau = shift.tau.re;
    let length = tau.hypot(norm);
    let (cos, sin) = if length > 0.0 { (tau / length, norm / length) } else { (1.0, 0.0) };
    shift.add(D, step);
    shift.add(X, ((cos * cos).into(), D));
    shift.set(D, [((sin * sin).into(), D)]);
    (shift.tau, shift.steps) = ((tau * sin).into(), shift.steps + 1.0);
    shift.residual = shift.steps.sqrt() * tau * sin;
}
