//! NumPy and bare links, in every order of their axes.

use multishift::io::{Axes, Format, ReadOptions};
use multishift::{Complex64, ErrorKind, GaugeField};
use proptest::prelude::*;

use crate::craft;
use crate::harness::{DIMS, Dims, Links, engine, read, read_with, refused, seeded};

/// The shape and the elements of an array with one letter for each axis, where `m`, `r` and `c`
/// are direction, row and column, and with the `directions` in that order along `m`.
pub fn arranged(links: &Links, axes: &str, directions: &str) -> (Vec<usize>, Vec<Complex64>) {
    let place = |letter| "xyztmrc".find(letter).unwrap();
    let lens = [&links.dims[..], &[4, 3, 3]].concat();
    let element = |mut number: usize| {
        let mut index = [0; 7];
        for axis in axes.chars().rev().map(place) {
            (index[axis], number) = (number % lens[axis], number / lens[axis]);
        }
        let [x, y, z, t, m, row, column] = index;
        links.link([x, y, z, t], place(directions.chars().nth(m).unwrap()))[3 * row + column]
    };
    let shape = axes.chars().map(|letter| lens[place(letter)]).collect();
    (shape, (0..links.values.len()).map(element).collect())
}

pub fn npy(links: &Links, axes: &str, directions: &str) -> Vec<u8> {
    let (shape, values) = arranged(links, axes, directions);
    craft::npy("<c16", false, &shape, &craft::encoded(&values, "<8"))
}

fn fortran_npy(links: &Links, axes: &str, directions: &str) -> Vec<u8> {
    let (shape, values) = arranged(links, axes, directions);
    let data = craft::encoded(&craft::in_fortran_order(&values, &shape), "<8");
    craft::npy("<c16", true, &shape, &data)
}

fn bare(links: &Links, axes: &str, directions: &str) -> Vec<u8> {
    craft::encoded(&arranged(links, axes, directions).1, ">8")
}

fn given(axes: &str) -> ReadOptions {
    ReadOptions::new().axes(axes.parse::<Axes>().unwrap())
}

const CUSTOMARY: [(&str, &str, &str); 10] = [
    ("mtzyxrc", "xyzt", "mu,t,z,y,x"),
    ("xyztmrc", "xyzt", "x,y,z,t,mu"),
    ("mxyztrc", "xyzt", "mu,x,y,z,t"),
    ("txyzmrc", "txyz", "t,x,y,z,mu:txyz"),
    ("mtxyzrc", "txyz", "mu:txyz,t,x,y,z"),
    ("txyzmrc", "xyzt", "t,x,y,z,mu"),
    ("tzyxmrc", "txyz", "t,z,y,x,mu:txyz"),
    ("tzyxmcr", "xyzt", "t,z,y,x,mu,col,row"),
    ("rcxyztm", "xyzt", "row,col,x,y,z,t,mu"),
    ("tzyxrcm", "xyzt", "t,z,y,x,row,col,mu"),
];

#[test]
fn a_customary_order_is_recognized_and_announced() {
    let links = Links::random([4, 4, 4, 8], 1);
    for (axes, directions, name) in CUSTOMARY {
        let mut files = vec![(npy as fn(&Links, &str, &str) -> _, None), (fortran_npy, None)];
        if axes.ends_with("rc") || axes.ends_with("cr") {
            files.push((bare, Some(links.dims)));
        }
        for (craft, dims) in files {
            let file = craft(&links, axes, directions);
            let (back, info) = read_with(&file, &ReadOptions::new().dims(dims)).unwrap();
            assert!(back == links && info.axes.unwrap().to_string() == name, "{name}");
            assert!(info.warnings[0].contains(&format!("4x4x4x8 with the axes {name},")), "{name}");
            let (back, info) = read_with(&file, &given(name).dims(dims)).unwrap();
            assert!(back == links && info.warnings.len() == usize::from(dims.is_some()), "{name}");
        }
    }
}

#[test]
fn the_plaquette_cannot_tell_x_first_from_t_first() {
    for dims in [[4; 4], DIMS, [6, 6, 6, 4]] {
        let links = Links::random(dims, 2);
        for (axes, directions) in [("xyztmrc", "xyzt"), ("txyzmrc", "txyz")] {
            let file = npy(&links, axes, directions);
            let kind = refused(read(&file), "x,y,z,t,mu or t,x,y,z,mu:txyz");
            assert_eq!(kind, ErrorKind::AxisOrder);
            let with_dims = read_with(&file, &ReadOptions::new().dims(dims)).ok();
            assert!(with_dims.map(|(back, _)| back) == (dims != [4; 4]).then(|| links.clone()));
        }
    }
}

fn shuffled(letters: &'static str) -> impl Strategy<Value = String> {
    Just(letters.chars().collect::<Vec<_>>()).prop_shuffle().prop_map(String::from_iter)
}

