//! Arithmetic whose every lane has the same bits on every back end.

use std::ops::{Add, Div, Mul, Sub};

use super::Lanes;

/// A register that rounds each product before it adds, as the scalar back end does.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Unfused<V>(V);

// SAFETY: a transparent wrapper of plain data.
unsafe impl<V: Lanes> bytemuck::Zeroable for Unfused<V> {}
// SAFETY: as above.
unsafe impl<V: Lanes> bytemuck::Pod for Unfused<V> {}

macro_rules! forward {
    ($($trait:ident $method:ident),*) => {
        $(impl<V: Lanes> $trait for Unfused<V> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        })*
    };
}

forward!(Add add, Sub sub, Mul mul, Div div);

impl<V: Lanes> Lanes for Unfused<V> {
    type Real = V::Real;
    const REGISTERS: usize = V::REGISTERS;

    #[inline(always)]
    fn splat(value: V::Real) -> Self {
        Self(V::splat(value))
    }

    #[inline(always)]
    fn plus(self, a: Self, b: Self) -> Self {
        self + a * b
    }

    #[inline(always)]
    fn minus(self, a: Self, b: Self) -> Self {
        self - a * b
    }

    #[inline(always)]
    fn exchange(self, bit: usize) -> Self {
        Self(self.0.exchange(bit))
    }
}
