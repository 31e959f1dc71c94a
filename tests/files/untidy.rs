//! Ordinary untidiness gives the same links as a clean file.

use multishift::io::Format;

use crate::craft::{self, edited, keeping, lime, record, records};
use crate::harness::{DIMS, Links, read};

/// Asserts that a file holds the links, and that so many things were verified.
#[track_caller]
fn holds(file: &[u8], links: &Links, checks: usize, case: &str) {
    let (back, info) = read(file).unwrap_or_else(|error| panic!("{case}: {error}"));
    let rounding = if info.bits == 32 { 3e-7 } else { 1e-13 };
    assert!(back.distance(links) < rounding, "{case}");
    assert_eq!((info.checks.len(), info.warnings), (checks, vec![]), "{case}");
}

fn without(header: &str, keys: &[&str]) -> String {
    header
        .split_inclusive('\n')
        .filter(|line| !keys.iter().any(|key| line.starts_with(key)))
        .collect()
}

#[test]
fn nersc_headers() {
    let links = Links::random(DIMS, 1);
    for (rows, code) in [2, 3].into_iter().flat_map(|n| [">4", "<4", ">8", "<8"].map(|c| (n, c))) {
        let (clean, data) = craft::nersc(&links, rows, code);
        for (header, checks) in [
            (clean.clone(), 3),
            (clean.to_lowercase(), 3),
            (clean.to_uppercase(), 3),
            (clean.replace('\n', "\r\n"), 3),
            (clean.replace('\n', "\r"), 3),
            (clean.replace('\n', " \t\n\n"), 3),
            (format!("{clean}  \t\n"), 3),
            (clean.replace(" = ", "="), 3),
            (clean.replace(" = ", "\t =   "), 3),
            (format!("\u{feff}\n{clean}"), 3),
            (clean.replace("e-1\n", "D-01\n").replace("CHECKSUM = ", "CHECKSUM = 0x"), 3),
            (clean.replace("DATATYPE", "ID =\nNOTE = \"é END_HEADER = \"\nstray\nDATATYPE"), 3),
            (clean.replace("DATATYPE", "DIMENSION_1 = 4\nDATATYPE"), 3),
            (clean.replace("BIG", "").replace("LITTLE", ""), 3),
            (without(&clean, &["FLOATING_POINT"]), 3),
            (without(&clean, &["FLOATING_POINT", "DATATYPE", "CHECKSUM"]), 2),
            (without(&clean, &["DIMENSION", "FLOATING_POINT"]), 3),
            (without(&clean, &["CHECKSUM", "PLAQUETTE", "LINK_TRACE"]), 0),
        ] {
            holds(&[header.as_bytes(), &data].concat(), &links, checks, &header);
        }
        holds(&[clean.as_bytes(), &data, b"\n"].concat(), &links, 3, "a last line end");
        holds(&[clean.as_bytes(), b"\n", &data, b"\n"].concat(), &links, 3, "two blank lines");
    }
}

#[test]
fn a_header_value_is_held_to_the_digits_that_it_has() {
    let links = Links::random(DIMS, 2);
    let (header, data) = craft::nersc(&links, 3, ">8");
    let passes = |plaquette: String| {
        let line = format!("PLAQUETTE = {plaquette}\nEND_HEADER");
        let header = without(&header, &["PLAQUETTE"]).replace("END_HEADER", &line);
        read(&[header.as_bytes(), &data].concat()).is_ok()
    };
    let plaquette = links.field().plaquette();
    assert!(passes(format!("{plaquette:.3}")) && passes(format!("{:.9}", plaquette + 5e-6)));
    assert!(!passes(format!("{:.9}", plaquette + 2e-5)));
    assert!(!passes("1".into()) && !passes("nan".into()) && !passes("1e999".into()));
}

#[test]
fn lime_records() {
    let links = Links::random(DIMS, 3);
    for bits in [32, 64] {
        let clean = links.written(Format::Ildg, bits);
        let format = |old, new| edited(&clean, "ildg-format", old, new);
        let rearranged = |change: fn(&mut craft::Records)| {
            let mut records = records(&clean);
            change(&mut records);
            lime(&records)
        };
        let cases = [
            (format("<?xml", "\u{feff}\n <?xml"), 3),
            (format("filefmt.xsd\"", "filefmt.xsd"), 3),
            (format("<field>su3gauge</field>", ""), 3),
            (format("<lx>4</lx>", "<!-- <lx>9</lx> -->\r\n<LX> 4\n</LX>"), 3),
            (edited(&clean, "scidac-record-xml", "</usqcdInfo>", ""), 3),
            (rearranged(|records| records.insert(0, record("alien", "<lx>3</lx>"))), 3),
            (rearranged(|records| records.insert(7, record("empty", ""))), 3),
            (rearranged(|records| records.reverse()), 3),
            (rearranged(|records| records.iter_mut().for_each(|r| r.0.make_ascii_uppercase())), 3),
            (
                keeping(
                    &rearranged(|records| records[6].0 = "scidac-binary-data".into()),
                    &["scidac"],
                ),
                3,
            ),
            (keeping(&clean, &["ildg", "scidac-checksum"]), 1),
            (keeping(&clean, &["ildg"]), 0),
            (
                [
                    keeping(&clean, &["ildg"]),
                    lime(&[record("scidac-checksum", "<suma></suma><sumb/>")]),
                ]
                .concat(),
                0,
            ),
            (keeping(&clean, &["ildg-binary-data"]), 0),
            ([&clean[..], &[0; 512]].concat(), 3),
        ];
        for (number, (file, checks)) in cases.iter().enumerate() {
            holds(file, &links, *checks, &format!("case {number} in {bits} bits"));
        }
    }
}

