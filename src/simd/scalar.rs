//! One lane: the back end of any CPU and any lattice.

use super::{Kernel, Lanes, Real};

macro_rules! one_lane {
    ($real:ty) => {
        impl Lanes for $real {
            type Real = $real;
            const REGISTERS: usize = 16;

            #[inline(always)]
            fn splat(value: $real) -> Self {
                value
            }

            // Not `mul_add`, which is a library call where the build has no FMA.
            #[inline(always)]
            fn plus(self, a: Self, b: Self) -> Self {
                self + a * b
            }

            #[inline(always)]
            fn minus(self, a: Self, b: Self) -> Self {
                self - a * b
            }

            #[inline(always)]
            fn exchange(self, _bit: usize) -> Self {
                self
            }
        }
    };
}

one_lane!(f32);
one_lane!(f64);

#[inline(never)]
pub(super) fn scalar<T: Real, K: Kernel<T>>(kernel: K) -> K::Output {
    if const { T::SINGLE } { kernel.run::<f32>() } else { kernel.run::<f64>() }
}
