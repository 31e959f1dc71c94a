//! Rational functions of an operator.

use multishift::{
    Action, Complex32, Complex64, CustomOperator, Dirac, Layout, Method, Options, Rational, Solver,
    System,
};

use crate::support::{distance, engine, narrow, noise, plus, quenched, widen};

/// The sum of terms that were each solved on their own.
fn term_by_term(dirac: &mut Dirac, r: &Rational, source: &[Complex64]) -> Vec<Complex64> {
    let mut solver = Solver::new(Options::new().tolerance(1e-13));
    let mut sum = plus(&vec![Complex64::ZERO; source.len()], r.constant(), source);
    for (&residue, &shift) in r.residues().iter().zip(r.shifts()) {
        let solutions = solver.solve(dirac, &[shift], source).unwrap();
        assert!(solutions.report().converged());
        sum = plus(&sum, residue, &solutions.to_vec(0).unwrap());
    }
    sum
}

#[test]
fn the_sum_is_that_of_terms_solved_apart() {
    let gauge = quenched(&engine(2), 1);
    let unsorted = Rational::new(-0.5, &[1.0, -2.0, 0.0, 3.0, 0.5], &[0.3, 0.0, 1.0, 40.0, 0.3]);
    let functions = [unsorted.unwrap(), Rational::new(0.0, &[2.0], &[0.1]).unwrap()];
    for (action, system, method) in [
        (Action::clover(0.2, 1.2), System::SchurNormal, Method::Auto),
        (Action::wilson(0.2), System::Normal, Method::Cr),
        (Action::wilson(0.2), System::Dirac, Method::Auto),
        (Action::staggered(0.2), System::Normal, Method::Auto),
    ] {
        let mut dirac = Dirac::new(&gauge, action).unwrap();
        dirac.set_layout(Layout::openqcd()).unwrap();
        dirac.set_system(system).unwrap();
        let len = dirac.field_len() / if system == System::SchurNormal { 2 } else { 1 };
        let (source, mut result) = (noise(len, 1), noise(len, 2));
        for r in &functions {
            let expected = term_by_term(&mut dirac, r, &source);
            for window in [1, 3, 16] {
                let options = Options::new().method(method).window(window).tolerance(1e-12);
                let mut solver = Solver::new(options);
                let report = solver.apply_rational(&mut dirac, r, &source, &mut result).unwrap();
                assert!(report.converged && report.true_residual <= 1e-12);
                assert!(distance(&result, &expected) < 1e-10, "{system}, window {window}");
            }
        }
    }
}

#[test]
fn zolotarev_gives_the_inverse_square_root_of_each_eigenvalue() {
    let eigenvalues: Vec<_> = (0..=200).map(|i| 10_f64.powf(-0.02 * f64::from(i))).collect();
    let scale = |_, x: &[Complex64], y: &mut [Complex64]| {
        (0..x.len()).for_each(|i| y[i] = eigenvalues[i] * x[i]);
    };
    let operator = CustomOperator::new(&engine(1), eigenvalues.len(), scale);
    let mut diagonal = operator.unwrap().positive_definite();
    let root = Rational::inverse_sqrt(1e-4, 1.0, 6).unwrap();
    let (source, mut result) = (vec![Complex64::ONE; 201], vec![Complex64::ZERO; 201]);
    let report = Solver::default().apply_rational(&mut diagonal, &root, &source, &mut result);
    assert!(report.unwrap().converged);
    let errors = eigenvalues.iter().zip(&result).map(|(x, r)| (x.sqrt() * r - 1.0).norm());
    assert!((errors.fold(0.0, f64::max) - root.error_bound().unwrap()).abs() < 2e-9);
}

#[test]
fn floats_zeros_and_too_few_iterations_each_get_a_true_answer() {
    let mut dirac = Dirac::new(&quenched(&engine(2), 1), Action::wilson(0.2)).unwrap();
    dirac.set_system(System::Normal).unwrap();
    let (root, len) = (Rational::inverse_sqrt(0.04, 70.0, 5).unwrap(), dirac.field_len());
    let (source, mut result) = (narrow(&noise(len, 1)), vec![Complex32::ONE; len]);
    let mut solver = Solver::default();

    assert!(solver.apply_rational(&mut dirac, &root, &source, &mut result).unwrap().converged);
    assert!(distance(&widen(&result), &term_by_term(&mut dirac, &root, &widen(&source))) < 1e-7);

    let zeros = vec![Complex32::ZERO; len];
    assert!(solver.apply_rational(&mut dirac, &root, &zeros, &mut result).unwrap().converged);
    assert_eq!(result, zeros);

    solver.set_options(Options::new().max_iterations(5));
    let report = solver.apply_rational(&mut dirac, &root, &source, &mut result).unwrap();
    assert!(!report.converged && report.true_residual > 1e-10 && report.iterations == 5);
    assert!(result.iter().all(|z| z.is_finite()));
}
