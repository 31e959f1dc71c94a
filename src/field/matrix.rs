//! 3×3 complex matrices, one in each lane. With `f64` for the lanes they are plain matrices.

use std::ops::{Add, Mul, Sub};

use crate::simd::{Lanes, Pair, plain_data};

/// Row by row.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Matrix<V>(pub [[Pair<V>; 3]; 3]);

plain_data!(Matrix);

/// Builds a matrix from its entries. A closure would not be inlined into the kernel.
macro_rules! entries {
    (|$i:ident, $j:ident| $entry:expr) => {{
        let mut result = Matrix::zero();
        for $i in 0..3 {
            for $j in 0..3 {
                result.0[$i][$j] = $entry;
            }
        }
        result
    }};
}

impl<V: Lanes> Matrix<V> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self([[Pair::zero(); 3]; 3])
    }

    #[inline(always)]
    pub fn identity() -> Self {
        entries!(|i, j| Pair::real(V::of(if i == j { 1.0 } else { 0.0 })))
    }

    #[inline(always)]
    pub fn adjoint(&self) -> Self {
        entries!(|i, j| self.0[j][i].conj())
    }

    #[inline(always)]
    pub fn scale(&self, factor: V) -> Self {
        entries!(|i, j| self.0[i][j].scale(factor))
    }

    #[inline(always)]
    pub fn times(&self, factor: Pair<V>) -> Self {
        entries!(|i, j| self.0[i][j] * factor)
    }

    /// The real part of the trace.
    #[inline(always)]
    pub fn real_trace(&self) -> V {
        self.0[0][0].re + self.0[1][1].re + self.0[2][2].re
    }

    /// The conjugate of the cross product of two rows: the third row of their SU(3) matrix.
    #[inline(always)]
    pub fn third_row(a: &[Pair<V>; 3], b: &[Pair<V>; 3]) -> [Pair<V>; 3] {
        let mut row = [Pair::zero(); 3];
        for k in 0..3 {
            let (i, j) = ((k + 1) % 3, (k + 2) % 3);
            row[k] = (a[i] * b[j]).minus(a[j], b[i]).conj();
        }
        row
    }

    /// Lane `i` takes the matrix of lane `i ^ bits`.
    #[inline(always)]
    pub fn exchange(mut self, mut bits: usize) -> Self {
        while bits != 0 {
            let lowest = 1 << bits.trailing_zeros();
            self = entries!(|i, j| self.0[i][j].exchange(lowest));
            bits ^= lowest;
        }
        self
    }
}

impl<V: Lanes> Add for Matrix<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        entries!(|i, j| self.0[i][j] + other.0[i][j])
    }
}

impl<V: Lanes> Sub for Matrix<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        entries!(|i, j| self.0[i][j] - other.0[i][j])
    }
}

impl<V: Lanes> Mul for Matrix<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let (a, b) = (&self.0, &other.0);
        entries!(|i, j| (a[i][0] * b[0][j]).plus(a[i][1], b[1][j]).plus(a[i][2], b[2][j]))
    }
}
