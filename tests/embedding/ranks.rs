//! A caller's operator on a ring, cut between two threads that stand for MPI ranks.

use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use multishift::{
    Apply, Complex64, CustomOperator, Method, Options, Rational, Report, ShiftReport, Solver,
};

use crate::support::{distance, engine, noise, plus};

const LEN: usize = 1000;
const SHIFTS: [f64; 3] = [1.0, 0.0, 0.1];

/// One rank's end of the connection. It fails if the other rank does not make the same call.
struct Rank {
    rows: Range<usize>,
    sender: Sender<Vec<f64>>,
    receiver: Receiver<Vec<f64>>,
}

impl Rank {
    fn sum(&self, numbers: &mut [f64]) {
        self.sender.send(numbers.to_vec()).unwrap();
        let theirs = self.receiver.recv_timeout(Duration::from_secs(60)).unwrap();
        assert_eq!(theirs.len(), numbers.len(), "the ranks are out of step");
        numbers.iter_mut().zip(theirs).for_each(|(own, other)| *own += other);
    }

    /// This rank's rows of the matrix.
    fn operator(&self, drift: f64) -> CustomOperator<'_> {
        let apply = move |what, x: &[Complex64], y: &mut [Complex64]| {
            let mut whole = vec![Complex64::ZERO; LEN];
            whole[self.rows.clone()].copy_from_slice(x);
            self.sum(bytemuck::cast_slice_mut(&mut whole));
            let drift = if what == Apply::Adjoint { -drift } else { drift };
            y.copy_from_slice(&matrix(drift, &whole)[self.rows.clone()]);
        };
        let operator = CustomOperator::new(&engine(1), self.rows.len(), apply).unwrap();
        let operator = operator.sum_over_ranks(|sums| self.sum(sums));
        if drift == 0.0 { operator.positive_definite() } else { operator }
    }
}

/// Diffusion in a potential, which is positive definite, and a drift, which is anti-Hermitian.
fn matrix(drift: f64, x: &[Complex64]) -> Vec<Complex64> {
    let row = |i: usize| {
        let (up, down) = (x[(i + 1) % LEN], x[(i + LEN - 1) % LEN]);
        (2.2 + i as f64 / LEN as f64) * x[i] - up - down + drift * (up - down)
    };
    (0..LEN).map(row).collect()
}

/// The results of the rank with the rows before `cut`, and of the one with the rest.
fn on_two_ranks<R: Send>(cut: usize, job: impl Fn(&Rank) -> R + Sync) -> [R; 2] {
    let ((to_first, first), (to_second, second)) = (channel(), channel());
    let ranks = [
        Rank { rows: 0..cut, sender: to_second, receiver: first },
        Rank { rows: cut..LEN, sender: to_first, receiver: second },
    ];
    let job = &job;
    std::thread::scope(|scope| {
        ranks.map(|rank| scope.spawn(move || job(&rank))).map(|thread| thread.join().unwrap())
    })
}

fn check(cut: usize, drift: f64, options: &Options, source: &[Complex64]) -> Report {
    let [(report, first), (other, second)] = on_two_ranks(cut, |rank| {
        let (mut operator, mut solver) = (rank.operator(drift), Solver::new(options.clone()));
        let solutions = solver.solve(&mut operator, &SHIFTS, &source[rank.rows.clone()]).unwrap();
        (solutions.report().clone(), [0, 1, 2].map(|i| solutions.to_vec(i).unwrap()))
    });
    assert_eq!(report, other);
    for (i, &ShiftReport { shift, true_residual, .. }) in report.shifts.iter().enumerate() {
        let x = [&first[i][..], &second[i]].concat();
        let residual = distance(&plus(&matrix(drift, &x), shift, &x), source);
        assert!((residual - true_residual).abs() < 1e-14, "{}", report.method);
    }
    report
}

#[test]
fn every_method_solves_the_whole_system_with_the_same_report_on_each_rank() {
    let source = noise(LEN, 1);
    for &method in Method::ALL {
        let options = Options::new().method(method);
        assert!(check(123, 0.0, &options, &source).converged(), "{method}");
    }
    for method in [Method::Auto, Method::Bicg, Method::Qmr2, Method::Tfqmr] {
        let options = Options::new().method(method);
        assert!(check(900, 0.3, &options, &source).converged(), "{method}");
    }
}

#[test]
fn a_rank_may_hold_none_of_the_source_or_no_rows_at_all() {
    let mut point = vec![Complex64::ZERO; LEN];
    point[700] = 1e100.into();
    for (cut, drift) in [(500, 0.0), (500, 0.3), (0, 0.3)] {
        assert!(check(cut, drift, &Options::new(), &point).converged());
    }
}

#[test]
fn the_ranks_give_up_together() {
    for options in [Options::new().tolerance(1e-20), Options::new().max_iterations(5)] {
        assert!(!check(400, 0.3, &options, &noise(LEN, 2)).converged());
    }
}

#[test]
fn a_bad_source_on_one_rank_is_refused_on_both() {
    let mut source = noise(LEN, 3);
    source[0].re = f64::NAN;
    let refused = on_two_ranks(500, |rank| {
        let own = &source[rank.rows.clone()];
        Solver::default().solve(&mut rank.operator(0.0), &SHIFTS, own).is_err()
    });
    assert_eq!(refused, [true; 2]);
}

#[test]
fn an_inverse_square_root_spans_the_ranks() {
    let (source, root) = (noise(LEN, 4), Rational::inverse_sqrt_within(0.2, 5.2, 1e-11).unwrap());
    let parts = on_two_ranks(333, |rank| {
        let (mut operator, mut solver) = (rank.operator(0.0), Solver::default());
        (0..2).fold(source[rank.rows.clone()].to_vec(), |b, _| {
            let mut x = b.clone();
            assert!(solver.apply_rational(&mut operator, &root, &b, &mut x).unwrap().converged);
            x
        })
    });
    assert!(distance(&matrix(0.0, &parts.concat()), &source) < 1e-9);
}

#[test]
fn two_like_ranks_find_a_mode_that_is_not_periodic_in_them() {
    // On a uniform ring of 4k + 2 sites, the highest mode changes sign from one half to the other.
    const HALF: usize = 101;
    let [first, second] = on_two_ranks(HALF, |rank| {
        let apply = |_, x: &[Complex64], y: &mut [Complex64]| {
            let (mut whole, start) = ([Complex64::ZERO; 2 * HALF], rank.rows.start);
            whole[start..][..HALF].copy_from_slice(x);
            rank.sum(bytemuck::cast_slice_mut(&mut whole));
            let at = |i: usize| whole[(start + i) % (2 * HALF)];
            (0..HALF).for_each(|i| y[i] = 3.0 * at(i) - at(i + 1) - at(i + 2 * HALF - 1));
        };
        let operator = CustomOperator::new(&engine(1), HALF, apply).unwrap().hermitian();
        let mut solver = Solver::new(Options::new().eigenvalue_tolerance(1e-8));
        solver.spectrum(&mut operator.sum_over_ranks(|sums| rank.sum(sums))).unwrap()
    });
    assert_eq!(first, second);
    assert!((first.lowest - 1.0).abs() < 1e-7 && (first.highest - 5.0).abs() < 1e-7, "{first:?}");
}
