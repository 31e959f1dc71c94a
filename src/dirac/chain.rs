//! A chain of hops, as it is built up.

use num_complex::Complex64;

use super::stencil::{Field, Hop, Then};
use crate::solver::MAX_DEGREE;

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
        let hops = self.hops().filter(|hop| hop.input.is_some());
        hops.map(|hop| if hop.parity.is_some() { 0.5 } else { 1.0 }).sum()
    }

    pub fn hops(&self) -> impl Iterator<Item = &Hop<'a>> {
        self.hops[..self.len].iter().flatten()
    }

    pub fn get(&self, index: usize) -> Option<&Hop<'a>> {
        self.hops[..self.len].get(index)?.as_ref()
    }

    pub fn len(&self) -> usize {
        self.len
    }
}
