//! A file that is being read, and the errors that are its fault.

use std::fs::File;
use std::path::Path;

use super::positioned;
use crate::error::{Error, ErrorKind, Result};
use crate::ranks::Ranks;

/// A format shows within this many bytes.
const START: usize = 4096;

/// A regular file that is not empty. Its length is known, so a header's claims can be checked
/// before anything is allocated for them.
pub(super) struct Input {
    file: File,
    len: u64,
    start: Vec<u8>,
}

impl Input {
    /// Opens the file on every rank for `read`, and puts its path before the message of any error.
    ///
    /// If `read` itself has the ranks talk, they must have agreed on all that came before.
    pub fn with<T>(ranks: &Ranks, path: &Path, read: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let same =
            |input: &Self| ranks.same("the file", format_args!("{} {:?}", input.len, input.start));
        ranks
            .agree(Self::open(path))
            .and_then(|input| same(&input).and_then(|()| ranks.agree(read(&input))))
            .map_err(|error| Error::new(error.kind(), format!("{}: {error}", path.display())))
    }

    fn open(path: &Path) -> Result<Self> {
        // Asked before opening, which on a pipe would wait for a writer.
        let metadata = std::fs::metadata(path).map_err(unreadable)?;
        if metadata.is_dir() {
            return Err(bad_file("this is a directory, not a file"));
        } else if !metadata.is_file() {
            return Err(bad_file("this is a pipe or a device; save its data to a file first"));
        } else if metadata.len() == 0 {
            return Err(bad_file("the file is empty"));
        }
        let file = File::open(path).map_err(unreadable)?;
        let mut input = Self { file, len: metadata.len(), start: Vec::new() };
        input.start = input.up_to(0, START)?;
        Ok(input)
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// The first few thousand bytes, or all that there are.
    pub fn start(&self) -> &[u8] {
        &self.start
    }

    /// The bytes of a header of fixed length.
    pub fn header(&self, len: usize) -> Result<&[u8]> {
        self.start.get(..len).ok_or_else(cut_header)
    }

    /// At most `len` bytes from `offset` on.
    pub fn up_to(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; self.len.saturating_sub(offset).min(len as u64) as usize];
        self.read_at(offset, &mut bytes)?;
        Ok(bytes)
    }

    pub fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        positioned::read_at(&self.file, offset, bytes).map_err(unreadable)
    }
}

fn unreadable(cause: std::io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot read the file: {cause}"))
}

pub(super) fn bad_file(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::BadFile, message)
}

pub(super) fn cut_header() -> Error {
    bad_file("the file is cut short (truncated) within its header")
}

/// Refuses data of another length than the header gives for `what`.
pub(super) fn expect_len(found: u64, expected: u64, what: &str) -> Result<()> {
    let cause = match found.cmp(&expected) {
        std::cmp::Ordering::Equal => return Ok(()),
        std::cmp::Ordering::Less => "the file is cut short (truncated), or its header is wrong",
        std::cmp::Ordering::Greater => "the data are longer than the header says",
    };
    Err(bad_file(format!("{cause}: {what} take {expected} bytes, but there are {found}")))
}

/// The refusal of links of another group, which `evidence` shows.
pub(super) fn other_group(evidence: &str) -> Error {
    Error::unsupported(format!("this field is of another gauge group than SU(3): {evidence}"))
}

/// The refusal of a fermion field, which `evidence` shows.
pub(super) fn spinor_file(evidence: &str) -> Error {
    bad_file(format!("this is a spinor or propagator file, not a gauge field: {evidence}"))
}
