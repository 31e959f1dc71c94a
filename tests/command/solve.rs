//! `solve`. Its residuals are recomputed from the file that it writes.

use multishift::{Action, Complex64, Dirac, Engine, Method, System, io};
use serde_json::json;

use crate::harness::{Folder, VOLUME, each, numbers};
use crate::npy;

const SHAPE: [usize; 6] = [6, 4, 2, 4, 4, 3];

/// Writes the source `b.npy`, which is zero on the odd sites if asked.
fn write_source(folder: &Folder, even_only: bool) -> Vec<Complex64> {
    let value = |i: usize| {
        let odd = (i / 12 + i / 48 + i / 96 + i / 384) % 2 == 1;
        if odd && even_only { Complex64::ZERO } else { Complex64::cis((i * i) as f64) }
    };
    let source: Vec<_> = (0..12 * VOLUME).map(value).collect();
    std::fs::write(folder.path("b.npy"), npy::encode(&SHAPE, &source)).unwrap();
    source
}

/// Solves, and checks each reported residual against one recomputed from the solution on disk.
fn check(folder: &Folder, system: System, shifts: &str, options: &str) -> serde_json::Value {
    let source = write_source(folder, system == System::SchurNormal);
    let json = folder.json(&format!(
        "solve g --csw 1.2 --mass 0.4 --boundary -1,0,0.5,1 --source b.npy --output x.npy \
         --tol 1e-9 --system {system} --shifts {shifts} {options}"
    ));
    let engine = Engine::builder().threads(1).build().unwrap();
    let (gauge, _) = io::read_gauge(&engine, folder.path("g"), &io::ReadOptions::new()).unwrap();
    let action = Action::clover(0.4, 1.2).boundary([-1.0, 0.0, 0.5, 1.0]);
    let mut dirac = Dirac::new(&gauge, action).unwrap();
    dirac.set_system(system).unwrap();

    let shifts: Vec<Complex64> = shifts.split(',').map(|shift| shift.parse().unwrap()).collect();
    let (shape, solutions) = npy::parse(&folder.read("x.npy"));
    assert_eq!(shape, [&[shifts.len()], &SHAPE[..]].concat());
    let reported = numbers(&each(&json["shifts"], "true_residual"));
    let norm = source.iter().map(Complex64::norm_sqr).sum::<f64>();
    for (index, x) in solutions.chunks(source.len()).enumerate() {
        let mut ax = source.clone();
        dirac.apply(x, &mut ax).unwrap();
        let squares = (0..x.len()).map(|i| (source[i] - ax[i] - shifts[index] * x[i]).norm_sqr());
        let residual = (squares.sum::<f64>() / norm).sqrt();
        assert!(residual <= 1e-9, "{options}: {residual}");
        assert!((residual - reported[index]).abs() < 1e-14, "{options}: {residual}, {reported:?}");
    }
    json
}

#[test]
fn every_method_solves_a_system_that_it_fits() {
    let folder = Folder::new();
    for method in Method::ALL {
        let hermitian = matches!(method, Method::Cg | Method::Cr | Method::Minres);
        let system = if hermitian { System::Normal } else { System::Dirac };
        let json = check(&folder, system, "1,-0.1,30,0", &format!("--solver {method}"));
        assert_eq!(json["solver"], method.to_string());
    }
}

#[test]
fn every_system_takes_complex_shifts_and_keeps_their_order() {
    let folder = Folder::new();
    for system in [System::Dirac, System::Normal, System::SchurNormal] {
        let json = check(&folder, system, "-0.1-0.2i,3,0.2+0.1i,1e-1i", "");
        let shifts = json!([[-0.1, -0.2], 3.0, [0.2, 0.1], [0.0, 0.1]]);
        assert_eq!(each(&json["shifts"], "shift"), shifts);
        assert_eq!(json["system"], system.to_string());
    }
}

#[test]
fn a_hundred_shifts_converge() {
    let shifts: Vec<_> = (0..100).map(|i| 1.3_f64.powi(i * 37 % 100 - 50).to_string()).collect();
    let json = check(&Folder::new(), System::SchurNormal, &shifts.join(","), "");
    assert!(numbers(&each(&json["shifts"], "iterations")).iter().all(|&count| count >= 1.0));
}

#[test]
fn a_source_that_the_system_cannot_see_gives_zero_and_a_warning() {
    let folder = Folder::new();
    let zeros = vec![Complex64::ZERO; 12 * VOLUME];
    std::fs::write(folder.path("zero.npy"), npy::encode(&SHAPE, &zeros)).unwrap();
    for (options, words) in [
        ("--system schur-normal --source point:1,0,0,0", "zero on the even sites"),
        ("--source zero.npy", "source is zero"),
    ] {
        let line = format!("solve g --kappa 0.12 --shifts 0.5 --output x.npy {options}");
        folder.run(&line).expect(0).says(words);
        assert_eq!(npy::parse(&folder.read("x.npy")).1, zeros);
    }
    let line = "solve g --kappa 0.12 --shifts 0.5 --system schur-normal --source point:1,1,0,0";
    assert_eq!(folder.run(line).expect(0).stderr, "");
}
