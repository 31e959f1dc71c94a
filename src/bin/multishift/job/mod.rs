//! What `propagator` and `solve` share: one operator and one list of shifts, solved for one
//! right-hand side after another.

mod action;
mod outputs;
mod settings;
mod setup;
mod tally;

use std::ops::ControlFlow;
use std::time::Instant;

use indicatif::ProgressBar;
use multishift::physics::Pion;
use multishift::{Complex64, Dirac, Engine, Precision, Progress, Report, Solver};
use serde_json::{Map, Value};

pub use action::{ActionArgs, Fermions, Kind, Mass, QuarkArgs};
pub use outputs::OutputArgs;
use outputs::Outputs;
pub use settings::Settings;
pub use setup::Setup;
pub use tally::Tally;

use crate::plot::{self, History, Record};
use crate::table::number;
use crate::{Result, console};

/// The steps of the progress bar for each right-hand side.
const STEPS: u64 = 1000;

/// Solutions rounded to `f32` seldom have a smaller residual than this.
const SINGLE_LIMIT: f64 = 1e-7;

/// One system of the family (A + σ) x = b.
pub struct Shift {
    pub value: Complex64,
    pub tolerance: f64,
    pub slice_tolerance: Option<f64>,
    /// As in a message or a legend: `kappa 0.134`.
    pub name: String,
}

pub struct Job<'a> {
    dirac: Dirac,
    solver: Solver,
    shifts: &'a [Shift],
    outputs: Outputs,
    tally: Tally<'a>,
    /// For the plot: the solve that missed most shifts, or else took longest.
    hardest: Option<Record>,
    bar: ProgressBar,
}

impl<'a> Job<'a> {
    /// Refuses settings that do not fit the operator or the memory, and only then gives notes, so
    /// that a refusal is the only message.
    pub fn new(
        engine: &Engine,
        mut dirac: Dirac,
        settings: &'a Settings,
        shifts: &'a [Shift],
        outputs: Outputs,
    ) -> Result<Self> {
        let slice_tolerances: Vec<_> = shifts.iter().filter_map(|s| s.slice_tolerance).collect();
        let mut solver = Solver::new(settings.options().slice_tolerances(&slice_tolerances));
        let workspace = solver.memory(&mut dirac, &values(shifts))?;
        let simd = dirac.simd(settings.precision);
        console::note_narrower_lanes(engine, simd, dirac.dims());
        let least = shifts.iter().map(|shift| shift.tolerance).fold(f64::INFINITY, f64::min);
        if settings.precision == Precision::Single && least < SINGLE_LIMIT {
            console::warn(format_args!(
                "single precision reaches residuals of about {SINGLE_LIMIT:e}, not {}; raise --tol, \
                 or take --precision mixed",
                number(least)
            ));
        }
        if let Some(loose) = shifts.iter().map(|shift| shift.tolerance).find(|&tol| tol >= 1.0) {
            console::warn(format_args!(
                "--tol {} is met even by a solution of zero; a tolerance is a small \
                 number, such as 1e-10",
                number(loose)
            ));
        }
        let tally = Tally::new(settings, shifts, simd, engine.threads(), workspace);
        let bar = console::progress_bar("solving", STEPS);
        Ok(Self { dirac, solver, shifts, outputs, tally, hardest: None, bar })
    }

    /// Solves for the source in `field`, which is number `column` of `columns`, from any `guesses`.
    /// Then puts each solution there in turn, writes it, and adds it to its shift's pion, if any.
    pub fn solve(
        &mut self,
        [column, columns]: [usize; 2],
        field: &mut [Complex64],
        guesses: &[&[Complex64]],
        pions: &mut [Pion],
    ) -> Result<()> {
        let Self { shifts, bar, outputs, .. } = self;
        outputs.write_source(column, field)?;
        let mut history = outputs.has_plot().then(|| History::new(shifts.len()));
        let shown = !bar.is_hidden();
        bar.set_length(STEPS * columns as u64);
        let watch = |progress: &Progress| {
            if let Some(history) = &mut history {
                history.record(progress);
            }
            if shown {
                show(bar, progress, shifts, [column, columns]);
            }
            ControlFlow::Continue(())
        };
        let start = Instant::now();
        let solutions = self.solver.solve_from_watched(
            &mut self.dirac,
            &values(shifts),
            field,
            guesses,
            watch,
        )?;
        let report = solutions.report().clone();
        if report.window_shortened && !self.tally.window_shortened() {
            let note = format!("memory is short, so the window is lowered to {}", report.window);
            bar.suspend(|| console::note(note));
        }
        self.tally.add(&report, start.elapsed());
        for (index, shift) in report.shifts.iter().enumerate() {
            solutions.write(index, field)?;
            outputs.write(index, column, field, shift.true_residual)?;
            if let Some(pion) = pions.get_mut(index) {
                pion.add(field)?;
            }
        }
        if let Some(history) = history
            && self.hardest.as_ref().is_none_or(|old| hardness(&report) > hardness(&old.report))
        {
            self.hardest = Some(Record { column, history, report });
        }
        Ok(())
    }

    /// Draws the plot, under the gauge field's name and `subtitle`, and commits the files.
    pub fn finish(mut self, setup: &Setup, subtitle: &str, pions: &[Pion]) -> Result<Tally<'a>> {
        self.bar.finish_and_clear();
        let title = format!("{}, {}", setup.gauge, console::extents(setup.dims));
        let names: Vec<_> = self.shifts.iter().map(|shift| shift.name.as_str()).collect();
        let draw = |record| plot::draw([&title, subtitle], &names, record, pions);
        let svg = self.hardest.as_ref().map(draw).transpose()?;
        self.tally.written = self.outputs.commit(&svg.unwrap_or_default())?;
        Ok(self.tally)
    }
}

/// The one array in standard order that a job needs: its source, and then each solution.
pub fn empty_field(dirac: &Dirac) -> Result<Vec<Complex64>> {
    let mut field = Vec::new();
    field.try_reserve_exact(dirac.field_len()).map_err(|_| "there is no memory for the source")?;
    field.resize(dirac.field_len(), Complex64::ZERO);
    Ok(field)
}

/// One JSON object with the keys of several, in order.
pub fn joined<const N: usize>(objects: [Value; N]) -> Value {
    objects.iter().filter_map(Value::as_object).flat_map(Map::clone).collect()
}

fn values(shifts: &[Shift]) -> Vec<Complex64> {
    shifts.iter().map(|shift| shift.value).collect()
}

fn hardness(report: &Report) -> (usize, usize) {
    (report.shifts.iter().filter(|shift| !shift.converged).count(), report.iterations)
}

/// Moves the bar by the share of their digits that the shifts have gained.
fn show(bar: &ProgressBar, progress: &Progress, shifts: &[Shift], [column, columns]: [usize; 2]) {
    let residuals = progress.residuals();
    let gained = |(residual, shift): (&f64, &Shift)| {
        if *residual <= shift.tolerance { 1.0 } else { residual.log(shift.tolerance).max(0.0) }
    };
    let share = residuals.iter().zip(shifts).map(gained).sum::<f64>() / shifts.len() as f64;
    let steps = STEPS * column as u64 + (STEPS as f64 * share.min(1.0)) as u64;
    let place = if columns > 1 { format!("column {}/{columns}, ", column + 1) } else { "".into() };
    bar.set_position(steps.max(bar.position()));
    bar.set_message(format!("{place}iteration {}", progress.iteration()));
}
