//! The staggered kernel. The phases are in the links, and H is minus the usual hopping sum, so that
//! D = M - ½ H as for Wilson quarks.

use super::faces::{Projector, arrive};
use super::links::{Packing, Rows, Stored, TwoRows, add_column, exchange, has_two_rows};
use super::{Colours, Hop, Links, Local, Stencil, Then, Tiles};
use crate::field::Matrix;
use crate::lattice::Neighbour;
use crate::simd::{Kernel, Lanes, Pair, Real, unroll};
use crate::solver::{MAX_COLUMNS, Space};
use crate::team::Axes;

/// The tiles by which the prefetches lead the arithmetic.
const LEAD: usize = 3;

/// Runs a hop of staggered quarks, or its part in space or in time.
pub(crate) fn hop(space: Space, stencil: &Stencil) {
    if stencil.turn.column == 0 && stencil.hop.input.is_some() {
        let mut starts_sum = stencil.axes != Axes::Time;
        for links in [stencil.near].into_iter().chain(stencil.far) {
            space.run(Hopping { stencil, links, starts_sum });
            starts_sum = false;
        }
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

/// The hops of all columns along one set of links.
///
/// Links are nearly all of the traffic. So each axis is a loop of its own, which reads only two
/// streams of them, and the columns take their turns on a link while it is in L1.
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
        let Stencil { hop, together, tiles, axes, .. } = self.stencil;
        let mut columns = [Column::<V>::of(hop); MAX_COLUMNS];
        columns.iter_mut().zip(*together).for_each(|(column, hop)| *column = Column::of(hop));
        let columns = &columns[..together.len()];
        let mut spare = [[Pair::zero(); 3]; 2];
        for mu in axes.range() {
            let (links, starts_sum) = (self.links.along::<L>(mu), self.starts_sum && mu == 0);
            for (tile, near) in tiles.clone().zip(&self.links.neighbours[tiles.clone()]) {
                let sides = [near[2 * mu], near[2 * mu + 1]];
                for tile in [tile, sides[1].tile()] {
                    links.stream(tile + LEAD).take(size_of::<L>()).fetch(0, 1);
                }
                let [ahead, behind] = &mut spare;
                let rows = [links.at(tile).rows(ahead), links.at(sides[1].tile()).rows(behind)];
                for column in columns {
                    column.add(tile, sides, rows, starts_sum);
                }
            }
        }
    }
}

#[derive(Clone, Copy)]
struct Column<'a, V> {
    input: Tiles<'a, [Colours<V>; 1]>,
    output: Tiles<'a, [Colours<V>; 1]>,
}

impl<'a, V: Lanes> Column<'a, V> {
    #[inline(always)]
    fn of(hop: &Hop<'a>) -> Self {
        Self { input: hop.input.unwrap_or(hop.output).tiles(), output: hop.output.tiles() }
    }

    /// Adds the forward and the backward term of one axis to a tile's sum.
    #[inline(always)]
    fn add(&self, tile: usize, sides: [Neighbour; 2], links: [Rows<V>; 2], starts_sum: bool) {
        let ([target], [ahead, behind]) = (self.output.at(tile), sides);
        let (mut sum, chi) = ([[Pair::zero(); 3]], self.read(behind));
        unroll!(j in [0, 1, 2] { add_column(&mut sum, links[1], true, j, [chi[j]]) });
        exchange(&mut sum, behind.exchange());
        let [mut sum] = sum;
        if !starts_sum {
            unroll!(c in [0, 1, 2] { sum[c] = sum[c] + target[c].get() });
        }
        let mut chi = [self.read(ahead)];
        exchange(&mut chi, ahead.exchange());
        unroll!(j in [0, 1, 2] {
            unroll!(i in [0, 1, 2] { sum[i] = sum[i].minus(links[0][i][j], chi[0][j]) });
        });
        unroll!(c in [0, 1, 2] { target[c].set(sum[c]) });
    }

    #[inline(always)]
    fn read(&self, neighbour: Neighbour) -> [Pair<V>; 3] {
        let [colours] = self.input.at(neighbour.tile());
        [colours[0].get(), colours[1].get(), colours[2].get()]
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
