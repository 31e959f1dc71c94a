//! Files that release 9f26551 wrote. `released/README.md` has the commands; they are never redone.

use std::path::{Path, PathBuf};

use multishift::io::{Format, ReadOptions, SourceReader, read_gauge, read_source};
use multishift::{Action, Complex64, Dirac, GaugeField};

use crate::harness::{Links, engine};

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

#[test]
fn solutions_and_propagators_solve_todays_operators() {
    let (clover, staggered) = (Action::clover(MASS, 1.0), Action::staggered(MASS));
    solves(clover, 0, &read_source(path("solution.npy"), DIMS, 12).unwrap());
    for (action, columns, name) in [
        (clover, 1, "solution.npy"),
        (clover, 1, "solution.lime"),
        (clover, 12, "clover.npy"),
        (clover, 12, "clover.lime"),
        (staggered, 3, "staggered.npy"),
        (staggered, 3, "staggered.lime"),
    ] {
        let reader =
            SourceReader::open(&crate::harness::engine(), path(name), DIMS, action.components())
                .unwrap();
        assert_eq!((reader.columns(), reader.warnings()), (columns, &[][..]), "{name}");
        let mut x = vec![Complex64::ZERO; 32 * action.components()];
        for column in 0..columns {
            reader.read(column, &mut x).unwrap();
            solves(action, column, &x);
        }
    }
}
