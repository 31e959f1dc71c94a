//! Gauge fields in LIME: ILDG, SciDAC, or both at once. The links are big-endian, in standard order.

use super::grid;
use super::lime::{self, Record, WITHIN};
use super::scidac::{self, CrcSums, Datum};
use crate::error::{Error, Result};
use crate::field::GaugeField;
use crate::io::binary::{Binary, Span, Storage, links_len, stored_link_trace, write_links};
use crate::io::checks::Recorded;
use crate::io::header::{Header, Labels, complete, printed_extents};
use crate::io::input::{Input, bad_file, other_group, spinor_file};
use crate::io::order::Order;
use crate::io::reals::Encoding;
use crate::io::text::{
    XML_DECLARATION, assigned, element, parent, plain_line, quoted, tagged, unescaped,
};
use crate::io::{Format, Output};
use crate::lattice::{Dims, describe};

const FORMAT: &str = "ildg-format";
const DATA: &str = "ildg-binary-data";
const LOGICAL_NAME: &str = "ildg-data-lfn";
const EXTENTS: [&str; 4] = ["lx", "ly", "lz", "lt"];
/// Records that only ETMC's fermion files have.
const FERMION_RECORDS: [&str; 4] =
    ["propagator-type", "source-type", "etmc-propagator-format", "etmc-source-format"];
/// The fields that are looked at in search of links.
const MOST_FIELDS: usize = 64;

pub(super) fn headers(input: &Input) -> Result<Vec<Header>> {
    if !lime::is_lime(input) {
        return Ok(Vec::new());
    }
    let records = lime::records(input)?;
    let has = |kind: &str| records.iter().any(|record| record.kind == kind);
    if has("scidac-sitelist") {
        return Err(Error::unsupported(
            "this is one part of a SciDAC partfile or multifile set; join the parts first",
        ));
    }
    if let Some(kind) = FERMION_RECORDS.iter().find(|kind| has(kind) && !has(DATA)) {
        return Err(spinor_file(&format!("it has the record '{kind}'")));
    }
    let fields: Vec<_> = (0..records.len()).filter(|&n| is_data(&records[n])).collect();
    let field = |&data: &usize| Field { input, records: &records, data, alone: fields.len() == 1 };
    let mut refusal = None;
    for field in fields.iter().take(MOST_FIELDS).map(field) {
        match field.expect_links() {
            Ok(()) => return Ok(vec![field.header(fields.len())?]),
            Err(error) => refusal = refusal.or(Some(error)),
        }
    }
    Err(refusal.unwrap_or_else(|| {
        bad_file(format!(
            "the file is cut short (truncated), or holds no gauge field: it has no record \
             '{DATA}' or '{}'",
            scidac::DATA
        ))
    }))
}

fn is_data(record: &Record) -> bool {
    record.kind == DATA || record.kind == scidac::DATA
}

/// A record of binary data among the records that describe it.
struct Field<'a> {
    input: &'a Input,
    records: &'a [Record],
    data: usize,
    /// The only field of a file owns every record, in whatever order they come.
    alone: bool,
}

