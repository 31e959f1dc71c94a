//! The staggered kernel. The phases are in the links, and H is minus the usual hopping sum, so that
//! D = M - ½ H as for Wilson quarks.

use super::links::{Stored, TwoRows, exchange, has_two_rows, multiply};
use super::{Colours, Local, Stencil};
use crate::field::Matrix;
use crate::simd::{Kernel, Lanes, Pair, Real, unroll};

pub(crate) struct Staggered<'a>(pub Stencil<'a>);

impl<T: Real> Kernel<T> for Staggered<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        if const { has_two_rows::<V>() } && self.0.two_row {
            sweep::<V, TwoRows<V>>(self.0)
        } else {
            sweep::<V, Matrix<V>>(self.0)
        }
    }
}

#[inline(always)]
fn sweep<V: Lanes, L: Stored<V>>(stencil: Stencil) {
    let (hop, (next_hop, next_tiles)) = (stencil.hop, stencil.next());
    let input = hop.input.unwrap_or(hop.output).tiles::<V, 1>();
    let next_input = next_hop.input.unwrap_or(next_hop.output).tiles::<V, 1>();
    let mut next_output = next_hop.output.tiles::<V, 1>().stream(next_tiles.start);
    let links = [stencil.links::<L>(0), stencil.links(1), stencil.links(2), stencil.links(3)];
    let local = Local::<V, 1>::new(hop);

    let mut spare = Matrix::zero();
    let here = stencil.tiles.clone().zip(&stencil.neighbours[stencil.tiles.clone()]);
    for ((tile, near), (next_tile, next)) in
        here.zip(next_tiles.clone().zip(&stencil.neighbours[next_tiles]))
    {
        let mut sums = [Pair::zero(); 3];
        unroll!(direction in [0, 1, 2, 3, 4, 5, 6, 7] {
            let (neighbour, links, backward) = (near[direction], &links[direction / 2], direction % 2 == 1);
            links.stream(if backward { next[direction].tile() } else { next_tile }).fetch(size_of::<L>());
            if direction >= 4 {
                next_input.stream(next[direction].tile()).fetch(size_of::<Colours<V>>());
            }

            let link = if backward {
                links.at(neighbour.tile()).rows(neighbour.exchange(), &mut spare)
            } else {
                links.at(tile).rows(0, &mut spare)
            };
            let [chi] = input.at(neighbour.tile());
            let mut chi = [[chi[0].get(), chi[1].get(), chi[2].get()]];
            exchange(&mut chi, neighbour.exchange());
            for c in 0..3 {
                let [product] = multiply(link, backward, c, &chi);
                sums[c] = if backward { sums[c] + product } else { sums[c] - product };
            }
        });
        next_output.fetch(size_of::<Colours<V>>());
        for (output, sum) in local.output.at(tile)[0].iter().zip(sums) {
            output.set(sum);
        }
    }
    // H is anti-Hermitian.
    local.add_own(&stencil.tiles, if hop.dagger { -hop.hopping } else { hop.hopping });
    local.add_extra(&stencil.tiles);
}
