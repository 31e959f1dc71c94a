//! Each kind of bad file is refused with its cause.

use multishift::io::{Format, ReadOptions, read_gauge};
use multishift::{Complex64, ErrorKind};

use crate::craft::{self, edited, keeping, lime, record, replaced, words};
use crate::harness::{DIMS, Links, WRITTEN, engine, read, read_with, refused};

/// Ignoring checksums must not get a user past any of these.
#[track_caller]
fn refuses(file: &[u8], cause: &str) {
    refused(read_with(file, &ReadOptions::new().ignore_checksums(true)), cause);
}

fn binary_files(links: &Links) -> Vec<Vec<u8>> {
    let mut files = WRITTEN.map(|(format, bits)| links.written(format, bits)).to_vec();
    files.extend([craft::hirep(links), craft::ddalphaamg(links)]);
    files
}

#[test]
fn files_that_are_not_gauge_fields_at_all() {
    let szin = [&[24, 40, 576][..], &b"Sat Jun 16 00:35:57 2001".map(usize::from)].concat();
    for (file, cause) in [
        (b"".to_vec(), "empty"),
        (b"A shopping list\n".to_vec(), "unknown format"),
        (vec![0; 10_000], "unknown format"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:00\n".to_vec(), "Git LFS"),
        (b"\n<!DOCTYPE html>".to_vec(), "web page"),
        (b"\x1f\x8b\x08\0".to_vec(), "compressed with gzip"),
        (b"BZh91AY".to_vec(), "bzip2"),
        (b"\xfd7zXZ\0\0".to_vec(), "xz"),
        (b"\x28\xb5\x2f\xfd\0".to_vec(), "zstd"),
        (b"PK\x03\x04".to_vec(), ".npz"),
        ([&[b'1'; 257][..], b"ustar"].concat(), "tar"),
        (b"\x89HDF\r\n\x1a\n".to_vec(), "HDF5"),
        (words(&[19_920_410], true), "CP-PACS"),
        (words(&[53546], false), "1996 MILC"),
        (words(&szin, true), "SZIN"),
        (lime(&[record("scidac-sitelist", [0; 8])]), "partfile"),
        (lime(&[record("alien", "")]), "no gauge field"),
    ] {
        refuses(&file, cause);
    }
    let folder = tempfile::tempdir().unwrap();
    let open = |path| read_gauge(&engine(), path, &ReadOptions::new());
    refused(open(folder.path().to_owned()), "directory");
    assert_eq!(refused(open(folder.path().join("absent")), "absent: cannot read"), ErrorKind::Io);
}

#[test]
fn data_that_do_not_match_their_header() {
    let links = Links::random(DIMS, 1);
    for file in binary_files(&links) {
        refuses(&file[..file.len() / 2], "cut short");
        refuses(&file[..20], "cut short");
        let lime = file.starts_with(b"Eg");
        refuses(&[&file[..], &[7; 576]].concat(), if lime { "damaged" } else { "longer" });
    }
    let (nersc, ildg) = (links.written(Format::Nersc, 64), links.written(Format::Ildg, 64));
    let plain = keeping(&ildg, &["ildg"]);
    let twice: Vec<_> = (0..384).map(|site| site / 2).collect();
    for (file, cause) in [
        (replaced(&nersc, "IEEE64BIG", "IEEE32BIG"), "longer than the header says"),
        (replaced(&nersc, "IEEE64BIG", "IEEE64LITTLE"), "byte order"),
        (replaced(&nersc, "IEEE64BIG", "CRAY"), "'CRAY' is unknown"),
        (replaced(&nersc, "_3x3", ""), "longer than the header says"),
        (replaced(&nersc, "DIMENSION_4 = 8", "DIMENSION_4 = 9"), "cut short"),
        (replaced(&nersc, "END_H", "DIMENSION_4 = 4\nEND_H"), "two different values"),
        (replaced(&nersc, "END_H", "DIMENSION_5 = 16\nEND_H"), "fifth extent"),
        (replaced(&nersc, "END_HEADER", "END"), "no END_HEADER"),
        (edited(&ildg, "ildg-format", "<lx>4", "<lx>8"), "SciDAC extents"),
        (edited(&ildg, "scidac-private-file-xml", "4 2 6 8", "4 2 6"), "four-dimensional"),
        (edited(&plain, "ildg-format", ">64<", ">32<"), "longer than the header says"),
        (edited(&plain, "ildg-format", ">64<", ">16<"), "precision '16'"),
        (craft::milc(&links, "<4", &twice, u32::rotate_left), "site list"),
    ] {
        refuses(&file, cause);
    }
}

#[test]
fn absurd_extents() {
    let links = Links::random(DIMS, 2);
    let nersc = links.written(Format::Nersc, 64);
    let ildg = keeping(&links.written(Format::Ildg, 64), &["ildg"]);
    let patched = |mut file: Vec<u8>, offset: usize, extent, big_endian| {
        file[offset..offset + 4].copy_from_slice(&words(&[extent], big_endian));
        file
    };
    for extent in [0, 1, 40_000, u32::MAX as usize] {
        for file in [
            replaced(&nersc, "DIMENSION_1 = 4", &format!("DIMENSION_1 = {extent}")),
            edited(&ildg, "ildg-format", "<lx>4", &format!("<lx>{extent}")),
            patched(links.written(Format::Milc, 32), 4, extent, false),
            patched(links.written(Format::OpenQcd, 64), 4, extent, false),
            patched(craft::hirep(&links), 8, extent, true),
            craft::npy("<c16", false, &craft::gauge_shape([extent; 4]), &[]),
        ] {
            assert_eq!(refused(read(&file), "out of range"), ErrorKind::BadFile);
        }
    }
    for text in ["-4", "4.5", "four", "99999999999999999999999"] {
        refuses(
            &replaced(&nersc, "_1 = 4", &format!("_1 = {text}")),
            &format!("'{text}' as an extent"),
        );
    }
}

#[test]
fn links_that_are_not_numbers() {
    let shape = craft::gauge_shape(DIMS);
    for (value, cause) in [
        (f64::NAN, "the y link at (1,0,0,0) is not finite"),
        (f64::INFINITY, "not finite"),
        (1e300, "overflow"),
    ] {
        let mut links = Links::random(DIMS, 3);
        links.values[45].im = value;
        refuses(&craft::npy("<c16", false, &shape, &craft::encoded(&links.values, "<8")), cause);
        refused(read_with(&craft::bridge(&links), &ReadOptions::new().dims(DIMS)), cause);
    }
    let zeros = craft::encoded(&vec![Complex64::ZERO; 36 * 384], "<8");
    refuses(&craft::npy("<c16", false, &shape, &zeros), "every link is zero");
}

#[test]
fn other_gauge_groups() {
    let links = Links::random(DIMS, 4);
    let (ildg, milc) = (links.written(Format::Ildg, 64), links.written(Format::Milc, 32));
    for file in [
        replaced(&links.written(Format::Nersc, 64), "SU3_GAUGE_3x3", "SU4_GAUGE_4x4"),
        edited(&ildg, "ildg-format", "su3gauge", "su2gauge"),
        edited(&ildg, "scidac-private-record-xml", "<colors>3", "<colors>4"),
        [&words(&[2], true), &craft::hirep(&links)[4..]].concat(),
        milc[..96 + 384 * 128].to_vec(),
        craft::npy("<c16", false, &[8, 6, 2, 4, 4, 2, 2], &[]),
    ] {
        refuses(&file, "another gauge group");
    }
}

#[test]
fn spinor_files() {
    let mut noise = crate::harness::noise(5);
    let spinor: Vec<_> = (0..12 * 384).map(|_| 1e-3 * noise()).collect();
    let data = record("scidac-binary-data", craft::encoded(&spinor, ">8"));
    let private = |xml| record("scidac-private-record-xml", xml);
    for file in [
        lime(&[record("propagator-type", "DiracFermion_Sink"), data.clone()]),
        lime(&[private("<datatype>USQCD_D3_DiracFermion</datatype>"), data.clone()]),
        lime(&[private("<typesize>192</typesize><datacount>1</datacount>"), data.clone()]),
        lime(std::slice::from_ref(&data)),
        [words(&[8, 4, 2, 6, 0, 0], false), craft::encoded(&spinor, "<8")].concat(),
        words(&[12781, 4, 2, 6, 8], false),
        craft::npy("<c16", false, &[8, 6, 2, 4, 4, 3], &data.1),
        craft::npy("<c16", false, &[8, 6, 2, 4, 3], &data.1),
    ] {
        refuses(&file, "spinor");
    }
}

#[test]
fn bad_text() {
    let clean = String::from_utf8(craft::bridge(&Links::random(DIMS, 6))).unwrap();
    let with_line = |number: usize, text: &str| {
        let mut lines: Vec<_> = clean.lines().collect();
        lines[number - 1] = text;
        lines.join("\r\n").into_bytes()
    };
    refuses(&with_line(100, "oops"), "line 100 of the text has 'oops'");
    refuses(&with_line(27_000, "1.2.3"), "line 27000 of the text has '1.2.3'");
    refuses(&with_line(2, &"1".repeat(300)), "line 2 ");
    refuses(&with_line(7, ""), "27647 numbers");
    refuses(clean.replace('.', ",").as_bytes(), "no commas");
    refuses(&clean.as_bytes()[..clean.len() - 10], "within its last number");
}

#[test]
fn bad_arrays() {
    let shape = craft::gauge_shape(DIMS);
    for (file, cause) in [
        (craft::npy("<f8", false, &shape, &[]), "real"),
        (craft::npy("|O", false, &shape, &[]), "dtype is '|O'"),
        (craft::npy("<c16", false, &[5, 8, 6, 2, 2, 3, 3], &[]), "(T, Z, Y, X, 4, 3, 3)"),
        (craft::npy("<c16", false, &[], &[]), "its shape is ()"),
        (
            replaced(&craft::npy("<c16", false, &shape, &[0; 8]), "shape", "shame"),
            "no valid 'shape'",
        ),
    ] {
        refuses(&file, cause);
    }
}
