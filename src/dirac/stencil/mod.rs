//! The kernels: one hop of a Dirac operator, with all that can be done on the site that it reaches.

mod clover;
mod links;
mod staggered;
mod wilson;

use std::cell::Cell;
use std::ops::Range;

use num_complex::Complex64;

pub(super) use clover::{BuildClover, CLOVER_REALS, INVERSE_REALS, Invert};
pub(super) use links::{link_reals, pack_links, third_rows_follow};
pub(super) use staggered::Staggered;
pub(super) use wilson::Wilson;

use crate::lattice::Neighbour;
use crate::simd::{CACHE_LINE, Lanes, Pair, prefetch};
use crate::solver::Bytes;

/// A fermion field, or its part on one parity.
#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    pub bytes: Bytes<'a>,
    pub first_tile: usize,
}

/// `output = hopping H input + (diagonal + clover C) own + extra`, where D = M + C - ½ H.
#[derive(Clone, Copy)]
pub(super) struct Hop<'a> {
    /// The parity of the sites that are written, or `None` for all.
    pub parity: Option<usize>,
    pub dagger: bool,
    pub hopping: f64,
    /// Read at the neighbours. Without it the hop is site-local.
    pub input: Option<Field<'a>>,
    /// Read at the site, with the factors `diagonal` and `clover`.
    pub own: Option<Field<'a>>,
    pub diagonal: f64,
    pub clover: f64,
    pub extra: Option<(Complex64, Field<'a>)>,
    /// Whether to multiply the whole by (M + C)⁻¹. Only on odd sites, and with a clover term.
    pub invert: bool,
    pub output: Field<'a>,
}

/// A hop onto a run of tiles, with the operator's data in one precision.
pub(super) struct Stencil<'a> {
    pub hop: &'a Hop<'a>,
    pub tiles: Range<usize>,
    pub neighbours: &'a [[Neighbour; 8]],
    pub links: &'a [u8],
    pub two_row: bool,
    pub clover: &'a [u8],
    pub inverse: &'a [u8],
}

/// A colour vector in each lane, as it lies in a field.
type Colours<V> = [Cell<Pair<V>>; 3];

/// An array of tiles that a kernel can index without a branch.
struct Tiles<'a, T> {
    tiles: &'a [T],
    first: usize,
}

impl<'a, T> Tiles<'a, T> {
    #[inline(always)]
    fn new(tiles: &'a [T], first: usize) -> Self {
        assert!(!tiles.is_empty());
        Self { tiles, first }
    }

    /// The clamp stands in for a bounds check. It never acts on a tile that is read.
    #[inline(always)]
    fn at(&self, tile: usize) -> &'a T {
        &self.tiles[tile.wrapping_sub(self.first).min(self.tiles.len() - 1)]
    }

    /// Prefetches one of `parts` equal parts of a tile.
    #[inline(always)]
    fn prefetch(&self, tile: usize, part: usize, parts: usize) {
        let start = self.tiles.as_ptr().wrapping_add(tile.wrapping_sub(self.first));
        let lines = size_of::<T>().div_ceil(CACHE_LINE);
        for line in lines * part / parts..lines * (part + 1) / parts {
            prefetch(start.wrapping_byte_add(line * CACHE_LINE));
        }
    }
}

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
}

impl<'a, V: Lanes, const SPINS: usize> Local<'a, V, SPINS> {
    /// A field that the hop lacks is stood in for by the output, and never read.
    #[inline(always)]
    fn new(hop: &Hop<'a>) -> Self {
        let extra = hop.extra.map_or(hop.output, |(_, field)| field);
        let own = hop.own.unwrap_or(hop.output);
        Self { output: hop.output.tiles(), own: own.tiles(), extra: extra.tiles(), hop: *hop }
    }

    /// Adds the extra term to the colour vectors of a tile from `first_spin` on.
    #[inline(always)]
    fn add_extra<const N: usize>(&self, sums: &mut [Pair<V>; N], tile: usize, first_spin: usize) {
        let Some((factor, _)) = self.hop.extra else { return };
        let extra = &self.extra.at(tile).as_flattened()[3 * first_spin..];
        if factor.im == 0.0 {
            for i in 0..N {
                sums[i] = sums[i].plus_scaled(V::of(factor.re), extra[i].get());
            }
        } else {
            for i in 0..N {
                sums[i] = sums[i].plus(Pair::of(factor), extra[i].get());
            }
        }
    }

    #[inline(always)]
    fn store<const N: usize>(&self, sums: &[Pair<V>; N], tile: usize, first_spin: usize) {
        let output = &self.output.at(tile).as_flattened()[3 * first_spin..];
        for i in 0..N {
            output[i].set(sums[i]);
        }
    }
}
