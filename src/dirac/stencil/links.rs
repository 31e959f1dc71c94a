//! The links as the stencil reads them, with boundary factors and staggered phases folded in.
//!
//! Where it loses nothing, a link is stored as two rows and the one number that scales their cross
//! product to the third. That is 13 reals in place of 18. It pays only with 512-bit registers: on
//! narrower ones the arithmetic costs what the traffic saves.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use num_complex::Complex64;

use super::Tiles;
use crate::field::{GaugeField, Matrix};
use crate::lattice::{Geometry, Neighbour, Site};
use crate::simd::{Kernel, Lanes, MAX_WIDTH, Pair, plain_data, unroll};

/// A rebuilt third row may differ from the stored one by this much: the rounding of the product.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The tiles of one job when the links are packed.
const RUN: usize = 64;

/// The size of the registers that rebuild third rows.
const TWO_ROW_REGISTER: usize = 64;

pub(super) const fn has_two_rows<V>() -> bool {
    size_of::<V>() == TWO_ROW_REGISTER
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Packing {
    Full,
    TwoRows,
}

impl Packing {
    /// Two rows if both precisions can read them, and if they give the third row also once the
    /// factors on the edges are in.
    pub fn suiting(links: &GaugeField, edges: [Complex64; 4]) -> Self {
        let narrow =
            Geometry::backend_for::<f32>(links.geometry().dims(), links.engine().backend());
        let moderate =
            |z: &Complex64| z.im == 0.0 && (z.re == 0.0 || (1e-3..1e3).contains(&z.re.abs()));
        let suit = narrow.width::<f32>() * size_of::<f32>() == TWO_ROW_REGISTER
            && edges.iter().all(moderate)
            && third_rows_follow(links);
        if suit { Self::TwoRows } else { Self::Full }
    }

    /// The real numbers of a link.
    pub fn reals(self) -> usize {
        match self {
            Self::Full => 18,
            Self::TwoRows => 13,
        }
    }
}

/// The links of one reach, and the tiles to which they lead.
#[derive(Clone, Copy)]
pub(crate) struct Links<'a> {
    pub neighbours: &'a [[Neighbour; 8]],
    /// Axis by axis, so that each axis is one unbroken stream.
    pub bytes: &'a [u8],
    pub packing: Packing,
}

impl<'a> Links<'a> {
    #[inline(always)]
    pub(super) fn along<L: Pod>(&self, mu: usize) -> Tiles<'a, L> {
        let count = self.neighbours.len();
        Tiles::new(&cast_slice(self.bytes)[mu * count..][..count], 0)
    }
}

/// The rows of a matrix, wherever they lie.
pub(super) type Rows<'a, V> = [&'a [Pair<V>; 3]; 3];

/// A stored link.
pub(super) trait Stored<V: Lanes>: Pod {
    /// What has to be computed goes to `spare`.
    fn rows<'a>(&'a self, spare: &'a mut [Pair<V>; 3]) -> Rows<'a, V>;
}

impl<V: Lanes> Stored<V> for Matrix<V> {
    #[inline(always)]
    fn rows<'a>(&'a self, _: &'a mut [Pair<V>; 3]) -> Rows<'a, V> {
        let [a, b, c] = &self.0;
        [a, b, c]
    }
}

#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct TwoRows<V> {
    rows: [[Pair<V>; 3]; 2],
    scale: V,
}

plain_data!(TwoRows);

impl<V: Lanes> Stored<V> for TwoRows<V> {
    #[inline(always)]
    fn rows<'a>(&'a self, third: &'a mut [Pair<V>; 3]) -> Rows<'a, V> {
        let ([a, b], scale) = (&self.rows, self.scale);
        let conjugate = V::of(0.0) - scale;
        for k in 0..3 {
            let (i, j) = ((k + 1) % 3, (k + 2) % 3);
            let cross = (a[i] * b[j]).minus(a[j], b[i]);
            third[k] = Pair { re: cross.re * scale, im: cross.im * conjugate };
        }
        [a, b, third]
    }
}

