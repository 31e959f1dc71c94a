//! Rational functions in partial fractions, and the best approximations to powers.
//!
//! `zolotarev` has 1/√x in closed form. For other `powers`, an `approximation` comes from `remez`,
//! which calls `level` for a `barycentric` form, and is then rounded and given its `bound`.

mod approximation;
mod barycentric;
mod bound;
mod level;
mod powers;
mod remez;
#[cfg(test)]
mod tests;
mod wide;
mod zolotarev;

use std::ops::RangeInclusive;

use crate::error::{Error, Result};

pub use approximation::Approximation;
pub use powers::Powers;

/// r(x) = a₀ + Σ aᵢ / (x + σᵢ), with the constant a₀, the residues aᵢ and the shifts σᵢ.
///
/// ```
/// let r = multishift::Rational::inverse_sqrt_within(1e-4, 64.0, 1e-10)?;
/// assert!((r.evaluate(0.25) / 2.0 - 1.0).abs() <= 1e-10);
/// # Ok::<(), multishift::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Rational {
    constant: f64,
    residues: Vec<f64>,
    shifts: Vec<f64>,
    error_bound: Option<f64>,
    interval: Option<RangeInclusive<f64>>,
}

impl Rational {
    /// The function with these coefficients: one term or more, in any order.
    pub fn new(constant: f64, residues: &[f64], shifts: &[f64]) -> Result<Self> {
        if residues.len() != shifts.len() || shifts.is_empty() {
            return Err(Error::invalid(format!(
                "a rational function needs as many residues as shifts, and at least one: \
                 there are {} and {}",
                residues.len(),
                shifts.len()
            )));
        }
        if !constant.is_finite() {
            return Err(Error::invalid("the constant of the rational function is not finite"));
        }
        for (name, values) in [("residue", residues), ("shift", shifts)] {
            if let Some(index) = values.iter().position(|value| !value.is_finite()) {
                return Err(Error::invalid(format!(
                    "{name} {index} of the rational function is not finite"
                )));
            }
        }
        let (residues, shifts) = (residues.to_vec(), shifts.to_vec());
        Ok(Self { constant, residues, shifts, error_bound: None, interval: None })
    }

    /// Declares where the function is a valid approximation.
    ///
    /// An error bound is kept only if this lies within the interval that it was found for.
    pub fn with_interval(mut self, low: f64, high: f64) -> Result<Self> {
        if !(low.is_finite() && low < high && high.is_finite()) {
            return Err(Error::invalid(format!(
                "the interval must have finite ends with low < high, not {low:e} and {high:e}"
            )));
        }
        let within = self.interval.is_some_and(|old| old.contains(&low) && old.contains(&high));
        self.error_bound = self.error_bound.filter(|_| within);
        self.interval = Some(low..=high);
        Ok(self)
    }

    /// Where the function is a valid approximation. It must contain the operator's spectrum.
    ///
    /// A function from [`Rational::new`] has none, until [`Rational::with_interval`] gives it one.
    pub fn interval(&self) -> Option<RangeInclusive<f64>> {
        self.interval.clone()
    }

    /// a₀, the value at infinity.
    pub fn constant(&self) -> f64 {
        self.constant
    }

    /// The aᵢ.
    pub fn residues(&self) -> &[f64] {
        &self.residues
    }

    /// The σᵢ. The poles are at -σᵢ.
    pub fn shifts(&self) -> &[f64] {
        &self.shifts
    }

    /// The largest relative error of an approximation on its interval, rounding included.
    ///
    /// A function from [`Rational::new`] has none.
    pub fn error_bound(&self) -> Option<f64> {
        self.error_bound
    }

    /// r(x).
    pub fn evaluate(&self, x: f64) -> f64 {
        let terms = self.residues.iter().zip(&self.shifts);
        terms.fold(self.constant, |sum, (residue, shift)| sum + residue / (x + shift))
    }
}

fn check_degree(degree: usize, most: usize) -> Result<()> {
    if (1..=most).contains(&degree) {
        return Ok(());
    }
    Err(Error::invalid(format!("the degree must be from 1 to {most}, not {degree}")))
}

fn check_accuracy(accuracy: f64) -> Result<()> {
    if accuracy > 0.0 && accuracy < 1.0 {
        return Ok(());
    }
    Err(Error::invalid(format!("the accuracy must be between 0 and 1, not {accuracy:e}")))
}
