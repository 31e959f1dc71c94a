//! Complex arithmetic on separate registers of real and imaginary parts. It needs no shuffles.

use std::ops::{Add, Mul, Sub};

use num_complex::Complex64;

use super::{Lanes, plain_data};

/// One complex number in each lane.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Pair<V> {
    pub re: V,
    pub im: V,
}

plain_data!(Pair);

impl<V: Lanes> Pair<V> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self::real(V::of(0.0))
    }

    #[inline(always)]
    pub fn real(re: V) -> Self {
        Self { re, im: V::of(0.0) }
    }

    #[inline(always)]
    pub fn of(value: Complex64) -> Self {
        Self { re: V::of(value.re), im: V::of(value.im) }
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: V::of(0.0) - self.im }
    }

    #[inline(always)]
    pub fn scale(self, factor: V) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// `self + iⁿ other`, for an `n` known at compile time.
    #[inline(always)]
    pub fn add_turned(self, n: usize, other: Self) -> Self {
        match n % 4 {
            0 => self + other,
            1 => Self { re: self.re - other.im, im: self.im + other.re },
            2 => self - other,
            _ => Self { re: self.re + other.im, im: self.im - other.re },
        }
    }

    /// `conj(self) other`.
    #[inline(always)]
    pub fn conj_mul(self, other: Self) -> Self {
        Self {
            re: (self.re * other.re).plus(self.im, other.im),
            im: (self.re * other.im).minus(self.im, other.re),
        }
    }

    /// `self + a b`.
    #[inline(always)]
    pub fn plus(self, a: Self, b: Self) -> Self {
        Self {
            re: self.re.plus(a.re, b.re).minus(a.im, b.im),
            im: self.im.plus(a.re, b.im).plus(a.im, b.re),
        }
    }

    /// `self - a b`.
    #[inline(always)]
    pub fn minus(self, a: Self, b: Self) -> Self {
        Self {
            re: self.re.minus(a.re, b.re).plus(a.im, b.im),
            im: self.im.minus(a.re, b.im).minus(a.im, b.re),
        }
    }

    /// `self + conj(a) b`.
    #[inline(always)]
    pub fn plus_conj(self, a: Self, b: Self) -> Self {
        Self {
            re: self.re.plus(a.re, b.re).plus(a.im, b.im),
            im: self.im.plus(a.re, b.im).minus(a.im, b.re),
        }
    }

    /// `self - conj(a) b`.
    #[inline(always)]
    pub fn minus_conj(self, a: Self, b: Self) -> Self {
        Self {
            re: self.re.minus(a.re, b.re).minus(a.im, b.im),
            im: self.im.minus(a.re, b.im).plus(a.im, b.re),
        }
    }

    /// `self - a b` for a real `a`.
    #[inline(always)]
    pub fn minus_scaled(self, a: V, b: Self) -> Self {
        Self { re: self.re.minus(a, b.re), im: self.im.minus(a, b.im) }
    }

    /// `self + a b` for a real `a`.
    #[inline(always)]
    pub fn plus_scaled(self, a: V, b: Self) -> Self {
        Self { re: self.re.plus(a, b.re), im: self.im.plus(a, b.im) }
    }

    #[inline(always)]
    pub fn exchange(self, bit: usize) -> Self {
        Self { re: self.re.exchange(bit), im: self.im.exchange(bit) }
    }
}

impl<V: Lanes> Add for Pair<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<V: Lanes> Sub for Pair<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<V: Lanes> Mul for Pair<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: (self.re * other.re).minus(self.im, other.im),
            im: (self.re * other.im).plus(self.im, other.re),
        }
    }
}
