//! The Wilson-clover kernel.
//!
//! With γ_μ = [0 e; e† 0], the projector 1 ± γ_μ makes a half spinor h = ψ_upper ± e ψ_lower. The
//! link acts on h alone, and the result is (U h, ± e† U h).

use bytemuck::cast_slice;

use super::clover::{Block, Hermitian, Inverse};
use super::links::{Stored, TwoRows, exchange, link_index, multiply};
use super::{Colours, Local, Stencil, Tiles};
use crate::field::Matrix;
use crate::lattice::Neighbour;
use crate::simd::{Kernel, Lanes, Pair, Real, fence, unroll};

/// Each row of e_μ has one element: its column, and its value as a power of i.
const E: [[(usize, usize); 2]; 4] =
    [[(1, 1), (0, 1)], [(1, 2), (0, 0)], [(0, 1), (1, 3)], [(0, 0), (1, 0)]];

type Spinor<V> = [Colours<V>; 4];

pub(crate) struct Wilson<'a>(pub Stencil<'a>);

impl<T: Real> Kernel<T> for Wilson<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        match (self.0.two_row, self.0.hop.dagger) {
            (false, false) => sweep::<V, Matrix<V>, false>(self.0),
            (false, true) => sweep::<V, Matrix<V>, true>(self.0),
            (true, false) => sweep::<V, TwoRows<V>, false>(self.0),
            (true, true) => sweep::<V, TwoRows<V>, true>(self.0),
        }
    }
}

/// The sum over the directions. It has more numbers than there are registers, so it lives in L1.
struct Scratch<V> {
    sum: [[Pair<V>; 3]; 4],
    third_row: [Pair<V>; 3],
}

struct Hopping<'a, V, L> {
    input: Tiles<'a, Spinor<V>>,
    links: Tiles<'a, L>,
}

#[inline(always)]
fn sweep<V: Lanes, L: Stored<V>, const DAGGER: bool>(stencil: Stencil) {
    let Stencil { hop, tiles, neighbours, .. } = stencil;
    let hopping = Hopping::<V, L> {
        input: hop.input.unwrap_or(hop.output).tiles(),
        links: Tiles::new(cast_slice(stencil.links), 0),
    };
    let neighbours = Tiles::new(neighbours, 0);
    let local = Local::<V, 4>::new(hop);
    let zeros = [bytemuck::Zeroable::zeroed(); 1];
    let has_clover = hop.clover != 0.0 && hop.own.is_some() && !stencil.clover.is_empty();
    let clover = Tiles::<[Block<V>; 2]>::new(
        if has_clover { cast_slice(stencil.clover) } else { &zeros },
        0,
    );
    let zeros = [bytemuck::Zeroable::zeroed(); 1];
    let inverse = if hop.invert { cast_slice(stencil.inverse) } else { &zeros };
    let inverse = Tiles::<[Inverse<V>; 2]>::new(inverse, inverse.len());

    let mut scratch = Scratch { sum: [[Pair::zero(); 3]; 4], third_row: [Pair::zero(); 3] };
    for tile in tiles {
        if local.hop.input.is_some() {
            let (near, next) = (neighbours.at(tile), neighbours.at(tile + 1));
            unroll!(direction in [0, 1, 2, 3, 4, 5, 6, 7] {
                hopping.prefetch(direction, tile + 1, next[direction]);
                if has_clover {
                    clover.prefetch(tile + 1, direction, 8);
                } else if local.hop.invert {
                    inverse.prefetch(tile + 1, direction, 8);
                }
                local.output.prefetch(tile + 1, direction, 8);
                hopping.add::<DAGGER>(direction, tile, near[direction], &mut scratch);
            });
        }
        for chirality in 0..2 {
            let hopped = &scratch.sum.as_flattened()[6 * chirality..];
            let mut sums = [Pair::zero(); 6];
            for i in 0..6 {
                sums[i] = hopped[i].scale(V::of(local.hop.hopping));
            }
            if local.hop.own.is_some() {
                let own = &local.own.at(tile).as_flattened()[6 * chirality..];
                for i in 0..6 {
                    sums[i] = sums[i].plus_scaled(V::of(local.hop.diagonal), own[i].get());
                }
                if has_clover {
                    let block = &clover.at(tile)[chirality];
                    unroll!(j in [0, 1, 2, 3, 4, 5] {
                        block.add_column(j, own[j].get().scale(V::of(local.hop.clover)), &mut sums);
                    });
                }
            }
            local.add_extra(&mut sums, tile, 2 * chirality);
            if local.hop.invert {
                let (block, mut columns) = (&inverse.at(tile)[chirality], sums);
                fence(&mut columns);
                sums = [Pair::zero(); 6];
                unroll!(j in [0, 1, 2, 3, 4, 5] { block.add_column(j, columns[j], &mut sums) });
            }
            local.store(&sums, tile, 2 * chirality);
        }
    }
}

impl<V: Lanes, L: Stored<V>> Hopping<'_, V, L> {
    #[inline(always)]
    fn prefetch(&self, direction: usize, tile: usize, neighbour: Neighbour) {
        self.links.prefetch(link_index(direction, tile, neighbour), 0, 1);
        if direction >= 2 {
            self.input.prefetch(neighbour.tile(), 0, 1);
        }
    }

    /// Adds one direction's term of H ψ. The first starts the sum.
    #[inline(always)]
    fn add<const DAGGER: bool>(
        &self,
        direction: usize,
        tile: usize,
        neighbour: Neighbour,
        scratch: &mut Scratch<V>,
    ) {
        let (mu, backward) = (direction / 2, direction % 2 == 1);
        let psi = self.input.at(neighbour.tile());
        let link = self.links.at(link_index(direction, tile, neighbour));
        let rows = link.rows(&mut scratch.third_row);
        unroll!(spin in [0, 1] {
            let (partner, turns) = E[mu][spin];
            let turns = if backward == DAGGER { turns + 2 } else { turns };
            if V::REGISTERS < 32 || spin == 0 {
                fence(&mut scratch.sum);
            }
            let mut half = [Pair::zero(); 3];
            for c in 0..3 {
                half[c] = psi[spin][c].get().add_turned(turns, psi[2 + partner][c].get());
            }
            // A backward link is in the neighbour's lanes, so there the exchange comes last.
            exchange(&mut half, if backward { 0 } else { neighbour.exchange() });
            let mut product = multiply(rows, backward, &half);
            exchange(&mut product, if backward { neighbour.exchange() } else { 0 });
            for c in 0..3 {
                let (upper, lower) = (scratch.sum[spin][c], scratch.sum[2 + partner][c]);
                let (upper, lower) = if direction == 0 { (product[c], Pair::zero()) } else { (upper + product[c], lower) };
                scratch.sum[spin][c] = upper;
                scratch.sum[2 + partner][c] = lower.add_turned(8 - turns, product[c]);
            }
        });
    }
}
