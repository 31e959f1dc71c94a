//! The Wilson-clover kernel.
//!
//! With γ_μ = [0 e; e† 0], the projector 1 ± γ_μ makes a half spinor h = ψ_upper ± e ψ_lower. The
//! link acts on h alone, and the result is (U h, ± e† U h).

use std::cell::Cell;

use bytemuck::cast_slice;
use num_complex::Complex64;

use super::clover::{Block, Hermitian, Inverse};
use super::faces::{Projector, arrive};
use super::hopping::{Axis, Quark, Spinor, hopping};
use super::links::{add_column, exchange};
use super::{Local, Stencil, Stream, Then, Tiles};
use crate::simd::{Kernel, Lanes, Pair, Real, fence, unroll};
use crate::solver::Space;

/// Each row of e_μ has one element: its column, and its value as a power of i.
const E: [[(usize, usize); 2]; 4] =
    [[(1, 1), (0, 1)], [(1, 2), (0, 0)], [(0, 1), (1, 3)], [(0, 0), (1, 0)]];

/// Runs a hop of Wilson or clover quarks.
pub(crate) fn hop(space: Space, stencil: &Stencil) {
    if stencil.hop.dagger {
        hopping(space, stencil, stencil.near, Wilson::<true>);
    } else {
        hopping(space, stencil, stencil.near, Wilson::<false>);
    }
    arrive(space, stencil, projector);
    space.run(Finish(stencil));
}

pub(crate) fn projector(hop: usize, dagger: bool) -> Projector {
    let element = if dagger { Wilson::<true>::element } else { Wilson::<false>::element };
    Projector::Half([0, 1].map(|spin| {
        let (partner, turns) = element(hop / 2, hop % 2, spin);
        (2 + partner, Complex64::I.powu(turns as u32))
    }))
}

#[derive(Clone, Copy)]
struct Wilson<const DAGGER: bool>;

