//! Fermion fields in LIME: SciDAC, USQCD and ETMC files of sources and propagators.

use num_complex::Complex64;

use super::lime::{self, Record};
use super::scidac::{self, CrcSums};
use crate::error::{Error, ErrorKind, Result};
use crate::io::checks::Checksum;
use crate::io::columns::Region;
use crate::io::input::{Input, bad_file, expect_len};
use crate::io::reals::Encoding;
use crate::io::text::{quoted, tagged};
use crate::lattice::{Dims, describe, index_of};

const ETMC_SOURCE: &str = "etmc-source-format";
const ETMC_SOLUTION: &str = "etmc-propagator-format";
/// SciDAC's `recordtype` of data that belong to no site.
const GLOBAL: &str = "1";

/// The fields of a file that serve as right-hand sides.
pub(in crate::io) struct Spinors {
    dims: Dims,
    components: usize,
    /// Each has the same number of columns.
    fields: Vec<Field>,
    /// Whether the file calls them solutions.
    are_solutions: bool,
    is_etmc: bool,
}

/// What a field has on each site.
#[derive(Clone, Copy, PartialEq)]
enum Object {
    /// One number, which column c has in component c.
    Scalar,
    Vector,
    /// A whole propagator, as Chroma stores it. The sink's spin is slowest, then come the source's
    /// spin, the sink's colour and the source's colour.
    Matrix,
}

struct Field {
    object: Object,
    encoding: Encoding,
    /// A source may cover a box of the lattice only.
    region: Region,
    offset: u64,
    checksum: Option<String>,
    /// The column that it is said to be.
    label: Option<usize>,
}

/// A record of binary data, and those that lie between it and its neighbours.
#[derive(Clone, Copy)]
struct Message<'a> {
    before: &'a [Record],
    data: &'a Record,
    after: &'a [Record],
}

impl Spinors {
    /// There are none if the file is not LIME.
    pub fn open(input: &Input, dims: Dims, components: usize) -> Result<Option<Self>> {
        if !lime::is_lime(input) {
            return Ok(None);
        }
        let records = lime::records(input)?;
        if has(&records, "scidac-sitelist") {
            return Err(Error::unsupported(
                "this is one part of a SciDAC partfile or multifile set; join the parts first",
            ));
        }
        let private = text(input, &records, scidac::PRIVATE_FILE)?;
        expect_extents(tagged(&private, "dims"), dims)?;
        let gaps: Vec<_> = records.split(|record| record.kind == scidac::DATA).collect();
        let mut messages = Vec::new();
        for (data, gaps) in records.iter().filter(|r| r.kind == scidac::DATA).zip(gaps.windows(2)) {
            let private = text(input, gaps[0], scidac::PRIVATE_RECORD)?;
            if tagged(&private, "recordtype").or(tagged(&private, "globaldata")) != Some(GLOBAL) {
                messages.push(Message { before: gaps[0], data, after: gaps[1] });
            }
        }
        let solutions = solutions(input, &records, &messages)?;
        let are_solutions = solutions.is_some();
        let fields = solutions.unwrap_or(messages).into_iter();
        let mut fields = fields
            .map(|one| Field::new(input, one, dims, components))
            .collect::<Result<Vec<_>>>()?;
        let Some(first) = fields.first() else {
            return Err(bad_file(match has(&records, "ildg-binary-data") {
                true => "this is a gauge field, not a source",
                false => "the file is cut short (truncated), or holds no fermion field",
            }));
        };
        if fields.iter().any(|field| field.object != first.object) {
            return Err(bad_file("the file mixes fields of several kinds, and names no type"));
        }
        // Other codes may let the spin run faster than the colour.
        let has_label = |column| fields.iter().any(|field| field.label == Some(column));
        if fields.len() == components && (0..components).all(has_label) {
            fields.sort_by_key(|field| field.label);
        }
        let is_etmc = has(&records, ETMC_SOURCE) || has(&records, ETMC_SOLUTION);
        Ok(Some(Self { dims, components, fields, are_solutions, is_etmc }))
    }

    pub fn columns(&self) -> usize {
        self.fields.len() * self.columns_of_a_field()
    }

    fn columns_of_a_field(&self) -> usize {
        if self.fields[0].object == Object::Vector { 1 } else { self.components }
    }

