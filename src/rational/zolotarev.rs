//! Zolotarev's best rational approximation to the inverse square root.
//!
//! Take Jacobi's elliptic functions of modulus k, with k'² = 1 - k² = low/high, at uⱼ = j K/(2n + 1).
//! The approximation of degree n has its zeros (j odd) and poles (j even) at -high cs²(uⱼ), for j
//! from 1 to 2n. Its relative error is extreme, with alternating signs, at high dn²(uⱼ), for j from
//! 0 to 2n + 1.
//!
//! On a wide interval k rounds to 1, so nothing here is computed from k alone: cs and dn come from
//! their products in the nome of k', which converge faster as the interval widens.

use std::f64::consts::PI;

use super::{Rational, check_accuracy, check_degree};
use crate::error::{Error, Result};

const MAX_DEGREE: usize = 256;

impl Rational {
    /// The approximation to 1/√x with `degree` terms that has the least relative error between
    /// `low` and `high`. [`Rational::error_bound`] gives that error.
    ///
    /// The degree may be from 1 to 256. All coefficients are positive, and the shifts ascend.
    pub fn inverse_sqrt(low: f64, high: f64, degree: usize) -> Result<Self> {
        let interval = Interval::new(low, high)?;
        check_degree(degree, MAX_DEGREE)?;
        interval.approximation(degree)
    }

    /// [`Rational::inverse_sqrt`] of the lowest degree whose error bound is at most `accuracy`.
    pub fn inverse_sqrt_within(low: f64, high: f64, accuracy: f64) -> Result<Self> {
        let interval = Interval::new(low, high)?;
        check_accuracy(accuracy)?;
        let mut best = f64::INFINITY;
        for degree in 1..=MAX_DEGREE {
            let rational = interval.approximation(degree)?;
            best = rational.error_bound.map_or(best, |bound| bound.min(best));
            if best <= accuracy {
                return Ok(rational);
            }
        }
        Err(Error::invalid(format!(
            "no degree up to {MAX_DEGREE} has the accuracy {accuracy:e} between {low:e} and \
             {high:e} in double precision: the best is {best:.1e}"
        )))
    }
}

pub(super) struct Interval {
    low: f64,
    high: f64,
    /// √(low high), which is high k'.
    middle: f64,
    /// π K/K': the nome of k' is its negative exponential.
    width: f64,
}

impl Interval {
    fn new(low: f64, high: f64) -> Result<Self> {
        Self::between(low, high).filter(|_| 1e-100 <= low && high <= 1e100).ok_or_else(|| {
            Error::invalid(format!(
                "the interval must have 1e-100 <= low < high <= 1e100, not {low:e} and {high:e}"
            ))
        })
    }

    /// Any interval of positive numbers.
    pub fn between(low: f64, high: f64) -> Option<Self> {
        (0.0 < low && low < high && high.is_finite()).then(|| {
            let (k, complement) = (((high - low) / high).sqrt(), (low / high).sqrt());
            Self { low, high, middle: (low * high).sqrt(), width: PI * agm(k) / agm(complement) }
        })
    }

    /// The lowest degree n at which the error, 4 exp(-(2n + 1) π²/width), is at most `error`.
    pub fn degree_for(&self, error: f64) -> usize {
        let steps = (4.0 / error).ln() * self.width / (PI * PI);
        (((steps - 1.0) / 2.0).ceil() as usize).max(1)
    }

    /// Where the error is extreme, from `high` down to `low`.
    pub fn extremes(&self, degree: usize) -> impl DoubleEndedIterator<Item = f64> {
        let steps = 2 * degree + 1;
        (0..=steps).map(move |j| self.elliptic(j, steps, |exponent| 1.0 + exponent.exp()))
    }

    fn approximation(&self, degree: usize) -> Result<Rational> {
        let steps = 2 * degree + 1;
        let root = |j| self.elliptic(j, steps, |exponent| -exponent.exp_m1());
        let extremes: Vec<_> = self.extremes(degree).collect();
        let shifts: Vec<_> = (1..=degree).rev().map(|i| root(2 * i)).collect();
        let zeros: Vec<_> = (1..=degree).rev().map(|i| root(2 * i - 1)).collect();

        // The errors at the two ends are opposite, which fixes the scale.
        let unscaled = |x: f64| {
            let factors = zeros.iter().zip(&shifts);
            factors.fold(x.sqrt(), |product, (zero, shift)| product * ((x + zero) / (x + shift)))
        };
        let constant = 2.0 / (unscaled(extremes[0]) + unscaled(extremes[steps]));
        let residue = |i: usize| {
            let others = (0..degree).filter(|&j| j != i);
            let ratios = others.map(|j| (zeros[j] - shifts[i]) / (shifts[j] - shifts[i]));
            constant * (zeros[i] - shifts[i]) * ratios.product::<f64>()
        };
        let residues: Vec<_> = (0..degree).map(residue).collect();
        let mut rational =
            Rational::new(constant, &residues, &shifts)?.with_interval(self.low, self.high)?;

        // The error is that of the rounded coefficients, with room for rounding in the sum.
        let errors = extremes.iter().map(|&x| x.sqrt() * rational.evaluate(x) - 1.0);
        let largest = errors.map(f64::abs).fold(0.0, f64::max);
        rational.error_bound = Some(largest + (degree + 4) as f64 * f64::EPSILON);
        Ok(rational)
    }

