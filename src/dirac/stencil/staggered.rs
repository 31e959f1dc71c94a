//! The staggered kernel. The phases are in the links, and H is minus the usual hopping sum, so that
//! D = M - ½ H as for Wilson quarks.

use bytemuck::Pod;

use super::faces::{Projector, arrive};
use super::links::{Links, Packing, Stored, TwoRows, exchange, has_two_rows};
use super::{Colours, Local, Stencil, Then, Tiles, Turn};
use crate::field::Matrix;
use crate::simd::{Kernel, Lanes, Pair, Real, unroll};
use crate::solver::Space;
use crate::team::Axes;

/// The tiles by which one column's prefetches lead its arithmetic.
const LEAD: usize = 3;

/// Runs a hop of staggered quarks, or its part in space or in time.
pub(crate) fn hop(space: Space, stencil: &Stencil) {
    let mut starts_sum = stencil.axes != Axes::Time;
    for links in [stencil.near].into_iter().chain(stencil.far) {
        space.run(Hopping { stencil, links, starts_sum });
        starts_sum = false;
    }
    if stencil.axes != Axes::Space {
        arrive(space, stencil, projector);
        space.run(Finish(stencil));
    }
}

/// The sign of D† is left to the last loop.
pub(crate) fn projector(hop: usize, _dagger: bool) -> Projector {
    Projector::Sign(if hop.is_multiple_of(2) { -1.0 } else { 1.0 })
}

/// The hops along one set of links. A site's sum is small enough to stay in registers.
struct Hopping<'a> {
    stencil: &'a Stencil<'a>,
    links: Links<'a>,
    starts_sum: bool,
}

impl<T: Real> Kernel<T> for Hopping<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        if const { has_two_rows::<V>() } && self.links.packing == Packing::TwoRows {
            self.add::<V, TwoRows<V>>();
        } else {
            self.add::<V, Matrix<V>>();
        }
    }
}

impl Hopping<'_> {
    #[inline(always)]
    fn add<V: Lanes, L: Stored<V>>(self) {
        let (Stencil { hop, tiles, axes, turn, .. }, all) = (self.stencil, self.links);
        let Some(input) = hop.input else { return };
        let (input, output) = (input.tiles::<V, 1>(), hop.output.tiles::<V, 1>());
        let links = [all.along::<L>(0), all.along(1), all.along(2), all.along(3)];
        let mut spare = [Pair::zero(); 3];
        for (index, (tile, [target])) in tiles.clone().zip(output.run(tiles)).enumerate() {
            let lead = lead(*turn, index, tiles.len());
            let mut sum = [if self.starts_sum { [Pair::zero(); 3] } else { get(target) }];
            for mu in axes.range() {
                let (ahead, behind) =
                    (all.neighbours[tile][2 * mu], all.neighbours[tile][2 * mu + 1]);
                let links = &links[mu];

                fetch(links, tile, lead);
                let mut chi = [get(&input.at(ahead.tile())[0])];
                exchange(&mut chi, ahead.exchange());
                let link = links.at(tile).rows(&mut spare);
                unroll!(j in [0, 1, 2] {
                    unroll!(i in [0, 1, 2] { sum[0][i] = sum[0][i].minus(link[i][j], chi[0][j]) });
                });

                // The sum goes to the lanes of the link and the neighbour, which is the shorter way.
                fetch(links, behind.tile(), lead);
                exchange(&mut sum, behind.exchange());
                let chi = [get(&input.at(behind.tile())[0])];
                let link = links.at(behind.tile()).rows(&mut spare);
                unroll!(j in [0, 1, 2] {
                    unroll!(i in [0, 1, 2] { sum[0][i] = sum[0][i].plus_conj(link[j][i], chi[0][j]) });
                });
                exchange(&mut sum, behind.exchange());
            }
            unroll!(c in [0, 1, 2] { target[c].set(sum[0][c]) });
        }
    }
}

#[inline(always)]
fn get<V: Lanes>(colours: &Colours<V>) -> [Pair<V>; 3] {
    [colours[0].get(), colours[1].get(), colours[2].get()]
}

/// How far ahead of tile number `index` of a cell the links are fetched. Several columns fetch the
/// next cell between them, so that memory is busy during all of their turns.
#[inline(always)]
fn lead(Turn { column, columns }: Turn, index: usize, tiles: usize) -> Option<usize> {
    if columns == 1 {
        return Some(LEAD);
    }
    let step = column * tiles + index;
    step.is_multiple_of(columns).then_some(tiles - index + step / columns)
}

#[inline(always)]
fn fetch<L: Pod>(links: &Tiles<L>, tile: usize, lead: Option<usize>) {
    if let Some(lead) = lead {
        links.stream(tile + lead).take(size_of::<L>()).fetch(0, 1);
    }
}

struct Finish<'a>(&'a Stencil<'a>);

impl<T: Real> Kernel<T> for Finish<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        let Stencil { hop, tiles, parity, .. } = self.0;
        let local = Local::<V, 1>::new(self.0);
        // γ5 is the sign of the parity, and without a twisted mass its factors are real.
        let factor = if let Then::Chiral(factors) = hop.then { factors[*parity].re } else { 1.0 };
        // H is anti-Hermitian.
        let hopping = if hop.dagger { -hop.hopping } else { hop.hopping };
        local.add_own(tiles, factor * hopping, factor * hop.diagonal);
        local.add_extra(tiles);
    }
}
