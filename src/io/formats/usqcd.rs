//! USQCD propagator files: SciDAC files in which each solution follows its source.

use num_complex::Complex64;

use super::lime::{WITHIN, write_header};
use super::scidac::{self, CrcSums, Datum};
use crate::error::Result;
use crate::io::output::Field;
use crate::io::reals::Encoding;
use crate::io::text::{element, parent};
use crate::io::{Metadata, Output};

const ENCODING: Encoding = Encoding::big(64);

/// The names that differ between Wilson and staggered files.
struct Names {
    file: &'static str,
    kind: &'static str,
    solution: &'static str,
    datatype: &'static str,
}

fn names(metadata: &Metadata) -> Names {
    if metadata.is_staggered() {
        Names {
            file: "usqcdKSPropFile",
            kind: "USQCD_ColorVector_Source_Sink_Pairs",
            solution: "usqcdKSPropInfo",
            datatype: "USQCD_D3_ColorVector",
        }
    } else {
        Names {
            file: "usqcdPropFile",
            kind: "USQCD_DiracFermion_Source_Sink_Pairs",
            solution: "usqcdPropInfo",
            datatype: "USQCD_D3_DiracFermion",
        }
    }
}

/// Opens the file of one mass or shift.
pub(in crate::io) fn start(output: &mut Output, metadata: &Metadata, system: usize) -> Result<()> {
    let len = metadata.dims.iter().product::<usize>() * metadata.components;
    output.reserve((2 * metadata.columns() * size_of::<Complex64>()) as u64 * len as u64)?;
    let Names { file, kind, .. } = names(metadata);
    let info = parent("info", &metadata.elements(system));
    let xml = parent(file, &[element("version", "1.0"), element("type", kind), info]);
    scidac::begin_file(output, metadata.dims, &xml)
}

pub(in crate::io) fn write_source(
    output: &mut Output,
    metadata: &Metadata,
    column: usize,
    source: Field,
) -> Result<()> {
    let xml = column_xml("usqcdSourceInfo", metadata, column, element("column", column));
    write_field(output, metadata, &xml, source)
}

pub(in crate::io) fn write_solution(
    output: &mut Output,
    metadata: &Metadata,
    column: usize,
    solution: Field,
    true_residual: f64,
) -> Result<()> {
    let residual = element("trueResidual", format!("{true_residual:e}"));
    let xml = column_xml(names(metadata).solution, metadata, column, residual);
    write_field(output, metadata, &xml, solution)
}

fn column_xml(root: &str, metadata: &Metadata, column: usize, info: String) -> String {
    let mut children = vec![element("version", "1.0")];
    children.extend((!metadata.is_staggered()).then(|| element("spin", column / 3 % 4)));
    children.extend([element("color", column % 3), parent("info", &[info])]);
    parent(root, &children)
}

fn write_field(output: &mut Output, metadata: &Metadata, xml: &str, field: Field) -> Result<()> {
    let (datatype, components) = (names(metadata).datatype, metadata.components);
    let datum = Datum {
        datatype,
        bits: ENCODING.bits,
        spins: components / 3,
        reals: 2 * components,
        count: 1,
    };
    scidac::begin_field(output, &datum, xml)?;
    let len = metadata.dims.iter().product::<usize>() as u64 * components as u64;
    write_header(output, scidac::DATA, WITHIN, len * size_of::<Complex64>() as u64)?;
    let mut checksum = CrcSums::default();
    output.put_field(field, ENCODING, &mut checksum)?;
    scidac::end_field(output, &checksum)
}
