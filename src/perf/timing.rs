//! Runs the cases against the clock.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use num_complex::Complex64;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::{Case, Cost};
use crate::dirac::{Action, Dirac};
use crate::error::{Error, Result};
use crate::field::{Array, GaugeField, Link, Matrix};
use crate::lattice::index_of;
use crate::simd::{Pair, Simd};
use crate::solver::{
    Application, Form, Method, Options, Precision, Problem, Progress, Solver, Tally,
};
use crate::team::Engine;

/// The fewest samples of a case.
const MIN_SAMPLES: usize = 3;
/// A solve is started afresh after this many iterations, before any shift can converge.
const SOLVE_LENGTH: usize = 100;

/// The times of a case.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Timing {
    /// Nanoseconds for each site of the whole lattice, one a sample, from the least up.
    pub samples: Vec<f64>,
    /// What one application or iteration has to do.
    pub cost: Cost,
    /// The instruction set that ran.
    pub simd: Simd,
    /// The window, or 1 for an operator alone.
    pub window: usize,
}

impl Timing {
    /// The median of the samples.
    pub fn median(&self) -> f64 {
        self.samples[self.samples.len() / 2]
    }
}

/// Random links on one lattice, on which cases are timed.
#[derive(Debug)]
pub struct Bench {
    gauge: GaugeField,
    dirac: Option<(Action, Dirac)>,
    solver: Solver,
}

impl Bench {
    /// Makes the links, which are the same on every engine.
    pub fn new(engine: &Engine, dims: [usize; 4]) -> Result<Self> {
        let mut gauge = GaugeField::zeros(engine, dims)?;
        gauge.update(|site, mu, _| random_link((4 * index_of(dims, site) + mu) as u64));
        Ok(Self { gauge, dirac: None, solver: Solver::default() })
    }

    /// Times a case for about `duration`, after a warm-up.
    pub fn time(&mut self, case: Case, duration: Duration) -> Result<Timing> {
        let (action, system, precondition) = case.matrix.setting();
        let dirac = match self.dirac.take().filter(|(held, _)| *held == action) {
            Some(held) => held,
            None => (action, Dirac::new(&self.gauge, action)?),
        };
        let (_, dirac) = self.dirac.insert(dirac);
        dirac.set_system(system)?;
        let mut random = SmallRng::seed_from_u64(0);
        let source: Vec<_> = (0..dirac.field_len()).map(|_| random_complex(&mut random)).collect();
        let single = case.precision != Precision::Double;

        let mut clock =
            Clock { duration, seconds: Vec::new(), spent: 0.0, done: 0, work: Tally::default() };
        let mut window = 1;
        if let Some((method, shifts)) = case.iteration {
            let precision = if single { Precision::Single } else { Precision::Double };
            let options = Options::new().precondition(precondition).precision(precision);
            window = iterate(
                &mut self.solver,
                dirac,
                options,
                (method, shifts, case.window),
                &source,
                &mut clock,
            )?;
        } else {
            apply(dirac, Form::of(precondition), single, &source, &mut clock)?;
        }

        let sites = self.gauge.volume() as f64;
        let sweep = Cost::of_sweep(
            case.matrix,
            dirac.stored_bytes(single).map(|bytes| bytes as f64 / sites),
        );
        let (work, done) = (clock.work, clock.done as f64);
        let cost = Cost {
            flops: (work.sweeps as f64 * sweep.flops + work.flops / sites) / done,
            bytes: (work.sweeps as f64 * sweep.bytes + work.bytes / sites) / done,
        };
        let mut samples: Vec<_> =
            clock.seconds.iter().map(|seconds| 1e9 * seconds / sites).collect();
        samples.sort_by(f64::total_cmp);
        Ok(Timing { samples, cost, simd: dirac.simd(case.precision), window })
    }
}

/// The samples so far, and the work that they cover.
struct Clock {
    duration: Duration,
    /// For one application or iteration.
    seconds: Vec<f64>,
    spent: f64,
    done: usize,
    work: Tally,
}

