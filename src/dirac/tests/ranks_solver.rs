//! What ranks must decide together in a solve, and its other entries against one rank.

use std::ops::ControlFlow;

use num_complex::Complex64 as C;

use super::ranks::{engine, gauge, share, widest};
use super::reference::Reference;
use crate::dirac::{Action, Dirac, System};
use crate::lattice::Dims;
use crate::ranks::threads::{SUMS, on_ranks};
use crate::solver::{Apply, CustomOperator, Method, Options, Outcome, Progress, Solver};
use crate::testing::{Random, distance};
use crate::{ErrorKind, Rational};

const DIMS: Dims = [4, 2, 6, 6];
/// It leaves odd extents, and so idle sites.
const GRID: Dims = [1, 1, 2, 2];

/// What `job` gives on each rank of a grid, for the same operator and source.
fn on_grid<T: Send>(grid: Dims, job: impl Fn(usize, &mut Dirac, Vec<C>) -> T + Sync) -> Vec<T> {
    let (random, action) = (&mut Random::new(5), Action::clover(0.3, 1.0));
    let reference = Reference::random(DIMS, action, 0.3, random);
    let (links, b) = (reference.entries(), random.vector(reference.len()));
    on_ranks(grid.iter().product(), |ranks| {
        let (rank, engine) = (ranks.rank(), engine(ranks, grid, widest(), 1));
        let mut dirac = Dirac::new(&gauge(&engine, DIMS, links), action).unwrap();
        let b = share(dirac.part(), &b);
        job(rank, &mut dirac, b)
    })
}

#[test]
fn what_one_rank_gets_wrong_is_refused_on_all() {
    on_grid(GRID, |rank, dirac, b| {
        let odd = rank == 2;
        let mut refuses = |options: Options, shift: f64, b: &[C], guess: &[C], words: &str| {
            let error = Solver::new(options).solve_from(dirac, &[shift], b, &[guess]).unwrap_err();
            assert!(error.to_string().contains(words), "{error}");
        };
        let (plain, short) = (Options::new, &b[usize::from(odd)..]);
        let mut broken = b.clone();
        broken[0].re = if odd { f64::NAN } else { 0.0 };
        refuses(plain(), 0.0, short, &[], "on rank 2: the source has");
        refuses(plain(), 0.0, &b, short, "on rank 2: a guess has");
        refuses(plain(), 0.0, &broken, &[], "not finite");
        refuses(plain(), 0.0, &b, &broken, "not finite");
        refuses(plain(), 0.0, &b, if odd { &[] } else { &b }, "disagree on the shifts or their");
        refuses(plain(), broken[0].re, &b, &[], "disagree on the shifts");
        refuses(plain().max_iterations(9 + rank), 0.0, &b, &[], "disagree on the options");
    });
}

#[test]
fn the_rank_with_the_least_room_sets_the_window_or_refuses_for_all() {
    // Only the first rank's vectors are long.
    on_ranks(2, |ranks| {
        let (len, engine) = ([1 << 14, 8][ranks.rank()], engine(ranks, [1, 1, 1, 2], widest(), 1));
        let scale = |_: Apply, x: &[C], y: &mut [C]| {
            (0..len).for_each(|i| y[i] = x[i] * (1 + i % 8) as f64);
        };
        let mut operator = CustomOperator::new(&engine, len, scale).unwrap().positive_definite();
        let (shifts, b) = ([0.0, 1.0, 2.0, 3.0], vec![C::ONE; len]);
        let limited = |vectors: usize| Options::new().window(30).memory_limit(vectors << 18);
        let mut solver = Solver::new(limited(30));
        let solutions = solver.solve(&mut operator, &shifts, &b).unwrap();
        let report = solutions.report();
        assert!(report.converged() && report.window_shortened && report.window < 30);
        engine.ranks().same("the window", format_args!("{}", report.window)).unwrap();
        assert!((solutions.to_vec(1).unwrap()[2] - 0.25).norm() < 1e-8);
        let error = Solver::new(limited(4)).solve(&mut operator, &shifts, &b).unwrap_err();
        assert!(error.kind() == ErrorKind::OutOfMemory && error.to_string().contains("on rank 0"));
    });
}

