//! The NERSC archive format: lines of `KEY = value`, and then the links in standard order.

use crate::error::Result;
use crate::field::GaugeField;
use crate::io::binary::{Binary, Span, Storage, stored_link_trace, write_links};
use crate::io::checks::{Checksum, Join, Recorded};
use crate::io::header::{Header, Labels, complete, printed_extents};
use crate::io::input::{Input, bad_file, other_group, spinor_file};
use crate::io::order::Order;
use crate::io::reals::{Encoding, Endian};
use crate::io::text::{assigned, assignments, decoded, plain_line, quoted};
use crate::io::{Format, Output};

const LONGEST_HEADER: usize = 1 << 20;

pub(super) fn headers(input: &Input) -> Result<Vec<Header>> {
    if !decoded(input.start()).trim_start().to_ascii_uppercase().starts_with("BEGIN_HEADER") {
        return Ok(Vec::new());
    }
    let (text, span) = split(input)?;
    let value = |key: &str| assigned(&text, key);
    if let Some(extent) = value("DIMENSION_5").filter(|&extent| extent != "1") {
        return Err(bad_file(format!("the lattice has a fifth extent, {}", quoted(extent))));
    }
    let dims = ["DIMENSION_1", "DIMENSION_2", "DIMENSION_3", "DIMENSION_4"];
    for key in dims.into_iter().chain(["DATATYPE", "FLOATING_POINT"]) {
        let mut values = assignments(&text).filter(|(found, _)| found.eq_ignore_ascii_case(key));
        if values.any(|(_, other)| value(key).is_some_and(|v| !v.eq_ignore_ascii_case(other))) {
            return Err(bad_file(format!("the header gives two different values for {key}")));
        }
    }
    let extents = printed_extents(dims.map(value))?;
    let dims = complete(extents);
    let rows = rows(value("DATATYPE"))?;
    let storages: Vec<_> = encodings(value("FLOATING_POINT"))?
        .into_iter()
        .flat_map(|encoding| rows.iter().map(move |&rows| Storage { encoding, rows }))
        .collect();
    let payload = Binary::among(input, without_blank_lines(input, span)?, dims, &storages)?;
    let sum = WordSum { endian: payload.storage().encoding.endian, sum: 0 };
    Ok(vec![Header {
        extents,
        checksum: value("CHECKSUM").map(|recorded| (Box::new(sum) as _, recorded.to_owned())),
        plaquette: value("PLAQUETTE").map(Recorded::printed),
        link_trace: value("LINK_TRACE").map(Recorded::printed),
        labels: Labels {
            ensemble: value("ENSEMBLE_ID").map(str::to_owned),
            description: value("ENSEMBLE_LABEL").map(str::to_owned),
            sequence_number: value("SEQUENCE_NUMBER").and_then(|number| number.parse().ok()),
            logical_name: None,
        },
        ..Header::new(Format::Nersc, dims, payload)
    }])
}

/// The text of the header, and all that follows its last line.
fn split(input: &Input) -> Result<(String, Span)> {
    let bytes = input.up_to(0, LONGEST_HEADER)?;
    let mut end = 0;
    for line in bytes.split_inclusive(|byte| b"\r\n".contains(byte)) {
        end += line.len();
        if line.trim_ascii().eq_ignore_ascii_case(b"END_HEADER") {
            // After lines that end in CR alone, an LF is the first byte of the links.
            let pair = bytes[end - 1..].starts_with(b"\r\n") && bytes[..end].contains(&b'\n');
            let text = decoded(&bytes[..end]).into_owned();
            return Ok((text, Span::rest(input, end as u64 + u64::from(pair))));
        }
    }
    Err(bad_file("the file is cut short (truncated) or damaged: its header has no END_HEADER line"))
}

/// Leaves out blank lines before and after the links, which are always a multiple of 96 bytes.
fn without_blank_lines(input: &Input, span: Span) -> Result<Span> {
    let extra = (span.len % 96) as usize;
    let len = span.len - extra as u64;
    let (head, tail) = (input.up_to(span.offset, extra)?, input.up_to(span.offset + len, extra)?);
    let is_blank = |bytes: &[u8]| bytes.iter().all(u8::is_ascii_whitespace);
    let mut splits = [extra, 0].into_iter().chain(1..extra);
    let before = splits.find(|&before| is_blank(&head[..before]) && is_blank(&tail[before..]));
    Ok(before.map_or(span, |before| Span { offset: span.offset + before as u64, len }))
}

