//! What a molecular-dynamics loop does, step after step.

use std::alloc::{GlobalAlloc, System as Allocator};
use std::cell::Cell;
use std::ops::ControlFlow;
use std::sync::Barrier;

use multishift::{
    Action, Complex64, Dirac, Engine, GaugeField, Layout, Options, Outcome, Precision, Rational,
    Report, Solver, System,
};

use crate::support::{DIMS, engine, noise, quenched, residual};

const SHIFTS: [f64; 3] = [0.5, 0.0, 0.05];
const SYSTEMS: [System; 3] = [System::Dirac, System::Normal, System::SchurNormal];

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: std::alloc::Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the same contract as ours.
        unsafe { Allocator.alloc(layout) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: std::alloc::Layout) {
        // SAFETY: the same contract as ours.
        unsafe { Allocator.dealloc(start, layout) }
    }
}

#[global_allocator]
static COUNTING: Counting = Counting;

fn clover(gauge: &GaugeField, system: System) -> Dirac {
    let mut dirac = Dirac::new(gauge, Action::clover(0.1, 1.5)).unwrap();
    dirac.set_layout(Layout::milc()).unwrap();
    dirac.set_system(system).unwrap();
    dirac
}

fn host_links(seed: u64) -> Vec<Complex64> {
    let gauge = quenched(&engine(1), seed);
    let mut links = vec![Complex64::ZERO; 36 * gauge.volume()];
    gauge.store(&mut links, Layout::milc()).unwrap();
    links
}

fn solve(solver: &mut Solver, dirac: &mut Dirac) -> (Report, Vec<Vec<Complex64>>) {
    let source = noise(dirac.field_len(), 1);
    let solutions = solver.solve(dirac, &SHIFTS, &source).unwrap();
    assert!(solutions.report().converged());
    (solutions.report().clone(), (0..3).map(|i| solutions.to_vec(i).unwrap()).collect())
}

#[test]
fn new_links_and_masses_in_old_objects_give_the_bits_of_fresh_ones() {
    let engine = engine(2);
    for precision in [Precision::Double, Precision::Mixed] {
        let options = Options::new().precision(precision);
        let mut solver = Solver::new(options.clone());
        let mut gauge = GaugeField::unit(&engine, DIMS).unwrap();
        let mut dirac = clover(&gauge, System::Dirac);
        for (step, system) in (0..).zip(SYSTEMS.iter().flat_map(|&system| [system; 2])) {
            let mass = 0.1 * (1 + step / 3) as f64;
            gauge.load(&host_links(step), Layout::milc()).unwrap();
            dirac.set_links(&gauge).unwrap();
            dirac.set_system(system).unwrap();
            dirac.set_mass(mass).unwrap();

            let mut fresh = clover(&quenched(&engine, step), system);
            fresh.set_mass(mass).unwrap();
            let expected = solve(&mut Solver::new(options.clone()), &mut fresh);
            assert!(solve(&mut solver, &mut dirac) == expected, "{precision}, step {step}");
        }
    }
}

#[test]
fn a_step_after_the_first_allocates_nothing() {
    // With one thread, every allocation is this thread's.
    let mut gauge = GaugeField::unit(&engine(1), DIMS).unwrap();
    let root = Rational::inverse_sqrt(0.01, 70.0, 8).unwrap();
    for system in SYSTEMS {
        let (mut dirac, mut solver) = (clover(&gauge, system), Solver::new(Options::new()));
        let (source, mut result) = (noise(dirac.field_len(), 1), noise(dirac.field_len(), 2));
        let counts = [1, 2].map(host_links).map(|links| {
            let before = ALLOCATIONS.get();
            gauge.load(&links, Layout::milc()).unwrap();
            dirac.set_links(&gauge).unwrap();
            dirac.apply(&source, &mut result).unwrap();
            solver.solve(&mut dirac, &SHIFTS, &source).unwrap().write(0, &mut result).unwrap();
            solver.apply_rational(&mut dirac, &root, &source, &mut result).unwrap();
            ALLOCATIONS.get() - before
        });
        assert!(counts[0] > 0 && counts[1] == 0, "{system}: {counts:?}");
    }
}

