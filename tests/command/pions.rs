//! Pion correlators that an independent code computed on real gauge files.

use std::path::Path;

use serde_json::Value;

use crate::harness::{Folder, Run, assert_close, each, number, numbers};

#[test]
fn every_recorded_pion_is_reproduced() {
    let shared = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/gauge");
    let Ok(text) = std::fs::read_to_string(shared.join("pions.json")) else {
        assert_ne!(std::env::var("CI").as_deref(), Ok("true"), "../shared/gauge is absent");
        return eprintln!("skipped: ../shared/gauge is absent");
    };
    let entries: Vec<Value> = serde_json::from_str(&text).unwrap();
    assert!(!entries.is_empty());
    let same_job = |a: &Value, b: &Value| ["gauge", "action", "csw"].iter().all(|k| a[k] == b[k]);
    for job in entries.chunk_by(same_job) {
        let masses: Vec<_> = job.iter().map(|entry| number(&entry["mass"]).to_string()).collect();
        let (action, csw) = (job[0]["action"].as_str().unwrap(), number(&job[0]["csw"]));
        let line = format!("propagator --action {action} --csw {csw} --mass {}", masses.join(","));
        let gauge = shared.join(job[0]["gauge"].as_str().unwrap());
        let folder = Folder::empty();
        let json = Run::of(folder.command(&line).arg(gauge).arg("--json")).expect(0).json();
        let pions = each(&json["masses"], "pion");
        for (index, entry) in job.iter().enumerate() {
            assert_close(&numbers(&pions[index]), &numbers(&entry["pion"]), 1e-8);
        }
    }
}
