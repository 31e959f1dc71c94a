//! Links as binary numbers, which is how all formats but one hold them.

use bytemuck::Zeroable;
use num_complex::Complex64;

use super::checks::Checksum;
use super::header::{Payload, stated_volume};
use super::input::{Input, bad_file, expect_len, other_group, spinor_file};
use super::order::Order;
use super::output::{Output, Sites};
use super::reals::Encoding;
use crate::error::{Error, Result};
use crate::field::{GaugeField, Link, third_row};
use crate::lattice::{Dims, describe};

/// How one link is stored.
#[derive(Clone, Copy)]
pub(super) struct Storage {
    pub encoding: Encoding,
    /// 3, or 2 if the third follows from the others.
    pub rows: usize,
}

impl Storage {
    pub const fn full(encoding: Encoding) -> Self {
        Self { encoding, rows: 3 }
    }

    fn link_size(self) -> usize {
        6 * self.rows * self.encoding.size()
    }

    pub fn site_size(self) -> usize {
        4 * self.link_size()
    }

    #[inline]
    pub fn decode(self, bytes: &[u8], site: &mut [Link; 4]) {
        for (link, bytes) in site.iter_mut().zip(bytes.chunks_exact(self.link_size())) {
            self.encoding.decode(bytes, bytemuck::cast_slice_mut(link));
            if self.rows == 2 {
                link[2] = third_row(&link[0], &link[1]);
            }
        }
    }

    /// Whether most of the first links, read this way, have rows of about unit length. Another
    /// precision or byte order gives lengths that are off by orders of magnitude.
    pub fn fits(self, input: &Input, offset: u64) -> Result<bool> {
        let bytes = input.up_to(offset, 16 * self.site_size())?;
        let links = bytes.chunks_exact(self.link_size());
        let count = links.len();
        let plausible = links.filter(|bytes| {
            let mut link = Link::zeroed();
            self.encoding.decode(bytes, bytemuck::cast_slice_mut(&mut link));
            let length = |row: usize| link[row].iter().map(|z| z.norm_sqr()).sum::<f64>();
            (0..self.rows).all(|row| (0.4..4.0).contains(&length(row)))
        });
        Ok(3 * plausible.count() > 2 * count)
    }
}

impl std::fmt::Display for Storage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}, {} rows", self.encoding, if self.rows == 2 { "two" } else { "three" })
    }
}

/// The part of a file that holds the links.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub offset: u64,
    pub len: u64,
}

impl Span {
    /// From `offset` to the end of the file.
    pub fn rest(input: &Input, offset: u64) -> Self {
        Self { offset, len: input.len().saturating_sub(offset) }
    }
}

/// Whether `bytes` start with so many orthonormal rows of so many complex numbers, at most 3 × 3.
pub(super) fn starts_with_rows(bytes: &[u8], encoding: Encoding, [rows, len]: [usize; 2]) -> bool {
    let mut values = [Complex64::ZERO; 9];
    encoding.decode(bytes, bytemuck::cast_slice_mut(&mut values));
    let row = |n: usize| &values[n * len..][..len];
    let inner = |i, j| row(i).iter().zip(row(j)).map(|(a, b)| a.conj() * b).sum::<Complex64>();
    (0..rows).all(|i| (0..=i).all(|j| (inner(i, j) - f64::from(i == j)).norm() < 1e-3))
}

