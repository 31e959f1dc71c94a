//! A caller's array in either precision, so that the code behind a generic function is not generic.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::{Complex, Complex32, Complex64};

use crate::simd::{Float, Real};

#[derive(Clone, Copy)]
pub(crate) enum Array<'a> {
    Single(&'a [Complex32]),
    Double(&'a [Complex64]),
}

pub(crate) enum ArrayMut<'a> {
    Single(&'a mut [Complex32]),
    Double(&'a mut [Complex64]),
}

impl<'a> Array<'a> {
    pub fn of<T: Real>(array: &'a [Complex<T>]) -> Self {
        if T::SINGLE { Self::Single(cast_slice(array)) } else { Self::Double(cast_slice(array)) }
    }

    pub fn float(self) -> Float {
        match self {
            Self::Single(_) => Float::F32,
            Self::Double(_) => Float::F64,
        }
    }

    pub fn len(self) -> usize {
        match self {
            Self::Single(array) => array.len(),
            Self::Double(array) => array.len(),
        }
    }
}

impl<'a> ArrayMut<'a> {
    pub fn of<T: Real>(array: &'a mut [Complex<T>]) -> Self {
        if T::SINGLE {
            Self::Single(cast_slice_mut(array))
        } else {
            Self::Double(cast_slice_mut(array))
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Single(array) => array.len(),
            Self::Double(array) => array.len(),
        }
    }
}
