//! Links as a plain array, whose file does not say what its axes mean: NumPy's, or bare numbers.

mod axes;
mod recognize;

use num_complex::Complex64;

pub use axes::Axes;
use axes::Axis;

use super::binary::{Binary, Span, Storage};
use super::checks::Checksum;
use super::header::{Header, Payload};
use super::input::Input;
use super::order::Order;
use super::{Format, ReadOptions};
use crate::error::{Error, ErrorKind, Result};
use crate::field::{Link, third_row};
use crate::lattice::Dims;

/// What is known of an array's size.
pub(super) enum Size {
    /// The lengths of its axes, as NumPy records them.
    Shape(Vec<usize>),
    /// Only the lattice's extents. Each matrix lies in one piece.
    Extents(Dims),
}

impl Size {
    /// Whether links have this size in the `given` order, or in one that can be recognized.
    pub fn can_be_links(&self, given: Option<Axes>) -> bool {
        recognize::candidates().chain(given).any(|axes| self.dims(axes).is_some())
    }

    /// The lattice's extents, if the array can have these axes.
    fn dims(&self, axes: Axes) -> Option<Dims> {
        let mut shape = match self {
            Self::Shape(shape) => shape.iter().copied(),
            Self::Extents(dims) => {
                return axes.order[..2]
                    .iter()
                    .all(|axis| matches!(axis, Axis::Sites | Axis::Direction))
                    .then_some(*dims);
            }
        };
        let mut dims = [0; 4];
        for axis in axes.order {
            match axis {
                Axis::Sites => {
                    for mu in axes.sites {
                        dims[mu] = shape.next()?;
                    }
                }
                Axis::Direction => _ = shape.next().filter(|&len| len == 4)?,
                Axis::Row | Axis::Column => _ = shape.next().filter(|&len| len == 3)?,
            }
        }
        shape.next().is_none().then_some(dims)
    }
}

/// Which end of an array's shape runs fastest in the file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fastest {
    Last,
    First,
}

/// An array that has as many numbers as its size says.
pub(super) struct LinkArray {
    pub format: Format,
    pub size: Size,
    pub fastest: Fastest,
    pub span: Span,
    pub storage: Storage,
}

impl LinkArray {
    /// Takes the axes that were given, or else those that the plaquette shows.
    pub fn header(&self, input: &Input, options: &ReadOptions) -> Result<Header> {
        let mut warnings = Vec::new();
        let axes = recognize::axes(input, self, options, &mut warnings)?;
        let dims = self.size.dims(axes).ok_or_else(|| misfit(axes))?;
        let strided = self.payload(axes);
        let header = if strided.order == Axes::default().order {
            let payload = Binary::new(input, self.span, Some(dims), self.storage)?;
            Header::new(self.format, Some(dims), payload)
        } else {
            Header::new(self.format, Some(dims), strided)
        };
        let order = Order::along(self.fastest_first(axes), axes.links);
        Ok(Header { order, axes: Some(axes), warnings, ..header })
    }

    /// The lattice's directions, from the one that runs fastest in the file.
    fn fastest_first(&self, Axes { mut sites, .. }: Axes) -> [usize; 4] {
        if self.fastest == Fastest::Last {
            sites.reverse();
        }
        sites
    }

    fn payload(&self, Axes { mut order, .. }: Axes) -> Strided {
        if self.fastest == Fastest::First {
            order.reverse();
        }
        let Self { span, storage, fastest, .. } = *self;
        Strided { span, storage, fastest, order }
    }
}

fn misfit(axes: Axes) -> Error {
    let message = format!(
        "the array cannot have the axes {axes}: mu has length 4, and row and col have length 3 \
         and come last in a file without a header"
    );
    Error::new(ErrorKind::AxisOrder, message)
}

/// Links whose entries may lie apart: each value of the axes that are slower than the sites has a
/// lattice of its own. Sites are numbered as they come in the file.
struct Strided {
    span: Span,
    storage: Storage,
    fastest: Fastest,
    /// From the slowest.
    order: [Axis; 4],
}

impl Strided {
    fn len(&self, axis: Axis) -> usize {
        match axis {
            Axis::Sites => 1,
            Axis::Direction => 4,
            Axis::Row => self.storage.rows,
            Axis::Column => 3,
        }
    }

    /// The place among a site's 36 entries of each one that is stored, in the order of the file.
    fn entries(&self) -> Vec<usize> {
        self.order.into_iter().fold(vec![0], |slower, axis| {
            let stride = match axis {
                Axis::Direction => 9,
                Axis::Row => 3,
                Axis::Column | Axis::Sites => 1,
            };
            let along = |start: usize| (0..self.len(axis)).map(move |n| start + stride * n);
            slower.into_iter().flat_map(along).collect()
        })
    }
}

impl Payload for Strided {
    fn sites(&self) -> usize {
        (self.span.len / self.storage.site_size() as u64) as usize
    }

    fn bits(&self) -> u32 {
        self.storage.encoding.bits
    }

    fn describe(&self) -> String {
        let order = if self.fastest == Fastest::First { ", Fortran order" } else { "" };
        format!("{}{order}", self.storage)
    }

    fn read(
        &self,
        input: &Input,
        first: usize,
        sites: &mut [[Link; 4]],
        _: &mut dyn Checksum,
    ) -> Result<()> {
        let faster = self.order.into_iter().skip_while(|&axis| axis != Axis::Sites);
        let together: usize = faster.map(|axis| self.len(axis)).product();
        let size = 2 * together * self.storage.encoding.size();
        let mut bytes = vec![0; size * sites.len()];
        let mut values = vec![Complex64::ZERO; together * sites.len()];
        for (lattice, entries) in self.entries().chunks(together).enumerate() {
            let before = lattice as u64 * self.sites() as u64 + first as u64;
            input.read_at(self.span.offset + before * size as u64, &mut bytes)?;
            self.storage.encoding.decode(&bytes, bytemuck::cast_slice_mut(&mut values));
            for (links, values) in sites.iter_mut().zip(values.chunks(together)) {
                let site = links.as_flattened_mut().as_flattened_mut();
                entries.iter().zip(values).for_each(|(&entry, &value)| site[entry] = value);
            }
        }
        if self.storage.rows == 2 {
            for link in sites.as_flattened_mut() {
                link[2] = third_row(&link[0], &link[1]);
            }
        }
        Ok(())
    }
}
