//! First guesses from a NumPy file of solutions.

use std::path::Path;

use num_complex::Complex64;

use super::formats::npy::{self, Array, field_shape, tuple};
use super::input::{Input, bad_file};
use super::source::read_fields;
use crate::error::Result;
use crate::lattice::Part;
use crate::team::Engine;

/// Reads the guesses for `shifts` shifts, one field after another, each as [`read_source`] would.
///
/// The file has the shape of the solutions, (shifts,) + a source's shape. Or it holds a single field,
/// and then only that comes back. On several ranks, each gets its part of each field.
///
/// [`read_source`]: super::read_source
pub fn read_guesses(
    engine: &Engine,
    path: impl AsRef<Path>,
    dims: [usize; 4],
    components: usize,
    shifts: usize,
) -> Result<Vec<Complex64>> {
    let part = Part::new(engine.ranks(), dims)?;
    let field = field_shape(dims, components)?;
    Input::with(engine.ranks(), path.as_ref(), |input| {
        if !npy::is_array(input) {
            return Err(bad_file("guesses must be a NumPy .npy file, and this is not one"));
        }
        let array = Array::open(input)?;
        let count = match array.shape.strip_suffix(&field[..]) {
            Some([] | [1]) => 1,
            Some(&[count]) if count == shifts && shifts > 0 => shifts,
            _ => {
                let expected = [&[shifts], &field[..]].concat();
                return Err(bad_file(format!(
                    "the array has the shape {}, but the guesses of this solve have {}",
                    tuple(&array.shape),
                    tuple(&expected)
                )));
            }
        };
        read_fields(engine, input, &array, part, components, count)
    })
}
