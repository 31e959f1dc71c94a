//! The unitary factor V (V†V)^(-1/2) of a matrix, in each lane.

use bytemuck::cast_slice;

use super::Matrix;
use crate::simd::{Lanes, MAX_WIDTH, Pair};

/// A determinant below this share of the cubed norm leaves the factor to rounding errors.
const SINGULAR: f64 = 1e-9;
/// Newton's error squares in each step, so after a step this small it is below rounding.
const SETTLED: f64 = 1e-9;
/// A singular value halves in each step until it is near 1.
const MAX_STEPS: usize = 200;

impl<V: Lanes> Matrix<V> {
    /// The nearest matrix in U(3), by Newton's iteration X ← (X + X⁻†)/2, and a bit for each lane
    /// that is singular. A zero matrix, as at an open boundary, stays zero. The lanes must be `f64`.
    #[inline(always)]
    pub fn unitary_factor(self) -> (Self, usize) {
        let (norm, determinant) = ([self.square_norm()], self.conjugate_cofactors().1);
        let size = [determinant.conj_mul(determinant).re];
        let (mut regular, mut singular) = ([0.0; MAX_WIDTH], 0);
        for lane in 0..V::WIDTH {
            let (norm, size) =
                (cast_slice::<V, f64>(&norm)[lane], cast_slice::<V, f64>(&size)[lane]);
            let is_regular = size.is_normal() && size > SINGULAR.powi(2) * norm.powi(3);
            regular[lane] = f64::from(is_regular);
            singular |= usize::from(!is_regular && norm != 0.0) << lane;
        }

        let regular = V::load(&regular);
        let mut x = self.scale(regular) + Self::identity().scale(V::of(1.0) - regular);
        for _ in 0..MAX_STEPS {
            let (cofactors, determinant) = x.conjugate_cofactors();
            let factor = determinant.scale(V::of(0.5) / determinant.conj_mul(determinant).re);
            let step = cofactors.times(factor) - x.scale(V::of(0.5));
            x = x + step;
            if step.square_norm().total() < SETTLED.powi(2) {
                return (x.scale(regular), singular);
            }
        }
        (x, usize::MAX)
    }

    /// With the determinant d. They are X⁻† times the conjugate of d.
    #[inline(always)]
    fn conjugate_cofactors(&self) -> (Self, Pair<V>) {
        let [a, b, c] = &self.0;
        let rows = [Self::third_row(b, c), Self::third_row(c, a), Self::third_row(a, b)];
        let first = &rows[0];
        (Self(rows), first[0].conj_mul(a[0]).plus_conj(first[1], a[1]).plus_conj(first[2], a[2]))
    }

    #[inline(always)]
    fn square_norm(&self) -> V {
        let mut sum = V::of(0.0);
        for z in self.0.as_flattened() {
            sum = sum.plus(z.re, z.re).plus(z.im, z.im);
        }
        sum
    }
}
