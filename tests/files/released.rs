//! Files that release 9f26551 wrote. `released/README.md` has the commands; they are never redone.

use std::path::{Path, PathBuf};

use multishift::io::{Format, ReadOptions, read_gauge, read_source};
use multishift::{Action, Complex64, Dirac, GaugeField};

use crate::craft;
use crate::harness::{Links, engine, file_of};

const DIMS: [usize; 4] = [2, 2, 2, 4];
/// What the release printed for its field.
const PLAQUETTE: f64 = 0.6353087705904188;
const MASS: f64 = 0.5;

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files/released").join(name)
}

fn gauge() -> GaugeField {
    read_gauge(&engine(), path("gauge64.nersc"), &ReadOptions::new()).unwrap().0
}

#[test]
fn gauge_files_open_whole() {
    let links = Links::of(&gauge());
    assert!(links.dims == DIMS && (links.field().plaquette() - PLAQUETTE).abs() < 1e-14);
    for (format, bits) in crate::harness::WRITTEN {
        let name = format!("gauge{bits}.{format}");
        let (back, info) = read_gauge(&engine(), path(&name), &ReadOptions::new()).unwrap();
        assert!(Links::of(&back) == links.clone().rounded(bits), "{name}");
        let checks = match format {
            Format::Nersc | Format::Ildg => 3,
            Format::Npy => 0,
            _ => 1,
        };
        let found = (info.format, info.bits, info.checks.len(), info.warnings);
        assert_eq!(found, (format, bits, checks, vec![]), "{name}");
    }
}

/// Asserts that `x` solves today's operator for a point source in `column`.
#[track_caller]
fn solves(action: Action, column: usize, x: &[Complex64]) {
    let mut image = vec![Complex64::ZERO; x.len()];
    Dirac::new(&gauge(), action).unwrap().apply(x, &mut image).unwrap();
    image[column] -= 1.0;
    assert!(image.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt() < 1e-10, "column {column}");
}

/// The columns of an array, each through the reader of sources.
fn numpy_fields(name: &str, site: &[usize]) -> Vec<Vec<Complex64>> {
    let file = std::fs::read(path(name)).unwrap();
    let (shape, components) = ([&[4, 2, 2, 2], site].concat(), site.iter().product());
    let field = |data| {
        read_source(file_of(&craft::npy("<c16", false, &shape, data)), DIMS, components).unwrap()
    };
    file[128..].chunks(16 * 32 * components).map(field).collect()
}

/// The solutions of a file of sources and solutions, whose checksums must hold.
fn scidac_fields(name: &str, components: usize) -> Vec<Vec<Complex64>> {
    let records = craft::records(&std::fs::read(path(name)).unwrap());
    let fields = records.windows(2).filter(|pair| pair[0].0 == "scidac-binary-data").map(|pair| {
        let (data, sums) = (&pair[0].1, String::from_utf8_lossy(&pair[1].1));
        assert!(sums.contains(&craft::scidac_sums(data, 16 * components)));
        let reals: Vec<_> = data.as_chunks().0.iter().map(|&x| f64::from_be_bytes(x)).collect();
        bytemuck::cast_slice(&reals).to_vec()
    });
    fields.skip(1).step_by(2).collect()
}

#[test]
fn solutions_and_propagators_solve_todays_operators() {
    let (clover, staggered) = (Action::clover(MASS, 1.0), Action::staggered(MASS));
    solves(clover, 0, &read_source(path("solution.npy"), DIMS, 12).unwrap());
    for (action, columns, fields) in [
        (clover, 1, scidac_fields("solution.lime", 12)),
        (clover, 12, numpy_fields("clover.npy", &[4, 3])),
        (clover, 12, scidac_fields("clover.lime", 12)),
        (staggered, 3, numpy_fields("staggered.npy", &[3])),
        (staggered, 3, scidac_fields("staggered.lime", 3)),
    ] {
        assert_eq!(fields.len(), columns);
        fields.iter().enumerate().for_each(|(column, x)| solves(action, column, x));
    }
}
