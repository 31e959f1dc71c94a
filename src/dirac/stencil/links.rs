//! The links as the stencil reads them, with boundary factors and staggered phases folded in.
//!
//! Where it loses nothing, a link is stored as two rows and the one number that scales their cross
//! product to the third. That is 13 reals in place of 18.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use crate::dirac::Action;
use crate::field::{GaugeField, Matrix};
use crate::lattice::{Neighbour, Site};
use crate::simd::{Kernel, Lanes, MAX_WIDTH, Pair, plain_data};

/// A rebuilt third row may differ from the stored one by this much: the rounding of the product.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The tiles of one job when the links are packed.
const RUN: usize = 64;

pub(crate) fn link_reals(two_row: bool) -> usize {
    if two_row { 13 } else { 18 }
}

/// A stored link.
pub(super) trait Stored<V: Lanes>: Pod {
    /// The three rows. One that has to be rebuilt goes to `spare`.
    fn rows<'a>(&'a self, spare: &'a mut [Pair<V>; 3]) -> [&'a [Pair<V>; 3]; 3];
}

impl<V: Lanes> Stored<V> for Matrix<V> {
    #[inline(always)]
    fn rows<'a>(&'a self, _: &'a mut [Pair<V>; 3]) -> [&'a [Pair<V>; 3]; 3] {
        [&self.0[0], &self.0[1], &self.0[2]]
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
    fn rows<'a>(&'a self, spare: &'a mut [Pair<V>; 3]) -> [&'a [Pair<V>; 3]; 3] {
        let [a, b] = &self.rows;
        let conjugate = V::of(0.0) - self.scale;
        for k in 0..3 {
            let (i, j) = ((k + 1) % 3, (k + 2) % 3);
            let cross = (a[i] * b[j]).minus(a[j], b[i]);
            spare[k] = Pair { re: cross.re * self.scale, im: cross.im * conjugate };
        }
        [a, b, spare]
    }
}

/// The link of a hop: the site's own going forward, and its neighbour's going backward.
#[inline(always)]
pub(super) fn link_index(direction: usize, tile: usize, neighbour: Neighbour) -> usize {
    4 * if direction.is_multiple_of(2) { tile } else { neighbour.tile() } + direction / 2
}

/// U v, or U† v.
#[inline(always)]
pub(super) fn multiply<V: Lanes>(
    rows: [&[Pair<V>; 3]; 3],
    adjoint: bool,
    v: &[Pair<V>; 3],
) -> [Pair<V>; 3] {
    let mut product = [Pair::zero(); 3];
    for j in 0..3 {
        for i in 0..3 {
            product[i] = match (adjoint, j) {
                (false, 0) => rows[i][j] * v[j],
                (false, _) => product[i].plus(rows[i][j], v[j]),
                (true, 0) => rows[j][i].conj_mul(v[j]),
                (true, _) => product[i].plus_conj(rows[j][i], v[j]),
            };
        }
    }
    product
}

/// Brings a colour vector from a neighbour's lanes to ours.
#[inline(always)]
pub(super) fn exchange<V: Lanes>(v: &mut [Pair<V>; 3], bit: usize) {
    if V::WIDTH > 1 && bit != 0 {
        *v = [v[0].exchange(bit), v[1].exchange(bit), v[2].exchange(bit)];
    }
}

/// Whether two rows of each link give the third, also once the boundary factors are in.
pub(crate) fn third_rows_follow(gauge: &GaugeField, action: &Action) -> bool {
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

    let moderate = |factor: &f64| *factor == 0.0 || (1e-6..1e6).contains(&factor.abs());
    let follow = AtomicBool::new(action.boundary.iter().all(moderate));
    gauge.engine().team().split(gauge.geometry().tiles(), &|tiles| {
        follow.fetch_and(gauge.geometry().backend().run(Follow(gauge, tiles)), Relaxed);
    });
    follow.into_inner()
}

pub(crate) fn pack_links(gauge: &GaugeField, action: &Action, two_row: bool, links: &mut [f64]) {
    let geometry = gauge.geometry();
    let tile_reals = 4 * link_reals(two_row) * geometry.width();
    gauge.engine().team().for_chunks(links, RUN * tile_reals, |run, links| {
        geometry.backend().run(Pack { gauge, action, two_row, first_tile: run * RUN, links });
    });
}

struct Pack<'a> {
    gauge: &'a GaugeField,
    action: &'a Action,
    two_row: bool,
    first_tile: usize,
    links: &'a mut [f64],
}

impl Kernel<f64> for Pack<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        let (geometry, paths) = (self.gauge.geometry(), self.gauge.paths::<V>());
        let reals = link_reals(self.two_row) * V::WIDTH;
        for (tile, links) in (self.first_tile..).zip(self.links.chunks_exact_mut(4 * reals)) {
            let mut factors = [[[0.0; MAX_WIDTH]; 2]; 4];
            for lane in 0..V::WIDTH {
                let site = geometry.site(tile, lane);
                for mu in 0..4 {
                    let factor = factor(self.action, geometry.dims()[mu], site, mu);
                    factors[mu][0][lane] = factor;
                    factors[mu][1][lane] = if factor == 0.0 { 0.0 } else { factor.recip() };
                }
            }
            for (mu, stored) in links.chunks_exact_mut(reals).enumerate() {
                let link = paths.link(tile, mu).scale(lanes(&factors[mu][0]));
                if self.two_row {
                    let scale = lanes::<V>(&factors[mu][1]);
                    cast_slice_mut(stored)[0] = TwoRows { rows: [link.0[0], link.0[1]], scale };
                } else {
                    cast_slice_mut(stored)[0] = link;
                }
            }
        }
    }
}

#[inline(always)]
fn lanes<V: Lanes>(values: &[f64]) -> V {
    bytemuck::pod_read_unaligned(cast_slice(&values[..V::WIDTH]))
}

/// What multiplies U_mu(site) in the hopping term.
fn factor(action: &Action, extent: usize, site: Site, mu: usize) -> f64 {
    let boundary = if site[mu] + 1 == extent { action.boundary[mu] } else { 1.0 };
    let negative = action.staggered && site[..mu].iter().sum::<usize>() % 2 == 1;
    if negative { -boundary } else { boundary }
}
