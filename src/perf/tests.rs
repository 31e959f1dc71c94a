//! What is counted, against counts by hand. No test here depends on a speed.

use std::ops::ControlFlow;
use std::time::Duration;

use super::probes::Read;
use super::*;
use crate::error::ErrorKind;
use crate::simd::Backend;
use crate::solver::{Method, Precision};
use crate::team::Engine;

/// The bytes of a site in double precision.
const SPINOR: f64 = 192.0;

fn bench(dims: [usize; 4]) -> Bench {
    Bench::new(&Engine::builder().threads(1).build().unwrap(), dims).unwrap()
}

fn cost(case: Case) -> Cost {
    bench([4; 4]).sample(case, 2, Duration::ZERO).unwrap().cost
}

/// The bytes of a site's links and clover term, whose packing depends on the back end.
fn couplings(matrix: Matrix) -> f64 {
    let stored = bench([4; 4]).prepare(Case::operator(matrix)).unwrap().0.stored();
    let [links, clover] = [stored.links, stored.clover].map(|bytes| bytes as f64 / 256.0);
    assert!((384.0..=576.0).contains(&links) && clover <= 576.0);
    assert_eq!(clover == 0.0, matches!(matrix, Matrix::Wilson | Matrix::Staggered));
    links + clover
}

fn applications(method: Method) -> usize {
    use Method::*;
    if matches!(method, Bicgstab | Bicg | Bioresu | Qmr3 | Qmr2 | Tfqmr) { 2 } else { 1 }
}

#[test]
fn an_iteration_makes_no_pass_over_memory_but_its_operators_sweeps() {
    let mut bench = bench([4; 4]);
    for &method in Method::ALL {
        for (shifts, window) in [(1, 1), (5, 1), (5, 4)] {
            let case = Case::iteration(Matrix::suiting(method), method, shifts);
            let (dirac, solver, shifts) =
                bench.prepare(Case { window: Some(window), ..case }).unwrap();
            let (source, mut tallies) = (random::source(dirac.field_len(), 0), Vec::new());
            solver
                .solve_watched(dirac, &shifts, &source, |progress| {
                    tallies.push(progress.tally);
                    if tallies.len() < 14 {
                        ControlFlow::Continue(())
                    } else {
                        ControlFlow::Break(())
                    }
                })
                .unwrap();
            assert_eq!(tallies.len(), 14);
            for pair in tallies.windows(2) {
                assert_eq!(pair[1].other_passes, pair[0].other_passes, "{case}, window {window}");
                assert_eq!(pair[1].sweeps - pair[0].sweeps, applications(method), "{case}");
            }
        }
    }
}

#[test]
fn an_operator_costs_its_couplings_and_two_vectors() {
    for (matrix, flops, vector) in [
        (Matrix::Wilson, 1320.0, SPINOR),
        (Matrix::Clover, 1824.0, SPINOR),
        (Matrix::Normal, 3648.0, SPINOR),
        (Matrix::Staggered, 570.0, SPINOR / 4.0),
    ] {
        let (bytes, bytes_read) = (couplings(matrix) + 2.0 * vector, couplings(matrix) + vector);
        let case = Case::operator(matrix);
        assert_eq!(cost(case), Cost { flops, bytes, bytes_read, passes: 1.0 }, "{matrix}");
        assert_eq!(cost(Case { precision: Precision::Single, ..case }).bytes, bytes / 2.0);
    }
}

#[test]
fn cg_costs_the_streams_that_its_recurrences_name() {
    let streams = |shifts, window| {
        let case = Case::iteration(Matrix::Normal, Method::Cg, shifts);
        let Cost { bytes, bytes_read, .. } = cost(Case { window: Some(window), ..case });
        [bytes_read - couplings(Matrix::Normal), bytes - bytes_read].map(|bytes| bytes / SPINOR)
    };
    // x, r, p and A p are each read and written, and so are x and p of each further shift.
    assert_eq!(streams(1, 1), [4.0; 2]);
    assert_eq!(streams(16, 1), [4.0 + 2.0 * 15.0; 2]);
    // In a window that leaves r, p and A p. Once in 8 iterations, x and p of all 16 shifts are
    // read and written, and the 7 older residuals are read.
    assert_eq!(streams(16, 8), [3.0 + (32.0 + 7.0) / 8.0, 3.0 + 32.0 / 8.0]);
}

