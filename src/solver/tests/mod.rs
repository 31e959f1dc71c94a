//! Every method on sparse matrices that have nothing to do with a lattice.

mod guesses;
mod hard;
mod spectra;

use std::ops::ControlFlow;

use num_complex::Complex64 as C;

use super::{Apply, CustomOperator, Method, Options, Outcome, Report, Solver};
use crate::team::Engine;
use crate::testing::{Dense, Random, distance};

const N: usize = 1000;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    General,
    Gamma5,
    Hermitian,
    Positive,
}

struct Sparse {
    kind: Kind,
    entries: Vec<(usize, usize, C)>,
    len: usize,
}

fn sign(index: usize) -> f64 {
    if index.is_multiple_of(3) { -1.0 } else { 1.0 }
}

impl Sparse {
    /// A diagonal from 2 to 6, and random elements beside it.
    fn new(kind: Kind, len: usize) -> Self {
        let random = &mut Random::new(1);
        let mut entries: Vec<_> =
            (0..len).map(|i| (i, i, (4.0 + 2.0 * random.complex().re).into())).collect();
        for i in (0..len).chain(0..len) {
            let (j, z) = ((i + 1 + random.below(len - 1)) % len, 0.5 * random.complex());
            let mirror = match kind {
                Kind::General => 0.5 * random.complex(),
                Kind::Gamma5 => sign(i) * sign(j) * z.conj(),
                Kind::Hermitian | Kind::Positive => z.conj(),
            };
            entries.extend([(i, j, z), (j, i, mirror)]);
        }
        Self { kind, entries, len }
    }

    /// The least symmetric matrix that a method takes.
    fn suiting(method: Method, len: usize) -> Self {
        match method {
            Method::Cg | Method::Cr | Method::Minres => Self::new(Kind::Positive, len),
            _ if method.to_string().ends_with("gamma5") => Self::new(Kind::Gamma5, len),
            _ => Self::new(Kind::General, len),
        }
    }

    fn diagonal(values: impl Iterator<Item = f64>) -> Self {
        let entries: Vec<_> = values.enumerate().map(|(i, value)| (i, i, value.into())).collect();
        Self { kind: Kind::Positive, len: entries.len(), entries }
    }

    /// (-1, 2, -1), whose eigenvalues are 2 - 2 cos(πk/(len + 1)).
    fn chain(kind: Kind, len: usize) -> Self {
        let hops = (1..len).flat_map(|i| [(i - 1, i, -C::ONE), (i, i - 1, -C::ONE)]);
        Self { kind, len, entries: (0..len).map(|i| (i, i, 2.0.into())).chain(hops).collect() }
    }

    /// Hopping -1 on an open 30×30 grid, with `centre` ± `disorder` at random on the diagonal.
    fn grid(centre: f64, disorder: f64) -> Self {
        let (random, len) = (&mut Random::new(6), 900);
        let mut entries: Vec<_> =
            (0..len).map(|i| (i, i, (centre + disorder * random.complex().re).into())).collect();
        let along = (1..len).filter(|i| i % 30 != 0).map(|i| (i - 1, i));
        for (i, j) in along.chain((30..len).map(|i| (i - 30, i))) {
            entries.extend([(i, j, -C::ONE), (j, i, -C::ONE)]);
        }
        Self { kind: Kind::Hermitian, entries, len }
    }

    fn apply(&self, what: Apply, x: &[C], y: &mut [C]) {
        y.fill(C::ZERO);
        for &(i, j, a) in &self.entries {
            if what == Apply::Adjoint { y[j] += a.conj() * x[i] } else { y[i] += a * x[j] }
        }
    }

