//! Solves a job's right-hand sides in batches that share their sweeps, and writes them in order.

use std::ops::{ControlFlow, Range};
use std::time::Instant;

use indicatif::ProgressBar;
use multishift::physics::Pion;
use multishift::{Complex64, Progress, Report, Solutions, Solver};

use super::{Group, Job, STEPS, Shift, values};
use crate::plot::{History, Record};
use crate::{Result, console};

#[derive(Clone, Copy)]
pub struct Batches {
    /// The right-hand sides in each.
    pub columns: usize,
    /// The memory of all solvers.
    pub bytes: usize,
}

/// As many columns as every group wishes for, and as all have room for together.
pub(super) fn plan(
    groups: &mut [(Group, Solver)],
    shifts: &[Shift],
    sources: usize,
) -> Result<Batches> {
    let mut ask = |sources: usize| -> Result<Vec<_>> {
        let ask = |(group, solver): &mut (Group, Solver)| {
            solver.columns(&mut group.dirac, &values(shifts, &group.members), sources)
        };
        Ok(groups.iter_mut().map(ask).collect::<multishift::Result<_>>()?)
    };
    let wishes = ask(sources)?;
    let columns = wishes.iter().map(|wish| wish.count.min(wish.room / wishes.len()));
    let columns = columns.min().unwrap_or(1).max(1);
    if wishes.iter().any(|wish| wish.lowered || wish.count > columns) {
        console::note(format!(
            "memory is short, so the columns in a sweep are lowered to {columns}"
        ));
    }
    // Batches of one size, since a small last one would share little.
    let columns = sources.div_ceil(sources.div_ceil(columns).max(1)).max(1);
    Ok(Batches { columns, bytes: ask(columns)?.iter().map(|wish| wish.bytes).sum() })
}

/// What is gathered of one right-hand side, over all groups.
struct Column<'s> {
    history: Option<History>,
    /// The share of its digits that each shift has gained.
    shares: Vec<f64>,
    iterations: usize,
    /// Each group's members and their solutions.
    solved: Vec<(&'s [usize], Solutions<'s, f64>)>,
}

impl Job<'_> {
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
        let size = self.tally.batches.columns;
        let mut more = vec![field.to_vec(); size - 1];
        for first in (0..columns).step_by(size) {
            let batch = first..columns.min(first + size);
            let fields = std::iter::once(&mut *field).chain(more.iter_mut().map(Vec::as_mut_slice));
            let mut fields: Vec<_> = fields.take(batch.len()).collect();
            for (column, field) in batch.clone().zip(&mut fields) {
                fill(column, field)?;
                self.right_side.toggle(field);
            }
            self.solve_batch(batch, columns, &mut fields, guesses, pions)?;
        }
        Ok(())
    }

    /// Each solution in turn takes the place of its right-hand side in `fields`.
    fn solve_batch(
        &mut self,
        batch: Range<usize>,
        total: usize,
        fields: &mut [&mut [Complex64]],
        guesses: &[&[Complex64]],
        pions: &mut [Pion],
    ) -> Result<()> {
        let Self { engine, groups, shifts, bar, outputs, tally, hardest, right_side } = self;
        let start = |_| Column {
            history: outputs.has_plot().then(|| History::new(shifts.len())),
            shares: vec![0.0; shifts.len()],
            iterations: 0,
            solved: Vec::new(),
        };
        let mut columns: Vec<_> = batch.clone().map(start).collect();
        for (Group { dirac, members }, solver) in groups {
            let mut watch = |index: usize, progress: &Progress| {
                let column = &mut columns[index];
                if let Some(history) = &mut column.history {
                    history.record(progress, members, column.iterations);
                }
                if !bar.is_hidden() {
                    for (&shift, &residual) in members.iter().zip(progress.residuals()) {
                        column.shares[shift] = shifts[shift].share_gained(residual);
                    }
                    let iteration = column.iterations + progress.iteration();
                    show(bar, iteration, &columns, &batch, total);
                }
                ControlFlow::Continue(())
            };
            let guesses: Vec<_> = members.iter().filter_map(|&k| guesses.get(k).copied()).collect();
            let (values, start) = (values(shifts, members), Instant::now());
            let solved = match &*fields {
                [field] => {
                    vec![
                        solver
                            .solve_from_watched(dirac, &values, field, &guesses, |p| watch(0, p))?,
                    ]
                }
                fields => solver.solve_together(dirac, &values, fields, watch)?,
            };
            let time = start.elapsed() / batch.len() as u32;
            for (column, solutions) in columns.iter_mut().zip(solved) {
                let own = solutions.report();
                if own.window_shortened && !tally.window_shortened() {
                    let note =
                        format!("memory is short, so the window is lowered to {}", own.window);
                    bar.suspend(|| console::note(note));
                }
                tally.add_group(members, own, time);
                column.iterations += own.iterations;
                column.solved.push((members, solutions));
            }
        }

        for ((number, column), field) in batch.zip(columns).zip(fields) {
            right_side.toggle(field);
            outputs.write_source(number, field)?;
            let mut report = Report::default();
            report.iterations = column.iterations;
            for index in 0..shifts.len() {
                for (members, solutions) in &column.solved {
                    let Ok(own) = members.binary_search(&index) else { continue };
                    solutions.write(own, field)?;
                    report.shifts.push(solutions.report().shifts[own]);
                }
                outputs.write(index, number, field, report.shifts[index].true_residual)?;
                if let Some(pion) = pions.get_mut(index) {
                    pion.add_on(engine, field)?;
                }
            }
            tally.add_results(&report.shifts);
            if let Some(history) = column.history
                && hardest.as_ref().is_none_or(|old| hardness(&report) > hardness(&old.report))
            {
                *hardest = Some(Record { column: number, history, report });
            }
        }
        Ok(())
    }
}

fn hardness(report: &Report) -> (usize, usize) {
    (report.shifts.iter().filter(|shift| !shift.converged).count(), report.iterations)
}

/// Moves the bar by the shares of their digits that the shifts of a batch have gained.
fn show(
    bar: &ProgressBar,
    iteration: usize,
    columns: &[Column],
    batch: &Range<usize>,
    total: usize,
) {
    let mean = |column: &Column| column.shares.iter().sum::<f64>() / column.shares.len() as f64;
    let done = batch.start as f64 + columns.iter().map(|column| mean(column).min(1.0)).sum::<f64>();
    let place = match batch.len() {
        _ if total == 1 => String::new(),
        1 => format!("column {}/{total}, ", batch.end),
        _ => format!("columns {}-{}/{total}, ", batch.start + 1, batch.end),
    };
    bar.set_position(((STEPS as f64 * done) as u64).max(bar.position()));
    bar.set_message(format!("{place}iteration {iteration}"));
}
