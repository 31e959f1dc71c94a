//! Cut or altered bytes never panic, hang or pass a checksum.

use std::sync::LazyLock;

use multishift::ErrorKind;
use multishift::io::{Format, ReadOptions};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::craft;
use crate::harness::{Dims, Links, WRITTEN, read, read_with, refused, seeded};

const DIMS: Dims = [2, 4, 2, 2];

struct Sample {
    bytes: Vec<u8>,
    links: Links,
    has_checksum: bool,
}

static SAMPLES: LazyLock<Vec<Sample>> = LazyLock::new(|| {
    let links = Links::random(DIMS, 1);
    let (header, data) = craft::nersc(&links, 2, "<4");
    let mut files = WRITTEN.map(|(format, bits)| links.written(format, bits)).to_vec();
    files.extend([craft::hirep, craft::ddalphaamg, craft::bridge].map(|craft| craft(&links)));
    files.push([header.into_bytes(), data].concat());
    let sample = |bytes: Vec<u8>| {
        let (links, info) = read_with(&bytes, &ReadOptions::new().dims(DIMS)).unwrap();
        let has_checksum = info.checks.iter().any(|check| check.name.contains("checksum"));
        Sample { bytes, links, has_checksum }
    };
    files.into_iter().map(sample).collect()
});

/// A place anywhere in a file, or near one of its ends, where the headers are.
fn place(len: usize, index: Index, region: u8) -> usize {
    match region {
        0 => index.index(len),
        1 => index.index(128),
        2 => index.index(2048),
        _ => len - 1 - index.index(320),
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_cut_file_is_refused_unless_its_links_are_whole(index: Index, region in 0_u8..4) {
        for Sample { bytes, links, .. } in &*SAMPLES {
            let cut = &bytes[..place(bytes.len(), index, region)];
            if let Ok((back, _)) = read_with(cut, &ReadOptions::new().dims(DIMS)) {
                prop_assert!(back == *links && bytes.len() - cut.len() < 320);
            }
        }
    }

    #[test]
    fn an_altered_byte_never_passes_a_checksum(index: Index, region in 0_u8..4, flip in 1_u8..) {
        for Sample { bytes, links, has_checksum } in &*SAMPLES {
            let mut altered = bytes.clone();
            altered[place(bytes.len(), index, region)] ^= flip;
            if let Ok((back, _)) = read(&altered) {
                prop_assert!(back.values.iter().all(|z| z.is_finite()));
                prop_assert!(back == *links || !has_checksum);
            }
        }
    }

    #[test]
    fn spliced_bytes_never_give_links_that_are_not_finite(
        index: Index,
        region in 0_u8..4,
        removed in 0_usize..12,
        inserted in prop::collection::vec(any::<u8>(), 0..12),
    ) {
        let options = ReadOptions::new().ignore_checksums(true).reunitarize(true);
        for Sample { bytes, .. } in &*SAMPLES {
            let (mut altered, start) = (bytes.clone(), place(bytes.len(), index, region));
            altered.splice(start..(start + removed).min(bytes.len()), inserted.iter().copied());
            if let Ok((back, info)) = read_with(&altered, &options) {
                prop_assert!(back.values.iter().all(|z| z.is_finite()) && info.unitarity < 1e-9);
            }
        }
    }
}

#[test]
fn a_mismatch_can_be_passed_with_a_warning() {
    let links = Links::random(DIMS, 2);
    let flipped = |mut file: Vec<u8>, from_start: usize| {
        file[from_start] ^= 1;
        file
    };
    let (nersc, ildg) = (links.written(Format::Nersc, 64), links.written(Format::Ildg, 64));
    let after = |file: &[u8], text: &str| craft::position(file, text) + text.len() + 4;
    for (file, format, check) in [
        (craft::replaced(&nersc, "CHECKSUM = ", "CHECKSUM = ?"), Format::Nersc, "NERSC checksum"),
        (flipped(nersc.clone(), after(&nersc, "PLAQUETTE = ")), Format::Nersc, "plaquette"),
        (flipped(nersc.clone(), after(&nersc, "LINK_TRACE = ")), Format::Nersc, "link trace"),
        (flipped(ildg.clone(), after(&ildg, "<sumb>")), Format::Ildg, "SciDAC checksum"),
        (flipped(ildg.clone(), after(&ildg, "<plaq>")), Format::Ildg, "plaquette"),
        (flipped(ildg.clone(), after(&ildg, "<linktr>")), Format::Ildg, "link trace"),
        (flipped(links.written(Format::Milc, 32), 93), Format::Milc, "MILC checksum"),
        (flipped(links.written(Format::OpenQcd, 64), 23), Format::OpenQcd, "plaquette"),
        (flipped(craft::ddalphaamg(&links), 23), Format::DdAlphaAmg, "plaquette"),
        (flipped(craft::hirep(&links), 24), Format::HiRep, "plaquette"),
    ] {
        let cause = format!("{check} mismatch");
        assert_eq!(refused(read(&file), &cause), ErrorKind::Checksum);
        let (back, info) = read_with(&file, &ReadOptions::new().ignore_checksums(true)).unwrap();
        assert!(back.distance(&links) < 1e-7 && info.format == format);
        assert_eq!(info.checks.iter().filter(|check| !check.passed).count(), 1);
        assert!(info.warnings[0].contains(&cause));
    }
}

#[test]
fn a_scidac_file_cut_before_its_checksum_says_so() {
    let mut records = craft::records(&Links::random(DIMS, 3).written(Format::Ildg, 64));
    records.pop();
    assert!(read(&craft::lime(&records)).unwrap().1.warnings[0].contains("checksum record"));
}

#[test]
fn zero_links_inside_the_lattice_count_as_damage() {
    let mut links = Links::random([4, 2, 6, 8], 4);
    links.values[36 * 300..].fill(0.0.into());
    let unchecked = links.written(Format::Npy, 64);
    assert_eq!(refused(read(&unchecked), "links are zero"), ErrorKind::Checksum);
    let ignoring = read_with(&unchecked, &ReadOptions::new().ignore_checksums(true));
    for result in [ignoring, read(&links.written(Format::Nersc, 64))] {
        assert!(result.unwrap().1.warnings[0].contains("links are zero"));
    }
}
