//! Improved staggered quarks, twisted masses, twisted boundaries, and systems on one parity.

use std::f64::consts::PI;

use multishift::Complex64;
use serde_json::{Value, json};

use crate::common::shared;
use crate::harness::{DIMS, Folder, Run, VOLUME, assert_close, each, number, numbers};
use crate::npy;

fn values(folder: &Folder, name: &str) -> Vec<Complex64> {
    npy::parse(&folder.read(name)).1
}

#[track_caller]
fn assert_same(found: &[Complex64], expected: &[Complex64]) {
    assert!(found.len() == expected.len() && expected.iter().any(|z| z.norm() > 1e-2));
    let distance = found.iter().zip(expected).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max);
    assert!(distance < 1e-8, "{distance}");
}

fn coordinates(site: usize) -> [usize; 4] {
    std::array::from_fn(|mu| site / DIMS[..mu].iter().product::<usize>() % DIMS[mu])
}

#[test]
fn milcs_hisq_and_asqtad_pions_are_reproduced() {
    let Some(index) = shared("improved_pions.json") else { return };
    let cases: Vec<Value> = serde_json::from_slice(&std::fs::read(&index).unwrap()).unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let list = |key: &str| case[key].to_string().replace(['[', ']'], "");
        let action = match case["action"].as_str().unwrap() {
            "hisq" => format!("hisq --naik-epsilon {}", list("naik_epsilon")),
            other => format!("{other} --u0 {}", case["u0"]),
        };
        let (masses, boundary) = (list("masses"), list("boundary"));
        let line = format!(
            "propagator --action {action} --mass {masses} --boundary {boundary} --reunitarize --json"
        );
        let gauge = index.with_file_name(case["gauge"].as_str().unwrap());
        let json = Run::of(Folder::empty().command(&line).arg(gauge)).expect(0).json();
        for (mass, pion) in case["pions"].as_array().unwrap().iter().enumerate() {
            let found = numbers(&json["masses"][mass]["pion"]);
            assert_close(&found, &numbers(pion), number(&case["within"]));
        }
    }
}

#[test]
fn masses_of_equal_epsilon_form_a_group_and_keep_their_places() {
    let (folder, line) = (Folder::new(), "propagator g --action hisq --mass");
    let all = "0.3,0.9,0.1,0.5 --naik-epsilon 0,-0.2,0,-0.2 --tol 1e-10,1e-11,1e-12,1e-13";
    let json = folder.json(&format!("{line} {all} -o all.npy --plot all.svg"));
    assert_eq!(each(&json["groups"], "masses"), json!([[0, 2], [1, 3]]));
    assert_eq!(each(&json["masses"], "naik_epsilon"), json!([0.0, -0.2, 0.0, -0.2]));
    assert_eq!(each(&json["masses"], "tolerance"), json!([1e-10, 1e-11, 1e-12, 1e-13]));
    let ones = [("0.3", 0.0), ("0.9", -0.2), ("0.1", 0.0), ("0.5", -0.2)].map(|(mass, epsilon)| {
        folder.json(&format!("{line} {mass} --naik-epsilon {epsilon} -o one.npy"));
        values(&folder, "one.npy")
    });
    assert_same(&values(&folder, "all.npy"), &ones.concat());
    assert!(String::from_utf8(folder.read("all.svg")).unwrap().contains("mass 0.9 epsilon -0.2"));
    let table = folder.run(&format!("{line} {all}")).expect(0).stdout;
    assert!(table.contains("naik epsilon") && table.contains("mass 0.3, mass 0.1; mass 0.9"));
}