/// Adds column `j` of U, or of U†, times `v` to each of several products. Column 0 starts them.
///
/// Column by column, six sums grow side by side. Row by row there would be two, and each
/// multiply-add would wait for the one before.
#[inline(always)]
pub(super) fn add_column<V: Lanes, const N: usize>(
    products: &mut [[Pair<V>; 3]; N],
    link: Rows<V>,
    adjoint: bool,
    j: usize,
    v: [Pair<V>; N],
) {
    for i in 0..3 {
        for n in 0..N {
            products[n][i] = match (adjoint, j) {
                (false, 0) => link[i][j] * v[n],
                (false, _) => products[n][i].plus(link[i][j], v[n]),
                (true, 0) => link[j][i].conj_mul(v[n]),
                (true, _) => products[n][i].plus_conj(link[j][i], v[n]),
            };
        }
    }
}

/// Brings colour vectors from a neighbour's lanes to ours.
#[inline(always)]
pub(super) fn exchange<V: Lanes, const N: usize>(v: &mut [[Pair<V>; 3]; N], bit: usize) {
    // One branch for each bit keeps the choice of instruction out of the loop.
    if V::WIDTH > 1 && bit != 0 {
        unroll!(case in [1, 2, 4, 8] {
            if case < V::WIDTH && bit == case {
                for z in v.as_flattened_mut() {
                    *z = z.exchange(case);
                }
            }
        });
    }
}

fn third_rows_follow(gauge: &GaugeField) -> bool {
    struct Follow<'a>(&'a GaugeField, std::ops::Range<usize>);

    impl Kernel<f64> for Follow<'_> {
        type Output = bool;

        #[inline(always)]
        fn run<V: Lanes>(self) -> bool {
            for tile in self.1 {
                for mu in 0..4 {
                    let [a, b, c] = self.0.paths::<V>().link(tile, mu).0;
                    let rebuilt = Matrix::third_row(&a, &b);
                    let errors = [rebuilt[0] - c[0], rebuilt[1] - c[1], rebuilt[2] - c[2]];
                    if !cast_slice::<_, f64>(&errors).iter().all(|error| error.abs() <= ROUNDING) {
                        return false;
                    }
                }
            }
            true
        }
    }

    let follow = AtomicBool::new(true);
    gauge.engine().team().split(gauge.geometry().tiles(), &|tiles| {
        follow.fetch_and(gauge.geometry().backend().run(Follow(gauge, tiles)), Relaxed);
    });
    follow.into_inner()
}

/// Fills `stored` with the links of one direction, each times the factor of its site.
pub(crate) fn pack_links(
    links: &GaugeField,
    mu: usize,
    factor: &(dyn Fn(Site) -> Complex64 + Sync),
    packing: Packing,
    stored: &mut [f64],
) {
    let geometry = links.geometry();
    links.engine().team().for_chunks(
        stored,
        RUN * packing.reals() * geometry.width(),
        |run, stored| {
            geometry.backend().run(Pack {
                links,
                mu,
                factor,
                packing,
                first_tile: run * RUN,
                stored,
            });
        },
    );
}

struct Pack<'a> {
    links: &'a GaugeField,
    mu: usize,
    factor: &'a dyn Fn(Site) -> Complex64,
    packing: Packing,
    first_tile: usize,
    stored: &'a mut [f64],
}

impl Kernel<f64> for Pack<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        let (geometry, paths) = (self.links.geometry(), self.links.paths::<V>());
        let reals = self.packing.reals() * V::WIDTH;
        for (tile, stored) in (self.first_tile..).zip(self.stored.chunks_exact_mut(reals)) {
            let [mut re, mut im, mut inverses] = [[0.0; MAX_WIDTH]; 3];
            for lane in 0..V::WIDTH {
                let factor = geometry.own_site(tile, lane).map_or(Complex64::ZERO, self.factor);
                (re[lane], im[lane]) = (factor.re, factor.im);
                inverses[lane] = if factor.re == 0.0 { 0.0 } else { factor.re.recip() };
            }
            let link = paths.link(tile, self.mu).times(Pair { re: V::load(&re), im: V::load(&im) });
            match self.packing {
                Packing::Full => cast_slice_mut(stored)[0] = link,
                Packing::TwoRows => {
                    let (rows, scale) = ([link.0[0], link.0[1]], V::load(&inverses));
                    cast_slice_mut(stored)[0] = TwoRows { rows, scale };
                }
            }
        }
    }
}
