//! Files that do not hold their extents.

use multishift::io::{Format, ReadOptions};
use multishift::{ErrorKind, GaugeField};
use proptest::prelude::*;

use crate::craft::{self, lime, record};
use crate::harness::{DIMS, Links, engine, read, read_with, refused, seeded};

fn bare(links: &Links) -> Vec<u8> {
    lime(&[record("ildg-binary-data", craft::encoded(&links.values, ">8"))])
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn inferred_extents_are_never_wrong(
        dims in prop::array::uniform4(2_usize..8),
        seed: u64,
        spread in prop::sample::select(vec![0.0, 0.27, 0.5, 0.8, 100.0]),
    ) {
        let links = Links::with_spread(dims, seed, spread);
        match read(&bare(&links)) {
            Ok((back, info)) => prop_assert!(back == links && info.dims_inferred),
            Err(error) => {
                prop_assert_eq!(error.kind(), ErrorKind::InvalidArgument);
                prop_assert!(spread > 0.3 || links.values.len() < 36 * 256, "{error}");
            }
        }
    }
}

#[test]
fn free_and_hot_fields_need_their_extents() {
    let free = Links::of(&GaugeField::unit(&engine(), DIMS).unwrap());
    for links in [free, Links::with_spread(DIMS, 1, 100.0)] {
        refused(read(&bare(&links)), "384 sites but not the extents");
        let (back, info) = read_with(&bare(&links), &ReadOptions::new().dims(DIMS)).unwrap();
        assert!(
            back == links
                && !info.dims_inferred
                && info.warnings.iter().all(|w| w.contains("random"))
        );
    }
}

#[test]
fn a_cut_file_never_gets_extents() {
    for spread in [0.27, 0.5] {
        let links = Links::with_spread([4, 4, 4, 8], 3, spread);
        assert!(read(&bare(&links)).unwrap().0 == links);
        for sites in 16..512 {
            let cut = Links { values: links.values[..36 * sites].to_vec(), ..links };
            refused(read(&bare(&cut)), "cut short");
        }
    }
}

#[test]
fn the_extents_that_a_header_does_state_count() {
    let hot = Links::with_spread(DIMS, 1, 100.0);
    let lacks_t = |links: &Links| {
        craft::replaced(&links.written(Format::Nersc, 64), "DIMENSION_4", "UNKNOWN")
    };
    assert!(read(&lacks_t(&hot)).unwrap().0 == hot);
    refused(read_with(&lacks_t(&hot), &ReadOptions::new().dims([2, 4, 6, 8])), "in x, 4,");
    let wrong =
        craft::replaced(&lacks_t(&Links::random(DIMS, 2)), "DIMENSION_1 = 4", "DIMENSION_1 = 999");
    assert_eq!(refused(read(&wrong), "in x, 999,"), ErrorKind::BadFile);
}

#[test]
fn given_extents_are_held_against_the_file() {
    let links = Links::random(DIMS, 2);
    let with = |file: &[u8], dims| read_with(file, &ReadOptions::new().dims(dims));
    refused(with(&bare(&links), [4, 4, 6, 8]), "768 sites, but the file holds 384");
    // Twice the volume in half the precision would fill the file too.
    refused(with(&bare(&links), [4, 2, 6, 16]), "the file holds 384");
    refused(with(&bare(&links), [0, 2, 6, 8]), "out of range");
    assert!(with(&bare(&links), [8, 6, 2, 4]).unwrap().1.warnings[0].contains("points to 4x2x6x8"));
    for file in [Format::Nersc, Format::OpenQcd].map(|format| links.written(format, 64)) {
        assert!(with(&file, DIMS).unwrap().0 == links);
        refused(with(&file, [6, 2, 4, 8]), "the file's are 4x2x6x8");
    }
}

#[test]
fn a_free_field_is_openqcd_unless_the_extents_say_otherwise() {
    let file = craft::ddalphaamg(&Links::of(&GaugeField::unit(&engine(), DIMS).unwrap()));
    assert_eq!(read(&file).unwrap().1.format, Format::OpenQcd);
    assert_eq!(
        read_with(&file, &ReadOptions::new().dims(DIMS)).unwrap().1.format,
        Format::DdAlphaAmg
    );
}
