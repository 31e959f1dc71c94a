//! The right-hand sides of a propagator, from a file, one at a time.

use std::fmt;
use std::path::{Path, PathBuf};

use num_complex::Complex64;

use super::checks::Checksum;
use super::formats::npy::{self, Array, field_shape, tuple};
use super::formats::{foreign, spinors::Spinors};
use super::input::{Input, bad_file};
use super::source::Stack;
use crate::error::{Error, Result};
use crate::lattice::{Dims, Part, Site, describe, index_of, site_at};
use crate::team::Engine;

/// Reads the columns of a file of sources, and keeps none of them in memory.
///
/// A NumPy array has the shape (columns,) + that of [a source](super::read_source). A SciDAC, USQCD or
/// ETMC file gives its fields, or only its solutions if it also keeps their sources. So whatever a
/// [`SolutionWriter`](super::SolutionWriter) wrote for one mass comes back.
pub struct SourceReader {
    engine: Engine,
    path: PathBuf,
    part: Part,
    components: usize,
    contents: Contents,
    warnings: Vec<String>,
}

enum Contents {
    Npy { array: Array, columns: usize },
    Lime(Spinors),
}

/// A box of sites. A field on it is in the standard order of a lattice of its extents.
#[derive(Clone, Copy)]
pub(super) struct Region {
    pub origin: Site,
    pub extents: Dims,
}

impl Region {
    pub fn whole(dims: Dims) -> Self {
        Self { origin: [0; 4], extents: dims }
    }

    pub fn volume(&self) -> usize {
        self.extents.iter().product()
    }

    /// The coordinates on the whole lattice of its site with this number.
    pub fn site(&self, number: usize) -> Site {
        let within = site_at(self.extents, number);
        std::array::from_fn(|mu| self.origin[mu] + within[mu])
    }

    /// The number of a site that it holds.
    pub fn number(&self, site: Site) -> usize {
        index_of(self.extents, std::array::from_fn(|mu| site[mu] - self.origin[mu]))
    }

    /// The first site of each of its rows along x.
    pub fn rows(self) -> impl Iterator<Item = Site> {
        (0..self.volume()).step_by(self.extents[0].max(1)).map(move |number| self.site(number))
    }

    pub fn overlap(&self, other: &Self) -> Self {
        let origin: Site = std::array::from_fn(|mu| self.origin[mu].max(other.origin[mu]));
        let end = |region: &Self, mu: usize| region.origin[mu] + region.extents[mu];
        let extent = |mu| end(self, mu).min(end(other, mu)).saturating_sub(origin[mu]);
        Self { origin, extents: std::array::from_fn(extent) }
    }
}

impl SourceReader {
    /// Opens a file of fields with 12 or 3 `components` on a lattice of these extents.
    ///
    /// On several ranks, all must open it and read the same columns, and each gets its part.
    pub fn open(
        engine: &Engine,
        path: impl AsRef<Path>,
        dims: [usize; 4],
        components: usize,
    ) -> Result<Self> {
        let (path, part) = (path.as_ref(), Part::new(engine.ranks(), dims)?);
        let volume: usize = dims.iter().product();
        let shape = field_shape(dims, components)?;
        let contents = Input::with(engine.ranks(), path, |input| {
            if npy::is_array(input) {
                let array = Array::open(input)?;
                let columns = count_columns(&array.shape, &shape, dims)?;
                let len = (volume as u64 * components as u64).saturating_mul(columns as u64);
                array.expect_elements(input, len)?;
                Ok(Contents::Npy { array, columns })
            } else if let Some(spinors) = Spinors::open(input, dims, components)? {
                Ok(Contents::Lime(spinors))
            } else {
                foreign::refuse_wrapped(input)?;
                Err(bad_file("a source must be a NumPy .npy or a SciDAC file, and this is neither"))
            }
        })?;
        let warnings = match &contents {
            Contents::Npy { .. } => Vec::new(),
            Contents::Lime(spinors) => {
                spinors.warnings().map(|text| format!("{}: {text}", path.display())).collect()
            }
        };
        Ok(Self {
            engine: engine.clone(),
            path: path.to_owned(),
            part,
            components,
            contents,
            warnings,
        })
    }

    /// The number of right-hand sides, which is at least 1.
    pub fn columns(&self) -> usize {
        match &self.contents {
            Contents::Npy { columns, .. } => *columns,
            Contents::Lime(spinors) => spinors.columns(),
        }
    }

    /// What is doubtful about the file, such as a checksum that it lacks.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Overwrites `field` with one column, in the order of [`Layout::new`](crate::Layout::new).
    ///
    /// It refuses a wrong checksum, and a number that is not finite.
    pub fn read(&self, column: usize, field: &mut [Complex64]) -> Result<()> {
        let (&Self { ref engine, part, components, .. }, count) = (self, self.columns());
        let (ranks, len, found) = (engine.ranks(), part.volume() * components, field.len());
        ranks.same("the column", format_args!("{column}"))?;
        ranks.agree(match found == len {
            true => Ok(()),
            false => Err(Error::invalid(format!("a field has {len} complex numbers, not {found}"))),
        })?;
        if column >= count {
            let last = count - 1;
            return Err(Error::invalid(format!("the columns are 0 to {last}, not {column}")));
        }
        let region = Region { origin: part.origin(), extents: part.extents() };
        Input::with(ranks, &self.path, |input| {
            match &self.contents {
                Contents::Npy { array, .. } => {
                    Stack { input, array, components, count }.read(engine, part, column, field)?;
                }
                Contents::Lime(spinors) => {
                    let mut sums = ranks.agree(spinors.read(input, column, region, field))?;
                    sums.join_ranks(ranks);
                    spinors.verify(column, &sums)?;
                }
            }
            field.iter().position(|z| !z.is_finite()).map_or(Ok(()), |index| {
                let site = region.site(index / components);
                Err(bad_file(format!(
                    "column {column} is not finite (NaN or infinity) at the site {site:?}"
                )))
            })
        })
    }
}

/// Leading axes of length 1 do not matter.
fn count_columns(shape: &[usize], field: &[usize], dims: Dims) -> Result<usize> {
    let leading = shape.strip_suffix(field).filter(|axes| !axes.contains(&0));
    let leading = leading.map(|axes| Vec::from_iter(axes.iter().skip_while(|&&len| len == 1)));
    match leading.as_deref() {
        Some([]) => Ok(1),
        Some([columns]) => Ok(**columns),
        Some([masses, _]) => Err(bad_file(format!(
            "the array of shape {} holds the propagators of {masses} masses; save the one that is \
             the source, as by numpy.save('one.npy', numpy.load(FILE, mmap_mode='r')[0]), or write \
             SciDAC output, which has a file for each mass",
            tuple(shape)
        ))),
        _ => Err(bad_file(format!(
            "the array has the shape {}, but a source for this action on {} has {}, after an axis \
             for the columns if there are several",
            tuple(shape),
            describe(dims),
            tuple(field)
        ))),
    }
}

/// What the columns are, in words.
impl fmt::Display for SourceReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (columns, what) = match &self.contents {
            Contents::Npy { columns, .. } => (*columns, "a NumPy array"),
            Contents::Lime(spinors) => (spinors.columns(), spinors.description()),
        };
        write!(f, "{columns} column{} from {what}", if columns == 1 { "" } else { "s" })
    }
}

impl fmt::Debug for SourceReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SourceReader").field("path", &self.path).finish_non_exhaustive()
    }
}
