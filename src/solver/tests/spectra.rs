//! Ritz values and the ends of the spectrum, on matrices whose eigenvalues are known.

use std::f64::consts::PI;

use super::*;
use crate::Rational;

fn chain_ends(len: usize) -> [f64; 2] {
    [1, len].map(|k| 4.0 * (0.5 * PI * k as f64 / (len + 1) as f64).sin().powi(2))
}

#[test]
fn lanczos_finds_both_ends() {
    let signed = |kind| Sparse { kind, ..Sparse::diagonal((0..501).map(|i| f64::from(i - 100))) };
    let mut cases =
        Vec::from([1, 2, 7, 100, 2000].map(|n| (Sparse::chain(Kind::Positive, n), chain_ends(n))));
    cases.push((signed(Kind::Hermitian), [-100.0, 400.0]));
    cases.push((Sparse::diagonal((0..N).map(|i| if i == 7 { 1.01 } else { 1.0 })), [1.0, 1.01]));
    for (matrix, [lowest, highest]) in cases {
        for tolerance in [1e-3, 1e-7] {
            let mut solver = Solver::new(Options::new().eigenvalue_tolerance(tolerance));
            let found = solver.spectrum(&mut matrix.operator()).unwrap();
            let errors = [found.lowest / lowest, found.highest / highest].map(|x| (x - 1.0).abs());
            assert!(found.converged && errors.iter().all(|&e| e <= tolerance), "{found:?}");
        }
    }
    let refusal = Solver::default().spectrum(&mut signed(Kind::General).operator()).unwrap_err();
    assert!(refusal.to_string().contains("Hermitian"));
}

#[test]
fn lanczos_ends_on_a_zero_mode_a_limit_or_a_cancel() {
    let matrix = Sparse::diagonal((0..N).map(|i| i as f64));
    let found = Solver::default().spectrum(&mut matrix.operator()).unwrap();
    assert!(found.converged && found.lowest.abs() < 1e-10, "{found:?}");
    let found = Solver::new(Options::new().max_iterations(5)).spectrum(&mut matrix.operator());
    assert_eq!(found.map(|f| (f.outcome, f.iterations)).unwrap(), (Outcome::IterationLimit, 5));
    let found =
        Solver::default().spectrum_watched(&mut matrix.operator(), |_| ControlFlow::Break(()));
    assert_eq!(found.unwrap().outcome, Outcome::Cancelled);
}

#[test]
fn lanczos_takes_an_operator_of_any_size() {
    for size in [1e-300, 1e-163, 1e-101, 1e-99, 1e99, 1e170, 1e300] {
        let matrix = Sparse::diagonal((1..30).map(|i| size * f64::from(i)));
        let found = Solver::default().spectrum(&mut matrix.operator()).unwrap();
        let errors = [found.lowest / size, found.highest / size / 29.0].map(|x| (x - 1.0).abs());
        assert!(found.converged && errors.iter().all(|&error| error < 1e-3), "{found:?}");
    }
    let zero = Sparse::diagonal([0.0; 9].into_iter());
    let found = Solver::default().spectrum(&mut zero.operator()).unwrap();
    assert_eq!((found.converged, found.lowest, found.highest), (true, 0.0, 0.0));
}

#[test]
fn lanczos_refuses_an_operator_that_only_claims_to_be_hermitian() {
    let mut nearly = Sparse::chain(Kind::Positive, 100);
    nearly.entries.push((3, 4, C::new(0.0, 0.01)));
    let others = [Kind::General, Kind::Gamma5].map(|kind| Sparse::new(kind, N));
    for matrix in others.into_iter().chain([nearly]) {
        let matrix = Sparse { kind: Kind::Hermitian, ..matrix };
        let refusal = Solver::default().spectrum(&mut matrix.operator()).unwrap_err();
        assert!(refusal.to_string().contains("not Hermitian"), "{refusal}");
    }
}

#[test]
fn a_solve_reports_the_spectrum_that_it_has_seen() {
    let (matrix, [lowest, highest]) = (Sparse::chain(Kind::Positive, 100), chain_ends(100));
    let b = Random::new(2).vector(100);
    for method in [Method::Cg, Method::Cr, Method::Minres] {
        let report = matrix.converge(Options::new().method(method), &[0.3, 1e-3], &b);
        let seen = report.ritz_values.unwrap();
        assert!(
            (seen.lowest - lowest).abs() < 1e-9 && (seen.highest - highest).abs() < 1e-9,
            "{report:?}"
        );
    }
    assert_eq!(matrix.converge(Options::new().method(Method::Bicg), &[1.0], &b).ritz_values, None);
}

#[test]
fn a_rational_function_flags_an_interval_that_misses_the_spectrum() {
    let methods = [Method::Auto, Method::Cr, Method::Bicg, Method::Bicgstab, Method::Tfqmr];
    let others = methods.map(|method| (Kind::Hermitian, 20, method));
    let sizes = [2, 5, 100].map(|len| (Kind::Positive, len, Method::Auto));
    for (kind, len, method) in sizes.into_iter().chain(others) {
        let (matrix, [low, high]) = (Sparse::chain(kind, len), chain_ends(len));
        let b = Random::new(2).vector(len);
        for (low, high, outside) in
            [(low, high, false), (1.1 * low, high, true), (low, 0.9 * high, true)]
        {
            let function = Rational::inverse_sqrt(low, high, 6).unwrap();
            let report = Solver::new(Options::new().method(method)).apply_rational(
                &mut matrix.operator(),
                &function,
                &b,
                &mut b.clone(),
            );
            let report = report.unwrap();
            assert_eq!(
                (report.outside_interval, report.converged),
                (outside, !outside),
                "{report:?}"
            );
            assert_eq!((report.outcome, report.verified_terms), (Outcome::Converged, 1));
        }
    }
}

#[test]
fn a_rational_function_can_be_cancelled() {
    let (matrix, b) = (Sparse::chain(Kind::Positive, 100), Random::new(2).vector(100));
    let function = Rational::inverse_sqrt(1e-4, 4.0, 6).unwrap();
    let watch = |progress: &crate::Progress| match progress.iteration() {
        7 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let (operator, mut solver) = (&mut matrix.operator(), Solver::default());
    let report =
        solver.apply_rational_watched(operator, &function, &b, &mut b.clone(), watch).unwrap();
    assert_eq!(
        (report.outcome, report.iterations, report.converged),
        (Outcome::Cancelled, 7, false)
    );
}
