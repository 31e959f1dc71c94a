//! Single precision within a solve to a tolerance that only double precision reaches.

use num_complex::{Complex32, Complex64 as C};

use super::Case;
use super::reference::Reference;
use crate::dirac::{Action, System};
use crate::lattice::Dims;
use crate::rational::Rational;
use crate::simd::Backend;
use crate::solver::{Method, Options, Precision, Precondition, Report, Solver};
use crate::team::Engine;
use crate::testing::{Random, distance};

/// The least lattice on which `Auto` mixes.
const DIMS: Dims = [4, 4, 8, 16];

fn case(dims: Dims, action: Action, system: System, threads: usize) -> (Case, Vec<C>) {
    let random = &mut Random::new(11);
    let reference = Reference::random(dims, action, 0.5, random);
    let b = random.vector(reference.len());
    let engine = Engine::builder().threads(threads).build().unwrap();
    (Case::new(&engine, reference, system), b)
}

fn double() -> Options {
    Options::new().precision(Precision::Double)
}

/// `Auto` stays in double precision on a CPU without vector registers.
fn mixing(case: &Case) -> Options {
    let has_lanes = case.dirac.engine.backend().width::<f32>() > 1;
    Options::new().precision(if has_lanes { Precision::Auto } else { Precision::Mixed })
}

fn work(report: &Report) -> f64 {
    report.operator_applications - report.single_applications / 2.0
}

#[test]
fn many_hard_shifts_end_in_single_precision_within_one_krylov_space() {
    let shifts: Vec<f64> = (0..12).map(|i| 1e-4 * 2.5_f64.powi(i)).collect();
    let solve = |threads| {
        let (mut case, b) = case(DIMS, Action::staggered(0.1), System::Normal, threads);
        let (plain, _) = case.converge(double(), &shifts, &b);
        assert_eq!((plain.precision, plain.single_applications), (Precision::Double, 0.0));
        [mixing(&case), Options::new().precision(Precision::Mixed)].map(|options| {
            let (report, x) = case.converge(options, &shifts, &b);
            assert_eq!(report.precision, Precision::Mixed);
            assert!(report.iterations <= plain.iterations * 11 / 10, "{report:?} {plain:?}");
            assert!(work(&report) < 0.87 * work(&plain), "{report:?} {plain:?}");
            x
        })
    };
    assert!(solve(1) == solve(3));
}

#[test]
fn every_method_keeps_its_krylov_space_when_it_changes_precision() {
    let shifts = [0.0, 0.01, 0.02, 0.03, 0.04, 0.05].map(|re| C::new(re, re / 2.0));
    let (mut case, b) = case([4, 4, 4, 4], Action::staggered(0.5), System::Normal, 1);
    for backend in Backend::under_test() {
        case = Case::new(&Engine::on(backend, 2), case.reference, System::Normal);
        for (&method, window) in Method::ALL.iter().zip([1, 5].into_iter().cycle()) {
            let options = double().method(method).window(window);
            let (plain, _) = case.converge(options.clone(), &shifts, &b);
            let (mixed, _) = case.converge(options.precision(Precision::Mixed), &shifts, &b);
            let context = format!("{method}: {} against {}", mixed.iterations, plain.iterations);
            assert!(4 * mixed.single_iterations > plain.iterations, "{context}");
            // BIORESU does not add to its solutions, so each is finished alone.
            let most = plain.iterations * 5 / 4 + 2 * shifts.len();
            assert!(
                method == Method::Bioresu
                    || method == Method::BioresuGamma5
                    || mixed.iterations <= most,
                "{context}"
            );
        }
    }
}

#[test]
fn one_shift_runs_in_single_precision_with_no_more_iterations() {
    for (action, system) in [
        (Action::staggered(0.02), System::Dirac),
        (Action::clover(0.0, 1.0), System::Dirac),
        (Action::wilson(0.0), System::SchurNormal),
    ] {
        let (mut case, b) = case(DIMS, action, system, 1);
        let (plain, _) = case.converge(double().tolerance(1e-13), &[0.0], &b);
        let (mixed, _) = case.converge(mixing(&case).tolerance(1e-13), &[0.0], &b);
        assert!(mixed.iterations <= plain.iterations * 11 / 10 + 2, "{mixed:?} {plain:?}");
        assert!(work(&mixed) < 0.7 * work(&plain), "{mixed:?} {plain:?}");
    }
}

