//! Runs the cases against the clock.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use num_complex::Complex64;

use super::case::Setting;
use super::timing::Clock;
use super::{Case, Cost, Matrix, Timing, random};
use crate::dirac::{Action, Dirac};
use crate::error::{Error, ErrorKind, Result};
use crate::field::{Array, GaugeField};
use crate::simd::Float;
use crate::solver::{
    Application, Bytes, Form, Method, Options, Precision, Problem, Progress, Route, Solver, Sweep,
    Tally,
};
use crate::team::{Engine, Shared};

/// The fewest samples of [`Bench::time`].
const MIN_SAMPLES: usize = 3;
const MAX_SHIFTS: usize = 4096;
/// A sample of an operator covers at least this many sites, beside which the clock costs nothing.
const SAMPLE_SITES: usize = 1024;
/// A solve is started afresh after this many iterations, before any shift can converge.
const SOLVE_LENGTH: usize = 100;
/// It is also started afresh at this residual, well before its numbers turn subnormal and slow.
const LEAST_RESIDUAL: f64 = 1e-12;
/// The most solves in a row that may end without a sample.
const ATTEMPTS: usize = 8;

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
        Ok(Self { gauge: random::gauge(engine, dims)?, dirac: None, solver: Solver::default() })
    }

    /// Refuses a case that cannot be timed here, without timing it.
    ///
    /// A method, operator and lattice that do not fit each other give [`ErrorKind::Unsupported`].
    pub fn check(&mut self, case: Case) -> Result<()> {
        self.prepare(case).map(drop)
    }

    /// Times a case for about `duration`, and for at least three samples, after a warm-up.
    pub fn time(&mut self, case: Case, duration: Duration) -> Result<Timing> {
        self.sample(case, MIN_SAMPLES, duration)
    }

    /// As [`time`](Self::time), for at least `samples` samples. A method's sample is one window.
    pub fn sample(&mut self, case: Case, samples: usize, duration: Duration) -> Result<Timing> {
        let (sites, precision) = (self.gauge.volume(), precision_of(case));
        let float = precision.of_iteration();
        let (dirac, solver, shifts) = self.prepare(case)?;
        let mut clock = Clock::new(dirac.engine().ranks(), samples, duration);
        let window = match case.iteration {
            Some(_) => iterate(dirac, solver, &shifts, case, &mut clock)?,
            None => {
                let form = Form::of(case.matrix.setting().precondition);
                apply(
                    dirac,
                    Route { form, float },
                    case.columns,
                    SAMPLE_SITES.div_ceil(sites),
                    &mut clock,
                )?;
                1
            }
        };
        let cost = Cost::new(case, dirac.stored(), float, sites, clock.work, clock.done);
        let sites: usize = dirac.dims().iter().product();
        let mut samples: Vec<_> =
            clock.seconds.iter().map(|s| 1e9 * s / (sites * case.columns) as f64).collect();
        samples.sort_by(f64::total_cmp);
        Ok(Timing {
            samples,
            cost,
            simd: dirac.simd(precision),
            precision,
            window,
            sites,
            columns: case.columns,
        })
    }

    /// The operator, the solver and the shifts of a case that makes sense.
    pub(super) fn prepare(&mut self, case: Case) -> Result<(&mut Dirac, &mut Solver, Vec<f64>)> {
        let (method, count) = case.iteration.unwrap_or((Method::Auto, 1));
        if !(1..=MAX_SHIFTS).contains(&count) {
            let message = format!("the shifts must number from 1 to {MAX_SHIFTS}, not {count}");
            return Err(Error::invalid(message));
        }
        if case.matrix == Matrix::Schur && count > 1 {
            return Err(Error::unsupported("the schur operator takes one shift at a time"));
        }
        let Setting { action, system, parity, precondition } = case.matrix.setting();
        let dirac = match self.dirac.take().filter(|(held, _)| *held == action) {
            Some(held) => held,
            None => (action, Dirac::new(&self.gauge, action)?),
        };
        let (_, dirac) = self.dirac.insert(dirac);
        match parity {
            Some(parity) => dirac.set_system_on(system, parity)?,
            None => dirac.set_system(system)?,
        }

        // The solver would advise a preconditioner, which here is part of the operator.
        let symmetry = dirac.symmetry(Form::of(precondition));
        method.settle(symmetry, || format!("the operator {}", case.matrix))?;

        let options = Options::new().method(method).precondition(precondition);
        let options = options
            .precision(precision_of(case))
            .tolerance(f64::MIN_POSITIVE)
            .columns(case.columns);
        let options = case.window.into_iter().fold(options.refinement(false), Options::window);
        self.solver.set_options(options);
        // So close together, the shifts all stay live as long as the seed does.
        let shifts: Vec<_> = (0..count).map(|index| 1e-5 * index as f64).collect();
        match self.solver.columns(dirac, &shifts, case.columns) {
            Ok(columns) if columns.lowered && case.iteration.is_some() => Err(Error::new(
                ErrorKind::OutOfMemory,
                format!("{case} does not fit in half the free memory"),
            )),
            // An operator alone needs no workspace.
            Err(error) if case.iteration.is_some() || error.kind() != ErrorKind::OutOfMemory => {
                Err(error)
            }
            _ => Ok((dirac, &mut self.solver, shifts)),
        }
    }
}

