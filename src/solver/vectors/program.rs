//! The queue of statements, and the two steps that run it block by block.

use num_complex::Complex64;

use super::combine::{Combinations, Combine, MAX_ROWS};
use super::gram::{Measure, Products, SUMS};
use super::tally::{Pass, Tally};
use super::{Room, Vector};
use crate::simd::Float;
use crate::solver::operator::{Bytes, Space, Steps};
use crate::team::Shared;

/// The most sets of inner products that a method takes in one pass.
const MAX_SETS: usize = 2;

/// It keeps its capacity from sweep to sweep, so that an iteration allocates nothing.
#[derive(Default)]
pub(crate) struct Program {
    before: Combinations,
    after: Combinations,
    past_application: bool,
    pass: Pass,
    /// The sums of each block, one for each set of products.
    partial: Vec<[f64; SUMS]>,
}

impl Program {
    pub(super) fn clear(&mut self) {
        self.before.clear();
        self.after.clear();
        self.pass.clear();
        self.past_application = false;
    }

    pub(in crate::solver) fn reserve(&mut self, room: Room) {
        self.clear();
        self.before.reserve(room);
        self.after.reserve(room);
        self.pass.reserve(room.vectors);
        self.partial.clear();
        self.partial.reserve(MAX_SETS * room.blocks);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.before.is_empty() && self.after.is_empty()
    }

    pub(super) fn mark_application(&mut self, input: Vector, output: Vector) {
        self.pass.read(input);
        self.pass.write(output);
        self.past_application = true;
    }

    pub(super) fn push(
        &mut self,
        float: Float,
        targets: &[Vector],
        columns: impl Iterator<Item = (Vector, [Complex64; MAX_ROWS])> + Clone,
    ) {
        let list = if self.past_application { &mut self.after } else { &mut self.before };
        list.push(float, targets, columns, &mut self.pass);
    }

    pub(super) fn count(
        &mut self,
        products: &[Products],
        space: Space,
        is_sweep: bool,
        tally: &mut Tally,
    ) {
        products.iter().for_each(|products| products.count(&mut self.pass));
        self.pass.add_to(tally, space.bytes(), space.reals(), is_sweep);
    }

    pub(super) fn steps<'a>(
        &'a mut self,
        memory: Bytes<'a>,
        space: Space,
        products: &'a [Products],
    ) -> Blockwise<'a> {
        self.partial.resize(space.blocks() * products.len(), [0.0; SUMS]);
        // SAFETY: a block's sums are written only by the one call of `after` on that block.
        let partial = unsafe { Shared::new(&mut self.partial) };
        Blockwise { before: &self.before, after: &self.after, memory, space, products, partial }
    }

    /// The blocks' sums, added in the order of the blocks: the bits do not depend on the threads.
    pub(super) fn totals<const N: usize>(&self) -> [[f64; SUMS]; N] {
        let mut totals = [[0.0; SUMS]; N];
        for block in self.partial.chunks_exact(N.max(1)) {
            for (total, sum) in totals.as_flattened_mut().iter_mut().zip(block.as_flattened()) {
                *total += sum;
            }
        }
        totals
    }
}

pub(super) struct Blockwise<'a> {
    before: &'a Combinations,
    after: &'a Combinations,
    memory: Bytes<'a>,
    space: Space,
    products: &'a [Products],
    partial: Shared<'a, [f64; SUMS]>,
}

impl Blockwise<'_> {
    fn combine(&self, list: &Combinations, block: usize) {
        if !list.is_empty() {
            self.space.run(Combine { list, memory: self.memory, block: self.space.block(block) });
        }
    }
}

impl Steps for Blockwise<'_> {
    fn has_before(&self) -> bool {
        !self.before.is_empty()
    }

    fn before(&self, block: usize) {
        self.combine(self.before, block);
    }

    fn after(&self, block: usize, gamma5: &[u8]) {
        self.combine(self.after, block);
        let sums = &self.partial.cells()[block * self.products.len()..];
        for (products, sums) in self.products.iter().zip(sums) {
            let block = self.space.block(block);
            sums.set(self.space.run(Measure { products, memory: self.memory, block, gamma5 }));
        }
    }
}
