//! Systems that have a solution, though the residual stands still or a method fails.

use super::*;

fn point(len: usize) -> Vec<C> {
    (0..len).map(|i| f64::from(i == len / 2 + 15).into()).collect()
}

#[test]
fn a_plateau_of_six_thousand_steps_is_no_failure() {
    let (matrix, b) = (Sparse::chain(Kind::Positive, 12000), vec![C::ONE; 12000]);
    let report = matrix.converge(Options::new().tolerance(1e-6), &[0.0, 0.1], &b);
    assert!((6000..6100).contains(&report.iterations), "{report:?}");
}

#[test]
fn nor_is_a_plateau_of_an_operator_with_no_declared_symmetry() {
    let (matrix, b) = (Sparse::chain(Kind::General, 3000), vec![C::ONE; 3000]);
    matrix.converge(Options::new().tolerance(1e-6), &[0.0], &b);
}

#[test]
fn an_indefinite_hermitian_matrix_is_solved() {
    for method in [Method::Auto, Method::Cr, Method::Qmr3Gamma5] {
        let options = Options::new().method(method);
        let report = Sparse::grid(0.1, 0.5).converge(options, &[0.0], &point(900));
        assert!(method != Method::Auto || report.iterations < 4000, "{report:?}");
    }
}

#[test]
fn auto_uses_a_declared_symmetry() {
    let shifts: Vec<_> = (0..11).map(|i| C::new(0.8 * f64::from(i) - 4.0, 0.003)).collect();
    let report = Sparse::grid(0.0, 0.5).converge(Options::new(), &shifts, &point(900));
    assert!(report.method == Method::Minres && report.operator_applications < 1e4, "{report:?}");
}

#[test]
fn a_spectrum_that_is_symmetric_about_zero_needs_no_restart() {
    // Without a diagonal the grid is bipartite, so ⟨v, A v⟩ = 0 for every Lanczos vector.
    let shifts = [C::new(0.0, 0.01), C::new(0.0, -0.3), C::new(0.123, 0.0), C::new(-1.0, 0.1)];
    let report = Sparse::grid(0.0, 0.0).converge(Options::new(), &shifts, &point(900));
    assert!(report.iterations < 1500, "{report:?}");

    let pairs = (0..200).map(|i| f64::from(i / 2 + 1) * if i % 2 == 0 { 1.0 } else { -1.0 });
    let matrix = Sparse { kind: Kind::Hermitian, ..Sparse::diagonal(pairs) };
    let report = matrix.converge(Options::new(), &[0.0], &[C::ONE; 200]);
    assert!(report.iterations < 400, "{report:?}");
}

#[test]
fn a_zero_mode_is_solved_for_an_imaginary_shift() {
    let matrix = Sparse { kind: Kind::Hermitian, ..Sparse::diagonal([0.0, 1.0].into_iter()) };
    matrix.converge(Options::new(), &[C::I, 2.0 * C::I], &[C::ONE, C::ZERO]);
}

#[test]
fn auto_changes_method_before_it_gives_up() {
    // BiCGstab is not told that the matrix is Hermitian, and gains nothing for long.
    let (matrix, b) = (Sparse::grid(0.1, 0.5), point(900));
    let mut operator = matrix.operator().gamma5_hermitian(&[1.0; 900]).unwrap();
    let mut solver = Solver::new(Options::new().tolerance(1e-8));
    for shifts in [&[0.0][..], &[0.0, 9.0, 0.01]] {
        let solutions = solver.solve(&mut operator, shifts, &b).unwrap();
        let report = solutions.report();
        assert!(
            report.converged()
                && matrix.residual(C::ZERO, &solutions.to_vec(0).unwrap(), &b) <= 1e-8
        );
        assert_eq!(report.method, Method::BicgGamma5);
        assert_eq!(report.abandoned_method, Some(Method::Bicgstab));
    }
}

#[test]
fn giving_up_can_be_switched_off() {
    let (matrix, b) = (Sparse::diagonal((0..50).map(f64::from)), [C::ONE; 50]);
    let options = Options::new().method(Method::Mr).max_iterations(9000);
    let outcome = |options| matrix.solve(options, &[0.0], &b).0.shifts[0].outcome;
    assert_eq!(outcome(options.clone()), Outcome::Stagnation);
    assert_eq!(outcome(options.giving_up(false)), Outcome::IterationLimit);
}
