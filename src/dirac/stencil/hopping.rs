//! The loops of the hopping term, for Wilson quarks.
//!
//! A site is more numbers than there are registers, and more code than a core holds decoded. So
//! each axis is a short loop over the cell, whose sums wait in the output, in L1. Meanwhile the
//! loops fetch, at an even pace, all that the next cell will read.

use super::links::{Links, Packing, Rows, Stored, TwoRows, has_two_rows};
use super::{Colours, Stencil, Stream, Tiles, Wanted};
use crate::field::Matrix;
use crate::simd::{Kernel, Lanes, Pair, Real, unroll};
use crate::solver::Space;

pub(super) type Spinor<V> = [Colours<V>; 4];

/// A tile's two neighbours along one axis: forward, then backward.
pub(super) struct Axis<'a, V> {
    pub mu: usize,
    pub psi: [&'a Spinor<V>; 2],
    /// What brings each neighbour's lanes to ours.
    pub exchange: [usize; 2],
    /// The backward one is in the lanes of its neighbour.
    pub links: [Rows<'a, V>; 2],
    /// This tile's share of what the next cell reads.
    wanted: [Wanted; 5],
}

impl<V> Axis<'_, V> {
    /// Prefetches for one of the equal steps of the arithmetic. Asked for all at once, the lines
    /// would fill the core's queue of misses, and the arithmetic would wait.
    #[inline(always)]
    pub fn fetch(&self, step: usize, steps: usize) {
        unroll!(i in [0, 1, 2, 3, 4] { self.wanted[i].fetch(step, steps) });
    }
}

/// The spin algebra of an axis: that of D, or that of its adjoint.
pub(super) trait Quark: Copy {
    /// Adds the axis's terms to `sum`, and calls [`Axis::fetch`] on the way. The first axis of a
    /// hop starts the sum.
    fn add<V: Lanes>(axis: &Axis<V>, sum: &Spinor<V>);

    /// The site matrices that the next hop reads, in steps of a quarter tile, and the largest step.
    #[inline(always)]
    fn next_matrices<V: Lanes>(stencil: &Stencil) -> (Stream, usize) {
        (Stream::idle(stencil), 0)
    }
}

/// Puts the hops along one set of links into the output.
pub(super) fn hopping<Q: Quark>(space: Space, stencil: &Stencil, links: Links, quark: Q) {
    match links.packing {
        Packing::TwoRows => space.run(Hopping::<Q, true>(stencil, links, quark)),
        Packing::Full => space.run(Hopping::<Q, false>(stencil, links, quark)),
    }
}

struct Hopping<'a, Q, const TWO_ROW: bool>(&'a Stencil<'a>, Links<'a>, Q);

impl<T: Real, Q: Quark, const TWO_ROW: bool> Kernel<T> for Hopping<'_, Q, TWO_ROW> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        if const { !TWO_ROW } {
            axes::<V, Matrix<V>, Q>(self.0, self.1);
        } else if const { has_two_rows::<V>() } {
            axes::<V, TwoRows<V>, Q>(self.0, self.1);
        } else {
            unreachable!("two rows are stored only for registers that can read them");
        }
    }
}

#[inline(always)]
fn axes<V: Lanes, L: Stored<V>, Q: Quark>(stencil: &Stencil, all: Links) {
    let Some(input) = stencil.hop.input else { return };
    let (input, output) = (input.tiles::<V, 4>(), stencil.hop.output.tiles::<V, 4>());
    let (next_hop, next_tiles) = stencil.next();
    let next_input = next_hop.input.unwrap_or(next_hop.output).tiles::<V, 4>();
    let next_own = next_hop.own.or(next_hop.extra.map(|(_, field)| field));
    let mut next_own = match next_own {
        Some(own) => own.tiles::<V, 4>().stream(next_tiles.start),
        None => Stream::idle(stencil),
    };
    let (turn, count, (_, next_cell)) = (stencil.turn, stencil.tiles.len(), stencil.next_cell());
    let (next_matrices, matrix_bytes) = Q::next_matrices::<V>(stencil);
    let mut next_matrices = next_matrices.share(turn, 4 * count);
    // Which of the next cell's tiles has its backward link fetched, in fixed point.
    let (beyond, pace) =
        (Tiles::new(&all.neighbours[next_cell.clone()], 0), (1 << 16) / turn.columns);
    let field_bytes = size_of::<Spinor<V>>();
    let mut spare = [[Pair::<V>::zero(); 3]; 2];

    unroll!(mu in [0, 1, 2, 3] {
        let links = all.along::<L>(mu);
        let mut next_links = links.stream(next_cell.start).share(turn, count);
        let mut progress = turn.column * count * pace;
        let here = all.neighbours[stencil.tiles.clone()].iter().zip(links.run(&stencil.tiles));
        let there = output.run(&stencil.tiles).iter().zip(&all.neighbours[next_tiles.clone()]);
        for ((near, link), (sum, next)) in here.zip(there) {
            let (ahead, behind) = (near[2 * mu], near[2 * mu + 1]);
            let [spare_ahead, spare_behind] = &mut spare;
            let link_behind = links.at(behind.tile()).rows(spare_behind);
            // The neighbours in x and y are still in cache, which leaves room for the site's own field.
            let nothing = Stream::idle(stencil).take(0);
            let neighbour = |side: usize| next_input.stream(next[2 * mu + side].tile());
            let next_fields = match mu {
                0 => [nothing; 2],
                1 => [next_own.take(field_bytes), nothing],
                _ => [neighbour(0).take(field_bytes), neighbour(1).take(field_bytes)],
            };
            let axis = Axis {
                mu,
                psi: [input.at(ahead.tile()), input.at(behind.tile())],
                exchange: [ahead.exchange(), behind.exchange()],
                links: [link.rows(spare_ahead), link_behind],
                wanted: [
                    next_links.take(size_of::<L>()),
                    links.stream(beyond.at(progress >> 16)[2 * mu + 1].tile()).take(size_of::<L>()),
                    next_matrices.take(matrix_bytes),
                    next_fields[0],
                    next_fields[1],
                ],
            };
            Q::add(&axis, sum);
            progress += pace;
        }
    });
}
