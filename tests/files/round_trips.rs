//! What is written is read back, on any extents.

use multishift::io::{Format, ReadOptions, WriteOptions};
use multishift::{Complex64, ErrorKind};
use proptest::prelude::*;

use crate::craft;
use crate::harness::{DIMS, Links, WRITTEN, read, read_with, refused, seeded};

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn written_links_come_back_bit_for_bit(dims in prop::array::uniform4(2_usize..7), seed: u64) {
        for (format, bits) in WRITTEN {
            let dims = if format == Format::OpenQcd { dims.map(|n| n & !1) } else { dims };
            let links = Links::random(dims, seed);
            let (back, info) = read(&links.written(format, bits)).unwrap();
            prop_assert!(back == links.rounded(bits), "{format} {bits}");
            prop_assert_eq!((info.format, info.bits, info.warnings), (format, bits, vec![]));
        }
    }

    #[test]
    fn formats_that_are_only_read_have_their_axes_right(
        dims in prop::array::uniform4(2_usize..7),
        seed: u64,
        spread in prop::sample::select(vec![0.27, 100.0]),
    ) {
        let links = Links::with_spread(dims, seed, spread);
        for (format, file) in [
            (Format::HiRep, craft::hirep(&links)),
            (Format::DdAlphaAmg, craft::ddalphaamg(&links)),
            (Format::Bridge, craft::bridge(&links)),
        ] {
            let (back, info) = read_with(&file, &ReadOptions::new().dims(dims)).unwrap();
            prop_assert!(back == links, "{format}");
            prop_assert_eq!((info.format, info.warnings.len()), (format, usize::from(spread > 1.0)));
        }
    }
}

#[test]
fn written_checksums_are_those_of_the_definitions() {
    let links = Links::random(DIMS, 1);
    let milc = links.written(Format::Milc, 32);
    assert!(milc[84..] == craft::milc(&links, "<4", &[], u32::rotate_left)[84..]);

    let records = craft::records(&links.written(Format::Ildg, 64));
    let kinds: Vec<_> = records.iter().map(|(kind, _)| kind.as_str()).collect();
    assert_eq!(
        kinds.join(" "),
        "scidac-private-file-xml scidac-file-xml scidac-private-record-xml scidac-record-xml \
         ildg-format ildg-data-lfn ildg-binary-data scidac-checksum"
    );
    assert!(records[6].1 == craft::encoded(&links.values, ">8"));
    craft::position(&records[7].1, &craft::scidac_sums(&records[6].1, 576));
}

#[test]
fn a_header_has_the_link_trace_of_the_rounded_links() {
    for format in [Format::Nersc, Format::Ildg] {
        let (_, info) = read(&Links::random(DIMS, 5).written(format, 32)).unwrap();
        assert!((info.checks[2].recorded.parse::<f64>().unwrap() - info.link_trace).abs() < 1e-15);
    }
}

#[test]
fn a_description_stays_text_and_survives_conversion() {
    let links = Links::random([2; 4], 2);
    let hostile =
        format!("β<6 & </info><plaq>9</plaq>\nEND_HEADER\nPLAQUETTE = 9{}", "x".repeat(500));
    let options = WriteOptions::new().description(hostile);
    let nersc = links.written_with(Format::Nersc, &options).unwrap();
    let header = str::from_utf8(&nersc[..craft::position(&nersc, "END_HEADER")]).unwrap();
    for line in header.lines().skip(1) {
        assert!(line.is_ascii() && line.len() < 128 && line.matches('=').count() == 1, "{line}");
    }
    assert!(header.contains("CHECKSUM = "));

    let mut file = craft::replaced(&nersc, "SEQUENCE_NUMBER = 0", "SEQUENCE_NUMBER = 630");
    file = craft::replaced(&file, "ENSEMBLE_ID = unknown", "ENSEMBLE_ID = A&B");
    let original = file.clone();
    for format in [Format::Ildg, Format::Nersc] {
        let (back, info) = read(&file).unwrap();
        assert_eq!(info.checks.len(), 3);
        file = back.written_with(format, &WriteOptions::new().labels_from(&info)).unwrap();
    }
    assert!(file == original);
}

#[test]
fn what_a_format_cannot_hold_is_refused() {
    let mut links = Links::random([2, 3, 2, 2], 3);
    let write =
        |links: &Links, format, bits| links.written_with(format, &WriteOptions::new().bits(bits));
    assert_eq!(refused(write(&links, Format::OpenQcd, 64), "even extents"), ErrorKind::Unsupported);
    refused(write(&links, Format::OpenQcd, 32), "only 64 bits");
    refused(write(&links, Format::Milc, 64), "only 32 bits");
    refused(write(&links, Format::Nersc, 16), "32 or 64 bits");
    refused(write(&links, Format::HiRep, 64), "not hirep");
    links.values[7] = Complex64::new(1e39, 0.0);
    refused(write(&links, Format::Npy, 32), "too large for 32 bits");
}

#[test]
fn links_are_used_as_stored_unless_reunitarized() {
    let unitary = Links::random(DIMS, 4);
    let mut fat = unitary.clone();
    fat.values.iter_mut().for_each(|z| *z *= 3.0);
    for format in [Format::Nersc, Format::Ildg, Format::OpenQcd, Format::Npy] {
        let file = fat.written(format, 64);
        let (stored, info) = read(&file).unwrap();
        assert!(stored == fat && (info.unitarity - 8.0).abs() < 1e-12);
        assert!(info.warnings[0].contains("not unitary"));

        let (projected, info) = read_with(&file, &ReadOptions::new().reunitarize(true)).unwrap();
        assert!(projected.distance(&unitary) < 1e-14);
        assert!(info.unitarity < 1e-14 && info.stored_unitarity > 7.0);
        assert!((info.plaquette - unitary.field().plaquette()).abs() < 1e-14);
    }
    fat.values.copy_within(0..3, 3);
    let singular = read_with(&fat.written(Format::Npy, 64), &ReadOptions::new().reunitarize(true));
    refused(singular, "the x link at (0,0,0,0) is singular");
}
