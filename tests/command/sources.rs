//! `propagator --source FILE`.

use multishift::Complex64;
use serde_json::{Value, json};

use crate::common::shared;
use crate::harness::{Folder, Run, VOLUME, assert_close, numbers};
use crate::npy;

fn pion(json: &Value) -> Vec<f64> {
    numbers(&json["masses"][0]["pion"])
}

#[test]
fn a_file_of_walls_is_the_wall_source_and_time_counts_from_it() {
    let (folder, line) = (Folder::new(), "propagator g --action hisq --mass 0.2 --source");
    let wall = |k: usize| k % 3 == k / (3 * VOLUME) && k / 3 % VOLUME / 32 == 4;
    let walls: Vec<_> = (0..9 * VOLUME).map(|k| Complex64::from(f64::from(wall(k)))).collect();
    std::fs::write(folder.path("b.npy"), npy::encode(&[3, 6, 4, 2, 4, 3], &walls)).unwrap();
    let json = folder.json(&format!("{line} b.npy"));
    assert_eq!([&json["columns"], &json["source_slice"]], [3, 4]);
    assert_eq!(pion(&json), pion(&folder.json(&format!("{line} wall:4"))));
    assert!(folder.run(&format!("{line} b.npy")).stdout.contains("t counts from time slice 4"));
}

#[test]
fn our_own_output_is_a_source() {
    let folder = Folder::new();
    for (action, columns) in [("--csw 1", 12), ("--action staggered", 3)] {
        let line = format!("propagator g --mass 0.5 {action}");
        let [from_npy, from_lime] = ["s.npy", "s.lime"].map(|name| {
            folder.json(&format!("{line} --source point:0,0,0,2 -o {name}"));
            let json = folder.json(&format!("{line} --source {name} -o twice.npy"));
            assert_eq!([&json["columns"], &json["source_slice"]], [columns, 0]);
            npy::parse(&folder.read("twice.npy")).1
        });
        assert!(from_npy == from_lime);
        // D⁻¹ D⁻¹ b is minus the derivative of D⁻¹ b by the mass.
        let near = "--mass 0.4999,0.5001 --source point:0,0,0,2 --tol 1e-13 -o near.npy";
        folder.json(&format!("propagator g {action} {near}"));
        let near = npy::parse(&folder.read("near.npy")).1;
        let (below, above) = near.split_at(from_npy.len());
        assert!(
            (0..above.len()).all(|k| ((below[k] - above[k]) / 2e-4 - from_npy[k]).norm() < 1e-6)
        );
        folder.run(&format!("{line} --source near.npy")).expect(2).says("2 masses");
        folder.run(&format!("{line} --source s.npy -o s.npy")).expect(2).says("input");
    }
}

#[test]
fn any_number_of_columns_goes_in_and_comes_out() {
    let (folder, line) = (Folder::new(), "propagator g --action staggered --mass 0.5");
    let values: Vec<_> = (0..15 * VOLUME).map(|k| Complex64::cis((k * k) as f64)).collect();
    std::fs::write(folder.path("b.npy"), npy::encode(&[5, 6, 4, 2, 4, 3], &values)).unwrap();
    folder.json(&format!("{line},1 --source b.npy -o x.npy"));
    assert_eq!(npy::parse(&folder.read("x.npy")).0, [2, 5, 6, 4, 2, 4, 3]);
    folder.json(&format!("{line} --source b.npy -o x.lime"));
    assert_eq!(folder.json(&format!("{line} --source x.lime"))["columns"], json!(5));
    let solve = "solve g --action staggered --mass 0.5 --shifts 0 --source x.lime";
    folder.run(solve).expect(2).says("5 columns");
    folder.run("propagator g --mass 0.5 --source x.lime").expect(2).says("12 components");

    let mut file = folder.read("x.lime");
    let within_the_last_column = file.len() - 1000;
    file[within_the_last_column] ^= 1;
    std::fs::write(folder.path("x.lime"), file).unwrap();
    let files = folder.files();
    folder.run(&format!("{line} --source x.lime -o y.npy")).expect(2).says("column 4 records");
    assert_eq!(folder.files(), files);
}

#[test]
fn a_spinor_of_tmlqcd_is_a_source() {
    let Some(spinor) = shared("tmlqcd_spinor.lime") else { return };
    let folder = Folder::empty();
    let run = |dims: &str| {
        let line = format!("propagator --dims {dims} --action wilson --mass 1e6 --json");
        Run::of(folder.command(&line).arg("--source").arg(&spinor))
    };
    let json = run("4,4,4,8").expect(0).says("γ basis").json();
    let (file, kind) = (std::fs::read(&spinor).unwrap(), b"scidac-binary-data");
    let start = (0..file.len()).find(|&at| file[at..].starts_with(kind)).unwrap() + 128;
    let reals = file[start..].as_chunks().0.iter().map(|&bytes| f64::from_be_bytes(bytes));
    let norm: f64 = reals.take(512 * 24).map(|x| x * x).sum();
    assert_close(&[pion(&json).iter().sum()], &[norm * 1e-12], 1e-4);
    run("4,4,8,4").expect(2).says("4x4x4x8");
}