impl Clock {
    fn wants_more(&self) -> bool {
        self.seconds.len() < MIN_SAMPLES || self.spent < self.duration.as_secs_f64()
    }

    fn record(&mut self, start: Instant, count: usize, before: Tally, after: Tally) {
        let seconds = start.elapsed().as_secs_f64();
        self.seconds.push(seconds / count as f64);
        (self.spent, self.done) = (self.spent + seconds, self.done + count);
        self.work.flops += after.flops - before.flops;
        self.work.bytes += after.bytes - before.bytes;
        self.work.sweeps += after.sweeps - before.sweeps;
    }
}

fn apply(
    dirac: &mut Dirac,
    form: Form,
    single: bool,
    source: &[Complex64],
    clock: &mut Clock,
) -> Result<()> {
    let _pinned = dirac.engine().team().pin_caller();
    dirac.with_ends(form, single, |dirac, application| {
        let Application { input, output, .. } = application;
        dirac.import(Array::Double(source), output);
        // This sets an even-odd form to the operator's own mass.
        dirac.pose(form, Complex64::ZERO, output, input);
        dirac.convert(form, (output, false), 1.0, (input, single));
        let work = Tally {
            bytes: 2.0 * dirac.space(form, single).bytes() as f64,
            sweeps: 1,
            ..Tally::default()
        };
        dirac.run(&application, None);
        while clock.wants_more() {
            let start = Instant::now();
            dirac.run(&application, None);
            clock.record(start, 1, Tally::default(), work);
        }
    })
}

/// Times whole windows of a real solve, from the second on. Returns the window's length.
fn iterate(
    solver: &mut Solver,
    dirac: &mut Dirac,
    options: Options,
    (method, shifts, window): (Method, usize, Option<usize>),
    source: &[Complex64],
    clock: &mut Clock,
) -> Result<usize> {
    let shifts: Vec<_> = (0..shifts).map(|index| 1e-5 * index as f64).collect();
    let mut options = options.method(method).tolerance(f64::MIN_POSITIVE).refinement(false);
    if let Some(window) = window {
        options = options.window(window);
    }
    solver.set_options(options.clone().max_iterations(0));
    let window = solver.solve(dirac, &shifts, source)?.report().window;
    solver.set_options(options);
    while clock.wants_more() {
        let (mut start, samples) = (None, clock.seconds.len());
        let watch = |progress: &Progress| {
            // A window is flushed in the sweep after its last iteration.
            let past = progress.iteration() - 1;
            if !(0..shifts.len()).all(|shift| progress.is_live(shift)) {
                return ControlFlow::Break(());
            }
            if past > 0 && past.is_multiple_of(window) {
                if let Some((time, tally)) = start {
                    clock.record(time, window, tally, progress.tally);
                    if past >= SOLVE_LENGTH || !clock.wants_more() {
                        return ControlFlow::Break(());
                    }
                }
                start = Some((Instant::now(), progress.tally));
            }
            ControlFlow::Continue(())
        };
        solver.solve_watched(dirac, &shifts, source, watch)?;
        if clock.seconds.len() == samples {
            let count = shifts.len();
            return Err(Error::unsupported(format!(
                "{method} does not keep {count} shifts live long enough to be timed here"
            )));
        }
    }
    Ok(window)
}

fn random_complex(random: &mut SmallRng) -> Complex64 {
    Complex64::new(random.random_range(-1.0..1.0), random.random_range(-1.0..1.0))
}

fn random_link(seed: u64) -> Link {
    let random = &mut SmallRng::seed_from_u64(seed);
    let unit =
        |v: [Complex64; 3]| v.map(|z| z / v.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt());
    let cross = |a, b| -> [Complex64; 3] {
        let [a, b]: [[Pair<f64>; 3]; 2] = bytemuck::cast([a, b]);
        bytemuck::cast(Matrix::third_row(&a, &b))
    };
    let [a, other] = [(); 2].map(|()| unit([(); 3].map(|()| random_complex(random))));
    let b = unit(cross(a, other));
    [a, b, cross(a, b)]
}
