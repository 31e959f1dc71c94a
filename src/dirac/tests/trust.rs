//! Hard and hopeless solves on the lattice. `Case::solve` checks that each report is true.

use num_complex::{Complex32, Complex64 as C};

use super::reference::Reference;
use super::solves::case;
use crate::dirac::{Action, System};
use crate::error::ErrorKind;
use crate::solver::{Method, Options, Outcome, Precision, Precondition, Solver};
use crate::testing::{Random, distance};

const DIMS: [usize; 4] = [4, 4, 2, 4];

fn non_hermitian_methods() -> impl Iterator<Item = Method> {
    Method::ALL
        .iter()
        .copied()
        .filter(|method| !matches!(method, Method::Cg | Method::Cr | Method::Minres))
}

#[test]
fn sources_that_break_the_recurrences_at_once_are_solved_in_one_krylov_space() {
    let mut case = case(DIMS, Action::wilson(0.2), System::Dirac);
    // A point source makes ρ vanish after one step, and a source of phases has ⟨b, γ5 b⟩ = 0.
    let phases = (0..case.reference.len()).map(|i| C::I.powu((i * i / 7) as u32 % 4)).collect();
    for b in [case.point(0), phases] {
        for method in non_hermitian_methods() {
            let options =
                Options::new().method(method).precondition(Precondition::None).refinement(false);
            case.converge(options.tolerance(1e-8), &[0.0, 0.3], &b);
        }
    }
}

#[test]
fn enormous_shifts_of_either_sign_leave_the_others_alone() {
    let mut case = case(DIMS, Action::clover(0.1, 1.0), System::Dirac);
    let b = case.point(5);
    for precondition in [Precondition::None, Precondition::Linear, Precondition::EvenOdd] {
        for precision in [Precision::Double, Precision::Mixed] {
            let options = Options::new().precondition(precondition).precision(precision);
            case.converge(options.clone(), &[1e300, -1e10, 0.0, 1e30, -0.05, -1e160], &b);
            case.converge(options, &[1e200], &b);
        }
    }
}

#[test]
fn a_mass_beyond_the_critical_one_fails_alone() {
    let mut case = case([4, 4, 4, 4], Action::wilson(0.0), System::Dirac);
    let b = case.point(0);
    for method in [Method::Bicgstab, Method::Mr] {
        for (precondition, limit) in [
            (Precondition::None, 100_000),
            (Precondition::Linear, 600),
            (Precondition::EvenOdd, 600),
        ] {
            let options =
                Options::new().method(method).precondition(precondition).max_iterations(limit);
            let (report, _) = case.solve(options, &[0.2, -3.0, 0.5], &b);
            let converged: Vec<_> = report.shifts.iter().map(|shift| shift.converged).collect();
            assert_eq!(converged, [true, false, true], "{report:#?}");
            assert!(
                report.shifts[1].true_residual <= 1.0 && report.iterations <= limit.min(10_000)
            );
        }
    }
}

#[test]
fn auto_solves_a_mass_in_the_midst_of_the_spectrum() {
    let engine = crate::Engine::builder().threads(1).build().unwrap();
    let reference = Reference::random([2, 4, 2, 6], Action::wilson(0.0), 0.6, &mut Random::new(3));
    let mut case = super::Case::new(&engine, reference, System::Dirac);
    let b = case.point(0);
    case.converge(Options::new(), &[-3.96], &b);
    case.converge(Options::new(), &[-3.5, 0.1], &b);
}

#[test]
fn a_tolerance_below_rounding_ends_at_the_best_that_rounding_allows() {
    let mut case = case(DIMS, Action::clover(0.2, 1.0), System::Dirac);
    let b = case.point(0);
    for (precision, best) in
        [(Precision::Double, 1e-15), (Precision::Mixed, 1e-15), (Precision::Single, 2e-7)]
    {
        let options = Options::new().precision(precision).tolerances(&[1e-30, 1e-5, 1e-5, 1e-5]);
        let (report, _) = case.solve(options, &[0.0, 0.1, 0.2, 0.3], &b);
        assert_eq!(report.shifts[0].outcome, Outcome::Stagnation);
        assert!(report.shifts[0].true_residual < best && report.iterations < 300, "{report:?}");
        assert!(report.shifts[1..].iter().all(|shift| shift.converged));
    }
}

