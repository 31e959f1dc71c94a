//! NumPy's `.npy` arrays: a Python dictionary with the type, order and shape, and then the numbers.

use num_complex::Complex64;

use crate::error::{Error, Result};
use crate::field::GaugeField;
use crate::io::array::{Fastest, LinkArray, Size};
use crate::io::binary::{Span, Storage, write_links};
use crate::io::header::{Header, Labels, stated_volume};
use crate::io::input::{Input, bad_file, cut_header, expect_len, other_group, spinor_file};
use crate::io::order::Order;
use crate::io::output::Field;
use crate::io::reals::{Encoding, Endian};
use crate::io::text::{decoded, quoted};
use crate::io::{Format, Metadata, Output, ReadOptions};
use crate::lattice::Dims;

const MAGIC: &[u8] = b"\x93NUMPY";
const LONGEST_HEADER: usize = 1 << 16;
/// NumPy's own limit.
const MOST_AXES: usize = 64;
const SOLUTIONS: Encoding = Encoding::little(64);

pub(in crate::io) fn is_array(input: &Input) -> bool {
    input.start().starts_with(MAGIC)
}

/// An array of real or complex numbers in a file.
pub(in crate::io) struct Array {
    pub shape: Vec<usize>,
    /// Whether the first axis runs fastest, and not the last.
    pub fortran_order: bool,
    /// The reals of an element: 1 or 2.
    parts: usize,
    encoding: Encoding,
    offset: u64,
}

impl Array {
    pub fn open(input: &Input) -> Result<Self> {
        let start = input.header(12)?;
        let (before, [len]) = match start[6] {
            1 => (10, [usize::from(u16::from_le_bytes([start[8], start[9]]))]),
            2 | 3 => (12, Endian::Little.integers(&start[8..])),
            other => return Err(Error::unsupported(format!("NumPy version {other} is unknown"))),
        };
        let offset = before + len as u64;
        if offset > input.len() {
            return Err(cut_header());
        }
        let mut text = decoded(&input.up_to(before, len.min(LONGEST_HEADER))?).replace('"', "'");
        text.retain(|c| !c.is_whitespace());
        let damaged =
            |key| bad_file(format!("the NumPy header is damaged: it has no valid '{key}'"));
        let after = |key| Some(text.split_once(&format!("'{key}':"))?.1);

        let descr = after("descr").ok_or_else(|| damaged("descr"))?;
        let (parts, encoding) = element_type(descr)?;
        let fortran_order = match after("fortran_order") {
            Some(value) if value.starts_with("True") => true,
            Some(value) if value.starts_with("False") => false,
            _ => return Err(damaged("fortran_order")),
        };
        let shape = after("shape").and_then(parse_shape).ok_or_else(|| damaged("shape"))?;
        Ok(Self { shape, fortran_order, parts, encoding, offset })
    }

    fn element_size(&self) -> usize {
        self.parts * self.encoding.size()
    }

    /// Refuses a file that does not hold exactly so many elements.
    pub fn expect_elements(&self, input: &Input, count: u64) -> Result<()> {
        let what = format!("the numbers of an array of shape {}", tuple(&self.shape));
        expect_len(
            input.len() - self.offset,
            count.saturating_mul(self.element_size() as u64),
            &what,
        )
    }

    /// `count` elements from number `first` on, in the order of the file.
    pub fn elements(&self, input: &Input, first: usize, count: usize) -> Result<Vec<Complex64>> {
        let mut bytes = vec![0; count * self.element_size()];
        input.read_at(self.offset + first as u64 * self.element_size() as u64, &mut bytes)?;
        let element = |bytes| {
            let mut parts = [0.0; 2];
            self.encoding.decode(bytes, &mut parts);
            bytemuck::cast::<_, Complex64>(parts)
        };
        Ok(bytes.chunks_exact(self.element_size()).map(element).collect())
    }
}

fn element_type(descr: &str) -> Result<(usize, Encoding)> {
    let name =
        descr.strip_prefix('\'').and_then(|rest| rest.split('\'').next()).unwrap_or("records");
    let endian = if name.starts_with('>') { Endian::Big } else { Endian::Little };
    let (parts, bits) = match name.trim_start_matches(['<', '>', '=', '|']) {
        "c16" | "complex128" => (2, 64),
        "c8" | "complex64" => (2, 32),
        "f8" | "float64" => (1, 64),
        "f4" | "float32" => (1, 32),
        _ => {
            let name = quoted(name);
            return Err(bad_file(format!("the array's dtype is {name}; save it as complex128")));
        }
    };
    Ok((parts, Encoding { bits, endian }))
}