    pub fn description(&self) -> &'static str {
        match self.fields[0].object {
            Object::Scalar => "a SciDAC file's scalar source",
            _ if self.are_solutions => "the solutions in a propagator file",
            _ => "the fields of a SciDAC file",
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = &'static str> {
        let unchecked = self.fields.iter().any(|field| field.checksum.is_none());
        let warnings = [
            unchecked.then_some("a field's checksum record is missing or empty"),
            self.is_etmc.then_some("ETMC's spinors are taken as stored, with no change of γ basis"),
        ];
        warnings.into_iter().flatten()
    }

    /// Fills a field on `region`, and returns those sites' share of the checksum.
    pub fn read(
        &self,
        input: &Input,
        column: usize,
        region: Region,
        out: &mut [Complex64],
    ) -> Result<CrcSums> {
        let (components, each) = (self.components, self.columns_of_a_field());
        let (field, column) = (&self.fields[column / each], column % each);
        let size = 2 * field.encoding.size();
        let site_size = size * field.object.numbers(components);
        let held = region.overlap(&field.region);
        let (mut row, mut sums) = (vec![0; held.extents[0] * site_size], CrcSums::default());
        out.fill(Complex64::ZERO);
        for first in held.rows() {
            input.read_at(
                field.offset + (field.region.number(first) * site_size) as u64,
                &mut row,
            )?;
            let out = out[region.number(first) * components..].chunks_mut(components);
            let numbers = index_of(self.dims, first)..;
            for ((bytes, site), number) in row.chunks(site_size).zip(out).zip(numbers) {
                sums.add(number, bytes);
                let decode = |from: usize, to: &mut [Complex64]| {
                    field.encoding.decode(&bytes[from * size..], bytemuck::cast_slice_mut(to));
                };
                match field.object {
                    Object::Scalar => decode(0, &mut site[column..=column]),
                    Object::Vector => decode(0, site),
                    Object::Matrix => (0..components).for_each(|sink| {
                        let spins = sink / 3 * (components / 3) + column / 3;
                        decode(9 * spins + 3 * (sink % 3) + column % 3, &mut site[sink..=sink]);
                    }),
                }
            }
        }
        Ok(sums)
    }

    /// Refuses a column whose sums over all sites are not those of the file.
    pub fn verify(&self, column: usize, sums: &CrcSums) -> Result<()> {
        let recorded = self.fields[column / self.columns_of_a_field()].checksum.as_deref();
        let Some(check) = recorded.map(|text| sums.check(text)).filter(|check| !check.passed)
        else {
            return Ok(());
        };
        let message = format!(
            "the file is damaged: column {column} records the {} {}, but its data give {}",
            check.name, check.recorded, check.computed
        );
        Err(Error::new(ErrorKind::Checksum, message))
    }
}

impl Object {
    fn numbers(self, components: usize) -> usize {
        match self {
            Self::Scalar => 1,
            Self::Vector => components,
            Self::Matrix => components * components,
        }
    }
}