#[test]
fn a_cancel_on_one_rank_ends_all_and_costs_no_sum() {
    on_grid(GRID, |rank, dirac, b| {
        let mut methods = 0;
        for (system, &method) in [System::Dirac, System::Normal]
            .iter()
            .flat_map(|&s| Method::ALL.iter().map(move |m| (s, m)))
        {
            dirac.set_system(system).unwrap();
            let mut counts = Vec::new();
            let watch = |progress: &Progress| {
                counts.push((SUMS.get(), progress.tally.sweeps));
                let cancels = rank == 1 && progress.iteration() == 5;
                if cancels { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            let mut solver = Solver::new(Options::new().method(method));
            let Ok(solutions) = solver.solve_watched(dirac, &[0.0, 0.1], &b, watch) else {
                continue;
            };
            assert_eq!(solutions.report().iterations, 6, "{method}");
            assert_eq!(solutions.report().shifts[0].outcome, Outcome::Cancelled);
            let ((sums, sweeps), last) = (counts[0], counts[5]);
            assert!(last.0 - sums <= last.1 - sweeps, "{method}: {counts:?}");
            methods += 1;
        }
        assert!(methods >= Method::ALL.len());
        let watch = |_: &Progress| [ControlFlow::Break(()), ControlFlow::Continue(())][rank.min(1)];
        let report = Solver::default().spectrum_watched(dirac, watch).unwrap();
        assert_eq!(report.outcome, Outcome::Cancelled);
    });
}

#[test]
fn watchers_that_agree_cancel_at_the_iteration_of_one_rank() {
    on_grid(GRID, |_, dirac, b| {
        let watch = |progress: &Progress| match progress.iteration() {
            5 => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        };
        for (agree, iterations) in [(true, 5), (false, 6)] {
            let mut solver = Solver::new(Options::new().watchers_agree(agree));
            let solutions = solver.solve_watched(dirac, &[0.0], &b, watch).unwrap();
            assert_eq!(solutions.report().iterations, iterations);
        }
    });
}

#[test]
fn slices_guesses_rational_functions_and_spectra_are_those_of_one_rank() {
    let results = |grid| {
        on_grid(grid, |_, dirac, b| {
            let part = dirac.part();
            let at_origin =
                |(i, &z): (usize, &C)| if i == 0 && part.origin() == [0; 4] { z } else { C::ZERO };
            let point: Vec<_> = b.iter().enumerate().map(at_origin).collect();
            let mut solver = Solver::new(Options::new().tolerance(1e-3).slice_tolerance(1e-9));
            let x = solver.solve(dirac, &[3.0], &point).unwrap().to_vec(0).unwrap();
            let mut solver = Solver::new(Options::new().tolerance(1e-7).eigenvalue_tolerance(1e-8));
            let guessed = solver.solve_from(dirac, &[3.0], &point, &[&x]).unwrap();
            assert!(guessed.report().converged() && guessed.report().iterations == 0);

            dirac.set_system(System::Normal).unwrap();
            let (function, mut y) =
                (Rational::new(0.5, &[1.0, 2.0], &[0.1, 1.0]).unwrap(), b.clone());
            assert!(solver.apply_rational(dirac, &function, &b, &mut y).unwrap().converged);
            let normal = solver.spectrum(dirac).unwrap();
            (part, x, y, [normal.lowest, normal.highest])
        })
    };
    let (_, x, y, ends) = results([1; 4]).remove(0);
    for (part, own_x, own_y, own_ends) in results(GRID) {
        assert!(distance(&own_x, &share(part, &x)) < 1e-7);
        assert!(distance(&own_y, &share(part, &y)) < 1e-5);
        assert!((0..2).all(|end| (own_ends[end] / ends[end] - 1.0).abs() < 1e-7));
    }
}

#[test]
fn idle_sites_add_no_eigenvalue() {
    // The eigenvalue of an idle site is m², below all of a free field that is antiperiodic in time.
    on_ranks(4, |ranks| {
        let gauge = crate::GaugeField::unit(&engine(ranks, GRID, widest(), 1), DIMS).unwrap();
        let action = Action::staggered(0.1).boundary([1.0, 1.0, 1.0, -1.0]);
        let mut dirac = Dirac::new(&gauge, action).unwrap();
        dirac.set_system(System::Normal).unwrap();
        let lowest = Solver::default().spectrum(&mut dirac).unwrap().lowest;
        assert!((lowest - 0.26).abs() < 1e-3, "{lowest}");
    });
}
