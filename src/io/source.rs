//! A right-hand side from a NumPy file.

use std::path::Path;

use num_complex::Complex64;

use super::formats::npy::{Array, field_shape, tuple};
use super::formats::{foreign, npy};
use super::header::site_along;
use super::input::{Input, bad_file};
use crate::error::Result;
use crate::field::ensure_memory;
use crate::lattice::{Dims, checked_volume, describe, index_of};

/// The elements that are read at a time.
const BLOCK: usize = 1 << 16;

/// Reads a fermion field from a `.npy` file, into the order of [`Layout::new`](crate::Layout::new).
///
/// With 12 `components` its shape must be (T, Z, Y, X, 4, 3), and with 3 it must be (T, Z, Y, X, 3).
/// Leading axes of length 1 do not matter, so a file of one solution is a source too. The numbers
/// may be complex or real, in either precision, byte order and memory order.
pub fn read_source(
    path: impl AsRef<Path>,
    dims: [usize; 4],
    components: usize,
) -> Result<Vec<Complex64>> {
    checked_volume(dims)?;
    let shape = field_shape(dims, components)?;
    Input::with(path.as_ref(), |input| {
        if !npy::is_array(input) {
            foreign::refuse_wrapped(input)?;
            return Err(bad_file("a source must be a NumPy .npy file, and this is not one"));
        }
        let array = Array::open(input)?;
        if !array.shape.iter().skip_while(|&&len| len == 1).eq(&shape) {
            return Err(bad_file(format!(
                "the array has the shape {}, but a source for this action on {} has {}",
                tuple(&array.shape),
                describe(dims),
                tuple(&shape)
            )));
        }
        read_fields(input, &array, dims, components, 1)
    })
}

/// Reads `count` fields, which the array counts along its first axis.
pub(super) fn read_fields(
    input: &Input,
    array: &Array,
    dims: Dims,
    components: usize,
    count: usize,
) -> Result<Vec<Complex64>> {
    let (volume, spins) = (checked_volume(dims)?, components / 3);
    let len = (volume * components).saturating_mul(count);
    array.expect_elements(input, len as u64)?;
    ensure_memory(len * size_of::<Complex64>(), "the source")?;
    let from_fortran = |element: usize| {
        let (start, element) = (element % count * volume * components, element / count);
        let (site, component) =
            (site_along([3, 2, 1, 0], dims, element % volume), element / volume);
        start + components * index_of(dims, site) + 3 * (component % spins) + component / spins
    };
    let mut field = vec![Complex64::ZERO; len];
    for first in (0..len).step_by(BLOCK) {
        for (element, z) in (first..).zip(array.elements(input, first, BLOCK.min(len - first))?) {
            let index = if array.fortran_order { from_fortran(element) } else { element };
            if !z.is_finite() {
                return Err(bad_file(format!("element {index} is not finite (NaN or infinity)")));
            }
            field[index] = z;
        }
    }
    Ok(field)
}