#[test]
fn a_loose_tolerance_is_met_in_single_precision_from_the_start() {
    let (mut case, b) = case(DIMS, Action::staggered(0.1), System::Normal, 1);
    let narrow: Vec<_> = b.iter().map(|z| Complex32::new(z.re as f32, z.im as f32)).collect();
    let mut solver = Solver::new(mixing(&case).tolerance(1e-4));
    let solutions = solver.solve(&mut case.dirac, &[0.0, 0.01, 0.1], &narrow).unwrap();
    let report = solutions.report();
    assert!(report.converged() && report.single_iterations == report.iterations, "{report:?}");
}

#[test]
fn masses_apart_start_from_the_heavier_ones() {
    let (mut case, b) = case([4, 4, 4, 4], Action::clover(0.0, 1.0), System::Dirac, 1);
    // More than are remembered, in no order, and one of them twice.
    let shifts = [3, 0, 7, 1, 9, 4, 4, 2, 10, 5, 8, 6].map(|i| 0.01 * f64::from(i));
    for precision in [Precision::Double, Precision::Mixed] {
        let options = Options::new().precondition(Precondition::EvenOdd).precision(precision);
        let (alone, _) = case.converge(options.clone(), &[0.0], &b);
        let (all, _) = case.converge(options, &shifts, &b);
        assert!(3 * all.shifts[1].iterations < 2 * alone.iterations, "{all:?} {alone:?}");
    }
}

#[test]
fn auto_stays_in_double_precision_where_nothing_wins() {
    let stays = |dims, options: &dyn Fn(&mut Case) -> Options| {
        let (mut case, b) = case(dims, Action::staggered(0.1), System::Normal, 1);
        let options = options(&mut case);
        let (report, x) = case.converge(options.clone(), &[0.0], &b);
        assert_eq!((report.precision, report.single_iterations), (Precision::Double, 0));
        assert!(case.dirac.single.is_none());
        assert!(x == case.converge(options.precision(Precision::Double), &[0.0], &b).1);
    };
    stays([4, 4, 4, 8], &|_| Options::new());
    stays([7, 7, 7, 7], &|_| Options::new());
    stays(DIMS, &|_| Options::new().refinement(false));
    stays(DIMS, &|case| {
        Options::new().memory_limit(Solver::new(double()).memory(&mut case.dirac, &[0.0]).unwrap())
    });
}

#[test]
fn a_tail_beyond_the_range_of_single_precision_is_right() {
    let (mut case, _) = case([4, 4, 4, 96], Action::wilson(0.0), System::Dirac, 2);
    let (b, slice) = (case.point(0), 12 * 64);
    let shifts = [0.0, 0.1, 1.0, 8.0];
    let (_, exact) = case.converge(double().slice_tolerance(1e-10), &shifts, &b);
    assert!(exact[3][48 * slice..49 * slice].iter().all(|z| z.norm() < 1e-45));
    for precondition in [Precondition::Linear, Precondition::EvenOdd] {
        for options in [mixing(&case), Options::new().precision(Precision::Mixed)] {
            let options = options.precondition(precondition).slice_tolerance(1e-7);
            let (report, x) = case.converge(options, &shifts, &b);
            // A shared run may need more range than `f32` has.
            assert!(precondition == Precondition::Linear || report.single_iterations > 0);
            for (x, exact) in x.iter().zip(&exact) {
                let errors = x.chunks(slice).zip(exact.chunks(slice)).map(|(x, y)| distance(x, y));
                let worst = errors.fold(0.0, f64::max);
                assert!(worst < 1e-6, "{worst:e} under {precondition}");
            }
        }
    }
}

#[test]
fn a_rational_function_ends_in_single_precision_and_keeps_its_accuracy() {
    let (mut case, b) = case(DIMS, Action::staggered(0.1), System::Normal, 2);
    let function = Rational::inverse_sqrt(0.01, 17.0, 10).unwrap();
    let (_, terms) = case.converge(double().tolerance(1e-13), function.shifts(), &b);
    let term = |i: usize| terms.iter().zip(function.residues()).map(|(x, a)| a * x[i]).sum::<C>();
    let exact: Vec<C> = (0..b.len()).map(|i| function.constant() * b[i] + term(i)).collect();
    for tolerance in [1e-3, 1e-6, 1e-10] {
        let [(plain, _), (mixed, error)] = [double(), mixing(&case)].map(|options| {
            let (mut solver, mut y) = (Solver::new(options.tolerance(tolerance)), b.clone());
            let report = solver.apply_rational(&mut case.dirac, &function, &b, &mut y).unwrap();
            (report, distance(&y, &exact))
        });
        assert!(
            mixed.converged && mixed.verified_terms == 1 && error < tolerance,
            "{mixed:?} {error:e}"
        );
        assert!(mixed.iterations <= plain.iterations + 2, "{mixed:?} {plain:?}");
        assert!(4 * mixed.single_iterations > mixed.iterations, "{mixed:?}");
    }
}
