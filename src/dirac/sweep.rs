//! Chains of hops, and their one pass through memory with a solver's steps at either end.

use std::ops::Range;

use num_complex::Complex64;

use super::couplings::Couplings;
use super::halo::Halo;
use super::stencil::{Field, Hop, Signs, Then, Visit};
use crate::solver::{MAX_DEGREE, Steps};
use crate::team::{Engine, Leg, Task};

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
        engine: &Engine,
        steps: Option<&dyn Steps>,
        signs: [Signs; 2],
    ) {
        let first = usize::from(steps.is_some_and(Steps::has_before));
        couplings.plan(self.len, engine.threads());
        let (team, projector, space) = (engine.team(), couplings.family.projector, couplings.space);
        let mut halo = std::mem::take(&mut couplings.halo);
        let pass = Pass { chain: self, couplings, steps, signs, first };
        let schedule = couplings.schedule(first, self.len);
        let run =
            |leg: &Leg, halo: &Halo| leg.run(team, &|task, later| pass.work(halo, task, later));
        for (crossing, hop) in schedule.crossings.iter().zip(self.hops.iter().flatten()) {
            run(&crossing.before, &halo);
            let mut meanwhile = || run(&crossing.meanwhile, &Halo::default());
            if hop.input.is_some() {
                halo.depart(team, space, hop, projector);
                halo.exchange(engine.ranks(), hop, &mut meanwhile);
            } else {
                meanwhile();
            }
        }
        run(&schedule.rest, &halo);
        couplings.halo = halo;
    }
}

/// One pass of a chain through memory.
struct Pass<'a> {
    chain: &'a Chain<'a>,
    couplings: &'a Couplings,
    steps: Option<&'a dyn Steps>,
    signs: [Signs; 2],
    /// The stage of the first hop: 1 if the solver has steps before it.
    first: usize,
}

impl Pass<'_> {
    fn hop(&self, task: Task) -> Option<&Hop<'_>> {
        self.chain.hops[task.stage().checked_sub(self.first)?].as_ref()
    }

    fn parities(&self, hop: &Hop) -> Range<usize> {
        hop.parity.map_or(0..self.couplings.geometry.parities(), |parity| parity..parity + 1)
    }

    fn work(&self, halo: &Halo, task: Task, later: &[Task]) {
        let (&Self { chain, couplings, steps, .. }, cell) = (self, task.cell());
        let Some(hop) = self.hop(task) else {
            let (Some(steps), Some(last)) = (steps, &chain.hops[chain.len - 1]) else { return };
            let sections = 0..self.parities(last).len();
            return sections.for_each(|section| steps.before(couplings.block(cell, section)));
        };
        let first_visit = |&task: &Task| {
            self.hop(task).map(|hop| Visit {
                hop,
                cell: task.cell(),
                parity: self.parities(hop).start,
            })
        };
        for (section, parity) in self.parities(hop).enumerate() {
            let now = Visit { hop, cell, parity };
            let next = if parity + 1 < self.parities(hop).end {
                Visit { parity: parity + 1, ..now }
            } else {
                later.iter().find_map(first_visit).unwrap_or(now)
            };
            couplings.hop(now, next, halo);
            if let Some(steps) = steps.filter(|_| task.stage() + 1 == self.first + chain.len) {
                steps.after(couplings.block(cell, section), couplings.signs(self.signs[section]));
            }
        }
    }
}