impl Field {
    fn new(input: &Input, message: Message, dims: Dims, components: usize) -> Result<Self> {
        let before = |kind| text(input, message.before, kind);
        let private = before(scidac::PRIVATE_RECORD)?;
        let etmc = before(ETMC_SOURCE)? + &before(ETMC_SOLUTION)?;
        if let [Some(x), Some(y), Some(z), Some(t)] =
            ["lx", "ly", "lz", "lt"].map(|tag| tagged(&etmc, tag))
        {
            expect_extents(Some(&[x, y, z, t].join(" ")), dims)?;
        }
        let integer = |xml: &str, tag| tagged(xml, tag)?.parse::<usize>().ok();
        let (region, len) = (region(&private, dims)?, message.data.data.len);
        let encoding = match tagged(&private, "precision").or(tagged(&etmc, "precision")) {
            Some("F" | "f" | "32") => Encoding::big(32),
            Some("D" | "d" | "64") => Encoding::big(64),
            Some(other) => {
                return Err(bad_file(format!("the precision {} is unknown", quoted(other))));
            }
            // ETMC's second flavour, and its oldest sources, have no record of their own.
            None if len == (region.volume() * 8 * components) as u64 => Encoding::big(32),
            None => Encoding::big(64),
        };
        let size = |object: Object| 2 * encoding.size() * object.numbers(components);
        let spinor = 2 * encoding.size() * if etmc.is_empty() { components } else { 12 };
        let stated = integer(&private, "typesize").unwrap_or(spinor);
        let count = integer(&private, "datacount").unwrap_or(1);
        let objects = [Object::Scalar, Object::Vector, Object::Matrix];
        let Some(object) = objects.into_iter().find(|&one| size(one) == stated && count == 1)
        else {
            return Err(bad_file(format!(
                "this is no source for an action with {components} components: its datatype is {}, \
                 with {count} × {stated} bytes on a site",
                quoted(tagged(&private, "datatype").unwrap_or("not named"))
            )));
        };
        let what = format!("the fermion fields of {}", describe(region.extents));
        expect_len(len, (region.volume() * stated) as u64, &what)?;

        let (user, sums) =
            (before(scidac::USER_RECORD)?, text(input, message.after, scidac::CHECKSUM)?);
        let sums = ["suma", "sumb"].map(|tag| tagged(&sums, tag));
        let checksum = (sums != [None; 2]).then(|| sums.map(|s| s.unwrap_or("nothing")).join(" "));
        let spin = integer(&user, "spin").unwrap_or(0);
        let label = integer(&user, "color").map(|c| spin.saturating_mul(3).saturating_add(c));
        Ok(Self { object, encoding, region, offset: message.data.data.offset, checksum, label })
    }
}

/// The solutions, if the file's type says that it holds some.
fn solutions<'a>(
    input: &Input,
    records: &[Record],
    messages: &[Message<'a>],
) -> Result<Option<Vec<Message<'a>>>> {
    if has(records, ETMC_SOLUTION) {
        let mut is_solution = false;
        let solutions = messages.iter().copied().filter(|message| {
            let has = |kind| has(message.before, kind);
            is_solution = has(ETMC_SOLUTION) || is_solution && !has(ETMC_SOURCE);
            is_solution
        });
        return Ok(Some(solutions.collect()));
    }
    let user = text(input, records, scidac::USER_FILE)?;
    let kind = tagged(&user, "type").unwrap_or_default();
    let (whole, step) = match kind.rsplit('_').next() {
        Some("Pairs") => (messages.len().is_multiple_of(2), 2),
        Some("TwelveSink") => (messages.len() == 1 + 12, 1),
        Some("ThreeSink") => (messages.len() == 1 + 3, 1),
        _ => return Ok(None),
    };
    if !whole {
        return Err(bad_file(format!(
            "the file is cut short (truncated): its {} fields do not make up the type {}",
            messages.len(),
            quoted(kind)
        )));
    }
    Ok(Some(messages.iter().copied().skip(1).step_by(step).collect()))
}

/// The sites of a field, by its private record.
fn region(private: &str, dims: Dims) -> Result<Region> {
    let corners = ["hyperlower", "hyperupper"].map(|tag| tagged(private, tag));
    match corners.map(|corner| four(corner?)) {
        _ if corners == [None; 2] => Ok(Region::whole(dims)),
        [Some(low), Some(high)] if (0..4).all(|mu| low[mu] <= high[mu] && high[mu] < dims[mu]) => {
            Ok(Region { origin: low, extents: std::array::from_fn(|mu| high[mu] + 1 - low[mu]) })
        }
        _ => Err(bad_file("the file is damaged: a field's box of sites is not within the lattice")),
    }
}

fn expect_extents(stated: Option<&str>, dims: Dims) -> Result<()> {
    stated.filter(|list| four(list) != Some(dims)).map_or(Ok(()), |list| {
        let found = four(list).map_or_else(|| quoted(list), describe);
        Err(bad_file(format!("its extents are {found}, but the lattice's are {}", describe(dims))))
    })
}

fn four(list: &str) -> Option<[usize; 4]> {
    let numbers = list.split_whitespace().map(|number| number.parse().ok());
    numbers.collect::<Option<Vec<_>>>()?.try_into().ok()
}

fn has(records: &[Record], kind: &str) -> bool {
    records.iter().any(|record| record.kind == kind)
}

/// That of the first record of a type, which is empty if there is none.
fn text(input: &Input, records: &[Record], kind: &str) -> Result<String> {
    let record = records.iter().find(|record| record.kind == kind);
    record.map_or(Ok(String::new()), |record| record.text(input))
}