#[test]
fn twisted_masses_in_one_solve_are_those_of_the_twisted_operator() {
    let folder = Folder::new();
    for action in ["", "--csw 1.3", "--csw 1.3 --twisted-sites even", "--twisted-sites odd"] {
        let (quark, mus) = (format!("g --mass -0.3 {action} --twisted-mass"), [0.2, -0.05, 0.0]);
        let json = folder.json(&format!("propagator {quark} 0.2,-0.05,0 -o all.npy"));
        assert_eq!(each(&json["masses"], "twisted_mass"), json!(mus));
        assert_eq!(json["groups"].is_null(), !action.contains("sites"));
        // The last column is one on which γ5 is -1.
        let (all, mut source) = (values(&folder, "all.npy"), vec![Complex64::ZERO; 12 * VOLUME]);
        source[11] = Complex64::ONE;
        std::fs::write(folder.path("b.npy"), npy::encode(&[6, 4, 2, 4, 4, 3], &source)).unwrap();
        for (mu, columns) in mus.iter().zip(all.chunks(12 * source.len())) {
            for (column, b) in [(0, "point"), (11, "b.npy")] {
                folder.json(&format!("solve {quark} {mu} --shifts 0 --source {b} -o x.npy"));
                let found = columns.chunks(source.len()).nth(column).unwrap();
                assert_same(found, &values(&folder, "x.npy"));
            }
        }
    }
}

/// S(-μ) = γ5 S(μ)† γ5 swaps source and sink, so it takes the sum over all sites and all sources.
#[test]
fn both_signs_of_a_twisted_mass_give_the_same_pion() {
    let folder = Folder::empty();
    folder.run("generate g --dims 2,2,2,2 --beta 5.8 --sweeps 5").expect(0);
    let unit: Vec<_> = (0..192 * 192).map(|k| f64::from(k % 193 == 0).into()).collect();
    std::fs::write(folder.path("b.npy"), npy::encode(&[192, 2, 2, 2, 2, 4, 3], &unit)).unwrap();
    let line = "propagator g --mass 0 --csw 1 --twisted-mass 0.3,-0.3,0.1 --source b.npy";
    let json = folder.json(&format!("{line} --threads 1"));
    let [plus, minus, other] =
        [0, 1, 2].map(|mu| numbers(&json["masses"][mu]["pion"]).iter().sum::<f64>());
    assert_close(&[plus], &[minus], 1e-9);
    assert!(other > 1.001 * plus);
}

#[test]
fn the_hermitian_system_has_twisted_masses_as_its_shifts() {
    let (folder, line) = (Folder::new(), "solve g --mass 0.1 --csw 1");
    folder.json(&format!("{line} --system hermitian --shifts 0.2i -o q.npy"));
    folder.json(&format!("{line} --twisted-mass 0.2 --shifts 0 -o d.npy"));
    assert_same(&values(&folder, "q.npy"), &values(&folder, "d.npy"));
    let json = folder.json("spectrum g --mass 0.1 --system hermitian");
    assert!(number(&json["lowest"]) < -5.0 && number(&json["highest"]) > 5.0);
}

/// On unit links D†D is a number for each plane wave, whose momentum the twist moves.
#[test]
fn free_quarks_with_twisted_boundaries_are_sums_of_plane_waves() {
    let folder = Folder::empty();
    folder.run("generate free --dims 4,2,4,6 --beta 6 --sweeps 0").expect(0);
    fn staggered(p: [f64; 4], fat: f64, long: f64) -> f64 {
        0.25 + p.iter().map(|p| (fat * p.sin() + long * (3.0 * p).sin()).powi(2)).sum::<f64>()
    }
    let wilson = |p: [f64; 4]| {
        let diagonal = 4.5 - p.iter().map(|p| p.cos()).sum::<f64>();
        diagonal.powi(2) + p.iter().map(|p| p.sin().powi(2)).sum::<f64>() + 0.09
    };
    let check = |action: &str, square: fn([f64; 4]) -> f64| {
        let line = "solve free --mass 0.5 --system normal --shifts 0 --twist 0.3,-0.7,0,0.4";
        let json = folder.json(&format!("{line} {action} -o x.npy"));
        assert_eq!(json["twist"], json!([0.3, -0.7, 0.0, 0.4]));
        let wave = |site: usize, mode: usize| {
            let (x, n, theta) = (coordinates(site), coordinates(mode), [0.3, -0.7, 0.0, 1.4]);
            let p =
                std::array::from_fn(|mu| PI * (2.0 * n[mu] as f64 + theta[mu]) / DIMS[mu] as f64);
            Complex64::cis((0..4).map(|mu| p[mu] * x[mu] as f64).sum()) / square(p) / VOLUME as f64
        };
        let sum = |site| (0..VOLUME).map(|mode| wave(site, mode)).sum();
        let x = values(&folder, "x.npy");
        let first: Vec<_> = x.chunks(x.len() / VOLUME).map(|site| site[0]).collect();
        assert_same(&first, &Vec::from_iter((0..VOLUME).map(sum)));
    };
    check("--twisted-mass 0.3", wilson);
    check("--action staggered", |p| staggered(p, 1.0, 0.0));
    check("--action asqtad", |p| staggered(p, 9.0 / 8.0, -1.0 / 24.0));
    check("--action hisq --naik-epsilon -0.2", |p| staggered(p, 8.8 / 8.0, -0.8 / 24.0));
}

