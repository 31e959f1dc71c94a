//! Tiles: one site in each lane of a register, from translated copies of a part of the lattice.
//!
//! Each bit of the lane index folds the lattice in half along one direction. The neighbours of a
//! tile's sites are then another whole tile, whose lanes are exchanged only across a fold. Where
//! all extents are even the translations have even length, so that a tile has one parity, and the
//! even tiles come before the odd ones.

use std::ops::Range;
use std::sync::OnceLock;

use super::sites::MAX_VOLUME;
use super::{Dims, Part, Reach, Site, has_parities, index_of, site_at, step};
use crate::simd::{Backend, MAX_WIDTH, Real};

/// A tile seen from another: lane `i` of the viewer faces lane `i ^ exchange` of this one.
#[derive(Clone, Copy)]
pub(crate) struct Neighbour(u32);

impl Neighbour {
    const SHIFT: u32 = MAX_VOLUME.ilog2();

    #[inline(always)]
    pub fn tile(self) -> usize {
        self.0 as usize % MAX_VOLUME
    }

    /// Zero, or one bit.
    #[inline(always)]
    pub fn exchange(self) -> usize {
        (self.0 >> Self::SHIFT) as usize
    }
}

/// A translation by half the lattice along `halved`, and along `partner` to make its length even.
#[derive(Clone, Copy)]
struct Fold {
    halved: usize,
    partner: Option<usize>,
}

impl Fold {
    /// Every fold that the extents allow, those that leave t alone first.
    fn all(dims: Dims) -> impl Iterator<Item = Self> {
        let odd_half = move |mu: usize| has_parities(dims) && dims[mu] % 4 == 2;
        let partner = (0..3).rev().chain([3]).find(|&mu| odd_half(mu));
        (0..4)
            .filter(move |&mu| dims[mu].is_multiple_of(2) && Some(mu) != partner)
            .map(move |mu| Self { halved: mu, partner: partner.filter(|_| odd_half(mu)) })
    }

    /// The translation, which is its own inverse.
    #[inline]
    fn apply(self, dims: Dims, mut site: Site) -> Site {
        for mu in std::iter::once(self.halved).chain(self.partner) {
            site[mu] = wrap(site[mu] + dims[mu] / 2, dims[mu]);
        }
        site
    }
}

#[inline]
fn wrap(coordinate: usize, extent: usize) -> usize {
    if coordinate < extent { coordinate } else { coordinate - extent }
}

/// Where each site that a rank stores lies in the tiles of one back end and precision.
pub(crate) struct Geometry {
    part: Part,
    /// The extents of the stored lattice, which all coordinates here refer to.
    dims: Dims,
    backend: Backend,
    folds: Vec<Fold>,
    /// The extents of the part that lane 0 covers.
    folded: Dims,
    /// The translation of each lane.
    offsets: [Site; MAX_WIDTH],
    /// The site in lane 0 of each tile.
    origins: Vec<[u16; 4]>,
    /// The tile of each site of the folded lattice, in standard order.
    tile_of: Vec<u32>,
    /// For each reach. The far ones are found when they are first asked for.
    neighbours: [OnceLock<Vec<[Neighbour; 8]>>; 2],
}

impl Geometry {
    /// Tiles for `backend`, or for a narrower one if the extents cannot fill its lanes.
    pub fn new<T: Real>(part: Part, backend: Backend) -> Self {
        let dims = part.stored();
        let backend = Self::backend_for::<T>(dims, backend);
        let folds: Vec<_> = Fold::all(dims).take(backend.width::<T>().ilog2() as usize).collect();
        let mut folded = dims;
        let mut offsets = [[0; 4]; MAX_WIDTH];
        for (bit, fold) in folds.iter().enumerate() {
            folded[fold.halved] /= 2;
            for lane in 0..1 << bit {
                offsets[lane | 1 << bit] = fold.apply(dims, offsets[lane]);
            }
        }

        let tiles = folded.iter().product();
        let mut origins: Vec<_> =
            (0..tiles).map(|i| site_at(folded, i).map(|x| x as u16)).collect();
        origins.sort_by_key(|origin| part.parity(origin.map(usize::from)));
        let mut tile_of = vec![0; tiles];
        for (tile, origin) in origins.iter().enumerate() {
            tile_of[index_of(folded, origin.map(usize::from))] = tile as u32;
        }

        let neighbours = Default::default();
        let this =
            Self { part, dims, backend, folds, folded, offsets, origins, tile_of, neighbours };
        this.neighbours(Reach::Near);
        this
    }

