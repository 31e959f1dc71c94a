//! What a kernel may ask of a vector register.

use std::ops::{Add, Div, Mul, Sub};

use bytemuck::Pod;

use super::Real;

/// The most lanes of any back end.
pub(crate) const MAX_WIDTH: usize = 16;

/// A register of real numbers.
///
/// The types that implement this are private to their back end, which hands them to a kernel only
/// on a CPU that has their instructions.
pub(crate) trait Lanes:
    Pod + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    type Real: Real;
    const WIDTH: usize = size_of::<Self>() / size_of::<Self::Real>();
    /// How many such registers the instruction set has.
    const REGISTERS: usize;

    fn splat(value: Self::Real) -> Self;
    /// `self + a b`, fused where the CPU can.
    fn plus(self, a: Self, b: Self) -> Self;
    /// `self - a b`, fused where the CPU can.
    fn minus(self, a: Self, b: Self) -> Self;
    /// Lane `i` takes the value of lane `i ^ bit`, for a power of two `bit` below the width.
    fn exchange(self, bit: usize) -> Self;

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::splat(narrow(value))
    }

    /// The first of these numbers, one in each lane. The lanes must be `f64`.
    #[inline(always)]
    fn load(values: &[f64; MAX_WIDTH]) -> Self {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..Self::WIDTH]))
    }

    /// Runs a large piece of a kernel. The tests' emulated registers compile it once, out of line.
    #[inline(always)]
    fn in_line(piece: impl FnOnce()) {
        piece();
    }

    /// The sum of the lanes.
    #[inline(always)]
    fn total(self) -> f64 {
        let mut sum = self;
        let mut bit = Self::WIDTH / 2;
        while bit > 0 {
            sum = sum + sum.exchange(bit);
            bit /= 2;
        }
        widen(bytemuck::cast_slice::<Self, Self::Real>(&[sum])[0])
    }
}

#[inline(always)]
fn narrow<T: Real>(value: f64) -> T {
    T::narrow(value)
}

#[inline(always)]
fn widen<T: Real>(value: T) -> f64 {
    value.widen()
}

/// Lets a `#[repr(C)]` struct that holds nothing but registers `V` be read from a field's memory.
macro_rules! plain_data {
    ($name:ident) => {
        // SAFETY: registers of one type leave no padding, and every bit pattern is valid.
        unsafe impl<V: Lanes> bytemuck::Zeroable for $name<V> {}
        // SAFETY: as above.
        unsafe impl<V: Lanes> bytemuck::Pod for $name<V> {}
    };
}
pub(crate) use plain_data;

/// Defines a register type whose arithmetic is `pulp`'s. Only `exchange`, which `pulp` has no
/// portable form of, is given as an intrinsic.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! register {
    ($name:ident($native:ty) of f64, $($rest:tt)*) => {
        register!(@ $name, $native, f64, splat_f64s, mul_add_e_f64s, negate_mul_add_e_f64s,
            [Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s], $($rest)*);
    };
    ($name:ident($native:ty) of f32, $($rest:tt)*) => {
        register!(@ $name, $native, f32, splat_f32s, mul_add_e_f32s, negate_mul_add_e_f32s,
            [Add add add_f32s, Sub sub sub_f32s, Mul mul mul_f32s, Div div div_f32s], $($rest)*);
    };
    (@ $name:ident, $native:ty, $real:ty, $splat:ident, $plus:ident, $minus:ident,
     [$($trait:ident $method:ident $operation:ident),*],
     $token:ty, $registers:literal, |$value:ident, $bit:ident| $exchange:expr) => {
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        struct $name($native);

        // SAFETY: a register of floats has no padding, and every bit pattern is valid.
        unsafe impl bytemuck::Zeroable for $name {}
        // SAFETY: as above.
        unsafe impl bytemuck::Pod for $name {}

        impl $name {
            #[inline(always)]
            fn token() -> $token {
                // SAFETY: the type is private, and reaches a kernel only through a checked token.
                unsafe { <$token>::new_unchecked() }
            }
        }

        $(impl std::ops::$trait for $name {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                cast(pulp::Simd::$operation(Self::token(), cast(self), cast(other)))
            }
        })*

        impl Lanes for $name {
            type Real = $real;
            const REGISTERS: usize = $registers;

            #[inline(always)]
            fn splat(value: $real) -> Self {
                cast(pulp::Simd::$splat(Self::token(), value))
            }

            #[inline(always)]
            fn plus(self, a: Self, b: Self) -> Self {
                cast(pulp::Simd::$plus(Self::token(), cast(a), cast(b), cast(self)))
            }

            #[inline(always)]
            fn minus(self, a: Self, b: Self) -> Self {
                cast(pulp::Simd::$minus(Self::token(), cast(a), cast(b), cast(self)))
            }

            #[inline(always)]
            fn exchange(self, $bit: usize) -> Self {
                let $value = self.0;
                // SAFETY: the CPU has the instructions, as for `token`.
                Self(unsafe { $exchange })
            }
        }
    };
}
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(super) use register;
