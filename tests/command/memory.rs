//! A process whose memory is limited gets a shorter window or a refusal, and is never killed.

use crate::harness::{Folder, Run, limit, number};

const LIMIT: u64 = 200 << 20;

fn run(folder: &Folder, line: &str) -> Run {
    let mut command = folder.command(&format!("{line} --threads 1 --json"));
    Run::of(limit(&mut command, libc::RLIMIT_AS as _, LIMIT))
}

#[test]
fn what_does_not_fit_is_shortened_with_a_note_or_refused_with_the_figure() {
    let folder = Folder::empty();
    folder.run("generate free --dims 8,8,8,8 --beta 6 --sweeps 0").expect(0);
    let solve = "solve free --mass 9 --precondition none";
    let shortened = run(&folder, &format!("{solve} --shifts 0,1,2,3 --window 256")).expect(0);
    let window = number(&shortened.json()["window"]);
    assert!((1.0..256.0).contains(&window));
    shortened.says(&format!("lowered to {window}"));

    let shifts = vec!["1"; 400].join(",");
    run(&folder, &format!("{solve} --shifts {shifts} --plot p.svg"))
        .expect(2)
        .says("MiB of memory");
    run(&folder, "generate big --dims 32,32,32,32 --beta 6").expect(2).says("576.0 MiB");
    assert_eq!(folder.files(), ["free"]);
}

#[test]
fn columns_share_sweeps_as_far_as_memory_allows_and_change_no_bit() {
    let folder = Folder::empty();
    folder.run("generate g --dims 8,8,8,8 --beta 6 --sweeps 1").expect(0);
    let line =
        "propagator g --mass 5 --twisted-mass 1,2,3,4 --precondition linear --precision double";
    let alone = run(&folder, &format!("{line} --columns 1 -o one.lime")).expect(0).json();
    let together = run(&folder, &format!("{line} --columns 12 -o many.lime")).expect(0);
    let columns = number(&together.json()["columns_per_sweep"]);
    assert!((2.0..12.0).contains(&columns) && alone["columns_per_sweep"] == 1);
    let together = together.says("columns in a sweep are lowered");
    assert_eq!(together.json()["masses"], alone["masses"]);
    // Each file starts with its sources, so these are the same only if those were kept apart.
    let again = |file: &str| {
        folder.json(&format!("propagator g --mass 50 --source {file}"))["masses"].clone()
    };
    assert_eq!(again("one.3.lime"), again("many.3.lime"));
}
