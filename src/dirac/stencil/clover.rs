//! The clover term C, and the inverse of M + C.
//!
//! On each chirality C = σ·A for three Hermitian colour matrices, so its 6×6 block is
//! [A₃ B; B† -A₃] with B = A₁ - i A₂. That takes 27 reals, where a general Hermitian block takes 36,
//! and leaves the mass to be added in the kernel.

use std::cell::Cell;

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;

use super::{Stream, Wanted};
use crate::field::{GaugeField, Matrix, Paths};
use crate::simd::{Kernel, Lanes, Pair, Real, fence, plain_data, unroll};

/// The real numbers of a site.
pub(crate) const CLOVER_REALS: usize = 54;
pub(crate) const INVERSE_REALS: usize = 72;

/// A Hermitian 6×6 matrix on two spins and three colours.
pub(super) trait Hermitian<V: Lanes> {
    /// `sum + element(i, j) x`, for unequal indices known at compile time.
    fn add_product(&self, i: usize, j: usize, x: Pair<V>, sum: Pair<V>) -> Pair<V>;

    /// The diagonal element, times `x`.
    fn diagonal_product(&self, i: usize, x: Pair<V>) -> Pair<V>;

    /// The product with `x`, while it fetches what is `wanted`.
    ///
    /// It goes column by column, so that the sums of all rows grow side by side.
    #[inline(always)]
    fn times(&self, x: &[Cell<Pair<V>>; 6], wanted: Wanted) -> [Pair<V>; 6] {
        let mut sums = [Pair::zero(); 6];
        unroll!(i in [0, 1, 2, 3, 4, 5] { sums[i] = self.diagonal_product(i, x[i].get()) });
        unroll!(j in [0, 1, 2, 3, 4, 5] {
            fence(&mut ());
            wanted.fetch(j, 6);
            let x = x[j].get();
            unroll!(i in [0, 1, 2, 3, 4, 5] {
                if i != j {
                    sums[i] = self.add_product(i, j, x, sums[i]);
                }
            });
        });
        sums
    }
}

#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Block<V> {
    a_diagonal: [V; 3],
    /// A₃ at (0, 1), (0, 2) and (1, 2).
    a_above: [Pair<V>; 3],
    b: Matrix<V>,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Inverse<V> {
    diagonal: [V; 6],
    /// Column by column.
    above: [Pair<V>; 15],
}

plain_data!(Block);
plain_data!(Inverse);

/// The place of element (i, j) with i < j.
#[inline(always)]
const fn above(i: usize, j: usize) -> usize {
    j * (j - 1) / 2 + i
}

impl<V: Lanes> Hermitian<V> for Block<V> {
    #[inline(always)]
    fn diagonal_product(&self, i: usize, x: Pair<V>) -> Pair<V> {
        let a = self.a_diagonal[i % 3];
        if i < 3 { x.scale(a) } else { Pair::zero().minus_scaled(a, x) }
    }

    #[inline(always)]
    fn add_product(&self, i: usize, j: usize, x: Pair<V>, sum: Pair<V>) -> Pair<V> {
        let (a, b) = (i % 3, j % 3);
        match (i / 3, j / 3) {
            (0, 1) => sum.plus(self.b.0[a][b], x),
            (1, 0) => sum.plus_conj(self.b.0[b][a], x),
            (0, _) if a < b => sum.plus(self.a_above[above(a, b)], x),
            (0, _) => sum.plus_conj(self.a_above[above(b, a)], x),
            _ if a < b => sum.minus(self.a_above[above(a, b)], x),
            _ => sum.minus_conj(self.a_above[above(b, a)], x),
        }
    }
}

impl<V: Lanes> Hermitian<V> for Inverse<V> {
    #[inline(always)]
    fn diagonal_product(&self, i: usize, x: Pair<V>) -> Pair<V> {
        x.scale(self.diagonal[i])
    }

    #[inline(always)]
    fn add_product(&self, i: usize, j: usize, x: Pair<V>, sum: Pair<V>) -> Pair<V> {
        if i < j {
            sum.plus(self.above[above(i, j)], x)
        } else {
            sum.plus_conj(self.above[above(j, i)], x)
        }
    }
}

/// Fills `clover` with the term of the tiles from `first_tile` on.
pub(crate) struct BuildClover<'a> {
    pub gauge: &'a GaugeField,
    pub csw: f64,
    pub first_tile: usize,
    pub clover: &'a mut [f64],
}