impl Field<'_> {
    /// The text of this field's record of some type, which is empty if there is none.
    fn text(&self, kind: &str) -> Result<String> {
        self.record(kind).map_or(Ok(String::new()), |record| record.text(self.input))
    }

    fn record(&self, kind: &str) -> Option<&Record> {
        let own = |record: &&Record| !is_data(record);
        let wanted = |record: &&Record| record.kind == kind;
        let before = self.records[..self.data].iter().rev().take_while(own).find(wanted);
        let after = self.records[self.data + 1..].iter().take_while(own).find(wanted);
        match kind {
            scidac::PRIVATE_FILE | scidac::USER_FILE => self.records.iter().find(wanted),
            scidac::CHECKSUM => after.or(before.filter(|_| self.alone)),
            _ => before.or(after.filter(|_| self.alone)),
        }
    }

    /// Refuses a field that is said to be anything but four SU(3) links on each site.
    fn expect_links(&self) -> Result<()> {
        let (format, private) = (self.text(FORMAT)?, self.text(scidac::PRIVATE_RECORD)?);
        if let Some(field) =
            tagged(&format, "field").filter(|f| !f.eq_ignore_ascii_case("su3gauge"))
        {
            return Err(other_group(&format!("its ILDG field is {}", quoted(field))));
        }
        let datatype = tagged(&private, "datatype").unwrap_or("");
        let evidence = format!("its SciDAC datatype is {}", quoted(datatype));
        let integer = |tag| tagged(&private, tag).and_then(|text| text.parse::<u64>().ok());
        // Fermion fields on one site: a colour vector, a spinor and a whole propagator.
        let is_fermion = |size| [24, 48, 96, 192, 1152, 2304].contains(&size);
        let names_fermion = ["fermion", "propagator", "colorvector"]
            .iter()
            .any(|word| datatype.to_ascii_lowercase().contains(word));
        if names_fermion || self.text(scidac::USER_FILE)?.contains("PropFile>") {
            return Err(spinor_file(&evidence));
        }
        if let Some(colours) = integer("colors").filter(|&colours| colours != 3 && colours > 1) {
            return Err(other_group(&format!("it has {colours} colours, as in SU({colours})")));
        }
        match integer("typesize").zip(integer("datacount")) {
            _ if self.records[self.data].kind == DATA => Ok(()),
            Some((size, 1)) if is_fermion(size) => {
                Err(spinor_file(&format!("a site has {size} bytes")))
            }
            Some((size, count)) if ![288, 576].contains(&size.saturating_mul(count)) => {
                Err(bad_file(format!(
                    "this is not an SU(3) gauge field: {evidence}, with {count} × {size} bytes \
                     on a site"
                )))
            }
            _ => Ok(()),
        }
    }

    fn extents(&self) -> Result<[Option<usize>; 4]> {
        let (format, file) = (self.text(FORMAT)?, self.text(scidac::PRIVATE_FILE)?);
        let ildg = printed_extents(EXTENTS.map(|tag| tagged(&format, tag)))?;
        let Some(list) = tagged(&file, "dims") else {
            if complete(ildg).is_some() {
                return Ok(ildg);
            }
            let grid = grid::extents(&self.text(grid::RECORD)?)?;
            return Ok(std::array::from_fn(|mu| ildg[mu].or(grid[mu])));
        };
        let extents: Vec<_> = list.split_whitespace().map(Some).collect();
        let scidac = printed_extents(extents.try_into().map_err(|_| {
            bad_file(format!(
                "the lattice is not four-dimensional: its extents are {}",
                quoted(list)
            ))
        })?)?;
        match complete(std::array::from_fn(|mu| ildg[mu].or(scidac[mu]))).zip(complete(scidac)) {
            Some((ildg, scidac)) if ildg != scidac => Err(bad_file(format!(
                "the file is damaged: its ILDG extents are {}, and its SciDAC extents {}",
                describe(ildg),
                describe(scidac)
            ))),
            _ => Ok(scidac),
        }
    }

    fn payload(&self, span: Span, dims: Option<Dims>) -> Result<Binary> {
        let (format, private) = (self.text(FORMAT)?, self.text(scidac::PRIVATE_RECORD)?);
        let precision = tagged(&format, "precision").or(tagged(&private, "precision"));
        let precisions: &[u32] = match precision {
            None => &[64, 32],
            Some("32" | "F" | "f") => &[32],
            Some("64" | "D" | "d") => &[64],
            Some(other) => {
                return Err(bad_file(format!("the precision {} is unknown", quoted(other))));
            }
        };
        // Since version 1.2, ILDG allows the third row to be left out.
        let rows = if tagged(&format, "rows") == Some("2") { 2 } else { 3 };
        let storage = |&bits| Storage { encoding: Encoding::big(bits), rows };
        Binary::among(self.input, span, dims, &precisions.iter().map(storage).collect::<Vec<_>>())
    }

    fn header(&self, fields: usize) -> Result<Header> {
        let (record, extents) = (&self.records[self.data], self.extents()?);
        let dims = complete(extents);
        let format = if record.kind == DATA { Format::Ildg } else { Format::Scidac };
        let mut header = Header::new(format, dims, self.payload(record.data, dims)?);
        header.extents = extents;
        let xml = self.text(scidac::CHECKSUM)?;
        let sums = ["suma", "sumb"].map(|tag| tagged(&xml, tag));
        if sums != [None; 2] {
            let sums = sums.map(|sum| sum.unwrap_or("nothing"));
            header.checksum = Some((Box::new(CrcSums::default()), sums.join(" ")));
        } else if self.record(scidac::PRIVATE_RECORD).is_some() {
            let warning = "the checksum record that ends a SciDAC file is missing or empty";
            header.warnings.push(warning.to_owned());
        }
        if fields > 1 {
            let warning = format!("the file holds {fields} fields; its first gauge field is used");
            header.warnings.push(warning);
        }

        // Other writers put what they like into the user's record, so only USQCD's is believed.
        let user = Some(self.text(scidac::USER_RECORD)?).filter(|xml| xml.contains("usqcdInfo"));
        let (user, etmc) = (user.unwrap_or_default(), self.text("xlf-info")?);
        let copied = assigned(&etmc, "plaquette").map(Recorded::copied);
        header.plaquette = tagged(&user, "plaq").map(Recorded::printed).or(copied);
        header.link_trace = tagged(&user, "linktr").map(Recorded::printed);
        header.labels = Labels {
            ensemble: tagged(&user, "ensemble").map(unescaped),
            description: tagged(&user, "info").map(unescaped),
            sequence_number: tagged(&user, "sequence")
                .or(assigned(&etmc, "trajectory nr"))
                .and_then(|number| number.parse().ok()),
            logical_name: Some(self.text(LOGICAL_NAME)?).filter(|name| !name.trim().is_empty()),
        };
        Ok(header)
    }
}

