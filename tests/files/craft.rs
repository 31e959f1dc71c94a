//! Files built from each format's definition, with nothing of the library's writers.

use multishift::Complex64;

use crate::harness::{Dims, Links};

/// Numbers as NumPy names their type: `>8` is big-endian with 8 bytes to a real.
pub fn encoded<'a>(values: impl IntoIterator<Item = &'a Complex64>, code: &str) -> Vec<u8> {
    let bytes = |x: f64| match code {
        ">8" => x.to_be_bytes().to_vec(),
        "<8" => x.to_le_bytes().to_vec(),
        ">4" => (x as f32).to_be_bytes().to_vec(),
        _ => (x as f32).to_le_bytes().to_vec(),
    };
    values.into_iter().flat_map(|z| [z.re, z.im]).flat_map(bytes).collect()
}

pub fn two_rows(links: &Links, code: &str) -> Vec<u8> {
    encoded(links.values.chunks(9).flat_map(|link| &link[..6]), code)
}

pub fn words(values: &[usize], big_endian: bool) -> Vec<u8> {
    let bytes = |n: u32| if big_endian { n.to_be_bytes() } else { n.to_le_bytes() };
    values.iter().flat_map(|&n| bytes(n as u32)).collect()
}

fn word(bytes: &[u8], big_endian: bool) -> u32 {
    let bytes = bytes.try_into().unwrap();
    if big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
}

pub fn position(bytes: &[u8], part: &str) -> usize {
    bytes.windows(part.len()).position(|window| window == part.as_bytes()).expect(part)
}

pub fn replaced(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let start = position(bytes, old);
    [&bytes[..start], new.as_bytes(), &bytes[start + old.len()..]].concat()
}

/// The header and the data of a NERSC file.
pub fn nersc(links: &Links, rows: usize, code: &str) -> (String, Vec<u8>) {
    let data = if rows == 2 { two_rows(links, code) } else { encoded(&links.values, code) };
    let big = code.starts_with('>');
    let sum = data.chunks(4).fold(0_u32, |sum, bytes| sum.wrapping_add(word(bytes, big)));
    let ([x, y, z, t], field) = (links.dims, links.field());
    let header = format!(
        "BEGIN_HEADER\nDATATYPE = 4D_SU3_GAUGE{}\nDIMENSION_1 = {x}\nDIMENSION_2 = {y}\n\
         DIMENSION_3 = {z}\nDIMENSION_4 = {t}\nCHECKSUM = {sum:x}\nPLAQUETTE = {:.9e}\n\
         LINK_TRACE = {:.9}\nFLOATING_POINT = IEEE{}{}\nEND_HEADER\n",
        if rows == 2 { "" } else { "_3x3" },
        field.plaquette(),
        field.link_trace(),
        if code.ends_with('4') { 32 } else { 64 },
        if big { "BIG" } else { "LITTLE" },
    );
    (header, data)
}

/// A MILC file whose sites come in the order of `list`, if any, and whose sums use `rotate`.
pub fn milc(links: &Links, code: &str, list: &[usize], rotate: fn(u32, u32) -> u32) -> Vec<u8> {
    let big = code.starts_with('>');
    let data = match list {
        [] => encoded(&links.values, code),
        _ => encoded(list.iter().flat_map(|site| &links.values[36 * site..][..36]), code),
    };
    let sums = [29, 31].map(|modulus| {
        let words = (0..).zip(data.chunks(4));
        words.fold(0, |sum, (i, bytes)| sum ^ rotate(word(bytes, big), i % modulus)) as usize
    });
    let order = [usize::from(!list.is_empty())];
    let header = [&[20103], &links.dims[..], &[0; 16], &order, list, &sums].concat();
    [words(&header, big), data].concat()
}

/// Every site, with `axes` from slowest to fastest.
fn sites(dims: Dims, axes: [usize; 4]) -> Vec<Dims> {
    axes.into_iter().fold(vec![[0; 4]], |sites, mu| {
        let with = |mut site: Dims, coordinate| {
            site[mu] = coordinate;
            site
        };
        sites.into_iter().flat_map(|site| (0..dims[mu]).map(move |n| with(site, n))).collect()
    })
}

fn links_by(links: &Links, axes: [usize; 4], directions: [usize; 4], code: &str) -> Vec<u8> {
    let sites = sites(links.dims, axes).into_iter();
    encoded(sites.flat_map(|site| directions.map(|mu| links.link(site, mu))).flatten(), code)
}

