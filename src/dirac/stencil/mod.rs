//! The kernels: one hop of a Dirac operator, with all that can be done on the site that it reaches.

mod clover;
mod faces;
mod hopping;
mod links;
mod signs;
pub(super) mod staggered;
mod tiles;
pub(super) mod wilson;

use std::cell::Cell;
use std::ops::Range;

use num_complex::Complex64;

pub(super) use clover::{BuildClover, CLOVER_REALS, Diagonal, INVERSE_REALS, Invert};
pub(super) use faces::{Arrival, Depart, Place, Projector};
pub(super) use links::{Links, Packing, pack_links};
pub(super) use signs::Signs;

use self::tiles::{Stream, Tiles, Wanted};
use crate::simd::{Lanes, Pair};
use crate::solver::Bytes;
use crate::team::Axes;

/// A fermion field, or its part on one parity.
#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    pub bytes: Bytes<'a>,
    pub first_tile: usize,
}

/// `output = then (hopping H input + (diagonal + clover C + i twist γ5) own) + extra`, where
/// D = M + C + iμγ5 - ½ H.
#[derive(Clone, Copy)]
pub(super) struct Hop<'a> {
    /// The parity of the sites that are written, or `None` for all.
    pub parity: Option<usize>,
    pub dagger: bool,
    pub hopping: f64,
    /// Read at the neighbours. Without it the hop is site-local.
    pub input: Option<Field<'a>>,
    /// Read at the site, with the next three factors.
    pub own: Option<Field<'a>>,
    pub diagonal: f64,
    pub clover: f64,
    /// On the even sites and on the odd ones.
    pub twist: [f64; 2],
    pub then: Then,
    pub extra: Option<(Complex64, Field<'a>)>,
    /// The input does not overlap the tiles that are written.
    pub output: Field<'a>,
}

impl<'a> Hop<'a> {
    /// Adds `diagonal field`, and names the field that the other site terms act on.
    pub fn with_own(&mut self, diagonal: f64, field: Field<'a>) -> &mut Self {
        (self.own, self.diagonal) = (Some(field), diagonal);
        self
    }
}

/// A matrix that acts on each site last.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Then {
    Nothing,
    /// One number where γ5 is 1, and another where it is -1.
    Chiral([Complex64; 2]),
    /// (diagonal + C + i twist γ5)⁻¹, for which the couplings must be ready. The hop has no
    /// `clover` or `twist` of its own.
    Invert {
        diagonal: f64,
        twist: f64,
    },
}

/// A hop onto the sites of one parity in one cell.
#[derive(Clone, Copy)]
pub(super) struct Visit<'a> {
    pub hop: &'a Hop<'a>,
    pub axes: Axes,
    pub cell: usize,
    pub parity: usize,
    pub column: usize,
}

/// What a thread does after a visit.
#[derive(Clone, Copy)]
pub(super) struct Ahead<'a> {
    pub visit: Visit<'a>,
    /// The next visit that needs other links. All `columns` share the fetching of those.
    pub cell: Visit<'a>,
    pub turn: Turn,
    /// The present hop of every column.
    pub together: &'a [&'a Hop<'a>],
}

/// A column's place among those that visit a cell one after another.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    pub column: usize,
    pub columns: usize,
}

/// A hop onto a run of tiles, with the operator's data in one precision.
pub(super) struct Stencil<'a> {
    pub hop: &'a Hop<'a>,
    /// The same hop of every column. A kernel may take all their sums in the first one's turn.
    pub together: &'a [&'a Hop<'a>],
    pub parity: usize,
    pub tiles: Range<usize>,
    /// The hop that this thread runs next, and its first tile.
    pub next: (&'a Hop<'a>, usize),
    /// The same for the next hop that needs other links.
    pub next_cell: (&'a Hop<'a>, usize),
    pub turn: Turn,
    /// Only staggered hops come in parts.
    pub axes: Axes,
    pub near: Links<'a>,
    pub far: Option<Links<'a>>,
    pub clover: &'a [u8],
    pub inverse: &'a [u8],
    /// The tile at which `inverse` starts.
    pub first_inverse: usize,
    /// The terms from other ranks for these tiles, and where they lie.
    pub arrivals: &'a [Arrival],
    pub inbox: &'a [u8],
}

