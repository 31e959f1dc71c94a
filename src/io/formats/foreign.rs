//! Files that are known and not read, so that the refusal can say what they are.

use crate::error::{Error, Result};
use crate::io::input::{Input, spinor_file};
use crate::io::reals::Endian;
use crate::io::text::decoded;

/// The offset and the bytes of a signature, and what it marks.
const PACKED: [(usize, &[u8], &str); 9] = [
    (0, b"\x1f\x8b", "compressed with gzip"),
    (0, b"\x1f\x9d", "compressed with compress"),
    (0, b"BZh", "compressed with bzip2"),
    (0, b"\xfd7zXZ\0", "compressed with xz"),
    (0, b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (0, b"\x04\x22\x4d\x18", "compressed with lz4"),
    (0, b"7z\xbc\xaf\x27\x1c", "compressed with 7-Zip"),
    (0, b"PK\x03\x04", "a compressed zip or NumPy .npz archive"),
    (257, b"ustar", "a tar archive"),
];

/// Text that stands where the data should be, in lower case, and what to do about it.
const STAND_INS: [(&str, &str); 5] = [
    ("version https://git-lfs", "a Git LFS pointer, not the data; run `git lfs pull`"),
    ("/annex/objects/", "a git-annex pointer, not the data; run `git annex get`"),
    ("<!doctype html", "a web page, not the data; download the raw file"),
    ("<html", "a web page, not the data; download the raw file"),
    ("<?xml", "an XML document, such as ILDG metadata, not the data"),
];

/// Magic numbers, in either byte order.
const NUMBERED: [(u32, &str); 2] = [(19_920_410, "CP-PACS"), (53_546, "1996 MILC")];

/// The magic numbers of MILC's Wilson and staggered propagators, each in two versions.
const PROPAGATORS: [u32; 4] = [12_781, 48_291, 23_209, 230_201];

/// Fails if the data are packed, or are elsewhere.
pub(in crate::io) fn refuse_wrapped(input: &Input) -> Result<()> {
    let start = input.start();
    let has = |offset: usize, mark: &[u8]| start.get(offset..).is_some_and(|s| s.starts_with(mark));
    if let Some((.., packed)) = PACKED.iter().find(|(offset, mark, _)| has(*offset, mark)) {
        return Err(Error::unsupported(format!("the file is {packed}; unpack it first")));
    }
    let text = decoded(start).trim_start().to_ascii_lowercase();
    if let Some((_, what)) = STAND_INS.iter().find(|(mark, _)| text.starts_with(mark)) {
        return Err(Error::unsupported(format!("the file is {what}")));
    }
    Ok(())
}

/// Fails if a gauge file is of a kind that is known and not read.
pub(super) fn refuse(input: &Input) -> Result<()> {
    refuse_wrapped(input)?;
    let start = input.start();
    if PROPAGATORS.iter().any(|&magic| Endian::of_magic(start, magic).is_some()) {
        return Err(spinor_file("it has the magic number of a MILC propagator"));
    }
    let numbered = NUMBERED.iter().find(|(magic, _)| Endian::of_magic(start, *magic).is_some());
    let format = match numbered {
        Some((_, format)) => format,
        None if start.starts_with(b"\x89HDF\r\n\x1a\n") => "HDF5",
        None if is_szin(start) => "SZIN",
        None => return Ok(()),
    };
    Err(Error::unsupported(format!(
        "the file is in the {format} format, which is not supported; convert it with the code that \
         wrote it"
    )))
}

/// SZIN has no magic number: three lengths, and then a date with one character in each word.
fn is_szin(start: &[u8]) -> bool {
    let [date_len] = Endian::Big.integers(start);
    let date = Endian::Big.words(start).skip(3).take(date_len);
    let characters = date.filter(|&c| matches!(c, 0x0a | 0x20..0x7f)).count();
    // The first word of a HiRep file, its number of colours, is smaller than any date's length.
    (4..100).contains(&date_len) && characters + 1 >= date_len
}
