//! A right-hand side from a NumPy file.

use std::path::Path;

use num_complex::Complex64;

use super::formats::npy::{Array, field_shape, tuple};
use super::formats::{foreign, npy};
use super::input::{Input, bad_file};
use super::order::{Order, STANDARD};
use crate::error::Result;
use crate::field::ensure_share;
use crate::lattice::{Part, describe};
use crate::team::{Engine, Shared};

/// The elements that a thread reads at a time.
const BLOCK: usize = 1 << 14;

/// Reads a fermion field from a `.npy` file, into the order of [`Layout::new`](crate::Layout::new).
///
/// With 12 `components` its shape must be (T, Z, Y, X, 4, 3), and with 3 it must be (T, Z, Y, X, 3).
/// Leading axes of length 1 do not matter, so a file of one solution is a source too. The numbers
/// may be complex or real, in either precision, byte order and memory order. A rank reads its
/// part with a [`SourceReader`](super::SourceReader).
pub fn read_source(
    path: impl AsRef<Path>,
    dims: [usize; 4],
    components: usize,
) -> Result<Vec<Complex64>> {
    let engine = Engine::alone()?;
    let part = Part::new(engine.ranks(), dims)?;
    let shape = field_shape(dims, components)?;
    Input::with(engine.ranks(), path.as_ref(), |input| {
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
        read_fields(&engine, input, &array, part, components, 1)
    })
}

/// Reads a rank's part of `count` fields, which the array counts along its first axis.
pub(super) fn read_fields(
    engine: &Engine,
    input: &Input,
    array: &Array,
    part: Part,
    components: usize,
    count: usize,
) -> Result<Vec<Complex64>> {
    let volume: usize = part.whole().iter().product();
    array.expect_elements(input, ((volume * components) as u64).saturating_mul(count as u64))?;
    let len = part.volume() * components * count;
    ensure_share(len * size_of::<Complex64>(), engine.ranks().on_node(), "the source")?;
    let mut fields = vec![Complex64::ZERO; len];
    Stack { input, array, components, count }.read(engine, part, 0, &mut fields)?;
    match fields.iter().position(|z| !z.is_finite()) {
        Some(index) => {
            let site = part.sites().nth(index / components % part.volume()).unwrap_or_default();
            let component = index % components;
            Err(bad_file(format!(
                "component {component} at the site {site:?} is not finite (NaN or infinity)"
            )))
        }
        None => Ok(fields),
    }
}

/// An array of `count` fermion fields.
pub(super) struct Stack<'a> {
    pub input: &'a Input,
    pub array: &'a Array,
    pub components: usize,
    pub count: usize,
}

impl Stack<'_> {
    /// Fills `fields` with a rank's part of the fields from number `first` on.
    pub fn read(
        &self,
        engine: &Engine,
        part: Part,
        first: usize,
        fields: &mut [Complex64],
    ) -> Result<()> {
        let &Self { input, array, components, count } = self;
        let (dims, len, spins) = (part.whole(), part.volume() * components, components / 3);
        let (volume, wanted) = (dims.iter().product::<usize>(), first..first + fields.len() / len);
        // The file is a run of lattices, on each of whose sites some elements lie together. In Fortran
        // order the field runs fastest, then t, z, y, x, spin and colour.
        let (axes, lattices, together) = match array.fortran_order {
            true => ([3, 2, 1, 0], 0..components, count),
            false => (STANDARD, wanted.clone(), components),
        };
        let field_and_component = |lattice: usize, element: usize| match array.fortran_order {
            true => (element, 3 * (lattice % spins) + lattice / spins),
            false => (lattice, element),
        };
        // SAFETY: each site goes to one thread.
        let (order, fields) = (Order::along(axes, STANDARD), unsafe { Shared::new(fields) });
        let read = |(): &mut (), run: std::ops::Range<usize>| {
            for lattice in lattices.clone() {
                let start = (lattice * volume + run.start) * together;
                let elements = array.elements(input, start, run.len() * together)?;
                for (group, elements) in run.clone().zip(elements.chunks(together)) {
                    let site = components * part.number(order.places(dims, group)[0].0);
                    for (element, &z) in elements.iter().enumerate() {
                        let (field, component) = field_and_component(lattice, element);
                        if wanted.contains(&field) {
                            fields.cells()[(field - first) * len + site + component].set(z);
                        }
                    }
                }
            }
            Ok(())
        };
        order.for_runs(engine.team(), part, BLOCK.div_ceil(together), || (), read).map(drop)
    }
}
