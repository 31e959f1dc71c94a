//! Holds the spectrum that a source sees against the interval of a rational function.

use super::Solve;
use crate::rational::Rational;
use crate::simd::Float;
use crate::solver::RitzValues;
use crate::solver::krylov::{End, Process, ritz_value};
use crate::solver::operator::{Form, Symmetry};

/// The relative distance by which a Ritz value may lie outside an interval.
const GRACE: f64 = 1e-6;
/// The rounding of a Ritz value in units of ε‖A‖: as a rule, and at worst.
const ROUNDING: (f64, f64) = (2.0, 64.0);

impl Solve<'_> {
    /// The Ritz values in the Krylov space that the run has used, where its own coefficients do not
    /// tell them. An operator that turns out not to be Hermitian has none. The source is lost.
    pub fn look_at_spectrum(&mut self) -> Option<RitzValues> {
        let Self { vectors, budget, .. } = self;
        if vectors.problem.symmetry(Form::PLAIN) < Symmetry::Hermitian || budget.spent() == 0 {
            return None;
        }
        let (mut process, mut rows) = (Process::start(vectors, self.plan.fixed).ok()?, Vec::new());
        // An iteration widens the space by at most two vectors.
        for _ in 0..2 * budget.spent() {
            rows.push(process.step(vectors).ok()?);
            if process.gamma <= process.rounding(vectors) || budget.is_cancelled_now(vectors) {
                break;
            }
        }
        let [lowest, highest] =
            [End::Lowest, End::Highest].map(|end| ritz_value(&rows, end) / process.scale);
        Some(RitzValues { lowest, highest })
    }

    /// Whether Ritz values lie outside a function's interval, by more than their own rounding.
    pub fn leaves(&self, RitzValues { lowest, highest }: RitzValues, function: &Rational) -> bool {
        let seed = function.shifts().iter().map(|shift| shift.abs()).fold(f64::INFINITY, f64::min);
        let size = highest.abs() + seed;
        // In a run that has changed to `f32`, most rounding averages out over the lattice.
        let iterated_in = if self.budget.in_single > 0 { Float::F32 } else { self.digits };
        let usual = ROUNDING.0 * iterated_in.epsilon() * size;
        let worst = ROUNDING.1 * self.digits.epsilon() * size;
        // An allowance for the worst must not swallow a small end.
        let allowance = |end: f64| GRACE * end.abs() + worst.min(end.abs() / 2.0).max(usual);
        function.interval().is_some_and(|interval| {
            let (low, high) = interval.into_inner();
            lowest < low - allowance(low) || highest > high + allowance(high)
        })
    }
}