impl<const DAGGER: bool> Quark for Wilson<DAGGER> {
    /// With 32 registers both rows of the half spinor go at once, and share the loads of the link.
    #[inline(always)]
    fn add<V: Lanes>(axis: &Axis<V>, sum: &Spinor<V>) {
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
        let (hop, tiles) = stencil.next_cell();
        let [block, inverse] = [size_of::<[Block<V>; 2]>() / 4, size_of::<[Inverse<V>; 2]>() / 4];
        let stream = if matches!(hop.then, Then::Invert { .. }) {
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
    fn add_rows<V: Lanes, const N: usize>(axis: &Axis<V>, spins: [usize; N], sum: &Spinor<V>) {
        let (first, steps) = (6 * spins[0], 12 / N);
        fence(&mut ());
        let mut half = [[Pair::zero(); 3]; N];
        unroll!(c in [0, 1, 2] {
            let column = Self::project(axis, 0, spins, c);
            for n in 0..N {
                half[n][c] = column[n];
            }
        });
        exchange(&mut half, axis.exchange[0]);
        let (mut forward, mut backward) = ([[Pair::zero(); 3]; N], [[Pair::zero(); 3]; N]);
        unroll!(c in [0, 1, 2] {
            axis.fetch(first + c, steps);
            let mut column = [Pair::zero(); N];
            for n in 0..N {
                column[n] = half[n][c];
            }
            add_column(&mut forward, axis.links[0], false, c, column);
        });
        unroll!(c in [0, 1, 2] {
            fence(&mut ());
            axis.fetch(first + 3 + c, steps);
            add_column(&mut backward, axis.links[1], true, c, Self::project(axis, 1, spins, c));
        });
        exchange(&mut backward, axis.exchange[1]);
        unroll!(c in [0, 1, 2] {
            for n in 0..N {
                let (partner, turns) = Self::element(axis.mu, 0, spins[n]);
                let (upper, lower) = (&sum[spins[n]][c], &sum[2 + partner][c]);
                let (both, difference) = (forward[n][c] + backward[n][c], forward[n][c] - backward[n][c]);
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

    /// Colour `c` of some rows of a neighbour's half spinor.
    #[inline(always)]
    fn project<V: Lanes, const N: usize>(
        axis: &Axis<V>,
        side: usize,
        spins: [usize; N],
        c: usize,
    ) -> [Pair<V>; N] {
        let (psi, mut half) = (axis.psi[side], [Pair::zero(); N]);
        for n in 0..N {
            let (partner, turns) = Self::element(axis.mu, side, spins[n]);
            half[n] = psi[spins[n]][c].get().add_turned(turns, psi[2 + partner][c].get());
        }
        half
    }
}

#[inline(always)]
fn blocks<'a, V: Lanes>(stencil: &Stencil<'a>) -> Tiles<'a, [Block<V>; 2]> {
    Tiles::new(cast_slice(stencil.clover), 0)
}

#[inline(always)]
fn inverses<'a, V: Lanes>(stencil: &Stencil<'a>) -> Tiles<'a, [Inverse<V>; 2]> {
    Tiles::new(cast_slice(stencil.inverse), stencil.first_inverse)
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
    let half = size_of::<Spinor<V>>() / 2;
    let mut next_output = local.next_output.in_steps_of(half);
    if matches!(hop.then, Then::Invert { .. }) {
        if hop.own.is_some() {
            local.add_own(&stencil.tiles, hop.hopping, hop.diagonal);
        }
        let factor = if hop.own.is_some() { V::of(1.0) } else { hopping };
        for (output, inverse) in
            outputs.iter().zip(inverses::<V>(stencil).run(&stencil.tiles).as_flattened())
        {
            let product = inverse.times(output, next_output.take(half));
            unroll!(i in [0, 1, 2, 3, 4, 5] { output[i].set(product[i].scale(factor)) });
        }
    } else if hop.clover != 0.0 && !stencil.clover.is_empty() {
        let fields = outputs.iter().zip(chiralities(local.own.run(&stencil.tiles)));
        for ((output, own), block) in
            fields.zip(blocks::<V>(stencil).run(&stencil.tiles).as_flattened())
        {
            let product = block.times(own, next_output.take(half));
            fence(&mut ());
            unroll!(i in [0, 1, 2, 3, 4, 5] {
                let term = product[i].scale(clover).plus_scaled(diagonal, own[i].get());
                output[i].set(term.plus_scaled(hopping, output[i].get()));
            });
        }
    } else {
        local.add_own(&stencil.tiles, hop.hopping, hop.diagonal);
    }
    finish_chiral_terms(stencil, &local);
    local.add_extra(&stencil.tiles);
}

/// The terms with γ5, each a pass of its own over the cell, so that others pay nothing for them.
#[inline(always)]
fn finish_chiral_terms<V: Lanes>(stencil: &Stencil, local: &Local<V, 4>) {
    let outputs = chiralities(local.output.run(&stencil.tiles));
    let by_chirality =
        |index: usize, value: f64| if index.is_multiple_of(2) { value } else { -value };
    let twist = stencil.hop.twist[stencil.parity];
    if twist != 0.0 {
        let own = chiralities(local.own.run(&stencil.tiles));
        for (index, (output, own)) in outputs.iter().zip(own).enumerate() {
            let mu = V::of(by_chirality(index, twist));
            for i in 0..6 {
                output[i].set(output[i].get().add_turned(1, own[i].get().scale(mu)));
            }
        }
    }
    match stencil.hop.then {
        Then::Chiral(factors) => {
            for (index, output) in outputs.iter().enumerate() {
                for z in output {
                    z.set(z.get() * Pair::of(factors[index % 2]));
                }
            }
        }
        // With A = M + C, (A² + μ²)⁻¹ has been applied, and A - iμγ5 is left.
        Then::Invert { diagonal, twist } if twist != 0.0 => {
            let blocks = blocks::<V>(stencil).run(&stencil.tiles).as_flattened();
            for (index, (output, block)) in outputs.iter().zip(blocks).enumerate() {
                let factor = Pair::of(Complex64::new(diagonal, by_chirality(index, -twist)));
                let product = block.times(output, Stream::idle(stencil).take(0));
                unroll!(i in [0, 1, 2, 3, 4, 5] {
                    output[i].set(product[i].plus(factor, output[i].get()));
                });
            }
        }
        _ => {}
    }
}

#[inline(always)]
fn chiralities<V>(spinors: &[Spinor<V>]) -> &[[Cell<Pair<V>>; 6]] {
    spinors.as_flattened().as_flattened().as_chunks().0
}