    /// The back end that [`Geometry::new`] settles on.
    pub fn backend_for<T: Real>(dims: Dims, backend: Backend) -> Backend {
        backend.at_most::<T>(1 << Fold::all(dims).count())
    }

    fn find_neighbours(&self, tile: usize, reach: Reach) -> [Neighbour; 8] {
        std::array::from_fn(|hop| {
            let walk = |site, _| step(self.dims, site, hop / 2, hop % 2 == 0);
            let (tile, lane) = self.locate((0..reach.steps()).fold(self.site(tile, 0), walk));
            Neighbour((tile | lane << Neighbour::SHIFT) as u32)
        })
    }

    #[inline]
    pub fn part(&self) -> Part {
        self.part
    }

    pub fn dims(&self) -> Dims {
        self.dims
    }

    pub fn folded(&self) -> Dims {
        self.folded
    }

    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// The number of lanes.
    #[inline]
    pub fn width(&self) -> usize {
        1 << self.folds.len()
    }

    pub fn tiles(&self) -> usize {
        self.origins.len()
    }

    pub fn volume(&self) -> usize {
        self.tiles() * self.width()
    }

    /// 2 if the even and odd sites are stored apart, and 1 if an odd extent mixes them.
    pub fn parities(&self) -> usize {
        if has_parities(self.part.whole()) { 2 } else { 1 }
    }

    pub fn tiles_of(&self, parity: usize) -> Range<usize> {
        let count = self.tiles() / self.parities();
        parity * count..(parity + 1) * count
    }

    /// The tiles of one parity, or all.
    pub fn tiles_on(&self, parity: Option<usize>) -> Range<usize> {
        parity.map_or(0..self.tiles(), |parity| self.tiles_of(parity))
    }

    /// For each tile: forward and backward in x, then in y, z and t.
    pub fn neighbours(&self, reach: Reach) -> &[[Neighbour; 8]] {
        let find = || (0..self.tiles()).map(|tile| self.find_neighbours(tile, reach)).collect();
        self.neighbours[reach as usize].get_or_init(find)
    }

    #[inline]
    pub fn site(&self, tile: usize, lane: usize) -> Site {
        let (origin, offset) = (self.origins[tile], self.offsets[lane]);
        std::array::from_fn(|mu| wrap(usize::from(origin[mu]) + offset[mu], self.dims[mu]))
    }

    /// The coordinates of a stored site in the whole lattice, if it is this rank's own.
    #[inline]
    pub fn own_site(&self, tile: usize, lane: usize) -> Option<Site> {
        self.part.global(self.site(tile, lane))
    }

    /// The tile and the lane of a site.
    #[inline]
    pub fn locate(&self, mut site: Site) -> (usize, usize) {
        let mut lane = 0;
        for (bit, fold) in self.folds.iter().enumerate() {
            if site[fold.halved] >= self.folded[fold.halved] {
                site = fold.apply(self.dims, site);
                lane |= 1 << bit;
            }
        }
        (self.tile_of[index_of(self.folded, site)] as usize, lane)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lattice::parity_of;
    use crate::ranks::Ranks;

    fn check(geometry: &Geometry) {
        let dims = geometry.dims();
        assert_eq!(geometry.volume(), dims.iter().product());
        for tile in 0..geometry.tiles() {
            for lane in 0..geometry.width() {
                let site = geometry.site(tile, lane);
                assert_eq!(geometry.locate(site), (tile, lane));
                assert!(geometry.tiles_of(parity_of(site) % geometry.parities()).contains(&tile));
                for (reach, hop) in Reach::ALL.into_iter().flat_map(|r| (0..8).map(move |h| (r, h)))
                {
                    let (next, mu) = (geometry.neighbours(reach)[tile][hop], hop / 2);
                    let mut expected = site;
                    expected[mu] +=
                        if hop % 2 == 0 { reach.steps() } else { 2 * dims[mu] - reach.steps() };
                    expected[mu] %= dims[mu];
                    assert!(next.exchange().count_ones() <= 1);
                    assert_eq!(geometry.site(next.tile(), lane ^ next.exchange()), expected);
                }
            }
        }
    }

    #[test]
    fn every_lane_faces_its_neighbour_and_even_extents_fill_the_register() {
        for backend in Backend::under_test() {
            for choice in 0..256 {
                let dims = site_at([4; 4], choice).map(|i| [2, 3, 4, 6][i]);
                let part = Part::new(&Ranks::default(), dims).unwrap();
                let double = Geometry::new::<f64>(part, backend);
                check(&double);
                check(&Geometry::new::<f32>(part, backend));
                assert!(dims.contains(&3) || double.width() == backend.width::<f64>());
            }
        }
    }
}
