//! Registers made of arrays, so that tests reach every lane width on any CPU.

use std::array::from_fn;

use super::{Kernel, Lanes, Real};

#[derive(Clone, Copy)]
#[repr(transparent)]
struct Array<T, const W: usize>([T; W]);

// SAFETY: a transparent array of floats has no padding, and every bit pattern is valid.
unsafe impl<T: Real, const W: usize> bytemuck::Zeroable for Array<T, W> {}
// SAFETY: as above.
unsafe impl<T: Real, const W: usize> bytemuck::Pod for Array<T, W> {}

// The operations stay out of line: unrolled over 16 lanes, a stencil takes minutes to compile.
macro_rules! lane_by_lane {
    ($($trait:ident $method:ident),*) => {$(
        impl<T: Real, const W: usize> std::ops::$trait for Array<T, W> {
            type Output = Self;

            #[inline(never)]
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|i| T::narrow(self.0[i].widen().$method(other.0[i].widen()))))
            }
        }
    )*};
}

lane_by_lane!(Add add, Sub sub, Mul mul, Div div);

impl<T: Real, const W: usize> Lanes for Array<T, W> {
    type Real = T;
    const REGISTERS: usize = 32;

    #[inline(never)]
    fn in_line(piece: impl FnOnce()) {
        piece();
    }

    #[inline(never)]
    fn splat(value: T) -> Self {
        Self([value; W])
    }

    #[inline(never)]
    fn plus(self, a: Self, b: Self) -> Self {
        self + a * b
    }

    #[inline(never)]
    fn minus(self, a: Self, b: Self) -> Self {
        self - a * b
    }

    #[inline(never)]
    fn exchange(self, bit: usize) -> Self {
        Self(from_fn(|i| self.0[i ^ bit]))
    }
}

/// The widths that AVX2 lacks in f64: 2 and 8. In f32 they are 4 and 16.
pub(super) const SIZES: [usize; 2] = [16, 64];

pub(super) fn emulated<T: Real, K: Kernel<T>>(bytes: usize, kernel: K) -> K::Output {
    if const { T::SINGLE } {
        if bytes == 16 { kernel.run::<Array<T, 4>>() } else { kernel.run::<Array<T, 16>>() }
    } else if bytes == 16 {
        kernel.run::<Array<T, 2>>()
    } else {
        kernel.run::<Array<T, 8>>()
    }
}