fn parse_shape(text: &str) -> Option<Vec<usize>> {
    let (list, _) = text.strip_prefix('(')?.split_once(')')?;
    // Python 2 wrote `4L`.
    let shape = list.split_terminator(',').map(|len| len.trim_end_matches('L').parse().ok());
    shape.collect::<Option<Vec<_>>>().filter(|shape| shape.len() <= MOST_AXES)
}

/// A shape as Python prints it.
pub(in crate::io) fn tuple(shape: &[usize]) -> String {
    let lens: Vec<_> = shape.iter().map(usize::to_string).collect();
    format!("({}{})", lens.join(", "), if shape.len() == 1 { "," } else { "" })
}

/// The shape of a fermion field.
pub(in crate::io) fn field_shape([x, y, z, t]: Dims, components: usize) -> Result<Vec<usize>> {
    match components {
        12 => Ok(vec![t, z, y, x, 4, 3]),
        3 => Ok(vec![t, z, y, x, 3]),
        _ => Err(Error::invalid(format!("a site has 12 or 3 components, not {components}"))),
    }
}

pub(super) fn headers(input: &Input, options: &ReadOptions) -> Result<Vec<Header>> {
    if !is_array(input) {
        return Ok(Vec::new());
    }
    let array = Array::open(input)?;
    let size = Size::Shape(array.shape.clone());
    let evidence =
        format!("its shape is {}, and that of links is (T, Z, Y, X, 4, 3, 3)", tuple(&array.shape));
    match array.shape[..] {
        [t, z, y, x, 4, 3, 3] => _ = stated_volume([x, y, z, t])?,
        _ if size.can_be_links(options.axes) => {}
        [_, _, _, _, 4, n, m] | [4, _, _, _, _, n, m] if n == m => {
            return Err(other_group(&evidence));
        }
        [_, _, _, _, .., 4, 3] | [_, _, _, _, 3] => return Err(spinor_file(&evidence)),
        _ => return Err(bad_file(format!("the array is not a gauge field: {evidence}"))),
    }
    if array.parts == 1 {
        return Err(bad_file("the array's dtype is real; save the links as complex128"));
    }
    let count = array.shape.iter().fold(1_u64, |count, &len| count.saturating_mul(len as u64));
    array.expect_elements(input, count)?;
    let links = LinkArray {
        format: Format::Npy,
        size,
        fastest: if array.fortran_order { Fastest::First } else { Fastest::Last },
        span: Span::rest(input, array.offset),
        storage: Storage::full(array.encoding),
    };
    Ok(vec![links.header(input, options)?])
}

/// A header of version 1 for little-endian complex numbers in C order.
fn header(shape: &[usize], encoding: Encoding) -> Vec<u8> {
    let (size, shape) = (2 * encoding.size(), tuple(shape));
    let text = format!("{{'descr': '<c{size}', 'fortran_order': False, 'shape': {shape}, }}");
    // The numbers start at a multiple of 64 bytes, after 10 bytes, the text and a newline.
    let width = (text.len() + 11).next_multiple_of(64) - 11;
    let text = format!("{text:width$}\n");
    [MAGIC, &[1, 0], &(text.len() as u16).to_le_bytes(), text.as_bytes()].concat()
}

pub(super) fn write(output: &mut Output, gauge: &GaugeField, bits: u32, _: &Labels) -> Result<()> {
    let ([x, y, z, t], encoding) = (gauge.dims(), Encoding::little(bits));
    output.put(&header(&[t, z, y, x, 4, 3, 3], encoding))?;
    write_links(output, gauge, encoding, &Order::standard(), &mut ())
}

/// The header of a file of solutions, and the bytes of one field.
fn solutions_header(metadata: &Metadata) -> Result<(Vec<u8>, u64)> {
    let field = field_shape(metadata.dims, metadata.components)?;
    let mut shape = vec![metadata.systems()];
    shape.extend(metadata.is_propagator().then(|| metadata.columns()));
    shape.extend(&field);
    let field_len = field.iter().map(|&len| len as u64).product::<u64>();
    Ok((header(&shape, SOLUTIONS), field_len * size_of::<Complex64>() as u64))
}

pub(in crate::io) fn start_solutions(output: &mut Output, metadata: &Metadata) -> Result<()> {
    let (header, field_size) = solutions_header(metadata)?;
    let fields = (metadata.systems() * metadata.columns()) as u64;
    output.reserve(fields.saturating_mul(field_size).saturating_add(header.len() as u64))?;
    output.put(&header)
}

/// Writes one field into its place. The masses of a column are solved together, but lie apart.
pub(in crate::io) fn write_solution(
    output: &mut Output,
    metadata: &Metadata,
    system: usize,
    column: usize,
    solution: Field,
) -> Result<()> {
    let (header, field_size) = solutions_header(metadata)?;
    output
        .seek(header.len() as u64 + (system * metadata.columns() + column) as u64 * field_size)?;
    output.put_field(solution, SOLUTIONS, &mut ())
}