#[test]
fn solutions_and_copies_outlast_changes_to_their_originals() {
    let mut gauge = quenched(&engine(1), 1);
    let (copy, mut dirac) = (gauge.try_clone().unwrap(), clover(&gauge, System::Dirac));
    let (mut solver, source) = (Solver::default(), noise(dirac.field_len(), 1));
    let solutions = solver.solve(&mut dirac, &[0.5], &source).unwrap();
    let before = solutions.to_vec(0).unwrap();

    gauge.load(&host_links(2), Layout::milc()).unwrap();
    dirac.set_links(&gauge).unwrap();
    dirac.set_layout(Layout::chroma()).unwrap();
    dirac.set_system(System::SchurNormal).unwrap();
    assert!(solutions.to_vec(0).unwrap() == before);
    assert!(residual(&mut clover(&copy, System::Dirac), 0.5, &before, &source) < 1e-10);
}

#[test]
fn each_shift_stops_at_its_own_tolerance() {
    let mut dirac = clover(&quenched(&engine(2), 1), System::Normal);
    let (source, tolerances) = (noise(dirac.field_len(), 1), [1e-12, 1e-4, 1e-8]);
    let (report, solutions) =
        solve(&mut Solver::new(Options::new().tolerances(&tolerances)), &mut dirac);
    for (i, x) in solutions.iter().enumerate() {
        let residual = residual(&mut dirac, SHIFTS[i], x, &source);
        assert!(residual <= tolerances[i] && residual > 0.01 * tolerances[i]);
        assert!((report.shifts[i].true_residual / residual - 1.0).abs() < 1e-3);
    }
}

#[test]
fn a_cancelled_solve_tells_the_truth_and_leaves_the_solver_fit() {
    let gauge = quenched(&engine(2), 1);
    for system in [System::Dirac, System::Normal] {
        let (mut dirac, mut solver) = (clover(&gauge, system), Solver::new(Options::new()));
        let (source, shifts) = (noise(dirac.field_len(), 1), [0.0, 1e6, 0.1, 0.2, 0.3, 0.4]);
        let mut seen = Vec::new();
        let watch = |progress: &multishift::Progress| {
            seen.push(progress.iteration());
            assert_eq!(progress.residuals().len(), shifts.len());
            if seen.len() == 7 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let solutions = solver.solve_watched(&mut dirac, &shifts, &source, watch).unwrap();
        let report = solutions.report().clone();
        let xs: Vec<_> = (0..shifts.len()).map(|i| solutions.to_vec(i).unwrap()).collect();

        assert_eq!((seen, report.iterations), ((1..=7).collect(), 7));
        assert_eq!(report.shifts[0].outcome, Outcome::Cancelled);
        assert!(report.shifts[0].true_residual < 1.0, "the work so far is kept");
        for (shift, x) in report.shifts.iter().zip(&xs) {
            let residual = residual(&mut dirac, shift.shift.re, x, &source);
            assert!((shift.true_residual - residual).abs() < 1e-13);
            assert_eq!(shift.converged, residual <= 1e-10);
        }
        assert!(solve(&mut solver, &mut dirac) == solve(&mut Solver::default(), &mut dirac));
    }
}

#[test]
fn solvers_that_run_at_once_give_the_bits_that_they_give_alone() {
    let job = |engine: &Engine, seed| clover(&quenched(engine, seed), SYSTEMS[seed as usize % 3]);
    let alone = [0, 1, 2, 3].map(|seed| solve(&mut Solver::default(), &mut job(&engine(1), seed)));

    // Two have engines of their own, one of them pinned, and two share one.
    let shared = engine(2);
    let engines = [Engine::new().unwrap(), engine(3), shared.clone(), shared];
    let start = Barrier::new(engines.len());
    std::thread::scope(|scope| {
        for (seed, (engine, expected)) in (0..).zip(engines.iter().zip(&alone)) {
            // Operators and solvers may be made on one thread and used on another.
            let (mut dirac, mut solver, start) = (job(engine, seed), Solver::default(), &start);
            scope.spawn(move || {
                start.wait();
                assert!(solve(&mut solver, &mut dirac) == *expected);
            });
        }
    });
}
