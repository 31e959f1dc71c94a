//! One pass through memory, for the chains of one or more columns and a solver's steps at either end.

use std::ops::Range;

use super::chain::Chain;
use super::couplings::Couplings;
use super::halo::Halo;
use super::stencil::{Ahead, Hop, Signs, Turn, Visit};
use crate::solver::{MAX_COLUMNS, Steps};
use crate::team::{Engine, Leg, Stage, Task};

/// The chains of all columns in a sweep have hops onto the same parities.
pub(super) struct Column<'a> {
    pub chain: Chain<'a>,
    pub steps: Option<&'a dyn Steps>,
}

/// Runs all hops and steps. `signs` is γ5 on each section of the output.
///
/// A hop may overwrite what the hop before it read, since that has been to all the neighbours.
pub(super) fn sweep(
    columns: &[Column],
    couplings: &mut Couplings,
    engine: &Engine,
    signs: [Signs; 2],
) {
    let first =
        usize::from(columns.iter().any(|column| column.steps.is_some_and(Steps::has_before)));
    let (team, hops) = (engine.team(), columns[0].chain.len());
    couplings.plan(hops, engine);
    let mut halo = std::mem::take(&mut couplings.halo);
    let schedule = couplings.schedule(first, hops);
    let pass = Pass { columns, couplings, signs, stages: &schedule.stages };
    let run = |leg: &Leg, halo: &Halo| leg.run(team, &|task, later| pass.work(halo, task, later));

    for (index, crossing) in schedule.crossings.iter().enumerate() {
        run(&crossing.before, &halo);
        let mut meanwhile = || run(&crossing.meanwhile, &Halo::default());
        let hop =
            |column: usize| columns[column].chain.get(index).filter(|hop| hop.input.is_some());
        let Some(parity) = hop(0).map(|hop| hop.parity) else {
            meanwhile();
            continue;
        };
        for (column, hop) in (0..columns.len()).filter_map(hop).enumerate() {
            halo.depart(team, couplings.space, column, hop, couplings.family.projector);
        }
        halo.exchange(engine.ranks(), parity, columns.len(), &mut meanwhile);
    }
    run(&schedule.rest, &halo);
    couplings.halo = halo;
}

struct Pass<'a> {
    columns: &'a [Column<'a>],
    couplings: &'a Couplings,
    signs: [Signs; 2],
    stages: &'a [Stage],
}

impl Pass<'_> {
    fn parities(&self, hop: &Hop) -> Range<usize> {
        hop.parity.map_or(0..self.couplings.geometry.parities(), |parity| parity..parity + 1)
    }

    /// The first visit of a task for a column, if it is a hop.
    fn visit(&self, task: Task, column: usize) -> Option<Visit<'_>> {
        let Stage::Hop(index, axes) = self.stages[task.stage()] else { return None };
        let hop = self.columns.get(column)?.chain.get(index)?;
        Some(Visit { hop, axes, cell: task.cell(), parity: self.parities(hop).start, column })
    }

    fn work(&self, halo: &Halo, task: Task, later: &[Task]) {
        match self.visit(task, 0) {
            Some(first) => self.hop(halo, first, task, later),
            None => self.steps_before(task.cell()),
        }
    }

    fn steps_before(&self, cell: usize) {
        for Column { chain, steps } in self.columns {
            let sections = chain.hops().last().map_or(0, |last| self.parities(last).len());
            let blocks = (0..sections).map(|section| self.couplings.block(cell, section));
            blocks.for_each(|block| steps.iter().for_each(|steps| steps.before(block)));
        }
    }

    /// All columns take their turn on the cell while its links are in cache.
    fn hop<'s>(&'s self, halo: &Halo, first: Visit<'s>, task: Task, later: &[Task]) {
        let (couplings, cell, columns) = (self.couplings, task.cell(), self.columns.len());
        let visits = (0..columns).filter_map(|column| self.visit(task, column));
        let mut together = [first.hop; MAX_COLUMNS];
        visits.clone().for_each(|visit| together[visit.column] = visit.hop);
        let together = &together[..columns];
        let next_task = later.iter().find_map(|&task| self.visit(task, 0));
        let (parities, is_last) = (self.parities(first.hop), task.stage() + 1 == self.stages.len());

        for start @ Visit { column, .. } in visits {
            for (section, parity) in parities.clone().enumerate() {
                let now = Visit { parity, ..start };
                let next = (parity + 1 < parities.end)
                    .then_some(Visit { parity: parity + 1, ..now })
                    .or_else(|| self.visit(task, column + 1))
                    .or(next_task)
                    .unwrap_or(now);
                let same_section =
                    |task: Visit<'s>| Visit { parity: task.hop.parity.unwrap_or(section), ..task };
                let next_cell = next_task.filter(|_| columns > 1).map_or(next, same_section);
                let turn = Turn { column, columns };
                couplings.hop(now, Ahead { visit: next, cell: next_cell, turn, together }, halo);
                if let Some(steps) = self.columns[column].steps.filter(|_| is_last) {
                    let signs = couplings.signs(self.signs[section]);
                    steps.after(couplings.block(cell, section), signs);
                }
            }
        }
    }
}
