//! Double-double arithmetic: about 31 digits, for errors that lie near the rounding of an `f64`.

use std::iter::{Product, Sum};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The exact sum of two numbers, of which the first is the nearest `f64`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Wide {
    high: f64,
    low: f64,
}

pub(super) const fn wide(high: f64) -> Wide {
    Wide { high, low: 0.0 }
}

const LN_2: Wide = Wide { high: std::f64::consts::LN_2, low: 2.3190468138462996e-17 };

impl Wide {
    /// Knuth's sum without rounding.
    pub fn exact_sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let from_b = high - a;
        Self { high, low: (a - (high - from_b)) + (b - from_b) }
    }

    /// The same where `b` is the smaller.
    fn normalized(a: f64, b: f64) -> Self {
        let high = a + b;
        Self { high, low: b - (high - a) }
    }

    pub fn rounded(self) -> f64 {
        self.high
    }

    pub fn abs(self) -> Self {
        if self.high < 0.0 { -self } else { self }
    }

    /// Of a positive number.
    pub fn sqrt(self) -> Self {
        let root = wide(self.high.sqrt());
        root + wide((self - root * root).high / (2.0 * root.high))
    }

    pub fn exp(self) -> Self {
        const HALVINGS: i32 = 9;
        let octaves = (self.high / LN_2.high).round();
        let small = (self - LN_2 * wide(octaves)) * wide(0.5_f64.powi(HALVINGS));
        // Taylor's series of 9! (exp - 1), whose coefficients are whole numbers.
        let (mut series, mut coefficient) = (wide(0.0), 1.0);
        for order in (1..=9).rev() {
            series = (series + wide(coefficient)) * small;
            coefficient *= f64::from(order);
        }
        let less_one = (0..HALVINGS).fold(series / wide(coefficient), |s, _| s * (s + wide(2.0)));
        (less_one + wide(1.0)) * wide(libm::scalbn(1.0, octaves as i32))
    }

    pub fn ln(self) -> Self {
        let guess = libm::log(self.high);
        let excess = self * wide(-guess).exp() - wide(1.0);
        wide(guess) + excess - wide(excess.high * excess.high / 2.0)
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let highs = Self::exact_sum(self.high, other.high);
        let lows = Self::exact_sum(self.low, other.low);
        let sum = Self::normalized(highs.high, highs.low + lows.high);
        Self::normalized(sum.high, sum.low + lows.low)
    }
}

impl Neg for Wide {
    type Output = Self;

    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Sub for Wide {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        let cross = self.high * other.low + self.low * other.high;
        Self::normalized(high, self.high.mul_add(other.high, -high) + cross)
    }
}

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        Self::normalized(first, (self - other * wide(first)).high / other.high)
    }
}

impl Sum for Wide {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(wide(0.0), Add::add)
    }
}

impl Product for Wide {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(wide(1.0), Mul::mul)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn powers_by_logarithm_agree_with_roots_to_29_digits() {
        for x in [1e-100, 3e-15, 0.7, 1.0, 2.0, 90.0, 1e100] {
            let x = wide(x) / wide(3.0);
            let ratio = (x.ln() * wide(-0.25)).exp() * x.sqrt().sqrt();
            assert!((ratio - wide(1.0)).rounded().abs() < 1e-29, "{x:?}");
        }
        let e = Wide::exact_sum(std::f64::consts::E, 1.4456468917292502e-16);
        assert!((wide(1.0).exp() - e).rounded().abs() < 1e-30);
    }
}
