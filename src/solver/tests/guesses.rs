//! First guesses, and operators on `f32` arrays.

use num_complex::Complex32;

use super::*;

fn solve_from(matrix: &Sparse, shifts: &[C], b: &[C], guesses: &[&[C]]) -> Report {
    let mut solver = Solver::default();
    let solutions = solver.solve_from(&mut matrix.operator(), shifts, b, guesses).unwrap();
    for (index, &sigma) in shifts.iter().enumerate() {
        assert!(matrix.residual(sigma, &solutions.to_vec(index).unwrap(), b) <= 1e-10);
    }
    assert!(solutions.report().converged());
    solutions.report().clone()
}

#[test]
fn a_guess_saves_work_and_a_bad_one_does_no_harm() {
    let matrix = Sparse::new(Kind::General, N);
    for size in [1.0, 1e100] {
        let b: Vec<_> = Random::new(2).vector(N).iter().map(|z| size * z).collect();
        let (cold, exact, _) = matrix.solve(Options::new(), &SHIFTS, &b);
        let (_, rough, _) = matrix.solve(Options::new().tolerance(1e-6), &SHIFTS, &b);
        let exact: Vec<_> = exact.iter().map(Vec::as_slice).collect();
        let report = solve_from(&matrix, &SHIFTS, &b, &exact);
        assert_eq!((report.iterations, report.operator_applications), (0, 5.0));

        let one = solve_from(&matrix, &SHIFTS[1..2], &b, &[&rough[1]]);
        assert!(3 * one.iterations < 2 * cold.iterations, "{one:?}");
        let all: Vec<_> = rough.iter().map(Vec::as_slice).collect();
        assert!(solve_from(&matrix, &SHIFTS, &b, &all).iterations <= cold.iterations);
        let two = [exact[0], &rough[1], &rough[2], exact[3], exact[4]];
        assert!(solve_from(&matrix, &SHIFTS, &b, &two).iterations <= cold.iterations);

        let (huge, zero) = ([C::from(1e308); N], [C::ZERO; N]);
        let mixed = solve_from(&matrix, &SHIFTS, &b, &[&[], &huge, &zero, exact[3], &b]);
        assert_eq!((mixed.iterations, mixed.shifts[3].iterations), (cold.iterations, 0));
    }
}

#[test]
fn bad_guesses_are_refused() {
    let (matrix, b) = (Sparse::new(Kind::General, 10), [C::ONE; 10]);
    let refusal = |guesses: &[&[C]]| {
        let mut solver = Solver::default();
        solver.solve_from(&mut matrix.operator(), &[0.0, 1.0], &b, guesses).unwrap_err().to_string()
    };
    assert!(refusal(&[&b, &[C::new(0.0, f64::NAN); 10]]).contains("guess for shift 1"));
    assert!(refusal(&[&b]).contains("1 guesses do not fit 2 shifts"));
    assert!(refusal(&[&b, &b[1..]]).contains("a guess has 9"));
}

#[test]
fn every_method_solves_an_operator_on_f32_arrays() {
    let wide = |v: &[Complex32]| Vec::from_iter(v.iter().map(|z| C::new(z.re.into(), z.im.into())));
    let narrow = |z: &C| Complex32::new(z.re as f32, z.im as f32);
    let (matrix, engine) = (Sparse::new(Kind::Positive, N - 1), Engine::new().unwrap());
    let b: Vec<_> = Random::new(2).vector(N - 1).iter().map(narrow).collect();
    let operator = CustomOperator::new_f32(&engine, N - 1, |what, x, y| {
        let mut product = wide(x);
        matrix.apply(what, &wide(x), &mut product);
        y.iter_mut().zip(&product).for_each(|(y, z)| *y = narrow(z));
    });
    let mut operator = operator.unwrap().positive_definite();
    for &method in Method::ALL {
        let mut solver = Solver::new(Options::new().method(method).tolerance(1e-6));
        let solutions = solver.solve(&mut operator, &SHIFTS, &b).unwrap();
        for (index, shift) in solutions.report().shifts.iter().enumerate() {
            let x = wide(&solutions.to_vec(index).unwrap());
            let residual = matrix.residual(shift.shift, &x, &wide(&b));
            assert!(shift.converged && (residual - shift.true_residual).abs() < 5e-8, "{method}");
        }
    }
    assert!(!Solver::default().solve(&mut operator, &[0.0], &b).unwrap().report().converged());
}
