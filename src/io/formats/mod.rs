//! One file a format, and the list of them.

mod bare;
mod bridge;
mod ddalphaamg;
pub(super) mod foreign;
mod grid;
mod hirep;
mod ildg;
mod lime;
mod milc;
mod nersc;
pub(super) mod npy;
mod openqcd;
mod scidac;
pub(super) mod spinors;
pub(super) mod usqcd;

use super::header::{Header, Labels};
use super::input::{Input, bad_file};
use super::{Output, ReadOptions};
use crate::error::{Error, Result};
use crate::field::GaugeField;
use crate::names::named;

/// A file format. Gauge fields are read in all of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The NERSC archive format, with two or three rows.
    Nersc,
    /// ILDG records in a LIME file, with or without SciDAC's.
    Ildg,
    /// SciDAC records in a LIME file, without ILDG's. For solutions, a USQCD propagator file.
    Scidac,
    /// MILC's own format: version 5, or the old one without a checksum.
    Milc,
    /// openQCD's exported configurations.
    OpenQcd,
    /// DDalphaAMG's own format.
    DdAlphaAmg,
    /// HiRep's own format.
    HiRep,
    /// Bridge++ text: decimal numbers alone.
    Bridge,
    /// A NumPy `.npy` array.
    Npy,
    /// Binary links with no header.
    Bare,
}

named!(Format, "format": Nersc "nersc", Ildg "ildg", Scidac "scidac", Milc "milc",
    OpenQcd "openqcd", DdAlphaAmg "ddalphaamg", HiRep "hirep", Bridge "bridge", Npy "npy",
    Bare "bare");

/// Gives each way to read a file, which is none if it is of another format.
type Reader = fn(&Input, &ReadOptions) -> Result<Vec<Header>>;

/// Those with a magic number come before those that are known by plausible contents. A unitary
/// matrix is better evidence than the few bytes that mark a foreign file.
const READERS: [Reader; 9] = [
    |input, _| nersc::headers(input),
    |input, _| ildg::headers(input),
    |input, _| milc::headers(input),
    npy::headers,
    bare::headers,
    |input, _| foreign::refuse(input).map(|()| Vec::new()),
    |input, _| openqcd::headers(input),
    |input, _| hirep::headers(input),
    |input, _| bridge::headers(input),
];

/// The ways to read a file: one, unless formats share a header.
pub(super) fn headers(input: &Input, options: &ReadOptions) -> Result<Vec<Header>> {
    for reader in READERS {
        let headers = reader(input, options)?;
        if !headers.is_empty() {
            return Ok(headers);
        }
    }
    Err(bad_file(
        "unknown format: this is not a NERSC, ILDG, SciDAC, MILC, openQCD, DDalphaAMG, HiRep, \
         Bridge++ text or NumPy gauge file, nor bare SU(3) links",
    ))
}

/// Writes a gauge field with so many bits.
type Writer = fn(&mut Output, &GaugeField, u32, &Labels) -> Result<()>;

impl Format {
    /// The writer of gauge fields and its precisions, the highest first.
    pub(super) fn writer(self) -> Result<(Writer, &'static [u32])> {
        match self {
            Self::Nersc => Ok((nersc::write, &[64, 32])),
            Self::Ildg => Ok((ildg::write, &[64, 32])),
            Self::Milc => Ok((milc::write, &[32])),
            Self::OpenQcd => Ok((openqcd::write, &[64])),
            Self::Npy => Ok((npy::write, &[64, 32])),
            _ => Err(Error::unsupported(format!(
                "gauge fields are written as nersc, ildg, openqcd, milc or npy, not {self}"
            ))),
        }
    }
}