#[test]
fn the_residual_is_that_of_the_solution_as_the_caller_gets_it() {
    let mut case = case(DIMS, Action::wilson(0.2), System::Dirac);
    let b = case.point(0);
    let narrow: Vec<_> = b.iter().map(|z| Complex32::new(z.re as f32, 0.0)).collect();
    let mut solver = Solver::new(Options::new());
    let solutions = solver.solve(&mut case.dirac, &[0.0], &narrow).unwrap();
    let shift = solutions.report().shifts[0];
    let x: Vec<_> =
        solutions.to_vec(0).unwrap().iter().map(|z| C::new(z.re.into(), z.im.into())).collect();
    assert!(
        !shift.converged
            && (case.residual(C::ZERO, &x, &b) / shift.true_residual - 1.0).abs() < 1e-6
    );
}

#[test]
fn a_used_solver_and_operator_give_what_fresh_ones_give() {
    let action = Action::clover(0.1, 1.0);
    let (mut used, random) = (case(DIMS, action, System::Dirac), &mut Random::new(1));
    let mut solver = Solver::default();
    for round in 0..12 {
        let options = Options::new()
            .method(non_hermitian_methods().nth(round % 11).unwrap())
            .precision([Precision::Double, Precision::Mixed][round / 2 % 2]);
        let mut reference = Reference::random(DIMS, action, 0.3, random);
        if round % 3 == 0 {
            reference = reference.smudged(random);
        }
        let b = random.vector(reference.len());
        let shifts = &[0.4, 0.5, 0.45, 0.6, 0.41][..1 + round % 5];
        // This leaves the workspace full of numbers that are not finite.
        solver.solve(&mut used.dirac, &[-4.1, f64::MAX], &b).unwrap_or_else(|e| panic!("{e}"));
        assert!(solver.solve(&mut used.dirac, shifts, &vec![C::from(f64::NAN); b.len()]).is_err());

        used.dirac.set_links(&reference.gauge(&used.dirac.engine.clone())).unwrap();
        solver.set_options(options.clone());
        let again = solver.solve(&mut used.dirac, shifts, &b).unwrap();
        let (report, x) = (again.report().clone(), again.to_vec(0).unwrap());
        let fresh = super::Case::new(&used.dirac.engine, reference, System::Dirac)
            .converge(options, shifts, &b);
        assert!(report == fresh.0 && x == fresh.1[0]);
        solver.set_options(Options::new().max_iterations(20));
    }
}

#[test]
fn short_memory_shortens_the_window_and_then_refuses() {
    let mut case = case(DIMS, Action::clover(0.1, 1.0), System::Normal);
    let (b, shifts) = (case.point(0), [0.1, 0.2, 0.3, 0.4]);
    let (long, x) = case.converge(Options::new().window(16), &shifts, &b);
    let mut bytes = |window| {
        Solver::new(Options::new().window(window)).memory(&mut case.dirac, &shifts).unwrap()
    };
    let (least, some) = (bytes(1), bytes(5));
    let (short, y) = case.converge(Options::new().window(16).memory_limit(some), &shifts, &b);
    assert!(short.window_shortened && !long.window_shortened && (2..=5).contains(&short.window));
    assert!(distance(&x[3], &y[3]) < 1e-13);
    let mut solver = Solver::new(Options::new().memory_limit(least - 1));
    let refusal = solver.solve(&mut case.dirac, &shifts, &b).unwrap_err();
    assert!(refusal.kind() == ErrorKind::OutOfMemory && refusal.to_string().contains("MiB"));
}