    fn operator(&self) -> CustomOperator<'_> {
        let engine = Engine::builder().threads(1).build().unwrap();
        let operator =
            CustomOperator::new(&engine, self.len, |what, x, y| self.apply(what, x, y)).unwrap();
        match self.kind {
            Kind::General => operator,
            Kind::Gamma5 => {
                operator.gamma5_hermitian(&(0..self.len).map(sign).collect::<Vec<_>>()).unwrap()
            }
            Kind::Hermitian => operator.hermitian(),
            Kind::Positive => operator.positive_definite(),
        }
    }

    /// The report, the solutions, and the last recursive residuals.
    fn solve(
        &self,
        options: Options,
        shifts: &[impl Into<C> + Copy],
        b: &[C],
    ) -> (Report, Vec<Vec<C>>, Vec<f64>) {
        let (mut solver, mut operator, mut recursive) =
            (Solver::new(options), self.operator(), Vec::new());
        let watch = |progress: &super::Progress| {
            recursive = progress.residuals().to_vec();
            ControlFlow::Continue(())
        };
        let solutions = solver.solve_watched(&mut operator, shifts, b, watch).unwrap();
        let x = (0..shifts.len()).map(|i| solutions.to_vec(i).unwrap()).collect();
        (solutions.report().clone(), x, recursive)
    }

    fn residual(&self, sigma: C, x: &[C], b: &[C]) -> f64 {
        let mut y = vec![C::ZERO; self.len];
        self.apply(Apply::Operator, x, &mut y);
        y.iter_mut().zip(x).for_each(|(y, x)| *y += sigma * x);
        distance(&y, b)
    }

    #[track_caller]
    fn converge(&self, options: Options, shifts: &[impl Into<C> + Copy], b: &[C]) -> Report {
        let (report, x, _) = self.solve(options, shifts, b);
        for (shift, x) in report.shifts.iter().zip(x) {
            let residual = self.residual(shift.shift, &x, b);
            assert!(
                shift.converged && residual <= shift.tolerance + 1e-15,
                "{residual:e} {report:#?}"
            );
        }
        report
    }
}

const SHIFTS: [C; 5] =
    [C::new(0.7, 0.0), C::new(-0.2, 0.0), C::new(0.3, -0.8), C::new(9.0, 0.0), C::new(0.7, 0.0)];

fn each_method(len: usize, check: impl Fn(Method, &Sparse, Options, &[C])) {
    let b = Random::new(2).vector(len);
    for &method in Method::ALL {
        check(method, &Sparse::suiting(method, len), Options::new().method(method), &b);
    }
}

#[test]
fn every_method_agrees_with_a_dense_solve() {
    each_method(50, |method, matrix, options, b| {
        let mut dense = Dense::zeros(matrix.len);
        matrix.entries.iter().for_each(|&(i, j, a)| dense.0[i][j] += a);
        let (_, x, _) = matrix.solve(options.tolerance(1e-13), &SHIFTS, b);
        for (x, sigma) in x.iter().zip(SHIFTS) {
            assert!(distance(x, &dense.solve(sigma, b)) < 1e-12, "{method}");
        }
    });
}

#[test]
fn the_recursive_residual_is_the_true_one_at_every_iteration() {
    each_method(N, |method, matrix, options, b| {
        let is_bound = method.to_string().contains("qmr");
        for window in [1, 3] {
            let options = options.clone().refinement(false).tolerance(1e-9).window(window);
            for limit in 1..=matrix.converge(options.clone(), &SHIFTS, b).iterations {
                let (report, x, recursive) =
                    matrix.solve(options.clone().max_iterations(limit), &SHIFTS, b);
                for i in 0..SHIFTS.len() {
                    let ratio = matrix.residual(SHIFTS[i], &x[i], b) / recursive[i];
                    // The bound is √(steps + 1) times a quasi-residual, to which the residual is near.
                    let lowest =
                        if is_bound { 0.3 / (2.0 * limit as f64 + 1.0).sqrt() } else { 0.99 };
                    assert!(
                        (lowest..1.01).contains(&ratio),
                        "{method} {limit} {i}: {ratio} {report:?}"
                    );
                }
            }
        }
    });
}

