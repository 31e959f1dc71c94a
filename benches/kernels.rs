//! The standard cases of `multishift bench`, under Criterion. A reported time is that of one
//! application or iteration, and an element is a site of the lattice.
//!
//!     cargo bench --bench kernels -- 16x16x16x32/double/clover

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use multishift::perf::{Bench, Case};
use multishift::{Engine, Precision};

const LATTICES: [[usize; 4]; 2] = [[8, 8, 8, 16], [16, 16, 16, 32]];

fn kernels(criterion: &mut Criterion) {
    let engine = Engine::new().expect("the threads start");
    for dims in LATTICES {
        let extents = dims.map(|extent| extent.to_string()).join("x");
        let mut bench = Bench::new(&engine, dims).expect("the links fit in memory");
        for precision in [Precision::Double, Precision::Single] {
            let mut group = criterion.benchmark_group(format!("{extents}/{precision}"));
            group.sampling_mode(SamplingMode::Flat);
            group.throughput(Throughput::Elements(dims.iter().product::<usize>() as u64));
            for mut case in Case::select(&[], &[], &[]) {
                case.precision = precision;
                group.bench_function(case.to_string(), |bencher| {
                    bencher.iter_custom(|count| time(&mut bench, case, count as usize));
                });
            }
            group.finish();
        }
    }
}

/// The time of `count` applications or iterations. The shifts' updates are made once in a window,
/// so each iteration is the mean of a whole one.
fn time(bench: &mut Bench, case: Case, count: usize) -> Duration {
    let timing = bench.sample(case, count, Duration::ZERO).expect("a standard case can be timed");
    Duration::from_secs_f64(1e-9 * timing.samples.iter().sum::<f64>() * timing.sites as f64)
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    kernels(&mut criterion);
    criterion.final_summary();
}
