//! Propagators and solutions, written field by field as they are solved.

use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};

use num_complex::Complex64;

use super::formats::{npy, usqcd};
use super::output::Field;
use super::{Format, Metadata, Output};
use crate::error::{Error, Result};
use crate::lattice::Part;
use crate::ranks::Ranks;
use crate::team::Engine;

/// Writes solutions as they come, and keeps none of them in memory.
///
/// For each column in turn, call [`write_source`](Self::write_source) and then
/// [`write`](Self::write) for each mass or shift in turn. Fields are in the order of
/// [`Layout::new`](crate::Layout::new). Nothing appears until [`finish`](Self::finish).
///
/// ```
/// use multishift::Complex64;
/// use multishift::io::{Format, Metadata, SolutionWriter};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("quark.lime");
/// # let (source, solution) = (vec![Complex64::ONE; 48], vec![Complex64::ONE; 48]);
/// let metadata = Metadata::propagator([2; 4], 3, &[0.1, 0.2]).action("staggered");
/// let mut writer = SolutionWriter::create(&path, Format::Scidac, &metadata, &[])?;
/// for column in 0..3 {
///     writer.write_source(column, &source)?;
///     for mass in 0..2 {
///         writer.write(mass, column, &solution, 1e-11)?;
///     }
/// }
/// writer.finish()?;
/// assert!(path.with_file_name("quark.1.lime").exists());
/// # Ok::<(), multishift::Error>(())
/// ```
#[derive(Debug)]
pub struct SolutionWriter {
    engine: AssertUnwindSafe<Engine>,
    part: Part,
    metadata: Metadata,
    format: Format,
    outputs: Vec<Output>,
    /// The fields so far, sources included. None after a failure to write.
    written: Option<usize>,
}

impl SolutionWriter {
    /// Starts the files and reserves their room, as [`Output::create`] does for one.
    ///
    /// [`Format::Npy`] is one array at `path`. [`Format::Scidac`] is a USQCD file for each mass or
    /// shift. If there are several, `quark.lime` becomes `quark.0.lime`, `quark.1.lime` and so on.
    pub fn create(
        path: impl AsRef<Path>,
        format: Format,
        metadata: &Metadata,
        inputs: &[&Path],
    ) -> Result<Self> {
        Self::create_on(&Engine::alone()?, path, format, metadata, inputs)
    }

    /// As [`create`](Self::create), on an engine's threads and ranks. Each rank writes its part of
    /// every field, as for [`Output::create_on`]. Only the first one's descriptions are kept.
    pub fn create_on(
        engine: &Engine,
        path: impl AsRef<Path>,
        format: Format,
        metadata: &Metadata,
        inputs: &[&Path],
    ) -> Result<Self> {
        let shape = (metadata.dims, metadata.components, metadata.systems(), metadata.columns());
        engine.ranks().same("the shape of the output", format_args!("{format} {shape:?}"))?;
        let part = Part::new(engine.ranks(), metadata.dims)?;
        let mut outputs = start(engine.ranks(), path.as_ref(), format, metadata, inputs)?;
        outputs.iter_mut().try_for_each(Output::settle)?;
        let engine = AssertUnwindSafe(engine.clone());
        Ok(Self { engine, part, metadata: metadata.clone(), format, outputs, written: Some(0) })
    }

    /// The files that will appear.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.outputs.iter().map(Output::path)
    }

    /// The [hidden names](Output::hidden_path) that they have until then.
    pub fn hidden_paths(&self) -> impl Iterator<Item = &Path> {
        self.outputs.iter().filter_map(Output::hidden_path)
    }

    /// Starts a column with its source, which only SciDAC files keep.
    pub fn write_source(&mut self, column: usize, source: &[Complex64]) -> Result<()> {
        let turn = self.take_turn(None, column, source)?;
        let source = Field { engine: &self.engine, part: self.part, values: source };
        if self.format == Format::Scidac {
            for output in &mut self.outputs {
                usqcd::write_source(output, &self.metadata, column, source)?;
            }
        }
        self.written = Some(turn + 1);
        Ok(())
    }

    /// Writes the solution for mass or shift number `system`.
    pub fn write(
        &mut self,
        system: usize,
        column: usize,
        solution: &[Complex64],
        true_residual: f64,
    ) -> Result<()> {
        let turn = self.take_turn(Some(system), column, solution)?;
        let Self { engine, part, metadata, outputs, .. } = self;
        let solution = Field { engine, part: *part, values: solution };
        if self.format == Format::Scidac {
            usqcd::write_solution(&mut outputs[system], metadata, column, solution, true_residual)?;
        } else {
            npy::write_solution(&mut outputs[0], metadata, system, column, solution)?;
        }
        self.written = Some(turn + 1);
        Ok(())
    }

    /// Commits the files. Refuses if a field is missing.
    pub fn finish(self) -> Result<()> {
        self.finish_with(Vec::new())
    }

    /// Commits the files together with others, such as a plot.
    pub fn finish_with(mut self, others: Vec<Output>) -> Result<()> {
        if self.written != Some(self.metadata.columns() * (self.metadata.systems() + 1)) {
            return Err(Error::invalid("not every solution has been written"));
        }
        self.outputs.extend(others);
        Output::commit_all(self.outputs)
    }

    /// Checks that this field is the next, and counts the writer as failed until it is written.
    fn take_turn(
        &mut self,
        system: Option<usize>,
        column: usize,
        field: &[Complex64],
    ) -> Result<usize> {
        let turn = self.engine.ranks().agree(self.turn(system, column, field))?;
        self.written = None;
        Ok(turn)
    }

    fn turn(&self, system: Option<usize>, column: usize, field: &[Complex64]) -> Result<usize> {
        let len = self.part.volume() * self.metadata.components;
        if field.len() != len {
            let found = field.len();
            return Err(Error::invalid(format!("a field has {len} complex numbers, not {found}")));
        }
        let turn = self.written.ok_or_else(|| Error::invalid("an earlier write has failed"))?;
        let fields = self.metadata.systems() + 1;
        let due = (turn / fields, (turn % fields).checked_sub(1));
        if (column, system) != due || column >= self.metadata.columns() {
            return Err(Error::invalid(
                "fields must be written column by column: the source, then each solution in turn",
            ));
        }
        Ok(turn)
    }
}

fn start(
    ranks: &Ranks,
    path: &Path,
    format: Format,
    metadata: &Metadata,
    inputs: &[&Path],
) -> Result<Vec<Output>> {
    npy::field_shape(metadata.dims, metadata.components)?;
    let systems = metadata.systems();
    if systems == 0 {
        return Err(Error::invalid("there are no masses or shifts to write"));
    }
    // Also where the files get other names: a directory or an input is never what was meant.
    let mut output = Output::create_on(ranks, path, inputs)?;
    match format {
        Format::Npy => npy::start_solutions(&mut output, metadata).map(|()| vec![output]),
        Format::Scidac if systems == 1 => {
            usqcd::start(&mut output, metadata, 0).map(|()| vec![output])
        }
        Format::Scidac => {
            let start_one = |system| {
                let mut output = Output::create_on(ranks, numbered(path, system), inputs)?;
                usqcd::start(&mut output, metadata, system).map(|()| output)
            };
            (0..systems).map(start_one).collect()
        }
        _ => {
            Err(Error::unsupported(format!("solutions are written as npy or scidac, not {format}")))
        }
    }
}

fn numbered(path: &Path, number: usize) -> PathBuf {
    let mut extension = std::ffi::OsString::from(number.to_string());
    if let Some(own) = path.extension() {
        extension.extend([".".as_ref(), own]);
    }
    path.with_extension(extension)
}
