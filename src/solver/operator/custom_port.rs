//! The vectors of a custom operator, and their way from and to plain arrays.

use std::cell::Cell;

use num_complex::{Complex, Complex64};

use super::{Bytes, Port};
use crate::error::{Error, Result};
use crate::field::{Array, ArrayMut};
use crate::simd::Real;
use crate::team::Engine;

/// The elements of a block: whole units of three registers on every back end.
pub(super) const BLOCK: usize = 768;

/// Where the elements lie in a vector: `width` real parts, then their imaginary parts.
#[derive(Clone, Copy)]
pub(super) struct Lanes {
    pub width: usize,
    pub len: usize,
}

impl Lanes {
    /// The elements of a vector, which ends in zeros.
    pub fn padded(self) -> usize {
        self.len.max(1).next_multiple_of(3 * self.width)
    }

    #[inline]
    pub fn places(self, index: usize) -> [usize; 2] {
        let re = index + (index & !(self.width - 1));
        [re, re + self.width]
    }

    #[inline]
    pub fn get(self, vector: &[Cell<f64>], index: usize) -> Complex64 {
        let [re, im] = self.places(index);
        Complex64::new(vector[re].get(), vector[im].get())
    }

    #[inline]
    pub fn set(self, vector: &[Cell<f64>], index: usize, z: Complex64) {
        let [re, im] = self.places(index);
        vector[re].set(z.re);
        vector[im].set(z.im);
    }
}

pub(super) struct Flat {
    pub engine: Engine,
    pub lanes: Lanes,
}

impl Flat {
    fn import_as<T: Real>(&self, array: &[Complex<T>], vector: Bytes) {
        let lanes = self.lanes;
        self.engine.team().split(lanes.padded(), &|run| {
            for index in run {
                let z = array
                    .get(index)
                    .map_or(Complex64::ZERO, |z| Complex64::new(z.re.widen(), z.im.widen()));
                lanes.set(vector.cast().cells(), index, z);
            }
        });
    }

    fn export_as<T: Real>(&self, vector: Bytes, factor: f64, array: &mut [Complex<T>]) {
        let lanes = self.lanes;
        self.engine.team().for_chunks(array, BLOCK, |block, array| {
            for (index, element) in (block * BLOCK..).zip(array) {
                let z = factor * lanes.get(vector.cast().cells(), index);
                *element = Complex::new(T::narrow(z.re), T::narrow(z.im));
            }
        });
    }
}

impl Port for Flat {
    fn check_len(&self, len: usize, what: &str) -> Result<()> {
        match self.lanes.len {
            own if own == len => Ok(()),
            own => {
                Err(Error::invalid(format!("{what} has {len} elements, and the operator {own}")))
            }
        }
    }

    fn import(&self, array: Array, vector: Bytes) {
        match array {
            Array::Single(array) => self.import_as(array, vector),
            Array::Double(array) => self.import_as(array, vector),
        }
    }

    fn export(&self, vector: Bytes, factor: f64, array: ArrayMut) {
        match array {
            ArrayMut::Single(array) => self.export_as(vector, factor, array),
            ArrayMut::Double(array) => self.export_as(vector, factor, array),
        }
    }
}
