//! The Wilson-clover kernel.
//!
//! With γ_μ = [0 e; e† 0], the projector 1 ± γ_μ makes a half spinor h = ψ_upper ± e ψ_lower. The
//! link acts on h alone, and the result is (U h, ± e† U h).

use std::cell::Cell;

use bytemuck::cast_slice;

use super::clover::{Block, Hermitian, Inverse};
use super::hopping::{Axis, Quark, hopping};
use super::links::{exchange, multiply};
use super::{Colours, Local, Stencil, Stream, Tiles};
use crate::simd::{Kernel, Lanes, Pair, Real, fence, unroll};
use crate::solver::Space;

/// Each row of e_μ has one element: its column, and its value as a power of i.
const E: [[(usize, usize); 2]; 4] =
    [[(1, 1), (0, 1)], [(1, 2), (0, 0)], [(0, 1), (1, 3)], [(0, 0), (1, 0)]];

type Spinor<V> = [Colours<V>; 4];

/// Runs a hop of Wilson or clover quarks.
pub(crate) fn wilson(space: Space, stencil: &Stencil) {
    if stencil.hop.dagger {
        hopping(space, stencil, Wilson::<true>);
    } else {
        hopping(space, stencil, Wilson::<false>);
    }
    space.run(Finish(stencil));
}

#[derive(Clone, Copy)]
struct Wilson<const DAGGER: bool>;

impl<const DAGGER: bool> Quark<4> for Wilson<DAGGER> {
    /// With 32 registers both rows of the half spinor go at once, and share the loads of the link.
    #[inline(always)]
    fn add<V: Lanes>(axis: &Axis<V, 4>, sum: &Spinor<V>) {
        unroll!(spin in [0, 1] {
            V::in_line(
                #[inline(always)]
                || {
                    if const { V::REGISTERS < 32 } {
                        Self::add_rows(axis, [spin], sum);
                    } else if spin == 0 {
                        Self::add_rows(axis, [0, 1], sum);
                    }
                },
            );
        });
    }

    #[inline(always)]
    fn next_matrices<V: Lanes>(stencil: &Stencil) -> (Stream, usize) {
        let (hop, tiles) = stencil.next();
        let [block, inverse] = [size_of::<[Block<V>; 2]>() / 4, size_of::<[Inverse<V>; 2]>() / 4];
        let stream = if hop.invert {
            inverses::<V>(stencil).stream(tiles.start).in_steps_of(inverse)
        } else if hop.clover != 0.0 && !stencil.clover.is_empty() {
            blocks::<V>(stencil).stream(tiles.start).in_steps_of(block)
        } else {
            Stream::idle(stencil)
        };
        (stream, inverse)
    }
}

impl<const DAGGER: bool> Wilson<DAGGER> {
    /// Adds the forward and the backward term for some rows of the half spinor.
    #[inline(always)]
    fn add_rows<V: Lanes, const N: usize>(axis: &Axis<V, 4>, spins: [usize; N], sum: &Spinor<V>) {
        let (first, steps) = (6 * spins[0], 12 / N);
        fence(&mut ());
        let (half, mut forward) = (Self::project(axis, 0, spins), [[Pair::zero(); N]; 3]);
        unroll!(c in [0, 1, 2] {
            axis.fetch(first + c, steps);
            forward[c] = multiply(axis.links[0], false, c, &half);
        });
        fence(&mut ());
        let half = Self::project(axis, 1, spins);
        unroll!(c in [0, 1, 2] {
            axis.fetch(first + 3 + c, steps);
            let backward = multiply(axis.links[1], true, c, &half);
            for n in 0..N {
                let (partner, turns) = Self::element(axis.mu, 0, spins[n]);
                let (upper, lower) = (&sum[spins[n]][c], &sum[2 + partner][c]);
                let (both, difference) = (forward[c][n] + backward[n], forward[c][n] - backward[n]);
                upper.set(if axis.mu == 0 { both } else { upper.get() + both });
                let before = if axis.mu == 0 { Pair::zero() } else { lower.get() };
                lower.set(before.add_turned(8 - turns, difference));
            }
        });
    }

    /// The element of ±e_μ in one row, for the forward (0) or the backward (1) hop.
    #[inline(always)]
    fn element(mu: usize, side: usize, spin: usize) -> (usize, usize) {
        let (partner, turns) = E[mu][spin];
        (partner, if (side == 1) == DAGGER { turns + 2 } else { turns })
    }

    #[inline(always)]
    fn project<V: Lanes, const N: usize>(
        axis: &Axis<V, 4>,
        side: usize,
        spins: [usize; N],
    ) -> [[Pair<V>; 3]; N] {
        let (psi, mut half) = (axis.psi[side], [[Pair::zero(); 3]; N]);
        for n in 0..N {
            let (partner, turns) = Self::element(axis.mu, side, spins[n]);
            for c in 0..3 {
                half[n][c] = psi[spins[n]][c].get().add_turned(turns, psi[2 + partner][c].get());
            }
        }
        exchange(&mut half, axis.exchange[side]);
        half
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
    let (hop, local) = (*stencil.hop, Local::<V, 4>::new(stencil));
    let (hopping, diagonal, clover) = (V::of(hop.hopping), V::of(hop.diagonal), V::of(hop.clover));
    let outputs = chiralities(local.output.run(&stencil.tiles));
    let fields = outputs.iter().zip(chiralities(local.own.run(&stencil.tiles)));
    let half = size_of::<Spinor<V>>() / 2;
    let mut next_output = local.next_output.in_steps_of(half);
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
            let wanted = next_output.take(half);
            unroll!(i in [0, 1, 2, 3, 4, 5] {
                wanted.fetch(i, 6);
                output[i].set(inverse.row(i, &x));
            });
        }
    } else if hop.clover != 0.0 && !stencil.clover.is_empty() {
        for ((output, own), block) in
            fields.zip(blocks::<V>(stencil).run(&stencil.tiles).as_flattened())
        {
            let mut x = [Pair::zero(); 6];
            for i in 0..6 {
                x[i] = own[i].get();
            }
            let wanted = next_output.take(half);
            unroll!(i in [0, 1, 2, 3, 4, 5] {
                wanted.fetch(i, 6);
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
