//! The Wilson-clover kernel.
//!
//! With γ_μ = [0 e; e† 0], the projector 1 ± γ_μ makes a half spinor h = ψ_upper ± e ψ_lower. The
//! link acts on h alone, and the result is (U h, ± e† U h).
//!
//! A spinor is more numbers than there are registers, and a whole site is more code than a core
//! holds decoded. So each axis is a short loop over the cell, whose sums wait in the output, in L1.
//! Meanwhile the loops fetch, at an even pace, all that the next cell will read.

use std::cell::Cell;

use bytemuck::cast_slice;

use super::clover::{Block, Hermitian, Inverse};
use super::links::{Stored, TwoRows, exchange, has_two_rows, multiply};
use super::{Colours, Local, Stencil, Stream, Tiles};
use crate::field::Matrix;
use crate::simd::{Kernel, Lanes, Pair, Real, fence, unroll};
use crate::solver::Space;

/// Each row of e_μ has one element: its column, and its value as a power of i.
const E: [[(usize, usize); 2]; 4] =
    [[(1, 1), (0, 1)], [(1, 2), (0, 0)], [(0, 1), (1, 3)], [(0, 0), (1, 0)]];

type Spinor<V> = [Colours<V>; 4];

/// Runs a hop of Wilson or clover quarks.
pub(crate) fn wilson(space: Space, stencil: &Stencil) {
    match (stencil.two_row, stencil.hop.dagger) {
        (false, false) => space.run(Hopping::<false, false>(stencil)),
        (false, true) => space.run(Hopping::<false, true>(stencil)),
        (true, false) => space.run(Hopping::<true, false>(stencil)),
        (true, true) => space.run(Hopping::<true, true>(stencil)),
    }
    space.run(Finish(stencil));
}

/// Writes H ψ or H† ψ to the output.
struct Hopping<'a, const TWO_ROW: bool, const DAGGER: bool>(&'a Stencil<'a>);

impl<T: Real, const TWO_ROW: bool, const DAGGER: bool> Kernel<T> for Hopping<'_, TWO_ROW, DAGGER> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        if const { !TWO_ROW } {
            axes::<V, Matrix<V>, DAGGER>(self.0);
        } else if const { has_two_rows::<V>() } {
            axes::<V, TwoRows<V>, DAGGER>(self.0);
        } else {
            unreachable!("two rows are stored only for registers that can read them");
        }
    }
}

#[inline(always)]
fn axes<V: Lanes, L: Stored<V>, const DAGGER: bool>(stencil: &Stencil) {
    let Some(input) = stencil.hop.input else { return };
    let (input, output) = (input.tiles::<V, 4>(), stencil.hop.output.tiles::<V, 4>());
    let (next_hop, next_tiles) = stencil.next();
    let next_input = next_hop.input.unwrap_or(next_hop.output).tiles::<V, 4>();
    let next_fields = [Some(next_hop.output), next_hop.own.or(next_hop.extra.map(|extra| extra.1))];
    let mut next_matrices = next_matrices::<V>(stencil);

    unroll!(mu in [0, 1, 2, 3] {
        let links = stencil.links::<L>(mu);
        let field = next_fields[mu % 2].unwrap_or(next_hop.output);
        let mut next_field = field.tiles::<V, 4>().stream(next_tiles.start);
        let mut next_links = links.stream(next_tiles.start);
        let mut spare = [Matrix::<V>::zero(); 2];
        let here = stencil.neighbours[stencil.tiles.clone()].iter().zip(links.run(&stencil.tiles));
        let there = output.run(&stencil.tiles).iter().zip(&stencil.neighbours[next_tiles.clone()]);
        for ((near, link), (sum, next)) in here.zip(there) {
            let (ahead, behind) = (near[2 * mu], near[2 * mu + 1]);
            let [spare_ahead, spare_behind] = &mut spare;
            let axis = Axis {
                mu,
                dagger: DAGGER,
                psi: [input.at(ahead.tile()), input.at(behind.tile())],
                exchange: [ahead.exchange(), behind.exchange()],
                links: [link.rows(0, spare_ahead), links.at(behind.tile()).rows(behind.exchange(), spare_behind)],
            };
            next_links.fetch(size_of::<L>());
            next_matrices.fetch(size_of::<[Inverse<V>; 2]>() / 4);
            if mu >= 2 {
                next_input.stream(next[2 * mu].tile()).fetch(size_of::<Spinor<V>>());
            }
            if const { V::REGISTERS < 32 } {
                axis.add([0], sum);
            }
            links.stream(next[2 * mu + 1].tile()).fetch(size_of::<L>());
            if mu >= 2 {
                next_field = next_input.stream(next[2 * mu + 1].tile());
            }
            next_field.fetch(size_of::<Spinor<V>>());
            if const { V::REGISTERS < 32 } { axis.add([1], sum) } else { axis.add([0, 1], sum) }
        }
    });
}

/// The clover blocks, or their inverses, that the next hop needs.
#[inline(always)]
fn next_matrices<V: Lanes>(stencil: &Stencil) -> Stream {
    let (hop, tiles) = stencil.next();
    if hop.invert {
        inverses::<V>(stencil).stream(tiles.start).in_steps_of(size_of::<[Inverse<V>; 2]>() / 4)
    } else if hop.clover != 0.0 && !stencil.clover.is_empty() {
        blocks::<V>(stencil).stream(tiles.start).in_steps_of(size_of::<[Block<V>; 2]>() / 4)
    } else {
        Stream::idle(stencil)
    }
}

