//! The right-hand sides of a job: those of a named source, or those in a file.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::builder::{OsStringValueParser, TypedValueParser};
use multishift::io::SourceReader;
use multishift::physics::Source;
use multishift::{Complex64, Engine, Part, Ranks};

use crate::Result;

const EXTENSIONS: [&str; 3] = ["npy", "lime", "scidac"];

/// The value of `--source`.
#[derive(Clone)]
pub enum SourceArg {
    Named(Source),
    File(PathBuf),
}

impl SourceArg {
    /// What is neither a source's name nor plainly a file is taken for a mistyped name.
    pub fn parser() -> impl TypedValueParser<Value = Self> {
        OsStringValueParser::new().try_map(|text: OsString| {
            let path = PathBuf::from(text);
            let is_file = path.exists()
                || path.extension().is_some_and(|end| EXTENSIONS.iter().any(|known| end == *known));
            match path.to_string_lossy().parse() {
                Ok(source) => Ok(Self::Named(source)),
                Err(_) if is_file => Ok(Self::File(path)),
                Err(error) => Err(format!("{error}; or name a .npy or SciDAC file")),
            }
        })
    }

    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Named(_) => None,
            Self::File(path) => Some(path),
        }
    }

    pub fn open(&self, engine: &Engine, dims: [usize; 4], components: usize) -> Result<Sources> {
        let origin = match self {
            Self::Named(source) => source.check(dims).map(|()| Origin::Named(*source))?,
            Self::File(path) => {
                Origin::File(Box::new(SourceReader::open(engine, path, dims, components)?))
            }
        };
        let (ranks, part) = (engine.ranks().clone(), Part::new(engine.ranks(), dims)?);
        Ok(Sources { origin, ranks, part, dims, components })
    }
}

impl std::fmt::Display for SourceArg {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Named(source) => source.fmt(f),
            Self::File(path) => path.display().fmt(f),
        }
    }
}

enum Origin {
    Named(Source),
    File(Box<SourceReader>),
}

pub struct Sources {
    origin: Origin,
    ranks: Ranks,
    part: Part,
    dims: [usize; 4],
    components: usize,
}

impl Sources {
    pub fn file(&self) -> Option<&SourceReader> {
        match &self.origin {
            Origin::Named(_) => None,
            Origin::File(file) => Some(file),
        }
    }

    pub fn columns(&self) -> usize {
        self.file().map_or(self.components, SourceReader::columns)
    }

    pub fn warnings(&self) -> &[String] {
        self.file().map_or(&[], SourceReader::warnings)
    }

    /// The one array in standard order that a job needs: a source, and then each solution.
    pub fn empty_field(&self) -> Result<Vec<Complex64>> {
        let (mut field, len) = (Vec::new(), self.part.volume() * self.components);
        let mut lacking = [f64::from(field.try_reserve_exact(len).is_err())];
        self.ranks.sum(&mut lacking);
        if lacking[0] > 0.0 {
            return Err("there is no memory for the source".into());
        }
        field.resize(len, Complex64::ZERO);
        Ok(field)
    }

    pub fn fill(&self, column: usize, field: &mut [Complex64]) -> Result<()> {
        match &self.origin {
            Origin::Named(source) => source.fill_part(self.part, column, field)?,
            Origin::File(file) => file.read(column, field)?,
        }
        Ok(())
    }

    /// Whether a field is other than zero on any even site, and on any odd one.
    pub fn filled_parities(&self, field: &[Complex64]) -> [bool; 2] {
        let ([nx, ny, nz, _], first) =
            (self.part.extents(), self.part.origin().iter().sum::<usize>());
        let mut counts = [0.0; 2];
        for (n, site) in field.chunks(self.components).enumerate() {
            let parity =
                (first + n % nx + n / nx % ny + n / (nx * ny) % nz + n / (nx * ny * nz)) % 2;
            counts[parity] += f64::from(site.iter().any(|&z| z != Complex64::ZERO));
        }
        self.ranks.sum(&mut counts);
        counts.map(|count| count > 0.0)
    }

    /// The slice from which correlators are counted: the one on which all sources lie, or else 0.
    /// There is none if all are zero.
    ///
    /// It reads the whole of a file, so that a damaged column is refused before any is solved.
    pub fn time_slice(&self, field: &mut [Complex64]) -> Result<Option<usize>> {
        if let Origin::Named(source) = self.origin {
            return Ok(Some(source.time_slice()));
        }
        let mut filled = vec![0.0; self.dims[3]];
        for column in 0..self.columns() {
            self.fill(column, field)?;
            let slices = field.chunks(field.len() / self.part.extents()[3]);
            let is_filled = |slice: &[Complex64]| slice.iter().any(|&z| z != Complex64::ZERO);
            let own = filled[self.part.origin()[3]..].iter_mut();
            own.zip(slices).for_each(|(count, slice)| *count += f64::from(is_filled(slice)));
        }
        self.ranks.sum(&mut filled);
        let filled: Vec<_> = (0..filled.len()).filter(|&t| filled[t] > 0.0).collect();
        Ok(filled.first().map(|&t| if filled.len() == 1 { t } else { 0 }))
    }
}
