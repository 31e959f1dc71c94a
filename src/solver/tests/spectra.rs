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
    let methods = [Method::Cr, Method::Bicg, Method::Bicgstab, Method::Tfqmr];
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
            let verified = if method == Method::Auto { 1 } else { 6 };
            assert_eq!((report.outcome, report.verified_terms), (Outcome::Converged, verified));
        }
    }
}

/// 1 to 10 in even steps, and one more value.
fn with_outlier(len: u8, outlier: f64) -> impl Iterator<Item = f64> + Clone {
    (0..len).map(move |i| 1.0 + 9.0 * f64::from(i) / f64::from(len - 1)).chain([outlier])
}

#[test]
fn an_interval_is_checked_past_a_step_that_nearly_exhausts_the_space() {
    for (outlier, others) in [(1e7, 1.0), (20.0, 1e-7)] {
        let matrix = Sparse::diagonal(with_outlier(99, outlier));
        let b = [vec![C::from(others); 99], vec![C::ONE]].concat();
        for method in [Method::Cg, Method::Minres, Method::Bicgstab] {
            for (low, outside) in [(4.0, true), (0.9, false)] {
                let function = Rational::inverse_sqrt(low, 1.1 * outlier, 8).unwrap();
                let (mut solver, y) = (Solver::new(Options::new().method(method)), &mut b.clone());
                let report = solver.apply_rational(&mut matrix.operator(), &function, &b, y);
                assert_eq!(report.unwrap().outside_interval, outside, "{method} {outlier} {low}");
            }
        }
    }
}

#[test]
fn the_rounding_of_f32_does_not_hide_a_small_end() {
    let (engine, values) = (Engine::builder().threads(1).build().unwrap(), with_outlier(50, 1e-6));
    let operator = CustomOperator::new_f32(&engine, 51, |_, x, y| {
        y.iter_mut().zip(x).zip(values.clone()).for_each(|((y, x), a)| *y = x * a as f32);
    });
    let (mut operator, b) = (operator.unwrap().positive_definite(), vec![C::ONE; 51]);
    for (low, outside) in [(7e-5, true), (0.9e-6, false)] {
        let function = Rational::inverse_sqrt(low, 11.0, 8).unwrap();
        let mut solver = Solver::new(Options::new().tolerance(1e-4));
        let report = solver.apply_rational(&mut operator, &function, &b, &mut b.clone()).unwrap();
        assert_eq!(report.outside_interval, outside, "{report:?}");
    }
}

#[test]
fn minres_checks_one_term_only_if_all_are_definite() {
    let function = Rational::new(0.0, &[1.0; 3], &[0.1, 0.5, 2.0]).unwrap();
    for (outlier, verified) in [(0.5, 1), (-1.0, 3)] {
        let matrix =
            Sparse { kind: Kind::Hermitian, ..Sparse::diagonal(with_outlier(200, outlier)) };
        let (b, y) = (vec![C::ONE; 201], &mut vec![C::ZERO; 201]);
        let report = Solver::default().apply_rational(&mut matrix.operator(), &function, &b, y);
        assert_eq!(report.map(|r| (r.converged, r.verified_terms)).unwrap(), (true, verified));
    }
}

#[test]
fn no_term_of_a_converged_sum_misses_its_tolerance() {
    let graded =
        |least: f64, len| (0..len).map(move |i| least.powf(f64::from(i) / f64::from(len - 1)));
    let cases: [(Vec<f64>, [f64; 2], [f64; 2]); 6] = [
        (with_outlier(19, 1e-8).collect(), [1e-8, 2e-8], [1e-6, 1e-12]),
        (with_outlier(19, 1e-4).collect(), [1e-4, 2e-4], [1e-6, 1e-13]),
        (with_outlier(19, 1e-10).collect(), [1e-10, 1e-8], [1e-10; 2]),
        (graded(1e-13, 20).collect(), [1e-13, 1e-12], [1e-10; 2]),
        (graded(1e-5, 60).collect(), [0.0, 1e-5], [1e-10; 2]),
        ((0..41).map(|i| f64::from(i) / 10.0 - 1.95).collect(), [0.0, 0.95 + 1e-9], [1e-10; 2]),
    ];
    let mut converged = 0;
    for (values, shifts, tolerances) in cases {
        let kind = if values[0] < 0.0 { Kind::Hermitian } else { Kind::Positive };
        let matrix = Sparse { kind, ..Sparse::diagonal(values.iter().copied()) };
        let b = vec![C::ONE; values.len()];
        // The sum is the second term alone.
        let function = Rational::new(0.0, &[0.0, 1.0], &shifts).unwrap();
        for method in [Method::Auto, Method::Minres, Method::Cr, Method::Bicgstab, Method::Qmr2] {
            let mut solver = Solver::new(Options::new().method(method).tolerances(&tolerances));
            let mut x = b.clone();
            let report =
                solver.apply_rational(&mut matrix.operator(), &function, &b, &mut x).unwrap();
            let ax: Vec<_> = x.iter().zip(&values).map(|(x, a)| a * x + shifts[1] * x).collect();
            let residual = crate::testing::distance(&ax, &b);
            assert!(
                !report.converged || residual <= tolerances[1],
                "{method} {residual:e} {report:?}"
            );
            converged += usize::from(report.converged);
        }
    }
    assert!(converged >= 20, "{converged}");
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