/// Writes the records of both ILDG and SciDAC, so that the file is native to readers of either.
pub(super) fn write(
    output: &mut Output,
    gauge: &GaugeField,
    bits: u32,
    labels: &Labels,
) -> Result<()> {
    // QIO keeps these in buffers of fixed size.
    let short = |text: &str| plain_line(text, 200);
    let creator = element("creator", format!("multishift {}", env!("CARGO_PKG_VERSION")));
    scidac::begin_file(output, gauge.dims(), &parent("gauge", &[creator]))?;

    let mut info = vec![
        element("version", "1.0"),
        element("plaq", format!("{:.16}", gauge.plaquette())),
        element("linktr", format!("{:.16}", stored_link_trace(gauge, bits))),
        element("info", short(labels.description.as_deref().unwrap_or("unknown"))),
    ];
    info.extend(labels.ensemble.as_deref().map(|name| element("ensemble", short(name))));
    info.extend(labels.sequence_number.map(|number| element("sequence", number)));
    let datatype = if bits == 32 { "QDP_F3_ColorMatrix" } else { "QDP_D3_ColorMatrix" };
    let datum = Datum { datatype, bits, spins: 1, reals: 18, count: 4 };
    scidac::begin_field(output, &datum, &parent("usqcdInfo", &info))?;

    let mut format =
        vec![element("version", "1.0"), element("field", "su3gauge"), element("precision", bits)];
    format.extend(EXTENTS.iter().zip(gauge.dims()).map(|(tag, extent)| element(tag, extent)));
    let format =
        format!("{XML_DECLARATION}<ildgFormat {NAMESPACES}>{}</ildgFormat>", format.concat());
    lime::write_text(output, FORMAT, WITHIN, &format)?;
    let file_name = output.path().file_name().unwrap_or_default().to_string_lossy();
    let name = short(labels.logical_name.as_deref().unwrap_or(&format!("lfn://{file_name}")));
    lime::write_text(output, LOGICAL_NAME, WITHIN, &name)?;

    let (encoding, mut checksum) = (Encoding::big(bits), CrcSums::default());
    lime::write_header(output, DATA, WITHIN, links_len(gauge, encoding))?;
    write_links(output, gauge, encoding, &Order::standard(), &mut checksum)?;
    scidac::end_field(output, &checksum)
}

const NAMESPACES: &str = concat!(
    r#"xmlns="http://www.lqcd.org/ildg" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" "#,
    r#"xsi:schemaLocation="http://www.lqcd.org/ildg/filefmt.xsd""#
);
