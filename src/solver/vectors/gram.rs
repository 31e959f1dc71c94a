//! The one kernel for inner products: all those among up to three vectors, in one reading.
//!
//! They also give the norm of any combination of the vectors before it is formed, which saves
//! the methods a pass over memory.

use std::ops::Range;

use num_complex::Complex64;

use super::Vector;
use super::tally::Pass;
use crate::simd::{Kernel, Lanes, Pair, Real};
use crate::solver::operator::Bytes;

/// A 3×3 Hermitian matrix: real parts on and above the diagonal, imaginary parts below.
pub(super) const SUMS: usize = 9;

/// Which inner products to take.
#[derive(Clone, Copy)]
pub(crate) struct Products {
    vectors: [Vector; 3],
    count: usize,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Complex,
    Real,
    Gamma5,
}

impl Products {
    /// ⟨u, v⟩ = u† v.
    pub fn complex<const N: usize>(vectors: [Vector; N]) -> Self {
        Self::new(vectors, Kind::Complex)
    }

    /// Re ⟨u, v⟩.
    pub fn real<const N: usize>(vectors: [Vector; N]) -> Self {
        Self::new(vectors, Kind::Real)
    }

    /// Re ⟨u, γ5 v⟩. Only in a sweep of the operator, which knows γ5.
    pub fn gamma5<const N: usize>(vectors: [Vector; N]) -> Self {
        Self::new(vectors, Kind::Gamma5)
    }

    pub(super) fn count(&self, pass: &mut Pass) {
        self.vectors.iter().for_each(|&vector| pass.read(vector));
        let n = self.count;
        pass.products += if self.kind == Kind::Complex { n * n } else { n * (n + 1) / 2 };
    }

    fn new<const N: usize>(vectors: [Vector; N], kind: Kind) -> Self {
        const { assert!(1 <= N && N <= 3) };
        Self { vectors: std::array::from_fn(|i| vectors[i.min(N - 1)]), count: N, kind }
    }
}

/// The inner products of some vectors, by their positions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gram {
    sums: [f64; SUMS],
    epsilon: f64,
}

impl Gram {
    pub(super) fn new(sums: [f64; SUMS], epsilon: f64) -> Self {
        Self { sums, epsilon }
    }

    pub fn dot(&self, i: usize, j: usize) -> Complex64 {
        let (above, below) =
            (self.sums[3 * i.min(j) + i.max(j)], self.sums[3 * i.max(j) + i.min(j)]);
        Complex64::new(
            above,
            if i == j {
                0.0
            } else if i < j {
                below
            } else {
                -below
            },
        )
    }

    pub fn norm(&self, i: usize) -> f64 {
        self.dot(i, i).re.sqrt()
    }

    /// ⟨u, u⟩ for u = Σ cᵢ vᵢ, and the error that cancellation may have left in it.
    pub fn square_of<C: Into<Complex64>, const N: usize>(&self, c: [C; N]) -> (f64, f64) {
        let c = c.map(Into::into);
        let term = |n: usize| (c[n / N].conj() * self.dot(n / N, n % N) * c[n % N]).re;
        let size: f64 = (0..N * N).map(|n| term(n).abs()).sum();
        ((0..N * N).map(term).sum(), 8.0 * self.epsilon * size)
    }

    /// ‖Σ cᵢ vᵢ‖. Where cancellation hides it, this errs on the large side.
    pub fn norm_of<C: Into<Complex64>, const N: usize>(&self, c: [C; N]) -> f64 {
        let (square, error) = self.square_of(c);
        if square < error { error.sqrt() } else { square.sqrt() }
    }
}

pub(super) struct Measure<'a> {
    pub products: &'a Products,
    pub memory: Bytes<'a>,
    pub block: Range<usize>,
    pub gamma5: &'a [u8],
}

impl<T: Real> Kernel<T> for Measure<'_> {
    type Output = [f64; SUMS];

    #[inline(always)]
    fn run<V: Lanes>(self) -> [f64; SUMS] {
        match (self.products.kind, self.products.count) {
            (Kind::Complex, 3) => self.sums::<V, 3, true, false>(),
            (Kind::Complex, _) => self.sums::<V, 2, true, false>(),
            (Kind::Real, 3) => self.sums::<V, 3, false, false>(),
            (Kind::Real, _) => self.sums::<V, 2, false, false>(),
            (Kind::Gamma5, _) => self.sums::<V, 3, false, true>(),
        }
    }
}

impl Measure<'_> {
    #[inline(always)]
    fn sums<V: Lanes, const N: usize, const COMPLEX: bool, const SIGNED: bool>(
        self,
    ) -> [f64; SUMS] {
        let count = self.block.len() / size_of::<Pair<V>>();
        let mut vectors = [&[][..]; N];
        for i in 0..N {
            let start = self.products.vectors[i].0 + self.block.start;
            let bytes = self.memory.slice(start..start + self.block.len());
            vectors[i] = &bytes.cast::<Pair<V>>().cells()[..count];
        }
        let signs: &[Pair<V>] =
            if SIGNED { &bytemuck::cast_slice(self.gamma5)[..count] } else { &[] };

        // Real and imaginary parts have a sum each where registers allow, for shorter chains.
        let mut sums = [[Pair::<V>::zero(); N]; N];
        let apart = !COMPLEX || N < 3 || V::REGISTERS >= 32;
        for at in 0..count {
            let mut x = [Pair::zero(); N];
            for i in 0..N {
                x[i] = vectors[i][at].get();
            }
            for i in 0..N {
                let u = if SIGNED { x[i].scale(signs[at].re) } else { x[i] };
                for j in i..N {
                    add(&mut sums[i][j], (u.re, x[j].re), (u.im, x[j].im), apart, false);
                    if COMPLEX && i < j {
                        add(&mut sums[j][i], (u.re, x[j].im), (u.im, x[j].re), apart, true);
                    }
                }
            }
        }
        let mut totals = [0.0; SUMS];
        for i in 0..N {
            for j in if COMPLEX { 0 } else { i }..N {
                totals[3 * i + j] = (sums[i][j].re + sums[i][j].im).total();
            }
        }
        totals
    }
}

/// Adds `a.0 a.1 ± b.0 b.1` to the two halves of `sum`, or all of it to the first.
#[inline(always)]
fn add<V: Lanes>(sum: &mut Pair<V>, a: (V, V), b: (V, V), apart: bool, subtract: bool) {
    sum.re = sum.re.plus(a.0, a.1);
    let second = if apart { &mut sum.im } else { &mut sum.re };
    *second = if subtract { second.minus(b.0, b.1) } else { second.plus(b.0, b.1) };
}
