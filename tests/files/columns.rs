//! Files of sources, built here as other codes lay them out.

use multishift::io::SourceReader;
use multishift::{Complex64, ErrorKind, Result};

use crate::craft::{self, Records, record};
use crate::harness::{file_of, noise, refused};

const DIMS: [usize; 4] = [3, 2, 4, 5];
const VOLUME: usize = 120;

type Field = Vec<Complex64>;

fn columns(file: &[u8], components: usize) -> Result<Vec<Field>> {
    let path = file_of(file);
    let reader = SourceReader::open(&crate::harness::engine(), &path, DIMS, components)?;
    let column = |column| {
        let mut field = vec![Complex64::I; VOLUME * components];
        reader.read(column, &mut field).map(|()| field)
    };
    (0..reader.columns()).map(column).collect()
}

fn random(count: usize, len: usize) -> Vec<Field> {
    let mut next = noise(len as u64);
    (0..count).map(|_| (0..len).map(|_| next()).collect()).collect()
}

fn start(kind: &str) -> Records {
    vec![
        record("scidac-private-file-xml", "<dims>3 2 4 5 </dims>"),
        record("scidac-file-xml", format!("<type>{kind}</type>")),
    ]
}

/// The records of a field with `numbers` on each site from number `first` on.
fn message(values: &[Complex64], numbers: usize, first: usize, xml: &str) -> Records {
    let data: Vec<_> =
        values.iter().flat_map(|z| [z.re, z.im]).flat_map(f64::to_be_bytes).collect();
    // Sums are exclusive ors, so those of the sites before it can be taken out again.
    let size = 16 * numbers;
    let sums = |data: &[u8]| {
        let text = craft::scidac_sums(data, size);
        [6, 27].map(|at| u32::from_str_radix(&text[at..at + 8], 16).unwrap())
    };
    let before = vec![0; first * size];
    let ([a, b], [c, d]) = (sums(&[&before[..], &data].concat()), sums(&before));
    let private = format!("<precision>D</precision><typesize>{size}</typesize>{xml}");
    vec![
        record("scidac-private-record-xml", private),
        record("scidac-record-xml", xml),
        record("scidac-binary-data", data),
        record("scidac-checksum", format!("<suma>{:x}</suma><sumb>{:x}</sumb>", a ^ c, b ^ d)),
    ]
}

#[test]
fn arrays_in_either_order_give_their_columns() {
    for (site, components) in [(&[4, 3][..], 12), (&[3], 3)] {
        let fields = random(7, VOLUME * components);
        let (shape, values) = ([&[1, 7, 5, 4, 2, 3], site].concat(), fields.concat());
        let file = |fortran, values: &[Complex64]| {
            craft::npy("<c16", fortran, &shape, bytemuck::cast_slice(values))
        };
        assert!(columns(&file(false, &values), components).unwrap() == fields);
        let mut values = craft::in_fortran_order(&values, &shape);
        assert!(columns(&file(true, &values), components).unwrap() == fields);
        refused(columns(&file(true, &values[1..]), components), "cut short");
        values[5].im = f64::NAN;
        refused(columns(&file(true, &values), components), "column 5 is not finite");
    }
    refused(columns(&craft::npy("<c16", false, &[0, 5, 4, 2, 3, 3], &[]), 3), "shape");
}

#[test]
fn solutions_are_put_in_the_order_of_their_labels() {
    let fields = random(12, VOLUME * 12);
    let mut records = start("USQCD_DiracFermion_ScalarSource_TwelveSink");
    records.extend(message(&random(1, VOLUME)[0], 1, 0, ""));
    for (color, spin) in (0..12).map(|k| (k / 4, k % 4)) {
        let xml = format!("<spin>{spin}</spin><color>{color}</color>");
        records.extend(message(&fields[3 * spin + color], 12, 0, &xml));
    }
    assert!(columns(&craft::lime(&records), 12).unwrap() == fields);
    refused(columns(&craft::lime(&records[..records.len() - 4]), 12), "cut short");
    refused(columns(&craft::lime(&records), 3), "3 components");
    records[8].1[100] ^= 1;
    assert_eq!(refused(columns(&craft::lime(&records), 12), "column 0"), ErrorKind::Checksum);
}

#[test]
fn a_scalar_source_on_one_slice_fills_each_component_in_turn() {
    let values = random(1, 24).remove(0);
    let file = |upper: &str| {
        let xml = format!("<hyperlower>0 0 0 2</hyperlower><hyperupper>{upper}</hyperupper>");
        craft::lime(&[start("source"), message(&values, 1, 48, &xml)].concat())
    };
    let found = columns(&file("2 1 3 2"), 3).unwrap();
    assert_eq!(found.len(), 3);
    for (column, field) in found.into_iter().enumerate() {
        let mut expected = vec![Complex64::ZERO; 3 * VOLUME];
        (0..24).for_each(|site| expected[3 * (48 + site) + column] = values[site]);
        assert!(field == expected);
    }
    refused(columns(&file("2 1 3 5"), 3), "not within the lattice");
    refused(columns(&file("2 1 3 3"), 3), "cut short");
}

#[test]
fn a_matrix_on_each_site_is_twelve_columns() {
    let (fields, mut values) = (random(12, VOLUME * 12), Vec::new());
    for site in 0..VOLUME {
        for (sink, source) in (0..16).map(|spins| (spins / 4, spins % 4)) {
            values.extend((0..9).map(|k| fields[3 * source + k % 3][12 * site + 3 * sink + k / 3]));
        }
    }
    let file = craft::lime(&[start(""), message(&values, 144, 0, "")].concat());
    assert!(columns(&file, 12).unwrap() == fields);
}
