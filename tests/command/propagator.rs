//! `propagator`.

use std::f64::consts::PI;

use serde_json::json;

use crate::harness::{DIMS, Folder, VOLUME, assert_close, each, number, numbers};
use crate::npy;

#[test]
fn json_has_the_promised_keys_and_keeps_the_order_given() {
    let json = Folder::new().json("propagator g --csw 1 --mass -0.2,2,0,2 --threads 2");
    let masses = &json["masses"];
    assert_eq!(numbers(&each(masses, "mass")), [-0.2, 2.0, 0.0, 2.0]);
    assert_close(&numbers(&each(masses, "kappa")), &[1. / 7.6, 1. / 12., 0.125, 1. / 12.], 1e-15);
    assert_eq!(each(masses, "converged"), json!([true, true, true, true]));
    assert!(numbers(&each(masses, "true_residual")).iter().all(|&r| 0.0 < r && r <= 1e-10));
    let iterations = numbers(&each(masses, "iterations"));
    assert!(iterations[1] < iterations[2] && iterations[2] <= iterations[0]);
    let pion = |mass: usize| numbers(&masses[mass]["pion"]);
    assert!((0..DIMS[3]).all(|t| pion(0)[t] > pion(2)[t] && pion(2)[t] > pion(1)[t]));
    assert_close(&pion(1), &pion(3), 1e-7);
    assert_eq!(masses[0]["effective_mass"].as_array().unwrap().len(), DIMS[3] - 1);

    assert_eq!((&json["dims"], &json["threads"]), (&json!(DIMS), &json!(2)));
    for key in ["solver", "precondition", "simd"] {
        assert_ne!(json[key].as_str().unwrap(), "auto");
    }
    assert!(number(&json["solve_seconds"]) > 0.0);
    assert!(number(&json["operator_applications"]) > 6.0 * iterations[0]);
}

#[test]
fn the_table_says_what_auto_chose_and_nothing_goes_to_standard_error() {
    let folder = Folder::new();
    let line = "propagator g --csw 1 --kappa 0.12,0.125";
    let (run, json) = (folder.run(line).expect(0), folder.json(line));
    for key in ["solver", "precondition"] {
        assert!(run.stdout.contains(&format!("{} (chosen by auto)", json[key].as_str().unwrap())));
    }
    let row = run.stdout.lines().find_map(|line| line.strip_prefix("3 ")).unwrap();
    let printed: Vec<f64> = row.split_whitespace().map(|cell| cell.parse().unwrap()).collect();
    assert_close(&printed, &[0, 1].map(|mass| number(&json["masses"][mass]["pion"][3])), 1e-8);
    assert!(run.stdout.contains("effective mass"));
    assert_eq!(run.stderr, "");
    assert_eq!(numbers(&each(&json["masses"], "kappa")), [0.12, 0.125]);
}

/// On unit links a wall has no spatial momentum, and D is m + 1 - cos p + i γt sin p.
#[test]
fn a_wall_on_the_free_field_gives_the_exact_correlator() {
    let folder = Folder::empty();
    folder.run("generate free --dims 2,4,2,8 --beta 6 --sweeps 0").expect(0);
    for (factor, twist) in [(1, 0.0), (-1, 0.5)] {
        let exact = (0..8).map(|t| {
            let (mut scalar, mut vector) = (0.0, 0.0);
            for p in (0..8).map(|n| (f64::from(n) + twist) * PI / 4.0) {
                let (a, b) = (0.3 + 1.0 - p.cos(), p.sin());
                scalar += a * (p * f64::from(t)).cos() / (a * a + b * b) / 8.0;
                vector += b * (p * f64::from(t)).sin() / (a * a + b * b) / 8.0;
            }
            12.0 * 16.0 * (scalar * scalar + vector * vector)
        });
        let line = format!("propagator free --mass 0.3 --source wall:5 --boundary 1,1,1,{factor}");
        let pion = numbers(&folder.json(&line)["masses"][0]["pion"]);
        assert_close(&pion, &exact.collect::<Vec<_>>(), 1e-8);
    }
}