#[test]
fn every_window_gives_the_same_solutions() {
    each_method(N, |method, matrix, options, b| {
        let options = options.refinement(false).tolerances(&[1e-3, 1e-10, 1e-6, 1e-10, 1e-8]);
        let (paper, expected, _) = matrix.solve(options.clone().window(1), &SHIFTS, b);
        for window in (2..10).chain([16, 33, 256]) {
            let (report, x, _) = matrix.solve(options.clone().window(window), &SHIFTS, b);
            for i in 0..SHIFTS.len() {
                assert_eq!(report.shifts[i].iterations, paper.shifts[i].iterations);
                assert!(distance(&x[i], &expected[i]) < 1e-12, "{method} {window} {i}");
            }
        }
    });
}

#[test]
fn a_hundred_shifts_each_meet_their_own_tolerance() {
    let shifts: Vec<f64> = (0..100)
        .map(|i| (f64::from(i * 37 % 90) / 3.0).exp() - 1.3)
        .chain([1e300, -1e12])
        .collect();
    let tolerances: Vec<f64> = (0..102).map(|i| 0.1_f64.powi(3 + i % 10)).collect();
    each_method(200, |_, matrix, options, b| {
        drop(matrix.converge(options.tolerances(&tolerances), &shifts, b))
    });
}

#[test]
fn refinement_reaches_what_the_recursion_alone_does_not() {
    let matrix = Sparse::diagonal((0..N).map(|i| 1e-4 + (i as f64 / N as f64).powi(3)));
    let (b, options) =
        (Random::new(3).vector(N), Options::new().method(Method::Bioresu).tolerance(1e-14));
    assert!(!matrix.solve(options.clone().refinement(false), &[0.0, 0.1], &b).0.converged());
    matrix.converge(options, &[0.0, 0.1], &b);
}

#[test]
fn a_wrong_seed_does_not_strand_the_hard_shifts() {
    // The source sees the eigenvalues near 100, so the shift -90 looks the hardest. It is far
    // from all of them, and 0.0 and 0.01 lie beside the small ones.
    let matrix = Sparse::diagonal(
        (0..N).map(|i| if i < 100 { 0.01 * (i + 1) as f64 } else { 100.0 + i as f64 / N as f64 }),
    );
    let b = Random::new(4).vector(N);
    for &method in Method::ALL.iter().filter(|&&method| method != Method::Mr) {
        matrix.converge(Options::new().method(method), &[0.01, -50.0, 0.0], &b);
    }
}

#[test]
fn an_eigenvector_is_solved_at_once() {
    let matrix = Sparse::diagonal((0..40).map(|i| f64::from(1 + i % 2) * 1.1));
    for count in [1, 20] {
        let b: Vec<C> =
            (0..40).map(|i| C::new(0.3, 0.7) * f64::from(i % 2 == 0 && i / 2 < count)).collect();
        for &method in Method::ALL {
            let report =
                matrix.converge(Options::new().method(method).tolerance(1e-14), &SHIFTS, &b);
            assert!(report.iterations <= 4, "{report:?}");
        }
    }
}

#[test]
fn a_source_may_have_any_size() {
    each_method(100, |method, matrix, options, b| {
        let (_, expected, _) = matrix.solve(options.clone(), &SHIFTS, b);
        for exponent in [-1000, -500, 511, 1023] {
            let scaled = |v: &[C]| v.iter().map(|z| z * 2_f64.powi(exponent)).collect::<Vec<_>>();
            let (report, x, _) = matrix.solve(options.clone(), &SHIFTS, &scaled(b));
            assert!(report.converged() && x[1] == scaled(&expected[1]), "{method} {exponent}");
        }
        let (report, x, _) = matrix.solve(options.clone(), &SHIFTS, &[C::ZERO; 100]);
        assert!(
            report.converged()
                && report.iterations == 0
                && x.concat().iter().all(|z| *z == C::ZERO)
        );
        // Subnormal numbers have too few digits for the solution, and the report must say so.
        let (report, ..) = matrix.solve(options, &SHIFTS, &[C::from(1e-320); 100]);
        assert!(
            report.shifts.iter().all(|shift| (1e-5..0.1).contains(&shift.true_residual)),
            "{report:?}"
        );
    });
}