    /// At u = K j/steps: high cs²(u) if `factor` is 1 - exp, and high dn²(u) if it is 1 + exp.
    fn elliptic(&self, j: usize, steps: usize, factor: impl Fn(f64) -> f64) -> f64 {
        let step = self.width / steps as f64;
        let power = |count: usize| factor(-step * count as f64);
        // The factors beyond differ from 1 by less than exp(-40).
        let periods = (20.0 / self.width).ceil() as usize;
        let mut product = 1.0;
        for even in (0..=periods).map(|period| 2 * period * steps) {
            product *= power(even + steps - j) * power(even + steps + j)
                / (power(even + j) * power(even + 2 * steps - j));
        }
        self.middle * (step * (steps as f64 / 2.0 - j as f64)).exp() * product * product
    }
}

/// The arithmetic-geometric mean of 1 and `b`, which is π/2K for the modulus complementary to `b`.
fn agm(mut b: f64) -> f64 {
    let mut a = 1.0;
    while a - b > 1e-9 * a {
        (a, b) = ((a + b) / 2.0, (a * b).sqrt());
    }
    (a + b) / 2.0
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::rational::{Powers, tests};

    fn errors(r: &Rational) -> Vec<f64> {
        tests::errors(r, &Powers::single(-0.5).unwrap())
    }

    #[test]
    fn the_error_equioscillates_and_reaches_its_bound() {
        for (low, high, degree) in [
            (1.0, 1.1, 1),
            (0.5, 30.0, 4),
            (1e-5, 1.0, 12),
            (1e-10, 100.0, 1),
            (1e-10, 100.0, 30),
            (1e-18, 64.0, 48),
            (1e-100, 1e100, MAX_DEGREE),
        ] {
            let r = Rational::inverse_sqrt(low, high, degree).unwrap();
            tests::assert_best(&r, &Powers::single(-0.5).unwrap());
        }
    }

    #[test]
    fn an_accuracy_gives_the_lowest_degree_that_has_it() {
        for (low, accuracy) in [(0.1, 1e-6), (1e-6, 1e-14), (1e-12, 1e-13), (1e-24, 1e-12)] {
            let r = Rational::inverse_sqrt_within(low, 2.0, accuracy).unwrap();
            assert!(errors(&r).iter().all(|error| error.abs() <= accuracy));
            let lower = Rational::inverse_sqrt(low, 2.0, r.shifts().len() - 1).unwrap();
            assert!(lower.error_bound().unwrap() > accuracy);
        }
    }

    #[test]
    fn impossible_requests_are_refused() {
        let (nan, infinity) = (f64::NAN, f64::INFINITY);
        for (low, high) in [(0.0, 1.0), (-1.0, 1.0), (1.0, 1.0), (nan, 1.0), (1.0, infinity)] {
            let error = Rational::inverse_sqrt(low, high, 4).unwrap_err();
            assert!(error.to_string().contains("interval"));
        }
        for degree in [0, MAX_DEGREE + 1, usize::MAX] {
            let error = Rational::inverse_sqrt(0.1, 1.0, degree).unwrap_err();
            assert!(error.to_string().contains("degree"));
        }
        for accuracy in [0.0, 1.0, nan, 1e-17] {
            let error = Rational::inverse_sqrt_within(0.1, 1.0, accuracy).unwrap_err();
            assert!(error.to_string().contains("accuracy"));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_bound_holds_down_to_rounding(
            low in -30.0..10.0, decades in -12.0..1.6, degree in 1..90_usize
        ) {
            let low = 10_f64.powf(low);
            let high = low * 10_f64.powf(10_f64.powf(decades));
            let r = Rational::inverse_sqrt(low, high, degree).unwrap();
            let bound = r.error_bound().unwrap();
            prop_assert!(errors(&r).iter().all(|error| error.abs() <= bound));
            // Zolotarev's error never exceeds this closed form.
            let closed = 4.0 * (-PI * PI * (2 * degree + 1) as f64 / (16.0 * high / low).ln()).exp();
            prop_assert!(bound <= closed + 1e-13);
            prop_assert!(r.shifts().is_sorted() && r.shifts()[0] > 0.0);
            prop_assert!(r.residues().iter().all(|&residue| residue > 0.0));
        }
    }
}