impl<'a> Stencil<'a> {
    /// The next hop, and as many of its tiles as this one has.
    #[inline(always)]
    fn next(&self) -> (&'a Hop<'a>, Range<usize>) {
        (self.next.0, self.as_many_tiles(self.next.1))
    }

    #[inline(always)]
    fn next_cell(&self) -> (&'a Hop<'a>, Range<usize>) {
        (self.next_cell.0, self.as_many_tiles(self.next_cell.1))
    }

    #[inline(always)]
    fn as_many_tiles(&self, first: usize) -> Range<usize> {
        let first = first.min(self.near.neighbours.len() - self.tiles.len());
        first..first + self.tiles.len()
    }
}

/// A colour vector in each lane, as it lies in a field.
type Colours<V> = [Cell<Pair<V>>; 3];

impl<'a> Field<'a> {
    /// The tiles, for sites of `SPINS` colour vectors.
    #[inline(always)]
    fn tiles<V: Lanes, const SPINS: usize>(self) -> Tiles<'a, [Colours<V>; SPINS]> {
        let colours = self.bytes.cast::<Pair<V>>().cells().as_chunks().0;
        Tiles::new(colours.as_chunks().0, self.first_tile)
    }
}

/// The site-local parts of a hop, ready for a kernel.
struct Local<'a, V, const SPINS: usize> {
    output: Tiles<'a, [Colours<V>; SPINS]>,
    own: Tiles<'a, [Colours<V>; SPINS]>,
    extra: Tiles<'a, [Colours<V>; SPINS]>,
    hop: Hop<'a>,
    /// These loops fetch it, so that the memory is not idle while they run.
    next_output: Stream,
}

impl<'a, V: Lanes, const SPINS: usize> Local<'a, V, SPINS> {
    /// A field that the hop lacks is stood in for by the output, with the factor zero.
    #[inline(always)]
    fn new(stencil: &Stencil<'a>) -> Self {
        let (hop, (next_hop, next_tiles)) = (stencil.hop, stencil.next());
        let next_output = next_hop.output.tiles::<V, SPINS>().stream(next_tiles.start);
        let extra = hop.extra.map_or(hop.output, |(_, field)| field);
        let own = hop.own.unwrap_or(hop.output);
        Self {
            output: hop.output.tiles(),
            own: own.tiles(),
            extra: extra.tiles(),
            hop: *hop,
            next_output,
        }
    }

    /// `output = hopping output + diagonal own`.
    #[inline(always)]
    fn add_own(&self, tiles: &Range<usize>, hopping: f64, diagonal: f64) {
        let (hopping, diagonal) = (V::of(hopping), V::of(diagonal));
        let mut next = self.next_output.in_steps_of(size_of::<Pair<V>>());
        let (output, own) = (numbers(&self.output, tiles), numbers(&self.own, tiles));
        // A site-local step has put no sum in the output, whose old contents may not be finite.
        let sums = if self.hop.input.is_some() { output } else { own };
        for ((output, sum), own) in output.iter().zip(sums).zip(own) {
            next.take(size_of::<Pair<V>>()).fetch(0, 1);
            output.set(sum.get().scale(hopping).plus_scaled(diagonal, own.get()));
        }
    }

    #[inline(always)]
    fn add_extra(&self, tiles: &Range<usize>) {
        let Some((factor, _)) = self.hop.extra else { return };
        for (output, extra) in numbers(&self.output, tiles).iter().zip(numbers(&self.extra, tiles))
        {
            output.set(output.get().plus(Pair::of(factor), extra.get()));
        }
    }
}

#[inline(always)]
fn numbers<'a, V, const SPINS: usize>(
    field: &Tiles<'a, [Colours<V>; SPINS]>,
    tiles: &Range<usize>,
) -> &'a [Cell<Pair<V>>] {
    field.run(tiles).as_flattened().as_flattened()
}
