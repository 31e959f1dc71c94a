//! The records that SciDAC files of gauge fields and of propagators have in common.

use super::lime::{BEGIN, END, WITHIN, write_text};
use crate::error::Result;
use crate::io::Output;
use crate::io::checks::{Checksum, Join, hex};
use crate::io::text::{XML_DECLARATION, date, element, parent, spaced};
use crate::lattice::Dims;

pub(super) const PRIVATE_FILE: &str = "scidac-private-file-xml";
pub(super) const USER_FILE: &str = "scidac-file-xml";
pub(super) const PRIVATE_RECORD: &str = "scidac-private-record-xml";
pub(super) const USER_RECORD: &str = "scidac-record-xml";
pub(super) const DATA: &str = "scidac-binary-data";
pub(super) const CHECKSUM: &str = "scidac-checksum";

/// The XOR of the CRC-32 of each site, rotated left by its number mod 29, and the same for 31.
#[derive(Default)]
pub(in crate::io) struct CrcSums {
    sums: [u32; 2],
}

impl Checksum for CrcSums {
    fn add(&mut self, number: usize, site: &[u8]) {
        let crc = crc32fast::hash(site);
        self.sums[0] ^= crc.rotate_left((number % 29) as u32);
        self.sums[1] ^= crc.rotate_left((number % 31) as u32);
    }

    fn blank(&self) -> Box<dyn Checksum> {
        Box::new(Self::default())
    }

    fn words(&mut self) -> (Join, &mut [u32]) {
        (Join::Xor, &mut self.sums)
    }

    fn forms(&self) -> Vec<(&'static str, Vec<u32>)> {
        vec![("SciDAC checksum", self.sums.to_vec())]
    }
}

/// What each site of a field holds: `count` objects of `reals` numbers each.
pub(super) struct Datum {
    pub datatype: &'static str,
    pub bits: u32,
    pub spins: usize,
    pub reals: usize,
    pub count: usize,
}

/// The text ends in a NUL, because QIO reads each record over the one before it.
fn write_xml(output: &mut Output, kind: &str, flags: u16, root: &str) -> Result<()> {
    write_text(output, kind, flags, &format!("{XML_DECLARATION}{root}\0"))
}

/// Writes the two records that open a file.
pub(super) fn begin_file(output: &mut Output, dims: Dims, user_xml: &str) -> Result<()> {
    let private = [
        element("version", "1.1"),
        element("spacetime", 4),
        element("dims", spaced(dims)),
        element("volfmt", 0),
    ];
    write_xml(output, PRIVATE_FILE, BEGIN, &parent("scidacFile", &private))?;
    write_xml(output, USER_FILE, END, user_xml)
}

/// Writes the two records that open a field.
pub(super) fn begin_field(output: &mut Output, datum: &Datum, user_xml: &str) -> Result<()> {
    let private = [
        element("version", "1.1"),
        element("date", date()),
        element("recordtype", 0),
        element("datatype", datum.datatype),
        element("precision", if datum.bits == 32 { "F" } else { "D" }),
        element("colors", 3),
        element("spins", datum.spins),
        element("typesize", datum.reals * datum.bits as usize / 8),
        element("datacount", datum.count),
    ];
    write_xml(output, PRIVATE_RECORD, BEGIN, &parent("scidacRecord", &private))?;
    write_xml(output, USER_RECORD, WITHIN, user_xml)
}

/// Writes the record that closes a field.
pub(super) fn end_field(output: &mut Output, checksum: &CrcSums) -> Result<()> {
    let [a, b] = checksum.sums.map(|sum| hex(&[sum]));
    let sums = [element("version", "1.0"), element("suma", a), element("sumb", b)];
    write_xml(output, CHECKSUM, END, &parent("scidacChecksum", &sums))
}
