//! The functions that can be approximated.

use super::wide::{Wide, wide};
use crate::error::{Error, Result};

const MAX_FACTORS: usize = 16;
/// Of the powers' sizes together. The proof of the error bound relies on it.
const MAX_TOTAL: f64 = 8.0;

/// f(x) = Π (x + offsetᵢ)^powerᵢ, a function to [approximate](Powers::approximate).
///
/// ```
/// use multishift::Powers;
///
/// let ratio = Powers::product(&[0.25, -0.25], &[1e-4, 0.16])?;
/// let best = ratio.approximate_within(0.0, 90.0, 1e-9)?;
/// let (r, inverse) = (best.function(), best.inverse()?);
/// assert!((r.evaluate(2.0) / ratio.evaluate(2.0) - 1.0).abs() <= 1e-9);
/// assert!((r.evaluate(2.0) * inverse.evaluate(2.0) - 1.0).abs() <= 1e-14);
/// # Ok::<(), multishift::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Powers {
    /// At least one. The offsets ascend strictly, and no power is zero.
    factors: Vec<Factor>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Factor {
    power: f64,
    offset: f64,
}

impl Powers {
    /// x^power, for a power between -1 and 1 that is not 0.
    pub fn single(power: f64) -> Result<Self> {
        Self::product(&[power], &[0.0])
    }

    /// A product of 1 to 16 factors, in any order. No offset may be negative.
    ///
    /// The powers must add up to a number from -1 to 1, and not all be whole.
    pub fn product(powers: &[f64], offsets: &[f64]) -> Result<Self> {
        if powers.len() != offsets.len() || !(1..=MAX_FACTORS).contains(&powers.len()) {
            return Err(Error::invalid(format!(
                "a product needs as many powers as offsets, from 1 to {MAX_FACTORS}: there are {} and {}",
                powers.len(),
                offsets.len()
            )));
        }
        if let Some(offset) = offsets.iter().find(|offset| !(0.0..=1e100).contains(*offset)) {
            return Err(Error::invalid(format!(
                "an offset must be from 0 to 1e100, not {offset:e}"
            )));
        }
        let total: f64 = powers.iter().map(|power| power.abs()).sum();
        if !(0.0..=MAX_TOTAL).contains(&total) {
            return Err(Error::invalid(format!(
                "the sizes of the powers must add up to at most {MAX_TOTAL}, not {total}"
            )));
        }
        let mut factors: Vec<Factor> = Vec::new();
        for (&power, &offset) in powers.iter().zip(offsets) {
            match factors.iter_mut().find(|factor| factor.offset == offset) {
                Some(factor) => factor.power += power,
                None => factors.push(Factor { power, offset }),
            }
        }
        factors.retain(|factor| factor.power != 0.0);
        factors.sort_by(|a, b| a.offset.total_cmp(&b.offset));
        if factors.iter().all(|factor| is_whole(factor.power)) {
            return Err(Error::invalid(
                "every power is a whole number, so the function is rational and needs no approximation",
            ));
        }
        let function = Self { factors };
        let sum = function.power_at_infinity();
        if sum.abs() > 1.0 + WHOLE {
            return Err(Error::invalid(format!(
                "the power, or the sum of the powers, must be from -1 to 1, not {sum}; \
                 apply the whole part by itself"
            )));
        }
        Ok(function)
    }

    /// f(x).
    pub fn evaluate(&self, x: f64) -> f64 {
        self.factors.iter().map(|factor| (x + factor.offset).powf(factor.power)).product()
    }

    pub(super) fn at(&self, x: f64) -> Wide {
        let logarithm = |f: &Factor| Wide::exact_sum(x, f.offset).ln() * wide(f.power);
        self.factors.iter().map(logarithm).sum::<Wide>().exp()
    }

    /// 1/f.
    pub(super) fn inverse(&self) -> Self {
        Self { factors: self.factors.iter().map(|&f| Factor { power: -f.power, ..f }).collect() }
    }

    /// f is analytic to the right of minus this.
    pub(super) fn least_offset(&self) -> f64 {
        self.factors[0].offset
    }

    /// And to the left of minus this, if its branch cut ends.
    pub(super) fn end_of_cut(&self) -> Option<f64> {
        let last = self.factors.last().filter(|_| is_whole(self.power_at_infinity()))?;
        Some(last.offset)
    }

    fn power_at_infinity(&self) -> f64 {
        self.factors.iter().map(|factor| factor.power).sum()
    }
}

/// Room for the rounding of fractions such as 1/3.
const WHOLE: f64 = 1e-14;

fn is_whole(power: f64) -> bool {
    (power - power.round()).abs() <= WHOLE
}