proptest! {
    #![proptest_config(seeded(24))]

    /// An order may have a twin that turns the lattice, but never one with another plaquette.
    #[test]
    fn any_order_can_be_named_and_none_is_read_as_another_field(
        dims in prop::array::uniform4(3_usize..6),
        (sites, blocks, directions) in (shuffled("xyzt"), shuffled("smrc"), shuffled("xyzt")),
        seed: u64,
    ) {
        let (links, axes) = (Links::random(dims, seed), blocks.replace('s', &sites));
        let name = axes.replace('r', "row").replace('c', "col");
        let name = name.replace('m', &format!("mu:{directions}"));
        for file in [npy, fortran_npy].map(|craft| craft(&links, &axes, &directions)) {
            prop_assert!(read_with(&file, &given(&name)).unwrap().0 == links);
            if let Ok((_, info)) = read(&file) {
                let same = (info.plaquette - links.field().plaquette()).abs() < 1e-12;
                prop_assert!(same || info.warnings[0].contains("random"), "{name}: {info:?}");
            }
        }
    }
}

#[test]
fn an_unusual_order_is_refused_with_its_name() {
    let file = npy(&Links::random([4, 4, 4, 8], 3), "tzxymrc", "xyzt");
    assert_eq!(refused(read(&file), "t,z,x,y,mu"), ErrorKind::AxisOrder);
}

#[test]
fn fields_without_a_telling_plaquette_keep_the_standard_order() {
    let free = Links::of(&GaugeField::unit(&engine(), DIMS).unwrap());
    let hot = Links::with_spread(DIMS, 4, 100.0);
    // Staggered phases in the links turn the sign of every plaquette.
    let mut phased = Links::random(DIMS, 5);
    for (number, link) in phased.values.chunks_mut(9).enumerate() {
        let (site, mu) = (number / 4, number % 4);
        let odd = [site % 4, site / 4 % 2, site / 8 % 6][..mu].iter().sum::<usize>() % 2 == 1;
        link.iter_mut().for_each(|z| *z = if odd { -*z } else { *z });
    }
    for (links, warnings) in [(&free, 0), (&hot, 1), (&phased, 0)] {
        let (back, info) = read(&links.written(Format::Npy, 64)).unwrap();
        assert!(back == *links && info.warnings.len() == warnings, "{info:?}");
    }
    let dims = [6, 2, 4, 8];
    let free = Links::of(&GaugeField::unit(&engine(), dims).unwrap());
    for links in [free, Links::with_spread(dims, 4, 100.0)] {
        refused(read(&npy(&links, "mtzyxrc", "xyzt")), "does not show their order");
    }
    let free = Links::of(&GaugeField::unit(&engine(), [4, 4, 4, 8]).unwrap());
    assert!(read(&free.written(Format::Npy, 64)).unwrap().1.warnings.is_empty());
    for axes in ["mtzyxrc", "xyztmrc"] {
        let (_, info) = read(&npy(&free, axes, "xyzt")).unwrap();
        assert!(info.warnings[0].contains("fit 4x4x4x8 as well"), "{info:?}");
    }
}

/// With x and y exchanged this field would be pure gauge, and have the larger plaquette.
#[test]
fn a_constant_flux_is_read_as_written() {
    let dims: Dims = [4; 4];
    let mut links = Links::of(&GaugeField::unit(&engine(), dims).unwrap());
    for (site, links) in links.values.chunks_mut(36).enumerate() {
        let phase = Complex64::I.powi(site as i32 % 4);
        (links[9], links[13]) = (phase, phase.conj());
    }
    assert!(read(&links.written(Format::Npy, 64)).unwrap().0 == links);
}

#[test]
fn given_axes_are_held_against_the_file() {
    let links = Links::random(DIMS, 6);
    let file = links.written(Format::Npy, 64);
    let (_, info) = read_with(&file, &given("x,y,z,t,mu")).unwrap();
    assert!(info.warnings[0].contains("larger with t,z,y,x,mu"), "{info:?}");
    refused(read_with(&file, &given("mu,t,z,y,x")), "cannot have the axes");
    refused(read_with(&links.written(Format::Nersc, 64), &given("tzyxmu")), "only NumPy and bare");
}

#[test]
fn axes_are_read_as_people_type_them() {
    let expected: Axes = "t,x,y,z,mu:txyz".parse().unwrap();
    for text in ["TXYZmu:TXYZ", " (T, X, Y, Z, μ=t,x,y,z) ", "t x y z mu:txyz row column\r\n"] {
        assert_eq!(text.parse::<Axes>().unwrap(), expected, "{text}");
    }
    for text in
        ["", "txyz", "ttyzmu", "t,mu,z,y,x", "txyzmumu", "txyzmu:xyz", "txyzmurow", "tçyzmu"]
    {
        refused(text.parse::<Axes>(), "not an order of axes");
    }
}

#[test]
fn a_plaquette_that_looks_random_brings_a_warning_in_every_format() {
    let hot = Links::with_spread(DIMS, 7, 100.0);
    let written = crate::harness::WRITTEN.map(|(format, bits)| hot.written(format, bits));
    let crafted = [craft::hirep, craft::ddalphaamg, craft::bridge].map(|craft| craft(&hot));
    for file in written.into_iter().chain(crafted).chain([bare(&hot, "tzyxmrc", "xyzt")]) {
        let (_, info) = read_with(&file, &ReadOptions::new().dims(DIMS)).unwrap();
        assert!(info.warnings.last().unwrap().contains("random links"), "{info:?}");
    }
}
