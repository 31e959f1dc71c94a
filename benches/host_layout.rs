//! What a host's layout and the C interface add to a solve: 100 iterations of CG-M for 8 shifts of
//! the clover operator's D†D on 16³×32.
//!
//!     cargo bench --bench host_layout
//!
//! The difference of two whole solves is lost in their noise, so the two ways are timed apart.
//! The way in runs from the C call to the end of the first iteration, less one mean iteration: it
//! includes clearing the workspace, and errs high. The way out is a copy of each solution.

use std::ffi::{c_int, c_void};
use std::ptr::null_mut;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use multishift::capi::*;
use multishift::physics::{HeatBath, Source};
use multishift::{
    Action, Complex64, Dirac, Engine, GaugeField, Layout, Options, SiteOrder, Solver, System,
};

const DIMS: [usize; 4] = [16, 16, 16, 32];
const VOLUME: usize = DIMS[0] * DIMS[1] * DIMS[2] * DIMS[3];
const ITERATIONS: usize = 100;
/// Near enough to zero that every shift is live to the end.
const SHIFTS: [f64; 8] = [0.0, 1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 1e-2];
const MASS: f64 = -0.2;
const CSW: f64 = 1.769;

/// A host's arrays, and its handles.
struct Host {
    layout: multishift_layout,
    links: Vec<Complex64>,
    source: Vec<Complex64>,
    solutions: Vec<Vec<Complex64>>,
    gauge: Box<multishift_gauge>,
    op: Box<multishift_operator>,
    solver: Box<multishift_solver>,
}

impl Host {
    fn new(field: &GaugeField, layout: multishift_layout, same: Layout) -> Self {
        let (mut links, mut source) =
            (vec![0.0.into(); 36 * VOLUME], vec![0.0.into(); 12 * VOLUME]);
        field.store(&mut links, same).unwrap();
        Source::Noise(1).fill(DIMS, 0, &mut source).unwrap();
        let system = MULTISHIFT_SYSTEM_NORMAL;
        let options =
            multishift_dirac_options { system, mass: MASS, csw: CSW, ..Growing::cleared() };
        // SAFETY: the pointers are to live values.
        let (gauge, op) = unsafe {
            let engine = multishift_engine_new(std::ptr::null(), None);
            let gauge = multishift_gauge_new(engine.as_deref(), DIMS.as_ptr(), None).unwrap();
            let op = multishift_dirac_new(Some(&gauge), &options, &layout, None).unwrap();
            (gauge, op)
        };
        let (solutions, solver) =
            (vec![source.clone(); SHIFTS.len()], multishift_solver_new(None).unwrap());
        let mut host = Self { layout, links, source, solutions, gauge, op, solver };
        host.load();
        host.set_links();
        host
    }

    fn load(&mut self) {
        let (gauge, links) = (Some(&mut *self.gauge), self.links.as_ptr().cast());
        // SAFETY: the array has this length.
        let status =
            unsafe { multishift_gauge_load(gauge, links, 36 * VOLUME, &self.layout, None) };
        assert_eq!(status, MULTISHIFT_OK);
    }

    fn set_links(&mut self) {
        let status = multishift_dirac_set_links(Some(&mut self.op), Some(&self.gauge), None);
        assert_eq!(status, MULTISHIFT_OK);
    }

    /// The times of the whole call and of the way in.
    fn solve(&mut self) -> (Duration, Duration) {
        unsafe extern "C" fn note(ends: *mut c_void, _: *const multishift_progress) -> c_int {
            // SAFETY: the context is the vector below.
            unsafe { (*ends.cast::<Vec<Instant>>()).push(Instant::now()) };
            0
        }
        let mut ends: Vec<Instant> = Vec::with_capacity(ITERATIONS);
        let options = multishift_solve_options {
            max_iterations: ITERATIONS,
            watch: Some(note),
            context: (&raw mut ends).cast(),
            ..Growing::cleared()
        };
        let solutions: Vec<_> = self.solutions.iter_mut().map(|x| x.as_mut_ptr().cast()).collect();
        let start = Instant::now();
        // SAFETY: the arrays have these lengths.
        let status = unsafe {
            multishift_solve(
                Some(&mut self.solver),
                Some(&mut self.op),
                SHIFTS.as_ptr(),
                SHIFTS.len(),
                self.source.as_ptr().cast(),
                solutions.as_ptr(),
                self.source.len(),
                &options,
                null_mut(),
                None,
            )
        };
        let whole = start.elapsed();
        assert_eq!((status, ends.len()), (MULTISHIFT_NOT_CONVERGED, ITERATIONS));
        let iteration = (ends[ITERATIONS - 1] - ends[0]) / (ITERATIONS - 1) as u32;
        (whole, (ends[0] - start).saturating_sub(iteration))
    }

    /// The copies that end `multishift_solve`, which only Rust can make apart from the solve.
    fn way_out(&mut self, field: &GaugeField, layout: Layout) -> Duration {
        let mut dirac = Dirac::new(field, Action::clover(MASS, CSW)).unwrap();
        dirac.set_system(System::Normal).unwrap();
        dirac.set_layout(layout).unwrap();
        let mut solver = Solver::new(Options::new().max_iterations(1));
        let solved = solver.solve(&mut dirac, &SHIFTS, &self.source).unwrap();
        let copy = |_| {
            let start = Instant::now();
            (0..).zip(&mut self.solutions).for_each(|(i, x)| solved.write(i, x).unwrap());
            start.elapsed()
        };
        median((0..9).map(copy))
    }
}

fn median(times: impl Iterator<Item = Duration>) -> Duration {
    let mut times: Vec<_> = times.collect();
    times.sort();
    times[times.len() / 2]
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let field = HeatBath::new(6.0).sweeps(2).generate(&Engine::new().unwrap(), DIMS).unwrap();
    let threaded = Layout::openqcd().sites(SiteOrder::OpenQcdThreads([16; 4]));
    for (name, host, thread_block, layout) in [
        ("chroma", MULTISHIFT_HOST_CHROMA, [0; 4], Layout::chroma()),
        ("milc", MULTISHIFT_HOST_MILC, [0; 4], Layout::milc()),
        ("openqcd", MULTISHIFT_HOST_OPENQCD, [16; 4], threaded),
    ] {
        let given = multishift_layout { host, thread_block, ..Growing::cleared() };
        let (mut host, mut times) = (Host::new(&field, given, layout), Vec::new());
        let mut group = criterion.benchmark_group(name);
        group.sample_size(10).sampling_mode(SamplingMode::Flat);
        group.warm_up_time(Duration::from_millis(100)).measurement_time(Duration::from_secs(2));
        group.bench_function("load links", |bencher| bencher.iter(|| host.load()));
        group.bench_function("set links", |bencher| bencher.iter(|| host.set_links()));
        group.bench_function("solve", |bencher| bencher.iter(|| times.push(host.solve())));
        group.finish();
        if times.is_empty() {
            continue;
        }

        // The first solve allocates the workspace, so it counts only if there was no other.
        let times = &times[usize::from(times.len() > 1)..];
        let whole = median(times.iter().map(|time| time.0));
        let (way_in, way_out) =
            (median(times.iter().map(|time| time.1)), host.way_out(&field, layout));
        let share = (way_in + way_out).div_duration_f64(whole - way_in - way_out);
        println!(
            "{name}: {way_in:.1?} in and {way_out:.1?} out of {whole:.2?} add {:.1}% to the solve\n",
            100.0 * share
        );
    }
}
