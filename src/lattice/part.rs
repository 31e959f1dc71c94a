//! The box of a lattice that one rank holds.
//!
//! A rank stores its box as a lattice of its own, in which the hops that leave the box are cut.
//! The stored lattice may have sites that are not the rank's: a margin of copies from the
//! neighbours, and one idle layer that makes an odd extent even.

use std::array::from_fn;

use super::{
    Dims, Reach, Site, checked_volume, describe, has_parities, index_of, parity_of, site_at, step,
};
use crate::error::{Error, Result};
use crate::ranks::Ranks;

/// The sites of a lattice that are on this rank. On one rank that is all of them.
///
/// A caller's arrays hold these sites, ordered as if they were a lattice of these extents. Even
/// and odd are always meant on the whole lattice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    whole: Dims,
    origin: Site,
    extents: Dims,
    /// The ranks ahead and behind in each direction.
    neighbours: [usize; 8],
    /// The layers of the margin on each side.
    inset: Dims,
}

impl Part {
    /// This rank's part of a lattice with these extents in x, y, z and t.
    pub fn new(ranks: &Ranks, dims: [usize; 4]) -> Result<Self> {
        checked_volume(dims)?;
        let (count, lattice) = (ranks.count(), || describe(dims));
        let grid = match ranks.grid() {
            Some(grid) if divides(grid, dims) => grid,
            Some(grid) => {
                return Err(Error::invalid(format!(
                    "the rank grid {} does not cut {} into equal parts with extents of 2 or more",
                    describe(grid),
                    lattice()
                )));
            }
            None => best_grid(count, dims).ok_or_else(|| {
                Error::invalid(format!(
                    "{count} ranks cannot cut {} into equal parts with extents of 2 or more",
                    lattice()
                ))
            })?,
        };
        let (position, extents) = (site_at(grid, ranks.place()), from_fn(|mu| dims[mu] / grid[mu]));
        let neighbour =
            |hop: usize| index_of(grid, step(grid, position, hop / 2, hop.is_multiple_of(2)));
        Ok(Self {
            whole: dims,
            origin: from_fn(|mu| position[mu] * extents[mu]),
            extents,
            neighbours: from_fn(|hop| ranks.rank_at(neighbour(hop))),
            inset: [0; 4],
        })
    }

    /// The coordinates of its first site in the whole lattice.
    pub fn origin(&self) -> [usize; 4] {
        self.origin
    }

    /// Its extents in x, y, z and t.
    pub fn extents(&self) -> [usize; 4] {
        self.extents
    }

    /// The number of ranks along x, y, z and t.
    pub fn grid(&self) -> [usize; 4] {
        from_fn(|mu| self.whole[mu] / self.extents[mu])
    }

    /// The number of its sites.
    pub fn volume(&self) -> usize {
        self.extents.iter().product()
    }

    /// Whether a site, given by its coordinates in the whole lattice, is among them.
    #[inline]
    pub(crate) fn holds(&self, site: Site) -> bool {
        (0..4).all(|mu| site[mu].wrapping_sub(self.origin[mu]) < self.extents[mu])
    }

    /// The number of one of its sites in its standard order.
    #[inline]
    pub(crate) fn number(&self, site: Site) -> usize {
        index_of(self.extents, self.local(site))
    }

    /// The extents of the whole lattice.
    pub(crate) fn whole(&self) -> Dims {
        self.whole
    }

    pub(crate) fn is_split(&self, mu: usize) -> bool {
        self.extents[mu] < self.whole[mu]
    }

    /// The directions in which there are other ranks.
    pub(crate) fn splits(self) -> impl Iterator<Item = usize> {
        (0..4).filter(move |&mu| self.is_split(mu))
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.extents == self.whole
    }

    /// The rank that a hop leads to: `2 mu` goes forward, and `2 mu + 1` backward.
    pub(crate) fn neighbour(&self, hop: usize) -> usize {
        self.neighbours[hop]
    }

    /// The number of its sites that have a parity.
    pub(crate) fn sites_of(&self, parity: usize) -> usize {
        (self.volume() + usize::from(parity_of(self.origin) == parity)) / 2
    }

    /// The same, stored with a margin towards each other rank.
    pub(crate) fn with_margin(self, depth: usize) -> Self {
        Self { inset: from_fn(|mu| if self.is_split(mu) { depth } else { 0 }), ..self }
    }

    pub(crate) fn inset(&self) -> Dims {
        self.inset
    }

    /// The extents of the stored lattice.
    pub(crate) fn stored(&self) -> Dims {
        from_fn(|mu| match self.extents[mu] + 2 * self.inset[mu] {
            extent if self.is_split(mu) => extent.next_multiple_of(2),
            extent => extent,
        })
    }

