//! Exit status 3: everything is reported and written, and each system is marked truthfully.

use serde_json::json;

use crate::harness::{Folder, each, numbers};
use crate::npy;

#[test]
fn the_iteration_limit_marks_only_the_masses_that_it_stops() {
    let folder = Folder::new();
    let line = "propagator g --mass 100,-0.3,50 --max-iterations 6 --output p.npy --plot p.svg";
    let run = folder.run(&format!("{line} --json")).expect(3);
    let json = run.says("mass -0.3 missed").says("--max-iterations").json();
    assert_eq!(each(&json["masses"], "converged"), json!([true, false, true]));
    assert!(numbers(&each(&json["masses"], "iterations")).iter().all(|&count| count <= 6.0));
    assert!(npy::parse(&folder.read("p.npy")).1.iter().all(|z| z.is_finite()));
    assert_eq!(folder.files(), ["g", "p.npy", "p.svg"]);
    assert_eq!(folder.run(line).expect(3).stdout.matches("MISSED").count(), 1);
}

#[test]
fn a_tolerance_below_rounding_ends_with_the_best_solution() {
    let run = Folder::new().run("solve g --mass 0.2 --shifts 0,1 --tol 1e-30,1e-8 --json");
    let json = run.expect(3).says("rounding").json();
    assert_eq!(each(&json["shifts"], "converged"), json!([false, true]));
    assert!(numbers(&each(&json["shifts"], "true_residual"))[0] < 1e-13);
}

#[test]
fn single_precision_says_that_it_cannot_reach_the_default_tolerance() {
    let run = Folder::new().run("solve g --mass 0.2 --shifts 0,1 --precision single --json");
    let json = run.expect(3).says("--precision mixed").json();
    let residuals = numbers(&each(&json["shifts"], "true_residual"));
    assert!(residuals.iter().all(|residual| (1e-10..1e-5).contains(residual)), "{residuals:?}");
}

#[test]
fn a_miss_for_want_of_refinement_says_so() {
    let line = "solve g --mass 0.2 --shifts 0,1 --precision mixed --no-refinement";
    Folder::new().run(line).expect(3).says("refinement is off");
}

#[test]
fn a_residual_whose_square_underflows_is_not_taken_for_zero() {
    let run = Folder::new().run("solve g --mass 0.1 --shifts 1e170 --tol 1e-200 --json");
    let residual = numbers(&each(&run.expect(3).json()["shifts"], "true_residual"))[0];
    assert!((1e-200..1e-15).contains(&residual), "{residual}");
}

#[test]
fn a_singular_system_ends_and_the_others_converge() {
    let folder = Folder::empty();
    folder.run("generate free --dims 4,4,4,4 --beta 6 --sweeps 0").expect(0);
    let run = folder.run("solve free --mass 0 --boundary 1,1,1,1 --shifts 0.5,0,2 --json");
    let json = run.expect(3).says("shift 0 missed").json();
    assert_eq!(each(&json["shifts"], "converged"), json!([true, false, true]));
    assert!(numbers(&each(&json["shifts"], "true_residual"))[1] <= 1.0);
}
