//! Chains of hops, and their one pass through memory with a solver's steps at either end.

use num_complex::Complex64;

use super::couplings::Couplings;
use super::stencil::{Field, Hop, Signs, Then, Visit};
use crate::solver::{MAX_DEGREE, Steps};
use crate::team::{Task, Team};

/// Hops of which each reads the output of the one before.
pub(super) struct Chain<'a> {
    hops: [Option<Hop<'a>>; MAX_DEGREE + 1],
    len: usize,
    /// What the last hop wrote.
    head: Field<'a>,
    dagger: bool,
}

impl<'a> Chain<'a> {
    pub fn new(input: Field<'a>) -> Self {
        Self { hops: [None; MAX_DEGREE + 1], len: 0, head: input, dagger: false }
    }

    pub fn head(&self) -> Field<'a> {
        self.head
    }

    /// The hops from here on are those of the other of D and D†.
    pub fn conjugate(&mut self) {
        self.dagger = !self.dagger;
    }

    /// Appends `output = hopping H head` on one parity or all, to which the caller may add.
    pub fn hop(&mut self, parity: Option<usize>, hopping: f64, output: Field<'a>) -> &mut Hop<'a> {
        let input = self.head;
        let hop = self.local(parity, output);
        (hop.hopping, hop.input) = (hopping, Some(input));
        hop
    }

    /// Appends a step that reads no neighbour.
    pub fn local(&mut self, parity: Option<usize>, output: Field<'a>) -> &mut Hop<'a> {
        (self.head, self.len) = (output, self.len + 1);
        self.hops[self.len - 1].insert(Hop {
            parity,
            dagger: self.dagger,
            hopping: 0.0,
            input: None,
            own: None,
            diagonal: 0.0,
            clover: 0.0,
            twist: [0.0; 2],
            then: Then::Nothing,
            extra: None,
            output,
        })
    }

    /// Makes the chain's result `scale` times what it was, plus `factor` times `field`.
    pub fn then_shift(&mut self, scale: f64, factor: Complex64, field: Field<'a>) {
        let Some(last) = self.hops[..self.len].last_mut().and_then(Option::as_mut) else { return };
        last.hopping *= scale;
        last.diagonal *= scale;
        last.clover *= scale;
        last.twist = last.twist.map(|mu| scale * mu);
        let is_own = last.own.is_some_and(|own| own.bytes.starts_with(field.bytes));
        if factor.im == 0.0 && is_own && last.then == Then::Nothing {
            last.diagonal += factor.re;
        } else if factor != Complex64::ZERO {
            last.extra = Some((factor, field));
        }
    }

    /// The work, in applications of D to the whole lattice.
    pub fn applications(&self) -> f64 {
        let hops = self.hops.iter().flatten().filter(|hop| hop.input.is_some());
        hops.map(|hop| if hop.parity.is_some() { 0.5 } else { 1.0 }).sum()
    }

    /// Runs all hops and steps in one pass. `signs` is γ5 on each section of the output.
    ///
    /// A hop may overwrite what the hop before it read, since that has been to all the neighbours.
    pub fn sweep(
        &self,
        couplings: &mut Couplings,
        team: &Team,
        steps: Option<&dyn Steps>,
        signs: [Signs; 2],
    ) {
        let first = usize::from(steps.is_some_and(Steps::has_before));
        couplings.plan(first + self.len, team.size());
        let (couplings, Some(last)) = (&*couplings, &self.hops[self.len - 1]) else { return };
        let parities =
            |hop: &Hop| hop.parity.map_or(0..couplings.geometry.parities(), |p| p..p + 1);
        let hop_of = |task: Task| self.hops[task.stage().checked_sub(first)?].as_ref();
        let first_visit = |&task: &Task| {
            hop_of(task).map(|hop| Visit { hop, cell: task.cell(), parity: parities(hop).start })
        };
        let work = |task: Task, later: &[Task]| {
            let cell = task.cell();
            let Some(hop) = hop_of(task) else {
                let blocks =
                    (0..parities(last).len()).map(|section| couplings.block(cell, section));
                return blocks
                    .for_each(|block| steps.into_iter().for_each(|steps| steps.before(block)));
            };
            for (section, parity) in parities(hop).enumerate() {
                let now = Visit { hop, cell, parity };
                let next = if parity + 1 < parities(hop).end {
                    Visit { parity: parity + 1, ..now }
                } else {
                    later.iter().find_map(first_visit).unwrap_or(now)
                };
                couplings.hop(now, next);
                if let Some(steps) = steps.filter(|_| task.stage() + 1 == first + self.len) {
                    steps.after(couplings.block(cell, section), couplings.signs(signs[section]));
                }
            }
        };
        couplings.schedule(first + self.len).run(team, &work);
    }
}
