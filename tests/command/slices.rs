//! Every time slice of a correlator is right, or is marked.

use serde_json::{Value, json};

use crate::common::shared;
use crate::harness::{Folder, Run, assert_close, each, numbers};

fn long_lattice(dims: &str) -> Folder {
    let folder = Folder::empty();
    folder.run(&format!("generate g --dims {dims} --beta 6 --sweeps 40 --seed 1")).expect(0);
    folder
}

fn pions(json: &Value) -> Vec<f64> {
    each(&json["masses"], "pion").as_array().unwrap().iter().flat_map(numbers).collect()
}

#[test]
fn heavy_pions_are_right_to_the_middle_of_the_lattice() {
    let Some(path) = shared("heavy_pions.json") else { return };
    let cases: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let expected: Vec<_> = cases[0]["pions"].as_array().unwrap().iter().flat_map(numbers).collect();
    let folder = long_lattice("4,4,4,64");
    for options in ["", "--precision mixed", "--precondition even-odd"] {
        let json = folder.json(&format!("propagator g --mass 0.1,0.5,1 {options}"));
        assert_close(&pions(&json), &expected, 1e-6);
    }
}

#[test]
fn every_way_of_solving_gives_the_same_tail() {
    let folder = long_lattice("2,2,2,48");
    let methods = multishift::Method::ALL.iter().map(|method| format!("--solver {method}"));
    let others = ["none", "polynomial:3", "even-odd"].map(|kind| format!("--precondition {kind}"));
    let ways: Vec<_> = methods.chain(others).chain(["--precision mixed".into()]).collect();
    for action in ["", "--csw 1.5 --boundary 1,1,1,0 --source point:1,0,0,5", "--action staggered"]
    {
        let line = format!("propagator g --mass 0.7,3,20 {action}");
        // MR only ever adds multiples of the residual, and here iterates until that is gone.
        let plain = "--solver mr --precondition none --slice-tol 1e-11";
        let expected = pions(&folder.json(&format!("{line} {plain}")));
        assert!(expected.iter().any(|&c| 0.0 < c && c < 1e-60));
        for way in &ways {
            let run = folder.run(&format!("{line} {way} --json"));
            if !run.stderr.contains("needs a system that is") {
                assert_close(&pions(&run.expect(0).json()), &expected, 1e-6);
            }
        }
    }
}

#[test]
fn the_tails_of_hisq_and_twisted_masses_are_right() {
    let folder = long_lattice("2,2,2,48");
    for quarks in [
        "--action hisq --mass 3,8,20 --naik-epsilon 0,-0.3,0",
        "--mass 0.5 --csw 1 --twisted-mass 3,-8,20",
        "--mass 3 --twisted-mass 3,20 --twisted-sites even",
    ] {
        let line = format!("propagator g {quarks}");
        let plain = "--solver bicg --precondition none --slice-tol 1e-11";
        let expected = pions(&folder.json(&format!("{line} {plain}")));
        for way in ["", "--precision mixed", "--precondition linear", "--precondition even-odd"] {
            assert_close(&pions(&folder.json(&format!("{line} {way}"))), &expected, 1e-6);
        }
        let unheld = pions(&folder.json(&format!("{line} --slice-tol 0")));
        assert!(unheld.iter().zip(&expected).any(|(a, b)| (a / b - 1.0).abs() > 1e-3), "{quarks}");
    }
}

#[test]
fn slices_out_of_reach_are_marked_and_the_others_are_right() {
    let (folder, line) = (long_lattice("2,2,2,48"), "propagator g --mass 200 --source wall:3");
    let expected = pions(&folder.json(line));
    for limit in ["--precision single --tol 1e-6 --slice-tol 1e-5", "--max-iterations 3"] {
        let run = folder.run(&format!("{line} {limit} --json")).expect(3).says("marked as loose");
        let json = run.json();
        let loose = numbers(&json["masses"][0]["loose_slices"]);
        assert!(loose.contains(&24.0) && !loose.contains(&1.0), "{loose:?}");
        assert_eq!(json["converged"], false);
        for (t, found) in pions(&json).into_iter().enumerate() {
            assert!(loose.contains(&(t as f64)) || (found / expected[t] - 1.0).abs() < 1e-4);
        }
        assert!(folder.run(&format!("{line} {limit}")).stdout.contains("?0.00000000e+00"));
    }
}

#[test]
fn a_light_mass_pays_nothing_and_a_loose_tolerance_stays_cheap() {
    let folder = Folder::new();
    let work = |options: &str| {
        folder.json(&format!("propagator g {options}"))["operator_applications"].clone()
    };
    for light in
        ["--mass -0.5,-0.4,-0.45", "--mass -0.5 --csw 0.5", "--action staggered --mass 0.02"]
    {
        assert_eq!(work(light), work(&format!("{light} --slice-tol 0")), "{light}");
    }
    assert!(
        work("--mass 2 --tol 1e-4").as_f64() < work("--mass 2").as_f64().map(|full| 0.7 * full)
    );
}

#[test]
fn slices_that_are_rightly_zero_are_under_control() {
    let folder = Folder::empty();
    folder.run("generate free --dims 4,4,4,8 --beta 6 --sweeps 0").expect(0);
    let json = folder.json("propagator free --action staggered --mass 0 --source wall");
    assert_eq!(json["masses"][0]["loose_slices"], json!([]));
    assert!(pions(&json).iter().any(|&c| c < 1e-25), "{json}");
}

#[test]
fn zero_time_links_are_an_open_boundary() {
    let Some(gauge) = shared("hirep_openQCD_qcd1_ob_L8T8_b12.0_c1.1329_k0.07n1") else { return };
    let folder = Folder::empty();
    let [found, expected] = ["", "--boundary 1,1,1,0"].map(|boundary| {
        let mut command = folder.command(&format!("propagator --mass 1 {boundary} --json"));
        let json = Run::of(command.arg(&gauge)).expect(0).says("openQCD's boundary terms").json();
        numbers(&json["masses"][0]["effective_mass"])
    });
    assert_close(&found, &expected, 1e-9);
}

#[test]
fn no_number_that_means_nothing_goes_unmarked() {
    let folder = Folder::empty();
    folder.run("generate g --dims 2,2,2,8 --beta 6 --sweeps 2").expect(0);
    folder.run("propagator g --mass 1 --slice-tol 1e7").expect(0).says("holds no slice");
    folder.run("propagator g --mass 1e200").expect(3).says("loose");
    let json = folder.json("propagator g --mass 1 --boundary 1,1,1,0 --source point:0,0,0,5");
    let masses = json["masses"][0]["effective_mass"].as_array().unwrap();
    let missing: Vec<_> = (0..7).filter(|&t| masses[t].is_null()).collect();
    assert_eq!(missing, [2]);
}