#[test]
fn a_singular_system_ends_with_a_finite_best_solution() {
    let (matrix, b) = (Sparse::diagonal((0..50).map(f64::from)), [C::ONE; 50]);
    for &method in Method::ALL {
        let (report, x, _) = matrix.solve(Options::new().method(method), &[0.0, 1.0], &b);
        let [singular, regular] = report.shifts[..] else { unreachable!() };
        assert!(singular.outcome == Outcome::Stagnation && regular.converged, "{report:#?}");
        assert!((matrix.residual(C::ZERO, &x[0], &b) - singular.true_residual).abs() < 1e-9);
        // The part of the source along the zero mode, 1/√50, cannot be removed.
        assert!(singular.true_residual < 0.3, "{report:#?}");
    }
}

#[test]
fn an_operator_that_lies_or_returns_nonsense_never_converges() {
    let (engine, b) = (Engine::new().unwrap(), Random::new(5).vector(30));
    for value in [0.0, f64::NAN, f64::INFINITY] {
        for &method in Method::ALL {
            let operator = CustomOperator::new(&engine, 30, |_, _, y| y.fill(value.into()));
            let (mut solver, mut operator) =
                (Solver::new(Options::new().method(method)), operator.unwrap().positive_definite());
            let solutions = solver.solve(&mut operator, &[0.0, 0.0], &b).unwrap();
            assert!(
                solutions
                    .report()
                    .shifts
                    .iter()
                    .all(|shift| !shift.converged && shift.true_residual <= 1.0)
            );
            assert!(solutions.to_vec(1).unwrap().iter().all(|z| z.is_finite()));
        }
    }
}

#[test]
fn the_iteration_limit_holds_and_spares_the_easy_shifts() {
    each_method(N, |_, matrix, options, b| {
        for limit in [0, 1, 5] {
            let (report, ..) = matrix.solve(options.clone().max_iterations(limit), &[0.0, 1e6], b);
            assert_eq!(
                (report.iterations, report.shifts[0].outcome),
                (limit, Outcome::IterationLimit)
            );
            assert!(
                report.shifts[0].true_residual <= 1.0 && (limit < 5 || report.shifts[1].converged)
            );
        }
    });
}

#[test]
#[cfg(target_os = "linux")]
fn a_callers_function_keeps_all_its_cores() {
    let allowed = core_affinity::get_core_ids();
    let identity = CustomOperator::new(&Engine::new().unwrap(), 1, |_, x, y| {
        assert_eq!(core_affinity::get_core_ids(), allowed);
        y.copy_from_slice(x);
    });
    assert!(
        Solver::default()
            .solve(&mut identity.unwrap(), &[1.0], &[C::ONE])
            .unwrap()
            .report()
            .converged()
    );
}

#[test]
fn no_shifts_are_no_work() {
    let (report, ..) =
        Sparse::new(Kind::General, 10).solve(Options::new(), &[0.0; 0], &[C::ONE; 10]);
    assert!(report.shifts.is_empty() && report.operator_applications == 0.0);
}

#[test]
fn bad_requests_are_refused_with_their_cause() {
    let (matrix, b) = (Sparse::new(Kind::General, 10), [C::ONE; 10]);
    let refusal = |options, shifts: &[f64], b: &[C]| {
        Solver::new(options).solve(&mut matrix.operator(), shifts, b).unwrap_err().to_string()
    };
    assert!(refusal(Options::new().method(Method::Cg), &[0.0], &b).contains("use bicgstab"));
    assert!(
        refusal(Options::new().method(Method::Qmr2Gamma5), &[0.0], &b).contains("γ5-Hermitian")
    );
    assert!(refusal(Options::new().tolerance(0.0), &[0.0], &b).contains("tolerance"));
    assert!(refusal(Options::new().tolerances(&[0.1, 0.1]), &[0.0], &b).contains("2 tolerances"));
    assert!(refusal(Options::new().window(0), &[0.0], &b).contains("window"));
    assert!(refusal(Options::new(), &[f64::NAN], &b).contains("shift"));
    assert!(refusal(Options::new(), &[0.0], &b[1..]).contains("9 elements"));
    assert!(refusal(Options::new(), &[0.0], &[C::from(f64::INFINITY); 10]).contains("not finite"));
}