#[test]
fn ildg_with_two_rows() {
    let links = Links::random(DIMS, 4);
    let format = "<rows>2</rows><precision>64</precision><lx>4</lx><ly>2</ly><lz>6</lz><lt>8</lt>";
    let data = craft::two_rows(&links, ">8");
    let sums = record("scidac-checksum", craft::scidac_sums(&data, 384));
    holds(
        &lime(&[record("ildg-format", format), record("ildg-binary-data", data), sums]),
        &links,
        1,
        "",
    );
}

#[test]
fn the_first_gauge_field_of_several_is_used_with_its_own_checksum() {
    let [first, second] = [5, 6].map(|seed| Links::random(DIMS, seed));
    let file = [first.written(Format::Ildg, 64), second.written(Format::Ildg, 32)].concat();
    let (back, info) = read(&file).unwrap();
    assert!(back == first && info.checks.len() == 3 && info.warnings[0].contains("2 fields"));
}

#[test]
fn milc_byte_orders_site_lists_and_old_checksums() {
    let links = Links::random(DIMS, 7);
    let signed = |w: u32, r: u32| (w << r) | ((w as i32) >> (31 - r) >> 1) as u32;
    let kept = |w: u32, r: u32| (w << r) | (w as i32).wrapping_shr(32 - r) as u32;
    let list: Vec<_> = (0..384).map(|site| site * 5 % 384).collect();
    for code in [">4", "<4"] {
        for rotate in [u32::rotate_left, signed, kept] {
            holds(&craft::milc(&links, code, &[], rotate), &links, 1, code);
        }
        holds(&craft::milc(&links, code, &list, u32::rotate_left), &links, 1, "a site list");
        let old = craft::words(&[&[59354], &DIMS[..], &[0, 0]].concat(), code == ">4");
        holds(&[old, craft::encoded(&links.values, code)].concat(), &links, 0, "the old header");
    }
}

#[test]
fn text_as_editors_and_fortran_save_it() {
    let links = Links::random(DIMS, 8);
    let clean = craft::text(&links, |x| format!("{x:.16e}\n"));
    let wide = |to_bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{clean}").encode_utf16().flat_map(to_bytes).collect::<Vec<_>>()
    };
    let texts = [
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.replace('\n', " \t "),
        clean.replace('e', "D"),
        clean.trim_end().to_owned(),
        format!("\u{feff}{clean}\n\n\x1a"),
        format!("\n# β = 6, 4 2 6 8\n{clean}# the end"),
        craft::text(&links, |x| format!("  {x:+.17}\n\n")),
    ];
    let files = texts.map(String::into_bytes).into_iter();
    for (number, file) in files.chain([wide(u16::to_le_bytes), wide(u16::to_be_bytes)]).enumerate()
    {
        holds(&file, &links, 0, &format!("case {number}"));
    }
}

#[test]
fn numpy_types_orders_and_versions() {
    // More sites than are read at a time.
    let links = Links::random([6, 4, 5, 10], 9);
    let shape = craft::gauge_shape(links.dims);
    let transposed = craft::in_fortran_order(&links.values, &shape);
    for (descr, code) in [("<c16", "<8"), (">c16", ">8"), ("<c8", "<4"), (">c8", ">4")] {
        for (fortran, values) in [(false, &links.values), (true, &transposed)] {
            holds(
                &craft::npy(descr, fortran, &shape, &craft::encoded(values, code)),
                &links,
                0,
                descr,
            );
        }
    }
    let header = r#"{"shape":(10L,5L,4L,6L,4L,3L,3L),"fortran_order" : False,"descr":"<c16"}"#;
    let (len, data) = (craft::words(&[header.len()], false), craft::encoded(&links.values, "<8"));
    holds(
        &[b"\x93NUMPY\x02\0", &len[..], header.as_bytes(), &data].concat(),
        &links,
        0,
        "version 2",
    );
}