#[test]
fn every_standard_case_is_timed_in_both_precisions_on_the_least_lattices() {
    let mut cases = Case::select(&[], &[], &[]);
    cases.extend([Matrix::Asqtad, Matrix::Hermitian].map(Case::operator));
    assert_eq!(cases.len(), Matrix::ALL.len() + 5 * Method::ALL.len());
    for dims in [[2; 4], [4, 2, 2, 4]] {
        let mut bench = bench(dims);
        for precision in [Precision::Double, Precision::Single] {
            for case in cases.iter().map(|&case| Case { precision, ..case }) {
                let timing = bench.time(case, Duration::ZERO).unwrap();
                assert_eq!((timing.samples.len(), timing.precision), (3, precision));
                assert!(timing.samples.is_sorted() && timing.samples[0] > 0.0, "{case}");
            }
        }
    }
}

#[test]
fn a_case_that_makes_no_sense_is_refused() {
    let cg = |shifts| Case::iteration(Matrix::Normal, Method::Cg, shifts);
    for (dims, case, kind) in [
        ([2; 4], cg(0), ErrorKind::InvalidArgument),
        ([2; 4], cg(usize::MAX), ErrorKind::InvalidArgument),
        ([2; 4], Case { window: Some(0), ..cg(2) }, ErrorKind::InvalidArgument),
        ([2; 4], Case { matrix: Matrix::Clover, ..cg(1) }, ErrorKind::Unsupported),
        ([2; 4], Case::iteration(Matrix::Schur, Method::Bicgstab, 2), ErrorKind::Unsupported),
        ([3, 2, 2, 2], Case::operator(Matrix::Schur), ErrorKind::Unsupported),
        ([3, 2, 2, 2], Case::operator(Matrix::SchurNormal), ErrorKind::Unsupported),
    ] {
        assert_eq!(bench(dims).check(case).unwrap_err().kind(), kind, "{case}");
        assert_eq!(bench(dims).time(case, Duration::ZERO).unwrap_err().kind(), kind, "{case}");
    }
}

#[test]
fn the_roof_is_on_the_line_of_the_level_that_holds_a_pass() {
    let level = |name, capacity, bandwidth| Level { name, capacity, probed_bytes: 0, bandwidth };
    let levels = [
        level("L1", Some(1000), 400.0),
        level("L2", Some(9000), 40.0),
        level("memory", None, 10.0),
    ];
    let cost = Cost { flops: 100.0, bytes: 125.0, bytes_read: 100.0, passes: 2.0 };
    let roof = |sites| Roof::over(cost, sites, 120.0, &levels);
    // A site reads 50 bytes in a pass, and does 0.8 flops for each byte that it moves.
    for (sites, bound, gflops) in
        [(20, "arithmetic", 120.0), (21, "L2", 32.0), (200, "L2", 32.0), (201, "memory", 8.0)]
    {
        assert_eq!((roof(sites).bound(), roof(sites).gflops), (bound, gflops));
    }
}

#[test]
fn only_a_kernel_near_a_ceiling_is_limited_by_it() {
    for (arithmetic, traffic, in_cache, limit) in [
        (10.0, 80.0, Some(40.0), Some(Limit::Bandwidth)),
        (90.0, 75.0, None, Some(Limit::Arithmetic)),
        (10.0, 20.0, Some(90.0), Some(Limit::Core)),
        (10.0, 50.0, Some(50.0), Some(Limit::Overlap)),
        (10.0, 20.0, Some(37.0), Some(Limit::Stalls)),
        (10.0, 20.0, None, None),
    ] {
        let times = super::roof::Times { measured: 100.0, arithmetic, traffic, in_cache };
        assert_eq!(times.limit(), limit);
    }
}

#[test]
fn the_bandwidth_probe_reads_every_byte_that_it_counts() {
    let engine = Engine::builder().threads(1).build().unwrap();
    let mut data = crate::field::Buffer::zeros(engine.team(), 8192, 1, "ones").unwrap();
    data.fill(1.0);
    for backend in Backend::available() {
        for (streams, prefetch) in Read::SHAPES {
            let (bytes, sum) = backend.run(Read { data: &data, streams, prefetch, repeats: 3 });
            assert_eq!(bytes as f64, 8.0 * sum);
            assert!((3 * 60_000..=3 * 65_536).contains(&bytes));
        }
    }
}