/// Other fields that pass for links of a wrong length: their reals on a site, and their refusal.
type OtherField = (u64, &'static str, fn(&str) -> Error);
const OTHER_FIELDS: [OtherField; 6] = [
    (32, "2×2 links, as in SU(2)", other_group),
    (16, "links of four reals, as in SU(2)", other_group),
    (128, "4×4 links, as in SU(4)", other_group),
    (6, "a colour vector on each site", spinor_file),
    (24, "a spinor on each site", spinor_file),
    (288, "twelve spinors on each site", spinor_file),
];

/// Fails if the data have just the length of another kind of field.
fn refuse_other_field(input: &Input, span: Span, volume: usize, encoding: Encoding) -> Result<()> {
    let fills = |reals: u64| reals * volume as u64 * encoding.size() as u64 == span.len;
    let Some((_, what, refusal)) = OTHER_FIELDS.iter().find(|(reals, ..)| fills(*reals)) else {
        return Ok(());
    };
    let mut evidence = format!("the data have the length of {what}");
    if starts_with_rows(&input.up_to(span.offset, 144)?, encoding, [2, 3]) {
        evidence += "; but they start like SU(3) links, so the file may be cut short (truncated), \
                     or its header wrong";
    }
    Err(refusal(&evidence))
}

/// One site after another, with nothing between them.
pub(super) struct Binary {
    offset: u64,
    sites: usize,
    storage: Storage,
}

impl Binary {
    /// Links in the storage that the header states, which must fill `span` exactly.
    pub fn new(input: &Input, span: Span, dims: Option<Dims>, storage: Storage) -> Result<Self> {
        let site_size = storage.site_size() as u64;
        let sites = span.len / site_size;
        if let Some(dims) = dims {
            let expected = stated_volume(dims)? as u64 * site_size;
            refuse_other_field(input, span, stated_volume(dims)?, storage.encoding)?;
            expect_len(
                span.len,
                expected,
                &format!("the links of {} ({storage})", describe(dims)),
            )?;
        } else if sites * site_size != span.len {
            if starts_with_rows(&input.up_to(span.offset, 64)?, storage.encoding, [2, 2]) {
                return Err(other_group("it starts with a unitary 2×2 matrix, as in SU(2)"));
            }
            return Err(bad_file(format!(
                "the file is cut short (truncated) or damaged: its {} bytes of links ({storage}) \
                 are no whole number of sites",
                span.len
            )));
        }
        let swapped = Storage { encoding: storage.encoding.swapped(), ..storage };
        if !storage.fits(input, span.offset)? && swapped.fits(input, span.offset)? {
            return Err(bad_file(format!(
                "the byte order is wrong: the links should be {}, but they are {}",
                storage.encoding, swapped.encoding
            )));
        }
        Ok(Self { offset: span.offset, sites: sites as usize, storage })
    }

    /// Links in one of several storages that the header leaves open, the usual one first.
    /// The length and the first links tell which.
    pub fn among(input: &Input, span: Span, dims: Option<Dims>, open: &[Storage]) -> Result<Self> {
        let volume = dims.map(stated_volume).transpose()?;
        let fills = |storage: &Storage| match volume {
            Some(volume) => volume as u64 * storage.site_size() as u64 == span.len,
            None => span.len.is_multiple_of(storage.site_size() as u64),
        };
        // A wrong length is an error whichever is taken, but the message should name the right one.
        let (right_length, wrong_length): (Vec<_>, Vec<_>) = open.iter().copied().partition(fills);
        for storage in right_length.into_iter().chain(wrong_length) {
            if storage.fits(input, span.offset)? {
                return Self::new(input, span, dims, storage);
            }
        }
        if let Some(volume) = volume.filter(|_| !open.iter().any(fills)) {
            open.iter()
                .try_for_each(|way| refuse_other_field(input, span, volume, way.encoding))?;
        }
        // Links that are far from unitary, such as fat ones, are taken only where the length is known.
        if dims.is_none() && open.len() > 1 && span.len > 0 {
            return Err(bad_file(
                "the file does not say what it holds, and its data are not SU(3) links: \
                 it is damaged, or a spinor file, or of another gauge group",
            ));
        }
        Self::new(input, span, dims, open[0])
    }

    pub fn storage(&self) -> Storage {
        self.storage
    }
}

impl Payload for Binary {
    fn sites(&self) -> usize {
        self.sites
    }

    fn bits(&self) -> u32 {
        self.storage.encoding.bits
    }

    fn describe(&self) -> String {
        self.storage.to_string()
    }

    fn read(
        &self,
        input: &Input,
        first: usize,
        sites: &mut [[Link; 4]],
        checksum: &mut dyn Checksum,
    ) -> Result<()> {
        let size = self.storage.site_size();
        let mut bytes = vec![0; size * sites.len()];
        input.read_at(self.offset + first as u64 * size as u64, &mut bytes)?;
        for (number, (site, bytes)) in (first..).zip(sites.iter_mut().zip(bytes.chunks_exact(size)))
        {
            checksum.add(number, bytes);
            self.storage.decode(bytes, site);
        }
        Ok(())
    }
}

/// The bytes that [`write_links`] writes.
pub(super) fn links_len(gauge: &GaugeField, encoding: Encoding) -> u64 {
    gauge.dims().iter().product::<usize>() as u64 * Storage::full(encoding).site_size() as u64
}

/// The link trace of the links as they will be stored. It is near zero and some readers compare it
/// relatively, so that rounding to 32 bits would show.
pub(super) fn stored_link_trace(gauge: &GaugeField, bits: u32) -> f64 {
    if bits == 64 {
        return gauge.link_trace();
    }
    let trace = |link: Link| (0..3).map(|i| f64::from(link[i][i].re as f32)).sum::<f64>();
    let links = gauge.part().sites().flat_map(|site| (0..4).map(move |mu| gauge.link(site, mu)));
    let mut total = [links.map(trace).sum()];
    gauge.engine().ranks().sum(&mut total);
    total[0] / (12.0 * gauge.dims().iter().product::<usize>() as f64)
}

/// Writes all three rows of every link, in a format's `order`.
pub(super) fn write_links(
    output: &mut Output,
    gauge: &GaugeField,
    encoding: Encoding,
    order: &Order,
    checksum: &mut dyn Checksum,
) -> Result<()> {
    output.reserve(links_len(gauge, encoding))?;
    let (part, size) = (gauge.part(), Storage::full(encoding).site_size());
    output.put_sites(
        Sites { engine: gauge.engine(), part, order, size },
        checksum,
        |places, bytes| {
            let links =
                places.map(
                    |(site, mu)| {
                        if part.holds(site) { gauge.link(site, mu) } else { Link::zeroed() }
                    },
                );
            let values: &[f64] = bytemuck::cast_slice(&links);
            if encoding.bits == 32 && values.iter().any(|&x| !(x as f32).is_finite()) {
                return Err(Error::unsupported("the links have entries too large for 32 bits"));
            }
            encoding.encode(values, bytes);
            Ok(())
        },
    )
}