#[test]
fn the_array_holds_what_solve_gives_and_sums_to_the_pion() {
    let folder = Folder::new();
    for (action, site) in [("--csw 1", &[4, 3][..]), ("--action staggered", &[3])] {
        let options = format!("g {action} --source point:1,0,2,4 --tol 1e-12");
        let json = folder.json(&format!("propagator {options} --mass 0.7,0.2 --output p.npy"));
        let columns: usize = site.iter().product();
        let (shape, all) = npy::parse(&folder.read("p.npy"));
        assert_eq!(shape, [&[2, columns, 6, 4, 2, 4], site].concat());
        let len = VOLUME * columns;
        for (mass, propagator) in all.chunks(columns * len).enumerate() {
            let mut pion = [0.0; 6];
            for (index, value) in propagator.iter().enumerate() {
                pion[(index % len / (len / 6) + 2) % 6] += value.norm_sqr();
            }
            assert_close(&numbers(&json["masses"][mass]["pion"]), &pion, 1e-12);
            for (column, field) in propagator.chunks(len).enumerate() {
                // At the source, the column's own component stands out.
                let at = &field[(1 + 4 * 2 * (2 + 4 * 4)) * columns..][..columns];
                assert!((0..columns).all(|k| k == column || at[k].norm() < at[column].norm()));
            }
        }
        folder.run(&format!("solve {options} --mass 0.2 --shifts 0 --output x.npy")).expect(0);
        let (_, first) = npy::parse(&folder.read("x.npy"));
        assert!(first.iter().zip(&all[columns * len..]).all(|(a, b)| (a - b).norm() < 1e-10));
    }
}

#[test]
fn the_bits_do_not_depend_on_the_threads() {
    let folder = Folder::empty();
    folder.run("generate g --dims 4,4,4,8 --beta 6 --sweeps 3").expect(0);
    for options in ["--csw 1 --source noise:4", "--action staggered", "--precision mixed"] {
        let results = [1, 2, 3].map(|threads| {
            let line = format!("propagator g --mass 1,0.5,2 {options} --output p.npy");
            let json = folder.json(&format!("{line} --threads {threads}"));
            (json["masses"].clone(), folder.read("p.npy"))
        });
        assert!(results[0] == results[1] && results[0] == results[2], "{options}");
    }
}

#[test]
fn every_way_of_solving_gives_one_pion_from_a_noise_source() {
    let folder = Folder::new();
    let pions = |options: &str| {
        let line = format!("propagator g --csw 1 --mass 0.1,0.6 --source noise:9 {options}");
        let json = folder.json(&line);
        [0, 1].map(|mass| numbers(&json["masses"][mass]["pion"])).concat()
    };
    let expected = pions("");
    for options in [
        "--simd scalar",
        "--precondition none --window 1",
        "--precondition linear --window 5",
        "--precondition polynomial:3",
        "--precondition even-odd",
        "--precision mixed",
    ] {
        assert_close(&pions(options), &expected, 1e-8);
    }
    assert_close(&pions("--precision single --tol 1e-5"), &expected, 1e-3);
}

#[test]
fn each_mass_can_have_its_own_tolerance() {
    let json = Folder::new().json("propagator g --mass 0.1,0.1 --tol 1e-3,1e-12");
    let residuals = numbers(&each(&json["masses"], "true_residual"));
    assert!(1e-8 < residuals[0] && residuals[0] <= 1e-3 && residuals[1] <= 1e-12);
}

#[test]
fn without_a_file_it_solves_eight_clover_masses_unless_told_otherwise() {
    let folder = Folder::empty();
    let json = folder.json("propagator --dims 4,4,4,4");
    assert_eq!(json["action"], "clover");
    assert_eq!(each(&json["masses"], "converged"), json!(vec![true; 8]));
    let json = folder.json("propagator --dims 2,2,2,4 --action staggered --mass 0.5");
    assert_eq!(each(&json["masses"], "kappa"), json!([null]));
    assert!(folder.files().is_empty());
}

#[test]
fn odd_extents_are_solved_with_a_note_on_the_lanes() {
    let folder = Folder::empty();
    folder.run("generate g --dims 3,3,3,5 --beta 6 --sweeps 2").expect(0);
    let run = folder.run("propagator g --csw 1 --mass 0.5 --json").expect(0);
    assert_eq!(run.json()["simd"], "scalar");
    assert_eq!(run.stderr.contains("falling back"), multishift::Simd::available().len() > 1);
}

#[test]
fn what_is_not_finite_is_null_in_json() {
    let line = "propagator g --mass -4,1e200 --max-iterations 3 --boundary 1,1,1,0 --json";
    let json = Folder::new().run(line).expect(3).json();
    assert!(json["masses"][0]["kappa"].is_null());
    assert_eq!(json["masses"][1]["effective_mass"], json!(vec![(); 5]));
}
