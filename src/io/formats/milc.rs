//! MILC's own formats: a short binary header, and 32-bit links in the byte order of its magic.

use crate::error::Result;
use crate::field::GaugeField;
use crate::io::binary::{Binary, Span, Storage, write_links};
use crate::io::checks::{Checksum, Join, hex};
use crate::io::header::{Header, Labels, stated_volume};
use crate::io::input::{Input, bad_file};
use crate::io::order::{Order, STANDARD};
use crate::io::reals::{Encoding, Endian};
use crate::io::text::date;
use crate::io::{Format, Output};
use crate::lattice::site_at;

const MAGIC: u32 = 20103;
const OLD_MAGIC: u32 = 59354;
/// The magic, four extents, 64 bytes of date, and the order of the sites. A site list follows if
/// that is not 0, and then two words of checksum.
const HEADER: usize = 88;
/// The magic, four extents and two parameters of the run.
const OLD_HEADER: usize = 28;

pub(super) fn headers(input: &Input) -> Result<Vec<Header>> {
    let (endian, old) = match [MAGIC, OLD_MAGIC].map(|magic| Endian::of_magic(input.start(), magic))
    {
        [Some(endian), _] => (endian, false),
        [_, Some(endian)] => (endian, true),
        _ => return Ok(Vec::new()),
    };
    let bytes = input.header(if old { OLD_HEADER } else { HEADER })?;
    let dims = endian.integers(&bytes[4..]);
    let links_from = |offset| {
        let storage = Storage::full(Encoding { bits: 32, endian });
        let payload = Binary::new(input, Span::rest(input, offset), Some(dims), storage);
        payload.map(|payload| Header::new(Format::Milc, Some(dims), payload))
    };
    if old {
        return Ok(vec![links_from(OLD_HEADER as u64)?]);
    }

    let listed = endian.integers(&bytes[HEADER - 4..]) != [0];
    let list_len = if listed { 4 * stated_volume(dims)? } else { 0 };
    let sums_offset = (HEADER + list_len) as u64;
    let mut header = links_from(sums_offset + 8)?;
    let recorded: Vec<_> = endian.words(&input.up_to(sums_offset, 8)?).collect();
    header.checksum = Some((Box::new(RotatedSums::new(endian)), hex(&recorded)));
    if listed {
        let sites = site_list(endian, &input.up_to(HEADER as u64, list_len)?)?;
        header.order = Order::new(None, move |dims, group| {
            STANDARD.map(|mu| (site_at(dims, sites[group] as usize), mu))
        });
    }
    Ok(vec![header])
}

/// For each site of a checkpoint, its number in standard order.
fn site_list(endian: Endian, bytes: &[u8]) -> Result<Vec<u32>> {
    let sites: Vec<_> = endian.words(bytes).collect();
    let mut unseen = vec![true; sites.len()];
    if sites.iter().all(|&site| unseen.get_mut(site as usize).is_some_and(std::mem::take)) {
        Ok(sites)
    } else {
        Err(bad_file("the file is damaged: its site list does not name each site once"))
    }
}

const PERIOD: usize = 29 * 31;

/// The XOR of all words, with word i rotated left by i mod 29 bits, and the same for 31.
///
/// Words a period apart turn alike, so they are gathered first and rotated once.
struct RotatedSums {
    endian: Endian,
    /// For each place in the period, the XOR of its positive words and that of its negative ones.
    gathered: Vec<[u32; 2]>,
}

impl RotatedSums {
    fn new(endian: Endian) -> Self {
        Self { endian, gathered: vec![[0; 2]; PERIOD] }
    }

    /// Both sums, given what becomes of the XOR of some negative words in a rotation.
    fn sums(&self, rotate_negative: impl Fn(u32, u32) -> u32) -> Vec<u32> {
        let sum = |modulus: u32| {
            (0..).zip(&self.gathered).fold(0, |sum, (place, &[positive, negative])| {
                let bits = place % modulus;
                sum ^ positive.rotate_left(bits) ^ rotate_negative(negative, bits)
            })
        };
        vec![sum(29), sum(31)]
    }
}

impl Checksum for RotatedSums {
    fn add(&mut self, number: usize, site: &[u8]) {
        let mut next = number % PERIOD * (site.len() / 4) % PERIOD;
        for word in self.endian.words(site) {
            self.gathered[next][(word >> 31) as usize] ^= word;
            next = if next + 1 == PERIOD { 0 } else { next + 1 };
        }
    }

    fn blank(&self) -> Box<dyn Checksum> {
        Box::new(Self::new(self.endian))
    }

    fn words(&mut self) -> (Join, &mut [u32]) {
        (Join::Xor, self.gathered.as_flattened_mut())
    }

    fn forms(&self) -> Vec<(&'static str, Vec<u32>)> {
        // Old programs shifted a signed word, whose sign then covered all that moved left. Compilers
        // differed on a rotation by 0.
        let signed = |word: u32, bits: u32| (i64::from(word as i32) >> (32 - bits)) as u32;
        let signed_or_kept = |word, bits| if bits == 0 { word } else { signed(word, bits) };
        let old = "MILC checksum (old signed form)";
        vec![
            ("MILC checksum", self.sums(u32::rotate_left)),
            (old, self.sums(signed)),
            (old, self.sums(signed_or_kept)),
        ]
    }
}

/// Writes version 5, little-endian as MILC does on today's machines.
pub(super) fn write(output: &mut Output, gauge: &GaugeField, bits: u32, _: &Labels) -> Result<()> {
    let bytes =
        |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    let extents = gauge.dims().map(|extent| extent as u32);
    let mut header = [bytes(&[MAGIC]), bytes(&extents), date().into_bytes()].concat();
    header.resize(HEADER + 8, 0);
    output.put(&header)?;
    let mut checksum = RotatedSums::new(Endian::Little);
    write_links(output, gauge, Encoding::little(bits), &Order::standard(), &mut checksum)?;
    output.seek(HEADER as u64)?;
    output.put(&bytes(&checksum.sums(u32::rotate_left)))
}
