//! LIME, the container of ILDG and SciDAC files: a run of records, each with a type.

use crate::error::Result;
use crate::io::Output;
use crate::io::binary::Span;
use crate::io::input::{Input, bad_file};
use crate::io::text::{decoded, quoted};

const MAGIC: [u8; 4] = [0x45, 0x67, 0x89, 0xab];
/// The magic, a version, flags, the length of the data, and 128 bytes for the type.
const HEADER: usize = 144;
const MOST_RECORDS: usize = 1 << 16;
/// Text is searched up to this length.
const LONGEST_TEXT: usize = 1 << 20;

/// The flags of a record that begins a message, lies within one, or ends one.
pub(super) const BEGIN: u16 = 0x8000;
pub(super) const WITHIN: u16 = 0;
pub(super) const END: u16 = 0x4000;

pub(super) struct Record {
    /// In lower case.
    pub kind: String,
    pub data: Span,
}

impl Record {
    /// The data as text, whether or not they end in a NUL.
    pub fn text(&self, input: &Input) -> Result<String> {
        let len = self.data.len.min(LONGEST_TEXT as u64) as usize;
        Ok(decoded(&input.up_to(self.data.offset, len)?).replace('\0', ""))
    }
}

pub(super) fn is_lime(input: &Input) -> bool {
    input.start().starts_with(&MAGIC)
}

/// Every record of a file. Flags are ignored, because real files get them wrong.
pub(super) fn records(input: &Input) -> Result<Vec<Record>> {
    let mut records = Vec::new();
    let mut offset = 0;
    while offset < input.len() {
        let header = input.up_to(offset, HEADER)?;
        if is_filler(input, offset, &header)? {
            break;
        } else if !header.iter().zip(MAGIC).all(|(&byte, magic)| byte == magic) {
            return Err(bad_file(format!("the file is damaged: no LIME record at byte {offset}")));
        } else if header.len() < HEADER {
            return Err(bad_file(
                "the file is cut short (truncated) within a LIME record's header",
            ));
        } else if records.len() == MOST_RECORDS {
            return Err(bad_file(format!("the file has more than {MOST_RECORDS} LIME records")));
        }
        let len = u64::from_be_bytes(header.as_chunks().0[1]);
        let name = header[16..].split(|&byte| byte == 0).next().unwrap_or_default();
        let kind = decoded(name).trim().to_ascii_lowercase();
        let rest = Span::rest(input, offset + HEADER as u64);
        if len > rest.len {
            return Err(bad_file(format!(
                "the file is cut short (truncated): its record {} takes {len} bytes, but there \
                 are {}",
                quoted(&kind),
                rest.len
            )));
        }
        records.push(Record { kind, data: Span { len, ..rest } });
        offset = rest.offset + len.next_multiple_of(8);
    }
    Ok(records)
}

/// Whether all that is left is what a tape or an editor appends: a block of NULs, or a line end.
fn is_filler(input: &Input, offset: u64, header: &[u8]) -> Result<bool> {
    let blank = |bytes: &[u8]| bytes.iter().all(|byte| b"\0\r\n".contains(byte));
    let short = input.len() - offset <= LONGEST_TEXT as u64;
    Ok(blank(header) && short && blank(&input.up_to(offset, LONGEST_TEXT)?))
}

/// Starts a record, whose `len` bytes must follow, padded to a multiple of 8.
pub(super) fn write_header(output: &mut Output, kind: &str, flags: u16, len: u64) -> Result<()> {
    let version = 1_u16.to_be_bytes();
    let mut header =
        [&MAGIC[..], &version, &flags.to_be_bytes(), &len.to_be_bytes(), kind.as_bytes()].concat();
    header.resize(HEADER, 0);
    output.put(&header)
}

pub(super) fn write_text(output: &mut Output, kind: &str, flags: u16, text: &str) -> Result<()> {
    write_header(output, kind, flags, text.len() as u64)?;
    output.put(text.as_bytes())?;
    output.put(&[0; 8][..text.len().next_multiple_of(8) - text.len()])
}