#[inline(always)]
fn blocks<'a, V: Lanes>(stencil: &Stencil<'a>) -> Tiles<'a, [Block<V>; 2]> {
    Tiles::new(cast_slice(stencil.clover), 0)
}

#[inline(always)]
fn inverses<'a, V: Lanes>(stencil: &Stencil<'a>) -> Tiles<'a, [Inverse<V>; 2]> {
    Tiles::new(cast_slice(stencil.inverse), stencil.neighbours.len() / 2)
}

/// A tile's two neighbours along one axis: forward, then backward.
struct Axis<'a, V> {
    mu: usize,
    dagger: bool,
    psi: [&'a Spinor<V>; 2],
    exchange: [usize; 2],
    links: [[&'a [Pair<V>; 3]; 3]; 2],
}

impl<V: Lanes> Axis<'_, V> {
    /// Adds both terms for some rows of the half spinor: as many at once as the registers hold.
    /// The first axis starts the sum.
    #[inline(always)]
    fn add<const N: usize>(&self, spins: [usize; N], sum: &Spinor<V>) {
        V::in_line(
            #[inline(always)]
            || self.add_rows(spins, sum),
        );
    }

    #[inline(always)]
    fn add_rows<const N: usize>(&self, spins: [usize; N], sum: &Spinor<V>) {
        fence(&mut ());
        let (half, mut forward) = (self.project(0, spins), [[Pair::zero(); N]; 3]);
        unroll!(c in [0, 1, 2] { forward[c] = multiply(self.links[0], false, c, &half) });
        fence(&mut ());
        let half = self.project(1, spins);
        unroll!(c in [0, 1, 2] {
            let backward = multiply(self.links[1], true, c, &half);
            for n in 0..N {
                let (partner, turns) = self.element(0, spins[n]);
                let (upper, lower) = (&sum[spins[n]][c], &sum[2 + partner][c]);
                let (both, difference) = (forward[c][n] + backward[n], forward[c][n] - backward[n]);
                upper.set(if self.mu == 0 { both } else { upper.get() + both });
                let before = if self.mu == 0 { Pair::zero() } else { lower.get() };
                lower.set(before.add_turned(8 - turns, difference));
            }
        });
    }

    /// The element of ±e_μ in one row, for the forward (0) or the backward (1) hop.
    #[inline(always)]
    fn element(&self, side: usize, spin: usize) -> (usize, usize) {
        let (partner, turns) = E[self.mu][spin];
        (partner, if (side == 1) == self.dagger { turns + 2 } else { turns })
    }

    #[inline(always)]
    fn project<const N: usize>(&self, side: usize, spins: [usize; N]) -> [[Pair<V>; 3]; N] {
        let (psi, mut half) = (self.psi[side], [[Pair::zero(); 3]; N]);
        for n in 0..N {
            let (partner, turns) = self.element(side, spins[n]);
            for c in 0..3 {
                half[n][c] = psi[spins[n]][c].get().add_turned(turns, psi[2 + partner][c].get());
            }
        }
        exchange(&mut half, self.exchange[side]);
        half
    }
}

/// Turns H ψ in the output into the result of the hop, one chirality at a time.
struct Finish<'a>(&'a Stencil<'a>);

impl<T: Real> Kernel<T> for Finish<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        finish::<V>(self.0);
    }
}

#[inline(always)]
fn finish<V: Lanes>(stencil: &Stencil) {
    let (hop, local) = (*stencil.hop, Local::<V, 4>::new(stencil.hop));
    let (hopping, diagonal, clover) = (V::of(hop.hopping), V::of(hop.diagonal), V::of(hop.clover));
    let outputs = chiralities(local.output.run(&stencil.tiles));
    let fields = outputs.iter().zip(chiralities(local.own.run(&stencil.tiles)));
    if hop.invert {
        for ((output, own), inverse) in
            fields.zip(inverses::<V>(stencil).run(&stencil.tiles).as_flattened())
        {
            let mut x = [Pair::zero(); 6];
            for i in 0..6 {
                x[i] = if hop.input.is_some() { output[i].get().scale(hopping) } else { x[i] };
            }
            for i in 0..6 {
                x[i] =
                    if hop.own.is_some() { x[i].plus_scaled(diagonal, own[i].get()) } else { x[i] };
            }
            unroll!(i in [0, 1, 2, 3, 4, 5] { output[i].set(inverse.row(i, &x)) });
        }
    } else if hop.clover != 0.0 && !stencil.clover.is_empty() {
        for ((output, own), block) in
            fields.zip(blocks::<V>(stencil).run(&stencil.tiles).as_flattened())
        {
            let mut x = [Pair::zero(); 6];
            for i in 0..6 {
                x[i] = own[i].get();
            }
            unroll!(i in [0, 1, 2, 3, 4, 5] {
                let term = block.row(i, &x).scale(clover).plus_scaled(diagonal, x[i]);
                output[i].set(term.plus_scaled(hopping, output[i].get()));
            });
        }
    } else {
        local.add_own(&stencil.tiles, hop.hopping);
    }
    local.add_extra(&stencil.tiles);
}

#[inline(always)]
fn chiralities<V>(spinors: &[Spinor<V>]) -> &[[Cell<Pair<V>>; 6]] {
    spinors.as_flattened().as_flattened().as_chunks().0
}
