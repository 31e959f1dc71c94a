//! A caller's function, on arrays of either precision, as a sweep over the solver's vectors.

use num_complex::{Complex, Complex64};

use super::custom_port::{BLOCK, Flat};
use super::{Application, Apply};
use crate::error::Result;
use crate::field::Buffer;
use crate::simd::{Float, Real};
use crate::team::Engine;

/// Work on one block.
type Step<'s> = &'s (dyn Fn(usize) + Sync);
type Call<'a, T> = Box<dyn FnMut(Apply, &[Complex<T>], &mut [Complex<T>]) + 'a>;

pub(super) trait Function {
    fn float(&self) -> Float;
    fn sweep(&mut self, flat: &Flat, application: &Application, before: Step, after: Step);
}

pub(super) struct Typed<'a, T> {
    call: Call<'a, T>,
    /// The memory of the function's x and y.
    arrays: [Buffer<f64>; 2],
}

impl<'a, T: Real> Typed<'a, T> {
    pub fn new(engine: &Engine, len: usize, call: Call<'a, T>) -> Result<Self> {
        let words = len.saturating_mul(size_of::<Complex<T>>() / size_of::<f64>());
        let array = || Buffer::zeros(engine.team(), words, 1, "the operator");
        Ok(Self { call, arrays: [array()?, array()?] })
    }
}

impl<T: Real> Function for Typed<'_, T> {
    fn float(&self) -> Float {
        if T::SINGLE { Float::F32 } else { Float::F64 }
    }

    fn sweep(&mut self, flat: &Flat, application: &Application, before: Step, after: Step) {
        let &Application { apply, scale, shift, input, output, .. } = application;
        let (lanes, team) = (flat.lanes, flat.engine.team());
        let (input, output) = (input.cast::<f64>(), output.cast::<f64>());
        let [x, y] =
            self.arrays.each_mut().map(|array| bytemuck::cast_slice_mut::<f64, Complex<T>>(array));

        if x.is_empty() {
            before(0);
        }
        team.for_chunks(x, BLOCK, |block, x| {
            before(block);
            for (index, x) in (block * BLOCK..).zip(x) {
                let z = lanes.get(input.cells(), index);
                *x = Complex::new(T::narrow(z.re), T::narrow(z.im));
            }
        });
        (self.call)(apply, x, y);
        let (x, y) = (&*x, &*y);
        let wide = |z: Complex<T>| Complex64::new(z.re.widen(), z.im.widen());
        team.split(lanes.padded().div_ceil(BLOCK), &|blocks| {
            for block in blocks {
                for index in block * BLOCK..((block + 1) * BLOCK).min(lanes.padded()) {
                    let shifted = |&x| scale * wide(y[index]) + shift * wide(x);
                    lanes.set(output.cells(), index, x.get(index).map_or(Complex64::ZERO, shifted));
                }
                after(block);
            }
        });
    }
}
