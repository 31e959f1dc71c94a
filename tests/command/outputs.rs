//! Files appear whole or not at all, and standard output may be closed.

use std::process::Stdio;

use multishift::Complex64;

use crate::harness::{Folder, Run, VOLUME};
use crate::npy;

fn find(file: &[u8], part: &[u8]) -> Option<usize> {
    file.windows(part.len()).position(|window| window == part)
}

#[test]
fn scidac_files_hold_the_same_solutions_as_the_array_and_say_what_they_are() {
    let folder = Folder::new();
    let line = "propagator g --csw 1.25 --mass 0.75,0.5 --source wall:3 --output";
    folder.run(&format!("{line} p.npy")).expect(0);
    let json = folder.json(&format!("{line} p.lime"));
    assert_eq!(json["files"], serde_json::json!(["p.0.lime", "p.1.lime"]));
    let (_, all) = npy::parse(&folder.read("p.npy"));
    for (index, mass) in ["<mass>0.75<", "<mass>0.5<"].into_iter().enumerate() {
        let file = folder.read(&format!("p.{index}.lime"));
        for words in [mass, "<csw>1.25<", "wall:3", "1 1 1 -1", "clover", "trueResidual"] {
            assert!(find(&file, words.as_bytes()).is_some(), "{words}");
        }
        let mut rest = &file[..];
        for column in all.chunks(12 * VOLUME).skip(12 * index).take(12) {
            let parts = column.iter().flat_map(|z| [z.re, z.im]);
            let bytes: Vec<_> = parts.flat_map(f64::to_be_bytes).collect();
            rest = &rest[find(rest, &bytes).expect("the columns are in order")..];
        }
    }
    folder.run("solve g --mass 1 --shifts 0 --output x --output-format scidac").expect(0);
    assert!(folder.read("x").starts_with(&[0x45, 0x67, 0x89, 0xab]));
}

#[test]
fn the_source_is_never_replaced() {
    let folder = Folder::new();
    let source = npy::encode(&[6, 4, 2, 4, 4, 3], &[Complex64::ONE; 12 * VOLUME]);
    std::fs::write(folder.path("b.npy"), &source).unwrap();
    folder.run("solve g --mass 1 --shifts 0 --source b.npy --output b.npy").expect(2).says("input");
    assert!(folder.read("b.npy") == source);
}

#[test]
fn a_closed_pipe_changes_neither_the_status_nor_the_files() {
    let folder = Folder::new();
    for (options, status) in [("", 0), ("--json --max-iterations 1", 3), ("--source wall:9", 2)] {
        let closed = || Stdio::from(std::io::pipe().unwrap().1);
        let mut command = folder.command(&format!("propagator g --mass 1 -o p.npy {options}"));
        Run::of(command.stdout(closed()).stderr(closed())).expect(status);
        assert_eq!(std::fs::remove_file(folder.path("p.npy")).is_ok(), status != 2);
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::io::{BufRead, BufReader};
    use std::os::unix::process::{CommandExt, ExitStatusExt};

    use super::*;
    use crate::harness::limit;

    /// A folder in which an older `out` must survive.
    fn with_older_output() -> Folder {
        let folder = Folder::new();
        std::fs::write(folder.path("out"), "older").unwrap();
        folder
    }

    #[track_caller]
    fn assert_untouched(folder: &Folder) {
        assert_eq!(folder.files(), ["g", "out"]);
        assert_eq!(folder.read("out"), b"older");
    }

    #[test]
    fn ctrl_c_leaves_nothing() {
        let folder = with_older_output();
        // This warns once its files are open, and then has many seconds of work.
        let masses = vec!["-0.9"; 200].join(",");
        let mut command = folder.command(&format!(
            "propagator g --mass {masses} --precondition even-odd --precision single --threads 1 \
             --output out --plot p.svg"
        ));
        // SAFETY: `signal` is safe between fork and exec. A background job inherits SIG_IGN.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGINT, libc::SIG_DFL);
                Ok(())
            })
        };
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
        let started = lines.any(|line| line.unwrap().contains("single precision"));
        // SAFETY: the process is our child, and has not been waited for.
        unsafe { libc::kill(child.id() as i32, libc::SIGINT) };
        assert_eq!((started, child.wait().unwrap().signal()), (true, Some(libc::SIGINT)));
        assert_untouched(&folder);
    }

    #[test]
    fn a_write_that_fails_leaves_nothing() {
        let folder = with_older_output();
        let shifts = vec!["0"; 400].join(",");
        for line in [
            "propagator g --mass 1,2 --output out --plot p.svg".into(),
            "propagator g --mass 1,2 --output out --output-format scidac".into(),
            "generate out --dims 4,4,4,4 --beta 6 --sweeps 1".into(),
            format!("solve g --mass 1 --shifts {shifts} --plot out"),
        ] {
            let mut command = folder.command(&line);
            limit(&mut command, libc::RLIMIT_FSIZE as _, 50_000);
            Run::of(&mut command).expect(2).says("cannot write out");
            assert_untouched(&folder);
        }
    }
}

#[cfg(unix)]
#[test]
fn two_outputs_that_a_link_joins_are_refused_before_the_solve() {
    let folder = Folder::new();
    std::os::unix::fs::symlink("p.svg", folder.path("l.npy")).unwrap();
    folder.run("solve g --mass 1 --shifts 0 -o l.npy --plot p.svg").expect(2).says("same file");
}
