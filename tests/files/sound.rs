//! Files whose links are sound although their header is absent, unfinished or stale.

use multishift::io::{Format, ReadOptions};
use multishift::{Complex64, ErrorKind, GaugeField};

use crate::craft::{self, edited, keeping, lime, record, words};
use crate::harness::{DIMS, Links, engine, read, read_with, refused};

#[test]
fn a_checksum_that_was_left_zero_is_a_warning() {
    let links = Links::random(DIMS, 1).rounded(32);
    let milc = |code| craft::milc(&links, code, &[], |_, _| 0);
    let (header, data) = craft::nersc(&links, 3, ">4");
    let nersc = [header.replace("CHECKSUM", "CHECKSUM = 0\nOLD").into_bytes(), data].concat();
    let sums = lime(&[record("scidac-checksum", "<suma>0</suma><sumb>0</sumb>")]);
    let ildg = [keeping(&links.written(Format::Ildg, 32), &["ildg"]), sums].concat();
    for file in [milc(">4"), milc("<4"), nersc, ildg] {
        let (back, info) = read(&file).unwrap();
        assert!(back == links && info.warnings[0].contains("checksum is zero"));
        assert!(info.checks.iter().all(|check| !check.name.contains("checksum")));
    }
    let mut one_zero = links.written(Format::Milc, 32);
    one_zero[88..92].fill(0);
    assert_eq!(refused(read(&one_zero), "mismatch"), ErrorKind::Checksum);
}

#[test]
fn a_stale_plaquette_is_a_warning_only_beside_a_right_checksum() {
    let links = Links::random(DIMS, 2);
    let with_stale = |prefixes: &[&str]| {
        let stale = lime(&[record("xlf-info", "plaquette = 0.512345\n trajectory nr = 7")]);
        [stale, keeping(&links.written(Format::Ildg, 64), prefixes)].concat()
    };
    let file = with_stale(&["ildg", "scidac-checksum"]);
    let (back, info) = read(&file).unwrap();
    assert!(back == links && info.warnings[0].contains("0.512345, is stale"));
    refused(read(&with_stale(&["ildg"])), "plaquette mismatch");
    refused(read(&edited(&file, "scidac-checksum", "<suma>", "<suma>1")), "checksum mismatch");
}

#[test]
fn bare_links_in_any_byte_order_and_precision() {
    let free = Links::of(&GaugeField::unit(&engine(), DIMS).unwrap());
    let options = ReadOptions::new().dims(DIMS);
    for (code, bits) in [(">8", 64), ("<8", 64), (">4", 32), ("<4", 32)] {
        for links in [Links::random(DIMS, 3), free.clone()] {
            let (back, info) = read_with(&craft::encoded(&links.values, code), &options).unwrap();
            assert!(back == links.clone().rounded(bits), "{code}");
            assert!(info.format == Format::Bare && info.warnings[0].contains("no header"));
            let (back, _) = read_with(&craft::two_rows(&links, code), &options).unwrap();
            assert!(back.distance(&links) < 3e-7, "{code}");
        }
        refused(read(&craft::encoded(&free.values, code)), "not the extents");
    }
    let links = Links::random(DIMS, 4);
    let file = craft::encoded(&links.values, "<8");
    assert!(read(&file).unwrap().0 == links);
    // Half of it would be a whole field in 32 bits.
    for len in [file.len() / 2, file.len() - 8] {
        refused(read_with(&file[..len], &options), "cut short");
    }
}

#[test]
fn grids_record_gives_the_extents() {
    // Nothing can be inferred from these links.
    let links = Links::with_spread(DIMS, 5, 100.0);
    let file = |extents: &[usize]| {
        let list: String = extents.iter().map(|n| format!("\n    <elem>{n}</elem>")).collect();
        let xml = format!(
            "<FieldMetaData><nd>4</nd><dimension>{list}\n</dimension><plaquette>0</plaquette>\
             <boundary><elem>PERIODIC</elem></boundary></FieldMetaData>"
        );
        let data = record("ildg-binary-data", craft::encoded(&links.values, ">4"));
        lime(&[record("grid-format", xml), data])
    };
    let (back, info) = read(&file(&DIMS)).unwrap();
    assert!(back == links.clone().rounded(32) && !info.dims_inferred);
    refused(read(&file(&[2, 4, 2, 6, 4])), "not four-dimensional");
}

#[test]
fn other_fields_are_named_by_their_length_and_not_called_cut() {
    let links = Links::random(DIMS, 6);
    let (a, b) = (Complex64::new(0.6, 0.0), Complex64::new(0.0, 0.8));
    let su2 = [a, b, -b.conj(), a.conj()].repeat(4 * 384);
    let (quaternions, spinor) = ([a, b].repeat(4 * 384), vec![1e-3 * b; 12 * 384]);
    let format = record("ildg-format", "<lx>4</lx><ly>2</ly><lz>6</lz><lt>8</lt>");
    let mut cases = vec![
        (craft::encoded(&su2, "<4"), "SU(2)"),
        (lime(&[record("ildg-binary-data", craft::encoded(&su2, ">8"))]), "gauge group"),
        ([words(&[8, 4, 2, 6], false), craft::encoded(&spinor, "<8")].concat(), "spinor"),
    ];
    for (values, name) in [(&su2, "SU(2)"), (&quaternions, "SU(2)"), (&spinor, "spinor")] {
        let data = |code| craft::encoded(values, code);
        let nersc = |rows| [craft::nersc(&links, rows, ">8").0.into_bytes(), data(">8")].concat();
        let files = [
            nersc(2),
            nersc(3),
            [words(&[8, 4, 2, 6, 0, 0], false), data("<8")].concat(),
            [&links.written(Format::Milc, 32)[..96], &data("<4")].concat(),
            lime(&[format.clone(), record("ildg-binary-data", data(">8"))]),
        ];
        cases.extend(files.map(|file| (file, name)));
    }
    for (number, (file, name)) in cases.into_iter().enumerate() {
        let message = read(&file).unwrap_err().to_string();
        assert!(message.contains(name) && !message.contains("cut"), "case {number}: {message}");
    }
    let milc = links.written(Format::Milc, 32);
    refused(read(&milc[..96 + 384 * 96]), "may be cut short");
}
