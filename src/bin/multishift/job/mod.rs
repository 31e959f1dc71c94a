//! What `propagator` and `solve` share: a list of shifted systems, solved for one right-hand side
//! after another.

mod action;
mod group;
mod matrix;
mod outputs;
mod quark;
mod settings;
mod setup;
mod sources;
mod tally;

use std::ops::ControlFlow;
use std::time::Instant;

use indicatif::ProgressBar;
use multishift::physics::Pion;
use multishift::{Complex64, Engine, Precision, Progress, Report, Solutions, Solver};
use serde_json::{Map, Value};

pub use action::{ActionArgs, Fermions};
pub use group::{Group, RightSide, Sharing};
pub use matrix::{Matrix, MatrixArgs};
pub use outputs::OutputArgs;
use outputs::Outputs;
pub use quark::{Mass, Quark};
pub use settings::Settings;
pub use setup::Setup;
pub use sources::{SourceArg, Sources};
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

impl Shift {
    /// The share of its digits that it has at this residual.
    fn share_gained(&self, residual: f64) -> f64 {
        if residual <= self.tolerance { 1.0 } else { residual.log(self.tolerance).max(0.0) }
    }
}

pub struct Job<'a> {
    engine: Engine,
    /// Each group's solver holds its solutions until all of a column can be written in order.
    groups: Vec<(Group, Solver)>,
    right_side: RightSide,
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
        groups: Vec<Group>,
        right_side: RightSide,
        settings: &'a Settings,
        shifts: &'a [Shift],
        outputs: Outputs,
    ) -> Result<Self> {
        let (simd, dims) = (groups[0].dirac.simd(settings.precision), groups[0].dirac.dims());
        let mut workspace = 0;
        let with_solver = |mut group: Group| {
            let own = group.members.iter().map(|&shift| &shifts[shift]);
            let mut solver = Solver::new(settings.options(own));
            workspace += solver.memory(&mut group.dirac, &values(shifts, &group.members))?;
            Ok((group, solver))
        };
        let groups = groups.into_iter().map(with_solver).collect::<Result<_>>()?;
        console::note_narrower_lanes(engine, simd, dims);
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
        Ok(Self {
            engine: engine.clone(),
            groups,
            right_side,
            shifts,
            outputs,
            tally,
            hardest: None,
            bar,
        })
    }

    /// Solves for so many `columns`, which `fill` puts into `field`, from any `guesses`. Writes each
    /// solution, and adds it to its shift's pion, if any.
    pub fn solve(
        &mut self,
        columns: usize,
        mut fill: impl FnMut(usize, &mut [Complex64]) -> Result<()>,
        field: &mut [Complex64],
        guesses: &[&[Complex64]],
        pions: &mut [Pion],
    ) -> Result<()> {
        self.bar.set_length(STEPS * columns as u64);
        for column in 0..columns {
            fill(column, field)?;
            self.outputs.write_source(column, field)?;
            self.right_side.prepare(field);
            self.solve_column([column, columns], field, guesses, pions)?;
        }
        Ok(())
    }

    /// Each solution in turn takes the place of the right-hand side in `field`.
    fn solve_column(
        &mut self,
        [column, columns]: [usize; 2],
        field: &mut [Complex64],
        guesses: &[&[Complex64]],
        pions: &mut [Pion],
    ) -> Result<()> {
        let Self { engine, groups, shifts, bar, outputs, tally, .. } = self;
        let mut history = outputs.has_plot().then(|| History::new(shifts.len()));
        let (shown, mut shares) = (!bar.is_hidden(), vec![0.0; shifts.len()]);
        let mut report = Report::default();
        let mut solved: Vec<(&[usize], Solutions<f64>)> = Vec::new();
        for (Group { dirac, members }, solver) in groups {
            let before = report.iterations;
            let watch = |progress: &Progress| {
                if let Some(history) = &mut history {
                    history.record(progress, members, before);
                }
                if shown {
                    for (&shift, &residual) in members.iter().zip(progress.residuals()) {
                        shares[shift] = shifts[shift].share_gained(residual);
                    }
                    show(bar, before + progress.iteration(), &shares, [column, columns]);
                }
                ControlFlow::Continue(())
            };
            let guesses: Vec<_> = members.iter().filter_map(|&k| guesses.get(k).copied()).collect();
            let (values, start) = (values(shifts, members), Instant::now());
            let solutions = solver.solve_from_watched(dirac, &values, field, &guesses, watch)?;
            let own = solutions.report();
            if own.window_shortened && !tally.window_shortened() {
                let note = format!("memory is short, so the window is lowered to {}", own.window);
                bar.suspend(|| console::note(note));
            }
            tally.add_group(members, own, start.elapsed());
            report.iterations += own.iterations;
            solved.push((members, solutions));
        }
        for index in 0..shifts.len() {
            for (members, solutions) in &solved {
                let Ok(own) = members.binary_search(&index) else { continue };
                solutions.write(own, field)?;
                report.shifts.push(solutions.report().shifts[own]);
            }
            outputs.write(index, column, field, report.shifts[index].true_residual)?;
            if let Some(pion) = pions.get_mut(index) {
                pion.add_on(engine, field)?;
            }
        }
        tally.add_results(&report.shifts);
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

/// One JSON object with the keys of several, in order.
pub fn joined<const N: usize>(objects: [Value; N]) -> Value {
    objects.iter().filter_map(Value::as_object).flat_map(Map::clone).collect()
}

/// An object with one key, or with none if there is no value.
pub fn optional(key: &str, value: Option<impl Into<Value>>) -> Value {
    Value::Object(value.map(|value| (key.to_owned(), value.into())).into_iter().collect())
}

fn values(shifts: &[Shift], members: &[usize]) -> Vec<Complex64> {
    members.iter().map(|&shift| shifts[shift].value).collect()
}

fn hardness(report: &Report) -> (usize, usize) {
    (report.shifts.iter().filter(|shift| !shift.converged).count(), report.iterations)
}

/// Moves the bar by the `shares` of their digits that the shifts have gained.
fn show(bar: &ProgressBar, iteration: usize, shares: &[f64], [column, columns]: [usize; 2]) {
    let share = shares.iter().sum::<f64>() / shares.len() as f64;
    let steps = STEPS * column as u64 + (STEPS as f64 * share.min(1.0)) as u64;
    let place = if columns > 1 { format!("column {}/{columns}, ", column + 1) } else { "".into() };
    bar.set_position(steps.max(bar.position()));
    bar.set_message(format!("{place}iteration {iteration}"));
}
