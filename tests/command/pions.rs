//! Pion correlators that an independent code computed on real gauge files.

use serde_json::Value;

use crate::common::shared;
use crate::harness::{Folder, Run, assert_close, each, number, numbers};

#[test]
fn four_light_masses_share_one_krylov_space_in_double_precision() {
    let Some(gauge) = shared("milc_lat.sample.l8888") else { return };
    let folder = Folder::empty();
    let mut command = folder.command("propagator --csw 1.769 --kappa 0.134,0.132,0.130,0.125");
    let json =
        Run::of(command.arg(gauge).args(["--precision", "double", "--json"])).expect(0).json();
    assert_eq!(json["precondition"], "linear");
}

#[test]
fn every_recorded_pion_is_reproduced() {
    let Some(index) = shared("pions.json") else { return };
    let text = std::fs::read_to_string(&index).unwrap();
    let entries: Vec<Value> = serde_json::from_str(&text).unwrap();
    assert!(!entries.is_empty());
    let same_job = |a: &Value, b: &Value| ["gauge", "action", "csw"].iter().all(|k| a[k] == b[k]);
    for job in entries.chunk_by(same_job) {
        let masses: Vec<_> = job.iter().map(|entry| number(&entry["mass"]).to_string()).collect();
        let (action, csw) = (job[0]["action"].as_str().unwrap(), number(&job[0]["csw"]));
        let line = format!("propagator --action {action} --csw {csw} --mass {}", masses.join(","));
        let gauge = index.with_file_name(job[0]["gauge"].as_str().unwrap());
        let folder = Folder::empty();
        let json = Run::of(folder.command(&line).arg(gauge).arg("--json")).expect(0).json();
        let pions = each(&json["masses"], "pion");
        for (index, entry) in job.iter().enumerate() {
            assert_close(&numbers(&pions[index]), &numbers(&entry["pion"]), 1e-8);
        }
    }
}
