//! Rational functions in partial fractions.

mod zolotarev;

use std::ops::RangeInclusive;

use crate::error::{Error, Result};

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn partial_fractions_add_up() {
        let r = Rational::new(0.5, &[3.0, -4.0], &[1.0, 6.0]).unwrap();
        assert_eq!(r.evaluate(2.0), 1.0);
        assert_eq!(r.error_bound(), None);
    }

    #[test]
    fn a_bound_survives_only_a_narrower_interval() {
        let r = Rational::inverse_sqrt(0.1, 4.0, 3).unwrap();
        assert_eq!(r.interval(), Some(0.1..=4.0));
        assert_eq!(r.clone().with_interval(0.2, 4.0).unwrap().error_bound(), r.error_bound());
        let wider = r.clone().with_interval(0.0, 4.0).unwrap();
        assert_eq!((wider.interval(), wider.error_bound()), (Some(0.0..=4.0), None));
        assert!(r.with_interval(1.0, f64::NAN).is_err());
    }

    #[test]
    fn bad_coefficients_are_named() {
        let refusal = |a0, a: &[f64], s: &[f64]| Rational::new(a0, a, s).unwrap_err().to_string();
        assert!(refusal(0.0, &[1.0], &[1.0, 2.0]).contains("there are 1 and 2"));
        assert!(refusal(0.0, &[], &[]).contains("at least one"));
        assert!(refusal(f64::NAN, &[1.0], &[1.0]).contains("constant"));
        assert!(refusal(0.0, &[1.0, f64::INFINITY], &[1.0, 2.0]).contains("residue 1"));
        assert!(refusal(0.0, &[1.0], &[f64::NAN]).contains("shift 0"));
    }
}
