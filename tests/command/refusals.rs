//! Exit status 2: one message that names the cause, and nothing written.

use multishift::{Complex64, Simd};

use crate::harness::{Folder, VOLUME};
use crate::npy;

/// Runs `start` with each case's options, and expects its words.
fn check(folder: &Folder, start: &str, cases: &[(&str, &str)]) {
    let files = folder.files();
    for (options, words) in cases {
        let run = folder.run(&format!("{start} {options} --json")).expect(2).says(words);
        assert!(run.stderr.starts_with("error: ") && run.stdout.is_empty(), "{run:?}");
        assert_eq!(run.stderr.matches("error: ").count(), 1, "{run:?}");
        assert_eq!(folder.files(), files, "{options}");
    }
}

#[test]
fn wrong_masses_and_actions() {
    let cases = [
        ("", "--mass or --kappa"),
        ("--mass 0.1 --kappa 0.1", "cannot be used with"),
        ("--mass 0.1,x", "'x'"),
        ("--mass 0.1,,0.2", "missing"),
        ("--mass nan", "finite"),
        ("--kappa 0.1,0", "kappa 0"),
        ("--kappa 0.1 --action staggered", "no kappa"),
        ("--mass 0.1 --action clover", "--csw"),
        ("--mass 0.1 --action wilson --csw 1", "--csw"),
        ("--mass 0.1 --action staggered --csw 1", "--csw"),
        ("--mass 0.1 --action overlap", "overlap"),
        ("--mass 0.1 --boundary 1,1,-1", "four values"),
        ("--mass 0.1 --twist 1,1", "four values"),
        ("--kappa 0.1 --action hisq", "no kappa"),
        ("--mass 0.1 --action hisq --csw 1", "--csw"),
        ("--mass 0.1 --action hisq --u0 0.9", "--u0"),
        ("--mass 0.1 --action asqtad --u0 0", "u0"),
        ("--mass 0.1 --action asqtad --naik-epsilon 0", "--naik-epsilon"),
        ("--mass 1,2,3 --action hisq --naik-epsilon 0,0", "--naik-epsilon has 2 values"),
        ("--mass 0.1 --action hisq --twisted-mass 0.1", "--twisted-mass"),
        ("--mass 0.1,0.2 --twisted-mass 0.1", "one --mass"),
        ("--mass 0.1 --twisted-sites even", "--twisted-mass"),
        ("--mass 0.1 --source g", "NumPy .npy or a SciDAC"),
    ];
    check(&Folder::new(), "propagator g --output p.npy --plot p.svg", &cases);
}

#[test]
fn wrong_matrices() {
    let cases = [
        ("--twisted-mass 0.1,0.2", "--twisted-mass takes one value"),
        ("--action hisq --naik-epsilon 0,0.1", "--naik-epsilon has 2 values"),
        ("--system normal --parity odd", "--parity"),
        ("--action hisq --system hermitian --parity odd", "--parity"),
        ("--system schur-normal --parity both", "even, odd"),
    ];
    let folder = Folder::new();
    check(&folder, "solve g --mass 0.1 --shifts 0", &cases);
    check(&folder, "spectrum g --mass 0.1", &cases);
}

#[test]
fn wrong_sources_and_settings() {
    let cases = [
        ("--source point:0,2,0,0", "outside the 4x2x4x6 lattice"),
        ("--source wall:6", "outside"),
        ("--source point:1,2", "point:x,y,z,t"),
        ("--source gaussian", "wall[:t]"),
        ("--tol 1e-8,1e-9,1e-10", "--tol has 3 values"),
        ("--tol -1e-8", "positive"),
        ("--solver gmres", "bicgstab"),
        ("--solver cg", "Hermitian"),
        ("--precondition polynomial:0", "degree"),
        ("--precision half", "mixed"),
        ("--window 0", "--window"),
        ("--window 100000", "window"),
        ("--max-iterations -1", "--max-iterations"),
        ("--threads 0", "threads"),
        ("--dims 4,4,4,4", "4x2x4x6"),
    ];
    let folder = Folder::new();
    check(&folder, "propagator g --mass 0.1,0.2 --output p.npy --plot p.svg", &cases);
    check(&folder, "solve g --mass 0.1 --shifts 0,1 --output p.npy --plot p.svg", &cases);
}

#[test]
fn an_instruction_set_that_the_cpu_lacks() {
    let lacking = if Simd::available().contains(&Simd::Neon) { "avx2" } else { "neon" };
    check(&Folder::new(), "propagator g --mass 0.1 --simd", &[(lacking, lacking)]);
}

#[test]
fn wrong_files() {
    let folder = Folder::new();
    let write = |name: &str, bytes: &[u8]| std::fs::write(folder.path(name), bytes).unwrap();
    write("cut", &folder.read("g")[..5000]);
    write("small.npy", &npy::encode(&[2, 2, 2, 2, 4, 3], &[Complex64::ONE; 192]));
    write("nan.npy", &npy::encode(&[6, 4, 2, 4, 4, 3], &[f64::NAN.into(); 12 * VOLUME]));
    folder.run("generate odd --dims 3,2,2,2 --beta 6 --sweeps 1").expect(0);
    let cases = [
        ("absent", "absent"),
        ("cut", "cut"),
        ("g --source absent.npy", "absent.npy"),
        ("g --source small.npy", "shape"),
        ("g --source nan.npy", "finite"),
        ("g --system even", "schur-normal"),
        ("odd --system schur-normal", "even"),
    ];
    check(&folder, "solve --mass 0.1 --shifts 0 --output x.npy", &cases);
}

#[test]
fn wrong_outputs() {
    let cases = [
        ("--output nowhere/x.npy", "nowhere"),
        ("--output x.npy --plot nowhere/x.svg", "nowhere"),
        ("--output .", "directory"),
        ("--output ./g", "input"),
        ("--plot g", "input"),
        ("--plot x.PNG", "SVG"),
        ("--output x --plot ./x", "same file"),
        ("--output-format scidac", "--output"),
    ];
    let folder = Folder::new();
    let before = folder.read("g");
    check(&folder, "propagator g --mass 0.1", &cases);
    check(&folder, "solve g --mass 0.1 --shifts 0", &cases);
    assert!(folder.read("g") == before);
}

#[test]
fn wrong_lattices_to_generate() {
    let cases = [
        ("out --dims 4,4,4 --beta 6", "four values"),
        ("out --dims 4,4,4,1 --beta 6", "out of range"),
        ("out --dims 9999,9999,9999,9999 --beta 6", "out of range"),
        ("out --dims 4,4,4,4 --beta -1", "beta"),
        ("out --dims 4,4,4,4", "--beta"),
        ("nowhere/out --dims 4,4,4,4 --beta 6 --sweeps 1000000000", "nowhere"),
    ];
    check(&Folder::empty(), "generate", &cases);
}