    /// Where a stored site is in the whole lattice, if it is this rank's own.
    #[inline]
    pub(crate) fn global(&self, stored: Site) -> Option<Site> {
        let local: Site = from_fn(|mu| stored[mu].wrapping_sub(self.inset[mu]));
        (0..4)
            .all(|mu| local[mu] < self.extents[mu])
            .then(|| from_fn(|mu| self.origin[mu] + local[mu]))
    }

    /// The coordinates, counted from the origin, of a site of this rank.
    #[inline]
    pub(crate) fn local(&self, global: Site) -> Site {
        from_fn(|mu| global[mu] - self.origin[mu])
    }

    /// Where a site of this rank is stored.
    #[inline]
    pub(crate) fn stored_site(&self, global: Site) -> Site {
        from_fn(|mu| global[mu] - self.origin[mu] + self.inset[mu])
    }

    /// The parity that a stored site has on the whole lattice, or 0 if that has no parities.
    pub(crate) fn parity(&self, stored: Site) -> usize {
        let parity = parity_of(stored) ^ parity_of(self.origin) ^ parity_of(self.inset);
        if has_parities(self.whole) { parity } else { 0 }
    }

    /// Whether a forward hop from a site of this rank ends on another.
    #[inline]
    pub(crate) fn leaves(&self, global: Site, mu: usize, reach: Reach) -> bool {
        self.is_split(mu) && global[mu] + reach.steps() >= self.origin[mu] + self.extents[mu]
    }

    /// Whether any hop from a site of this rank ends on another.
    pub(crate) fn is_surface(&self, global: Site, reach: Reach) -> bool {
        self.splits()
            .any(|mu| self.leaves(global, mu, reach) || self.local(global)[mu] < reach.steps())
    }

    /// Its sites in the standard order, by their coordinates in the whole lattice.
    pub(crate) fn sites(self) -> impl Iterator<Item = Site> + Clone {
        self.layers(0, 0..self.extents[0])
    }

    /// The same for the sites whose local coordinate in one direction lies in a range.
    pub(crate) fn layers(
        self,
        mu: usize,
        range: std::ops::Range<usize>,
    ) -> impl Iterator<Item = Site> + Clone {
        let (mut first, mut extents) = (self.origin, self.extents);
        (first[mu], extents[mu]) = (first[mu] + range.start, range.len());
        sites_in(first, extents)
    }
}

/// The sites of a box, in the standard order.
pub(crate) fn sites_in(first: Site, extents: Dims) -> impl Iterator<Item = Site> + Clone {
    (0..extents.iter().product()).map(move |index| {
        let site = site_at(extents, index);
        from_fn(|mu| first[mu] + site[mu])
    })
}

fn divides(grid: Dims, dims: Dims) -> bool {
    (0..4).all(|mu| dims[mu].is_multiple_of(grid[mu]) && dims[mu] / grid[mu] >= 2)
}

/// The grid with the least surface. Extents of 2 come last, since three-link hops cannot have them.
fn best_grid(count: usize, dims: Dims) -> Option<Dims> {
    // Cells are whole rows in x, so the slower a direction, the more of them lie inside.
    const PRICES: [f64; 4] = [2.0, 1.3, 1.1, 1.0];
    let divisors = |n: usize| (1..=n).filter(move |&d| n.is_multiple_of(d));
    let grids = divisors(count).flat_map(|t| {
        divisors(count / t)
            .flat_map(move |z| divisors(count / t / z).map(move |y| [count / t / z / y, y, z, t]))
    });
    let price = |grid: &Dims| -> f64 {
        let face = |mu: usize| match dims[mu] / grid[mu] {
            2 => 100.0 * PRICES[mu],
            extent => (PRICES[mu] + 4.0 * (extent % 2) as f64) / extent as f64,
        };
        (0..4).filter(|&mu| grid[mu] > 1).map(face).sum()
    };
    grids.filter(|&grid| divides(grid, dims)).min_by(|a, b| price(a).total_cmp(&price(b)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chosen_grid_cuts_the_slow_directions_and_keeps_parts_thick() {
        assert_eq!(best_grid(1, [3, 3, 3, 3]), Some([1; 4]));
        assert_eq!(best_grid(2, [16, 16, 16, 32]), Some([1, 1, 1, 2]));
        assert_eq!(best_grid(4, [6, 6, 6, 6]), Some([1, 1, 2, 2]));
        assert_eq!(best_grid(4, [8, 8, 8, 4]), Some([1, 2, 2, 1]));
        assert_eq!(best_grid(3, [4, 6, 4, 4]), Some([1, 3, 1, 1]));
        assert_eq!(best_grid(5, [8; 4]), None);
    }
}