pub fn hirep(links: &Links) -> Vec<u8> {
    let [x, y, z, t] = links.dims;
    let plaquette = links.field().plaquette().to_be_bytes().to_vec();
    let data = links_by(links, [3, 0, 1, 2], [3, 0, 1, 2], ">8");
    [words(&[3, t, x, y, z], true), plaquette, data].concat()
}

pub fn ddalphaamg(links: &Links) -> Vec<u8> {
    let [x, y, z, t] = links.dims;
    let plaquette = (3.0 * links.field().plaquette()).to_le_bytes().to_vec();
    let data = links_by(links, [3, 2, 1, 0], [3, 2, 1, 0], "<8");
    [words(&[t, z, y, x], false), plaquette, data].concat()
}

pub fn text(links: &Links, print: impl Fn(f64) -> String) -> String {
    links.values.iter().flat_map(|z| [z.re, z.im]).map(print).collect()
}

pub fn bridge(links: &Links) -> Vec<u8> {
    text(links, |x| format!("{x:.16e}\n")).into_bytes()
}

pub fn npy(descr: &str, fortran_order: bool, shape: &[usize], data: &[u8]) -> Vec<u8> {
    let order = if fortran_order { "True" } else { "False" };
    let shape: String = shape.iter().map(|len| format!("{len}, ")).collect();
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

pub fn gauge_shape([x, y, z, t]: Dims) -> [usize; 7] {
    [t, z, y, x, 4, 3, 3]
}

/// The elements of an array in C order, with the first axis fastest instead.
pub fn in_fortran_order(values: &[Complex64], shape: &[usize]) -> Vec<Complex64> {
    let c_index = |mut rest: usize| {
        shape.iter().fold(0, |index, len| {
            let coordinate = rest % len;
            rest /= len;
            index * len + coordinate
        })
    };
    (0..values.len()).map(|index| values[c_index(index)]).collect()
}

pub type Records = Vec<(String, Vec<u8>)>;

pub fn record(kind: &str, data: impl AsRef<[u8]>) -> (String, Vec<u8>) {
    (kind.to_owned(), data.as_ref().to_vec())
}

pub fn lime(records: &[(String, Vec<u8>)]) -> Vec<u8> {
    let mut file = Vec::new();
    for (kind, data) in records {
        file.extend(words(&[0x4567_89ab, 0x0001_0000, 0, data.len()], true));
        file.extend(kind.bytes().chain([0; 128]).take(128).chain(data.iter().copied()));
        file.resize(file.len().next_multiple_of(8), 0);
    }
    file
}

pub fn records(mut file: &[u8]) -> Records {
    let mut records = Vec::new();
    while !file.is_empty() {
        assert_eq!(file[..6], [0x45, 0x67, 0x89, 0xab, 0, 1]);
        let len = word(&file[12..16], true) as usize;
        let kind = str::from_utf8(&file[16..144]).unwrap().trim_end_matches('\0');
        records.push(record(kind, &file[144..144 + len]));
        file = &file[144 + len.next_multiple_of(8)..];
    }
    records
}

/// A LIME file with a piece of text replaced in one record.
pub fn edited(file: &[u8], kind: &str, old: &str, new: &str) -> Vec<u8> {
    let mut records = records(file);
    let (_, data) = records.iter_mut().find(|record| record.0 == kind).expect(kind);
    *data = replaced(data, old, new);
    lime(&records)
}

/// A LIME file with only those records whose types start with one of `prefixes`.
pub fn keeping(file: &[u8], prefixes: &[&str]) -> Vec<u8> {
    let mut records = records(file);
    records.retain(|(kind, _)| prefixes.iter().any(|prefix| kind.starts_with(prefix)));
    lime(&records)
}

/// The two tags of a SciDAC checksum, from a CRC-32 that is taken bit by bit.
pub fn scidac_sums(data: &[u8], site_size: usize) -> String {
    let bit = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0xedb8_8320);
    let crc = |site: &[u8]| !site.iter().fold(!0, |crc, &b| (0..8).fold(crc ^ u32::from(b), bit));
    let [a, b] = [29, 31].map(|modulus| {
        let sites = (0..).zip(data.chunks(site_size));
        sites.fold(0, |sum, (n, site)| sum ^ crc(site).rotate_left(n % modulus))
    });
    format!("<suma>{a:08x}</suma><sumb>{b:08x}</sumb>")
}
