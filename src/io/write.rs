//! Writing a gauge file.

use super::header::Labels;
use super::{Format, GaugeInfo, Output};
use crate::error::{Error, Result};
use crate::field::GaugeField;

/// The choices of [`write_gauge`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct WriteOptions {
    bits: Option<u32>,
    labels: Labels,
}

impl WriteOptions {
    /// The highest precision that the format has, and no description.
    pub fn new() -> Self {
        Self::default()
    }

    /// The precision: 32 or 64. MILC files have only 32 bits, and openQCD files only 64.
    pub fn bits(mut self, bits: impl Into<Option<u32>>) -> Self {
        self.bits = bits.into();
        self
    }

    /// A line about the field, for NERSC and ILDG files. It is cut to the room that they have.
    pub fn description(mut self, description: impl Into<String>) -> Self {
        self.labels.description = Some(description.into());
        self
    }

    /// Takes over the description, ensemble, sequence number and logical name of a file.
    pub fn labels_from(mut self, info: &GaugeInfo) -> Self {
        self.labels = info.labels.clone();
        self
    }

    /// The precision in which `format` will be written, or why it cannot be.
    pub fn bits_for(&self, format: Format) -> Result<u32> {
        let (_, precisions) = format.writer()?;
        match self.bits {
            None => Ok(precisions[0]),
            Some(bits) if precisions.contains(&bits) => Ok(bits),
            Some(bits @ (32 | 64)) => Err(Error::unsupported(format!(
                "the {format} format has only {} bits, not {bits}",
                precisions[0]
            ))),
            Some(bits) => Err(Error::invalid(format!("a file has 32 or 64 bits, not {bits}"))),
        }
    }
}

/// Writes a NERSC, ILDG, MILC, openQCD or NumPy file, with its checksums, and commits it.
///
/// Links that are split among ranks need an output from [`Output::create_on`].
pub fn write_gauge(
    mut output: Output,
    gauge: &GaugeField,
    format: Format,
    options: &WriteOptions,
) -> Result<()> {
    if output.ranks().count() != gauge.engine().ranks().count() {
        return Err(Error::invalid(
            "the output and the links are not on the same ranks; see Output::create_on",
        ));
    }
    output.ranks().same("the format", format_args!("{format} {:?}", options.bits))?;
    let (write, _) = format.writer()?;
    write(&mut output, gauge, options.bits_for(format)?, &options.labels)?;
    output.commit()
}
