//! The right-hand sides of a job: those of a named source, or those in a file.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::builder::{OsStringValueParser, TypedValueParser};
use multishift::Complex64;
use multishift::io::SourceReader;
use multishift::physics::Source;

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

    pub fn open(&self, dims: [usize; 4], components: usize) -> Result<Sources> {
        let origin = match self {
            Self::Named(source) => source.check(dims).map(|()| Origin::Named(*source))?,
            Self::File(path) => Origin::File(SourceReader::open(path, dims, components)?),
        };
        Ok(Sources { origin, dims, components })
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
    File(SourceReader),
}

pub struct Sources {
    origin: Origin,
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
        let (mut field, len) = (Vec::new(), self.dims.iter().product::<usize>() * self.components);
        field.try_reserve_exact(len).map_err(|_| "there is no memory for the source")?;
        field.resize(len, Complex64::ZERO);
        Ok(field)
    }

    pub fn fill(&self, column: usize, field: &mut [Complex64]) -> Result<()> {
        match &self.origin {
            Origin::Named(source) => source.fill(self.dims, column, field)?,
            Origin::File(file) => file.read(column, field)?,
        }
        Ok(())
    }

    /// The slice from which correlators are counted: the one on which all sources lie, or else 0.
    /// There is none if all are zero.
    ///
    /// It reads the whole of a file, so that a damaged column is refused before any is solved.
    pub fn time_slice(&self, field: &mut [Complex64]) -> Result<Option<usize>> {
        if let Origin::Named(source) = self.origin {
            return Ok(Some(source.time_slice()));
        }
        let mut filled = BTreeSet::new();
        for column in 0..self.columns() {
            self.fill(column, field)?;
            let slices = field.chunks(field.len() / self.dims[3]).enumerate();
            let is_filled = |slice: &[Complex64]| slice.iter().any(|&z| z != Complex64::ZERO);
            filled.extend(slices.filter_map(|(t, slice)| is_filled(slice).then_some(t)));
        }
        Ok(filled.first().map(|&t| if filled.len() == 1 { t } else { 0 }))
    }
}
