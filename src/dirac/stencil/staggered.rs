//! The staggered kernel. The phases are in the links, and H is minus the usual hopping sum, so that
//! D = M - ½ H as for Wilson quarks.

use bytemuck::cast_slice;

use super::links::{Stored, TwoRows, exchange, link_index, multiply};
use super::{Local, Stencil, Tiles};
use crate::field::Matrix;
use crate::simd::{Kernel, Lanes, Pair, Real, unroll};

/// A tile is little work, so its data are asked for this many tiles ahead.
const AHEAD: usize = 2;

pub(crate) struct Staggered<'a>(pub Stencil<'a>);

impl<T: Real> Kernel<T> for Staggered<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        if self.0.two_row { sweep::<V, TwoRows<V>>(self.0) } else { sweep::<V, Matrix<V>>(self.0) }
    }
}

#[inline(always)]
fn sweep<V: Lanes, L: Stored<V>>(stencil: Stencil) {
    let Stencil { hop, tiles, neighbours, .. } = stencil;
    let input = hop.input.unwrap_or(hop.output).tiles::<V, 1>();
    let links = Tiles::<L>::new(cast_slice(stencil.links), 0);
    let neighbours = Tiles::new(neighbours, 0);
    let local = Local::<V, 1>::new(hop);
    // H is anti-Hermitian.
    let hopping = V::of(if hop.dagger { -hop.hopping } else { hop.hopping });

    let mut third_row = [Pair::zero(); 3];
    for tile in tiles {
        let (near, next) = (neighbours.at(tile), neighbours.at(tile + AHEAD));
        let mut sums = [Pair::zero(); 3];
        unroll!(direction in [0, 1, 2, 3, 4, 5, 6, 7] {
            let (neighbour, backward) = (near[direction], direction % 2 == 1);
            links.prefetch(link_index(direction, tile + AHEAD, next[direction]), 0, 1);
            input.prefetch(next[direction].tile(), 0, 1);

            let [chi] = input.at(neighbour.tile());
            let mut chi = [chi[0].get(), chi[1].get(), chi[2].get()];
            exchange(&mut chi, if backward { 0 } else { neighbour.exchange() });
            let rows = links.at(link_index(direction, tile, neighbour)).rows(&mut third_row);
            let mut product = multiply(rows, backward, &chi);
            exchange(&mut product, if backward { neighbour.exchange() } else { 0 });
            for c in 0..3 {
                sums[c] = if backward { sums[c] + product[c] } else { sums[c] - product[c] };
            }
        });
        for c in 0..3 {
            sums[c] = sums[c].scale(hopping);
            if local.hop.own.is_some() {
                sums[c] =
                    sums[c].plus_scaled(V::of(local.hop.diagonal), local.own.at(tile)[0][c].get());
            }
        }
        local.add_extra(&mut sums, tile, 0);
        local.store(&sums, tile, 0);
    }
}