fn rows(datatype: Option<&str>) -> Result<&'static [usize]> {
    let Some(datatype) = datatype else { return Ok(&[2, 3]) };
    let evidence = format!("its DATATYPE is {}", quoted(datatype));
    let name = datatype.to_ascii_uppercase();
    let colours = name.split('_').find_map(|part| part.strip_prefix("SU")?.parse::<u32>().ok());
    match name.as_str() {
        "4D_SU3_GAUGE" | "4D_SU3_GAUGE_2X3" | "4D_SU3_GAUGE_3X2" => Ok(&[2]),
        "4D_SU3_GAUGE_3X3" => Ok(&[3]),
        _ if ["FERMION", "PROP", "SPINOR"].iter().any(|word| name.contains(word)) => {
            Err(spinor_file(&evidence))
        }
        _ => Err(match colours {
            Some(colours) if colours != 3 => other_group(&format!("{evidence}, for SU({colours})")),
            _ => bad_file(format!("this is not a four-dimensional SU(3) gauge field: {evidence}")),
        }),
    }
}

/// The encodings that a name allows. Codes disagree on the byte order of plain `IEEE32`.
fn encodings(name: Option<&str>) -> Result<Vec<Encoding>> {
    let either = |bits| [Encoding::big(bits), Encoding::little(bits)];
    let Some(name) = name else { return Ok([either(32), either(64)].concat()) };
    let plain = name.to_ascii_uppercase().replace(['_', '-', ' '], "");
    let named = [32, 64].into_iter().find_map(|bits| {
        match plain.strip_prefix(&format!("IEEE{bits}"))?.trim_end_matches("ENDIAN") {
            "BIG" => Some(vec![Encoding::big(bits)]),
            "LITTLE" => Some(vec![Encoding::little(bits)]),
            "" => Some(either(bits).to_vec()),
            _ => None,
        }
    });
    named.ok_or_else(|| bad_file(format!("the FLOATING_POINT {} is unknown", quoted(name))))
}

/// The wrapping sum of the stored data as 32-bit words.
struct WordSum {
    endian: Endian,
    sum: u32,
}

impl Checksum for WordSum {
    fn add(&mut self, _: usize, site: &[u8]) {
        self.sum = self.endian.words(site).fold(self.sum, u32::wrapping_add);
    }

    fn blank(&self) -> Box<dyn Checksum> {
        Box::new(Self { sum: 0, ..*self })
    }

    fn words(&mut self) -> (Join, &mut [u32]) {
        (Join::Sum, std::slice::from_mut(&mut self.sum))
    }

    fn forms(&self) -> Vec<(&'static str, Vec<u32>)> {
        vec![("NERSC checksum", vec![self.sum])]
    }
}

/// Writes three big-endian rows. There is no date, so that the same links give the same file.
pub(super) fn write(
    output: &mut Output,
    gauge: &GaugeField,
    bits: u32,
    labels: &Labels,
) -> Result<()> {
    // QDP++ reads lines of under 128 characters, and some readers split a line at every `=`.
    let label = |text: &Option<String>| {
        let line = plain_line(text.as_deref().unwrap_or(""), 100).replace('=', ":");
        let line = line.replace("END_HEADER", "END HEADER");
        if line.is_empty() { "unknown".to_owned() } else { line }
    };
    let mut lines = vec![
        "BEGIN_HEADER".to_owned(),
        "HDR_VERSION = 1.0".to_owned(),
        "DATATYPE = 4D_SU3_GAUGE_3x3".to_owned(),
        "STORAGE_FORMAT = 1.0".to_owned(),
    ];
    lines.extend((1..).zip(gauge.dims()).map(|(n, extent)| format!("DIMENSION_{n} = {extent}")));
    lines.extend((1..=4).map(|n| format!("BOUNDARY_{n} = PERIODIC")));
    lines.extend([
        format!("LINK_TRACE = {:.16}", stored_link_trace(gauge, bits)),
        format!("PLAQUETTE = {:.16}", gauge.plaquette()),
        format!("ENSEMBLE_ID = {}", label(&labels.ensemble)),
        format!("ENSEMBLE_LABEL = {}", label(&labels.description)),
        format!("SEQUENCE_NUMBER = {}", labels.sequence_number.unwrap_or(0)),
        format!("CREATOR = multishift {}", env!("CARGO_PKG_VERSION")),
        format!("FLOATING_POINT = IEEE{bits}BIG"),
    ]);
    let header = |sum: u32| format!("{}\nCHECKSUM = {sum:08x}\nEND_HEADER\n", lines.join("\n"));

    let mut checksum = WordSum { endian: Endian::Big, sum: 0 };
    output.put(header(0).as_bytes())?;
    write_links(output, gauge, Encoding::big(bits), &Order::standard(), &mut checksum)?;
    output.seek(0)?;
    output.put(header(checksum.sum).as_bytes())
}
