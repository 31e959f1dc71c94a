//! The simplest NumPy files, read and written without the library.

use multishift::Complex64;

const START: &[u8] = b"\x93NUMPY\x01\x00";

pub fn parse(bytes: &[u8]) -> (Vec<usize>, Vec<Complex64>) {
    let rest = bytes.strip_prefix(START).unwrap();
    let (header, data) = rest[2..].split_at(u16::from_le_bytes([rest[0], rest[1]]).into());
    let header = std::str::from_utf8(header).unwrap();
    assert!(header.contains("'<c16'") && header.contains("False"), "{header}");
    let extents = header.split(['(', ')']).nth(1).unwrap().split(',');
    let shape: Vec<usize> = extents.filter_map(|extent| extent.trim().parse().ok()).collect();
    assert_eq!(data.len(), 16 * shape.iter().product::<usize>());
    let real = |bytes: &[u8]| f64::from_le_bytes(bytes.try_into().unwrap());
    (shape, data.chunks(16).map(|z| Complex64::new(real(&z[..8]), real(&z[8..]))).collect())
}

pub fn encode(shape: &[usize], values: &[Complex64]) -> Vec<u8> {
    let extents: String = shape.iter().map(|extent| format!("{extent}, ")).collect();
    let header = format!("{{'descr': '<c16', 'fortran_order': False, 'shape': ({extents}), }}");
    let mut bytes = [START, &[118, 0], format!("{header:117}\n").as_bytes()].concat();
    bytes.extend(values.iter().flat_map(|z| [z.re, z.im]).flat_map(f64::to_le_bytes));
    bytes
}