#[test]
fn a_system_keeps_to_its_parity_and_so_does_the_warning() {
    let folder = Folder::new();
    for system in ["--csw 1 --system schur-normal", "--action hisq --system normal"] {
        for (parity, seen, unseen) in [("even", 0, 1), ("odd", 1, 0)] {
            let line =
                format!("solve g --mass 0.2 --shifts 0.1 {system} --parity {parity} --source");
            let run = folder.run(&format!("{line} noise -o x.npy --json")).expect(0);
            assert!(run.json()["parity"] == parity && !run.stderr.contains("warning"));
            let x = values(&folder, "x.npy");
            for (site, x) in x.chunks(x.len() / VOLUME).enumerate() {
                let is_seen = coordinates(site).iter().sum::<usize>() % 2 == seen;
                assert_eq!(x.iter().any(|z| z.norm() > 0.0), is_seen);
            }
            let warning = format!("zero on the {parity} sites");
            folder.run(&format!("{line} point:0,0,{unseen},0")).expect(0).says(&warning);
            assert!(!folder.run(&format!("{line} point:0,0,{seen},0")).stderr.contains(&warning));
        }
    }
}

#[test]
fn files_and_tables_tell_the_parameters_that_were_given_and_no_others() {
    let folder = Folder::new();
    let holds = |line: &str, name: &str, words: &[&str]| {
        let table = folder.run(&format!("{line} -o x.lime")).expect(0).stdout;
        let text = table + &String::from_utf8_lossy(&folder.read(name));
        words.iter().for_each(|word| assert!(text.contains(word), "{line}: no {word}"));
    };
    let line = "propagator g --mass 0.5 --twisted-mass 0.1,0.2 --twisted-sites odd --twist 0,0,1,0";
    let words = ["<twistedMass>0.2<", "<twistedSites>odd<", "<twist>0 0 1 0<", "twist 0,0,1,0"];
    holds(line, "x.1.lime", &words);
    let line = "propagator g --action hisq --mass 0.5,0.6 --naik-epsilon 0,-0.1";
    holds(line, "x.1.lime", &["<action>hisq<", "<mass>0.6<", "<naikEpsilon>-0.1<"]);
    let line =
        "solve g --action asqtad --u0 0.9 --mass 1 --shifts 0,1 --system normal --parity even";
    holds(line, "x.1.lime", &["<u0>0.9<", "<parity>even<", "u0 0.9", "normal on the even sites"]);

    for line in ["propagator g --mass 1", "solve g --mass 1 --shifts 0 --system schur-normal"] {
        let json = folder.json(&format!("{line} -o x.lime")).to_string();
        let file = String::from_utf8_lossy(&folder.read("x.lime")).into_owned();
        for word in ["twist", "naik", "parity", "groups", "source_slice"] {
            assert!(!json.contains(word) && !file.contains(word), "{line}: {word}");
        }
    }
}

#[test]
fn the_written_sources_of_twisted_masses_are_the_plain_ones() {
    let folder = Folder::new();
    let [plain, twisted] = ["", "--twisted-mass 0.1"].map(|option| {
        folder.json(&format!("propagator g --mass 1 {option} -o x.lime"));
        let (file, kind) = (folder.read("x.lime"), b"scidac-binary-data");
        let starts = (0..file.len()).filter(|&at| file[at..].starts_with(kind));
        Vec::from_iter(starts.step_by(2).map(|at| file[at + 128..][..192 * VOLUME].to_vec()))
    });
    assert!(plain.len() == 12 && plain == twisted);
}
