//! Chains of hops, and their one pass through memory with a solver's steps at either end.

use num_complex::Complex64;

use super::couplings::{Couplings, Signs};
use super::stencil::{Field, Hop};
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
    pub fn new(input: Field<'a>, dagger: bool) -> Self {
        Self { hops: [None; MAX_DEGREE + 1], len: 0, head: input, dagger }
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
        let input = Some(std::mem::replace(&mut self.head, output));
        self.len += 1;
        self.hops[self.len - 1].insert(Hop {
            parity,
            dagger: self.dagger,
            hopping,
            input,
            own: None,
            diagonal: 0.0,
            clover: 0.0,
            extra: None,
            invert: false,
            output,
        })
    }

    /// Makes the chain's result `scale` times what it was, plus `factor` times `field`.
    pub fn then_shift(&mut self, scale: f64, factor: Complex64, field: Field<'a>) {
        let Some(last) = self.hops[..self.len].last_mut().and_then(Option::as_mut) else { return };
        last.hopping *= scale;
        last.diagonal *= scale;
        last.clover *= scale;
        if factor.im == 0.0 && last.own.is_some_and(|own| own.bytes.starts_with(field.bytes)) {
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
        let work = |task: Task, later: &[Task]| {
            let cell = task.cell();
            let Some(hop) = hop_of(task) else {
                let blocks =
                    (0..parities(last).len()).map(|section| couplings.block(cell, section));
                return blocks
                    .for_each(|block| steps.into_iter().for_each(|steps| steps.before(block)));
            };
            for (section, parity) in parities(hop).enumerate() {
                let next = if parity + 1 < parities(hop).end {
                    Some((hop, cell, parity + 1))
                } else {
                    later.iter().find_map(|&task| {
                        hop_of(task).map(|hop| (hop, task.cell(), parities(hop).start))
                    })
                };
                couplings.hop((hop, cell, parity), next);
                if let Some(steps) = steps.filter(|_| task.stage() + 1 == first + self.len) {
                    steps.after(couplings.block(cell, section), couplings.signs(signs[section]));
                }
            }
        };
        couplings.schedule(first + self.len).run(team, &work);
    }
}

impl<'a> Hop<'a> {
    /// Adds `(diagonal + clover C) field`.
    pub fn with_own(&mut self, diagonal: f64, clover: f64, field: Field<'a>) -> &mut Self {
        (self.own, self.diagonal, self.clover) = (Some(field), diagonal, clover);
        self
    }

    /// Multiplies the result by D_oo⁻¹, which without a clover term is the number 1/`diagonal`.
    pub fn inverted(&mut self, diagonal: f64, has_clover: bool) -> &mut Self {
        self.invert = has_clover;
        if !has_clover {
            self.hopping /= diagonal;
            self.diagonal /= diagonal;
        }
        self
    }
}