impl Kernel<f64> for BuildClover<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        const PLANES: [(usize, usize); 6] = [(1, 2), (0, 3), (0, 2), (1, 3), (0, 1), (2, 3)];
        let paths = self.gauge.paths::<V>();
        let i = Pair::of(Complex64::I);
        for (tile, blocks) in
            (self.first_tile..).zip(cast_slice_mut::<_, [Block<V>; 2]>(self.clover))
        {
            let mut f = [Matrix::zero(); 6];
            for (f, (mu, nu)) in f.iter_mut().zip(PLANES) {
                *f = field_strength(&paths, tile, mu, nu).scale(V::of(self.csw / 2.0));
            }
            let [yz, xt, xz, yt, xy, zt] = f;
            for (block, sign) in blocks.iter_mut().zip([1.0, -1.0]) {
                // A_k = i G_k.
                let sign = V::of(sign);
                let g = [yz - xt.scale(sign), xz + yt.scale(sign), xy - zt.scale(sign)];
                for b in 0..3 {
                    block.a_diagonal[b] = (i * g[2].0[b][b]).re;
                    for a in 0..3 {
                        block.b.0[a][b] = g[1].0[a][b].add_turned(1, g[0].0[a][b]);
                        if a < b {
                            block.a_above[above(a, b)] = i * g[2].0[a][b];
                        }
                    }
                }
            }
        }
    }
}

/// F = (Q - Q†)/8, where Q is the four plaquettes around a site that turn from `mu` to `nu`.
#[inline(always)]
fn field_strength<V: Lanes>(paths: &Paths<V>, tile: usize, mu: usize, nu: usize) -> Matrix<V> {
    let mut hops = [2 * mu, 2 * nu, 2 * mu + 1, 2 * nu + 1];
    let mut q = Matrix::zero();
    for _ in 0..4 {
        q = q + paths.product(tile, hops);
        hops = [hops[1], hops[2], hops[3], hops[0]];
    }
    (q - q.adjoint()).scale(V::of(0.125))
}

/// What is added to C before it is inverted: M, and the modulus of μ.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Diagonal {
    pub mass: f64,
    pub twist: f64,
}

/// Fills `inverse`, for the tiles of `clover`, with the inverse of A = M + C. With a twisted mass
/// it is that of A² + μ², which is Hermitian and serves both signs of μ.
pub(crate) struct Invert<'a> {
    pub clover: &'a [u8],
    pub diagonal: Diagonal,
    pub inverse: &'a mut [u8],
}

impl<T: Real> Kernel<T> for Invert<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        let (zero, diagonal) = (V::of(0.0), V::of(self.diagonal.mass));
        let blocks = cast_slice::<u8, Block<V>>(self.clover);
        for (block, inverse) in blocks.iter().zip(cast_slice_mut::<u8, Inverse<V>>(self.inverse)) {
            // Elimination on all six pivots leaves minus the inverse, so start from minus the block.
            for b in 0..3 {
                inverse.diagonal[b] = zero - diagonal - block.a_diagonal[b];
                inverse.diagonal[3 + b] = block.a_diagonal[b] - diagonal;
                for a in 0..3 {
                    inverse.above[above(a, 3 + b)] = Pair::zero() - block.b.0[a][b];
                    if a < b {
                        inverse.above[above(a, b)] = Pair::zero() - block.a_above[above(a, b)];
                        inverse.above[above(3 + a, 3 + b)] = block.a_above[above(a, b)];
                    }
                }
            }
            if self.diagonal.twist != 0.0 {
                *inverse = inverse.minus_square(V::of(self.diagonal.twist.powi(2)));
            }
            unroll!(k in [0, 1, 2, 3, 4, 5] { inverse.eliminate(k) });
        }
    }
}

impl<V: Lanes> Inverse<V> {
    /// -(self² + `offset`).
    #[inline(always)]
    fn minus_square(&self, offset: V) -> Self {
        let mut result = *self;
        for j in 0..6 {
            let mut column = [Pair::real(self.diagonal[j]); 6];
            for i in 0..j {
                column[i] = self.above[above(i, j)];
            }
            for i in j + 1..6 {
                column[i] = self.above[above(j, i)].conj();
            }
            let cells = Cell::from_mut(&mut column[..]).as_slice_of_cells();
            let product = self.times(&cells.as_chunks().0[0], Stream::idle(self).take(0));
            for i in 0..j {
                result.above[above(i, j)] = Pair::zero() - product[i];
            }
            result.diagonal[j] = V::of(0.0) - offset - product[j].re;
        }
        result
    }

    /// One step of Gauss-Jordan elimination, in the form that keeps the matrix Hermitian.
    /// There is no pivoting: M + C is definite for any quark that a simulation uses.
    #[inline(always)]
    fn eliminate(&mut self, k: usize) {
        let pivot = V::of(1.0) / self.diagonal[k];
        let mut row = [Pair::zero(); 6];
        for j in 0..6 {
            if j != k {
                row[j] =
                    if k < j { self.above[above(k, j)] } else { self.above[above(j, k)].conj() };
            }
        }
        unroll!(j in [0, 1, 2, 3, 4, 5] {
            if j != k {
                let scaled = row[j].scale(pivot);
                self.diagonal[j] = self.diagonal[j] - row[j].conj_mul(scaled).re;
                for i in 0..j {
                    if i != k {
                        self.above[above(i, j)] = self.above[above(i, j)].minus_conj(row[i], scaled);
                    }
                }
                self.above[above(j.min(k), j.max(k))] = if k < j { scaled } else { scaled.conj() };
            }
        });
        self.diagonal[k] = V::of(0.0) - pivot;
    }
}
