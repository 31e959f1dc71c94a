//! Guesses, changes of method, spectra, and the notes on what was asked for.

use multishift::Complex64;

use crate::common::shared;
use crate::harness::{Folder, Run, assert_close, number, numbers};
use crate::npy;

#[test]
fn an_output_is_a_guess_that_costs_one_application_a_shift() {
    let (folder, line) = (Folder::new(), "solve g --mass 0.1 --csw 1 --shifts 0,0.2+0.1i");
    folder.json(&format!("{line} -o x.npy"));
    assert_eq!(folder.json(&format!("{line} --guess x.npy"))["operator_applications"], 2.0);
    let work = |options: &str| {
        number(&folder.json(&format!("{line} --tol 1e-12 {options}"))["operator_applications"])
    };
    assert!(work("--guess x.npy") < 0.7 * work(""));

    folder.run(&format!("{line},3 --guess x.npy")).expect(2).says("(3, 6, 4, 2, 4, 4, 3)");
    let (shape, mut values) = npy::parse(&folder.read("x.npy"));
    values[3000] = Complex64::new(f64::NAN, 0.0);
    std::fs::write(folder.path("nan.npy"), npy::encode(&shape, &values)).unwrap();
    folder.run(&format!("{line} --guess nan.npy")).expect(2).says("not finite");
}

#[test]
fn auto_solves_beyond_the_critical_mass() {
    let Some(gauge) = shared("milc_lat.sample.l8888") else { return };
    let folder = Folder::empty();
    let mut command = folder.command("solve --mass -1.4 --shifts 0 --source noise --json");
    let json = Run::of(command.arg(gauge)).expect(0).json();
    assert_eq!([&json["abandoned_solver"], &json["solver"]], ["bicgstab", "bicg-gamma5"]);
}

#[test]
fn single_precision_costs_little_where_it_lacks_the_digits() {
    let folder = Folder::empty();
    folder.run("generate rough --dims 8,8,8,8 --beta 5.6 --sweeps 60").expect(0);
    let work = |line: &str| {
        let json = folder.json(&format!("solve rough {line}"));
        let [all, single] = ["operator", "single"].map(|of| &json[format!("{of}_applications")]);
        number(all) - number(single) / 2.0
    };
    for line in [
        "--action staggered --mass 0.001 --shifts 0",
        "--kappa 0.18 --shifts 0 --source noise",
        "--kappa 0.18 --shifts 0,0.01,0.02,0.03,0.15,0.35 --precondition linear",
    ] {
        let (auto, double) = (work(line), work(&format!("{line} --precision double")));
        assert!(auto < 1.15 * double, "{line}: {auto} against {double}");
    }
}

#[test]
fn the_spectrum_of_free_staggered_quarks() {
    let folder = Folder::empty();
    folder.run("generate free --dims 4,4,4,8 --beta 6 --sweeps 0").expect(0);
    // D†D = m² + Σ sin² p, with p = π/8, 3π/8, ... in time.
    let [low, high] = [1.0, 3.0].map(|k| (k * std::f64::consts::PI / 8.0).sin().powi(2));
    let expected = [0.01 + low, 3.01 + high];
    let json = folder.json("spectrum free --action staggered --mass 0.1 --system normal");
    assert_close(&[number(&json["lowest"]), number(&json["highest"])], &expected, 1e-9);
    let json = folder.json("solve free --action staggered --mass 0.1 --system normal --shifts 1");
    assert_close(&numbers(&json["ritz_values"]), &expected, 1e-9);
    folder.run("spectrum free --mass 0.1 --system dirac").expect(2).says("Hermitian");
    folder.run("spectrum free --mass 0.1 --max-iterations 2").expect(3).says("iteration limit");
}

#[test]
fn what_was_hardly_meant_is_pointed_out() {
    let folder = Folder::new();
    folder.run("solve g --mass 0.1 --shifts 0 --tol 1e10").expect(0).says("a solution of zero");
    folder.run("propagator g --mass 0.1 --tol 1").says("a solution of zero");
    let line = "solve g --action staggered --mass 0.5 --shifts 0 --system schur-normal";
    folder.run(line).expect(0).says("--system normal");
}
