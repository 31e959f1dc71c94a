//! `info` and `convert` as a user runs them.

use std::fs;
use std::process::{Command, Output};

use multishift::io::Format;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::craft;
use crate::harness::{DIMS, Links, WRITTEN, names_in, read};

const PROGRAM: &str = env!("CARGO_BIN_EXE_multishift");

/// A folder with one file, named `in`.
fn folder_with(file: &[u8]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("in"), file).unwrap();
    folder
}

fn outcome(command: &mut Command, folder: &TempDir) -> (Option<i32>, String, String) {
    let Output { status, stdout, stderr } = command.current_dir(folder).output().unwrap();
    (status.code(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
}

/// Standard output and standard error of a command that succeeds.
#[track_caller]
fn run(folder: &TempDir, arguments: &str) -> (String, String) {
    let (status, out, err) = outcome(Command::new(PROGRAM).args(arguments.split(' ')), folder);
    assert_eq!(status, Some(0), "{arguments}: {err}");
    (out, err)
}

#[track_caller]
fn refuses(folder: &TempDir, arguments: &str, cause: &str) {
    let before = names_in(folder.path());
    let (status, out, err) = outcome(Command::new(PROGRAM).args(arguments.split(' ')), folder);
    assert!(status == Some(2) && out.is_empty() && err.contains(cause), "{arguments}: {err}");
    assert_eq!(names_in(folder.path()), before);
}

#[test]
fn info_shows_what_was_checked() {
    let links = Links::random(DIMS, 1);
    let (folder, field) = (folder_with(&links.written(Format::Nersc, 64)), links.field());
    let (table, err) = run(&folder, "info in");
    for part in ["nersc", "4x2x6x8", &format!("{:.12}", field.plaquette()), "unitarity"] {
        assert!(table.contains(part), "{table}");
    }
    assert!(table.matches(": ok").count() == 3 && err.is_empty());

    let info: Value = serde_json::from_str(&run(&folder, "info in --json").0).unwrap();
    assert_eq!((&info["format"], &info["dims"]), (&json!("nersc"), &json!(DIMS)));
    assert!((info["plaquette"].as_f64().unwrap() - field.plaquette()).abs() < 1e-14);
    assert!((info["link_trace"].as_f64().unwrap() - field.link_trace()).abs() < 1e-14);
    assert_eq!(info["checks"][0]["passed"], true);
}

#[test]
fn a_refusal_names_the_option_that_helps() {
    let links = Links::with_spread(DIMS, 2, 100.0);
    let folder = folder_with(&craft::bridge(&links));
    refuses(&folder, "info in", "give --dims");
    refuses(&folder, "info in --dims 4,4,4,4", "check --dims");
    assert!(run(&folder, "info in --dims 4,2,6,8").0.contains("none in the file"));

    let mut milc = links.written(Format::Milc, 32);
    milc[1000] ^= 1;
    let folder = folder_with(&milc);
    refuses(&folder, "convert in out --format npy", "--ignore-checksum");
    let (table, err) = run(&folder, "info in --ignore-checksum");
    assert!(table.contains("MISMATCH") && err.starts_with("warning: in: MILC checksum mismatch"));
}

#[test]
fn other_axes_are_announced_or_asked_for() {
    let links = Links::random(DIMS, 6);
    let folder = folder_with(&crate::axes::npy(&links, "mtzyxrc", "xyzt"));
    let (table, err) = run(&folder, "info in");
    assert!(table.contains("mu,t,z,y,x") && err.contains("with the axes mu,t,z,y,x"), "{err}");

    let folder = folder_with(&crate::axes::npy(&links, "txyzmrc", "txyz"));
    for command in ["info in", "propagator in --mass 1", "solve in --mass 1 --shifts 0"] {
        refuses(&folder, command, "--axes");
        assert!(!run(&folder, &format!("{command} --axes t,x,y,z,mu:txyz")).1.contains("warning"));
    }
    run(&folder, "convert in out --format npy --axes txyzmu:txyz");
    assert!(read(&fs::read(folder.path().join("out")).unwrap()).unwrap().0 == links);
}

#[test]
fn a_name_that_promises_another_format_brings_a_warning() {
    let folder = folder_with(&Links::random([2; 4], 7).written(Format::Nersc, 64));
    let (solve, generate) = ("solve in --mass 1 --shifts 0", "generate --dims 2,2,2,2 --beta 6");
    for (command, name, start, misleads) in [
        (format!("{solve} -o"), "x.h5", "NUMPY", true),
        (format!("{solve} -o"), "x.ILDG", "NUMPY", true),
        (format!("{solve} -o"), "x.npy.gz", "NUMPY", true),
        (format!("{solve} --output-format scidac -o"), "x.npy", "scidac", true),
        (format!("{solve} --plot"), "x.gif", "<svg", true),
        (format!("{solve} -o"), "x.lime", "scidac", false),
        (format!("{solve} -o"), "x.0100", "NUMPY", false),
        (generate.to_owned(), "g.ildg", "BEGIN_HEADER", true),
        (format!("{generate} --format ildg"), "g.ildg", "scidac", false),
        (generate.to_owned(), "g.cfg", "BEGIN_HEADER", false),
        ("convert --format nersc in".to_owned(), "g.npy", "BEGIN_HEADER", true),
        ("convert --format ildg in".to_owned(), "g.lime", "scidac", false),
    ] {
        let (_, err) = run(&folder, &format!("{command} {name}"));
        assert_eq!(err.contains(&format!("warning: {name} is written as")), misleads, "{err}");
        assert!(craft::position(&fs::read(folder.path().join(name)).unwrap(), start) < 64);
    }
}

#[test]
fn a_list_that_a_space_breaks_is_named_and_mended() {
    let folder = folder_with(&Links::random([2; 4], 8).written(Format::Nersc, 64));
    for (call, mended) in [
        ("propagator --kappa 0.13, 0.12", "--kappa 0.13,0.12"),
        ("propagator in --kappa 0.13, 0.12", "--kappa 0.13,0.12"),
        ("propagator --kappa 0.13, 0.12, 0.11 in", "--kappa 0.13,0.12,0.11"),
        ("propagator --kappa=0.13 ,0.12", "--kappa 0.13,0.12"),
        ("propagator --mass 0.1 , -0.2", "--mass 0.1,-0.2"),
        ("propagator --mass 0.1 0.2", "--mass 0.1,0.2"),
        ("propagator --tol 1e-8, 1e-9", "--tol 1e-8,1e-9"),
        ("propagator --source point:0, 0,0,1", "--source point:0,0,0,1"),
        ("propagator --boundary 1, 1, 1, -1", "--boundary 1,1,1,-1"),
        ("solve --mass 1 --shifts 0, 0.2+0.1i", "--shifts 0,0.2+0.1i"),
        ("solve in --mass 1 --shifts 0.2 + 0.1i", "--shifts 0.2+0.1i"),
        ("generate out --beta 6 --dims 4 4 4 8", "--dims 4,4,4,8"),
        ("info in --axes t, z, y, x, mu", "--axes t,z,y,x,mu"),
        ("convert in out --format npy --dims 2,2, 2,2", "--dims 2,2,2,2"),
        ("rational --degree 4 --interval 1,9 --power 2/4, -3/4", "--power 2/4,-3/4"),
        ("rational --degree 4 --power 1/2 --interval 1 9", "--interval 1,9"),
        ("bench --solver cg, cr", "--solver cg,cr"),
        ("--threads 1, 2 bench", "--threads 1,2"),
    ] {
        refuses(&folder, call, &format!("with commas and no spaces: {mended}\n"));
    }
    refuses(&folder, "propagator --kappa 0.13, absent", "absent: cannot read");
    fs::rename(folder.path().join("in"), folder.path().join("1000")).unwrap();
    run(&folder, "solve --mass 1 --shifts 0, 1000");
    run(&folder, "generate --beta 6 --dims 2,2,2,2, 2000");
}

#[test]
fn links_of_32_bits_in_a_nersc_file_of_64_bring_a_warning_with_its_remedies() {
    let folder = folder_with(&Links::random(DIMS, 9).written(Format::Milc, 32));
    let (_, err) = run(&folder, "convert in out --format nersc");
    assert!(err.contains("QLUA") && err.contains("--bits 32 or --reunitarize"), "{err}");
    assert!(run(&folder, "convert out again --format nersc").1.contains("QLUA"));
    for (remedy, unitarity) in [("--bits 32", 1e-6), ("--reunitarize", 1e-14)] {
        assert_eq!(run(&folder, &format!("convert in out --format nersc {remedy}")).1, "");
        let (_, info) = read(&fs::read(folder.path().join("out")).unwrap()).unwrap();
        assert!(info.unitarity < unitarity);
    }
}

#[test]
fn convert_writes_each_format() {
    let links = Links::random(DIMS, 3);
    let folder = folder_with(&craft::hirep(&links));
    for (format, bits) in WRITTEN {
        let (out, _) =
            run(&folder, &format!("convert in out --format {format} --bits {bits} --json"));
        assert_eq!(serde_json::from_str::<Value>(&out).unwrap()["bits"], bits);
        let (back, info) = read(&fs::read(folder.path().join("out")).unwrap()).unwrap();
        assert!(info.format == format && back == links.clone().rounded(bits));
    }
    assert!(run(&folder, "convert in out --format milc").1.contains("rounded to the 32 bits"));
    assert_eq!(names_in(folder.path()), ["in", "out"]);
}

#[test]
fn convert_refuses_and_leaves_nothing() {
    let folder = folder_with(&craft::hirep(&Links::random([2, 2, 2, 3], 4)));
    refuses(&folder, "convert in ./in --format npy", "replace the input");
    refuses(&folder, "convert in absent/out --format npy", "cannot write absent/out");
    refuses(&folder, "convert in out --format hirep", "choose from nersc");
    refuses(&folder, "convert in out --format milc --bits 64", "only 32 bits");
    refuses(&folder, "convert in out --format openqcd", "even extents");
}

/// A limit on the size of files stands in for a full disk, at the start, middle and end of a file.
#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_keeps_the_older_file() {
    let links = Links::random(DIMS, 5);
    let folder = folder_with(&craft::hirep(&links));
    fs::write(folder.path().join("out"), "older").unwrap();
    let whole = links.written(Format::Ildg, 64).len();
    for blocks in [0, whole / 1024, (whole - 1) / 512] {
        let script =
            format!("trap '' XFSZ; ulimit -f {blocks}; \"$0\" convert in out --format ildg");
        let (status, _, err) = outcome(Command::new("sh").args(["-c", &script, PROGRAM]), &folder);
        assert!(status == Some(2) && err.contains("cannot write out"), "{blocks}: {err}");
        assert_eq!(names_in(folder.path()), ["in", "out"]);
        assert_eq!(fs::read_to_string(folder.path().join("out")).unwrap(), "older");
    }
}