fn precision_of(case: Case) -> Precision {
    if case.precision.of_iteration() == Float::F64 { Precision::Double } else { Precision::Single }
}

/// Times batches of `count` applications to so many columns.
fn apply(
    dirac: &mut Dirac,
    route: Route,
    columns: usize,
    count: usize,
    clock: &mut Clock,
) -> Result<()> {
    let (Route { form, float }, engine) = (route, dirac.engine().clone());
    let _pinned = engine.team().pin_caller();
    dirac.set_columns(columns);
    let room = dirac
        .reserve(form, float)
        .and_then(|()| (0..2 * columns).map(|_| dirac.new_field()).collect());
    dirac.set_columns(1);
    let mut fields: Vec<_> = engine.ranks().agree(room)?;
    // SAFETY: imports and sweeps give each tile that they write to one thread, and a sweep reads
    // another thread's tiles only in a later phase.
    let fields: Vec<Bytes> =
        fields.iter_mut().map(|field| unsafe { Shared::new(field) }.cast()).collect();
    let source = random::source(dirac.field_len(), 0);
    let prepare = |&[input, output]: &[_; 2]| {
        dirac.port().import(Array::Double(&source), output);
        // This sets an even-odd form to the operator's own mass.
        dirac.pose(form, Complex64::ZERO, output, input);
        dirac.convert(form, (output, Float::F64), 1.0, (input, float));
        Application::plain(route, input, output)
    };
    let applications: Vec<_> = fields.as_chunks().0.iter().map(prepare).collect();
    let sweeps: Vec<_> =
        applications.iter().map(|application| Sweep { application, steps: None }).collect();

    let written = (count * dirac.space(form, float).bytes()) as f64;
    let work = Tally { bytes: 2.0 * written, written, sweeps: count, ..Tally::default() };
    dirac.run(&sweeps);
    while clock.wants_more() {
        let start = Instant::now();
        (0..count).for_each(|_| dirac.run(&sweeps));
        clock.record(start, count, Tally::default(), work);
    }
    Ok(())
}

/// Times whole windows of real solves, from the second on. Returns the window's length.
///
/// On a tiny lattice a solve may converge or break down too soon; another source is then tried.
fn iterate(
    dirac: &mut Dirac,
    solver: &mut Solver,
    shifts: &[f64],
    case: Case,
    clock: &mut Clock,
) -> Result<usize> {
    // A zero source gets the memory and settles the window, with no sweep.
    let zero = vec![Complex64::ZERO; dirac.field_len()];
    let window = solver.solve(dirac, shifts, &zero)?.report().window;
    drop(zero);
    let (mut seed, mut futile) = (0, 0);
    while clock.wants_more() {
        let (mut start, samples) = (None, clock.seconds.len());
        let watch = |column: usize, progress: &Progress| {
            if !(0..shifts.len()).all(|shift| progress.is_live(shift)) {
                return ControlFlow::Break(());
            }
            // A window is flushed in the sweep after its last iteration.
            let past = progress.iteration() - 1;
            if column == 0 && past > 0 && past.is_multiple_of(window) {
                if let Some((time, tally)) = start.take() {
                    clock.record(time, window, tally, progress.tally);
                    let spent = past >= SOLVE_LENGTH || progress.residuals()[0] < LEAST_RESIDUAL;
                    if spent || !clock.wants_more() {
                        return ControlFlow::Break(());
                    }
                }
                start = Some((Instant::now(), progress.tally));
            }
            ControlFlow::Continue(())
        };
        let source = random::source(dirac.field_len(), seed);
        solver.solve_many_watched(dirac, shifts, &vec![&source; case.columns], watch, |_, _| {
            Result::Ok(())
        })?;
        (seed, futile) = (seed + 1, if clock.seconds.len() == samples { futile + 1 } else { 0 });
        if futile == ATTEMPTS {
            return Err(Error::unsupported(format!(
                "{case} ends before it has filled two windows of {window} iterations; \
                 take a shorter window or a larger lattice"
            )));
        }
    }
    Ok(window)
}
