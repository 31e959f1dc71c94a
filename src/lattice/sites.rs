//! Coordinates, and the standard order of sites: x fastest, then y, z and t.

use crate::error::{Error, Result};
use crate::names::named;

/// Extents in x, y, z and t.
pub(crate) type Dims = [usize; 4];
/// Coordinates x, y, z and t.
pub(crate) type Site = [usize; 4];

/// The sites on which x + y + z + t is even, or those on which it is odd.
///
/// There will never be a third case, so a `match` on it needs no default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parity {
    /// The parity of the origin.
    Even,
    /// That of its neighbours.
    Odd,
}

named!(Parity, "parity": Even "even", Odd "odd");

impl Parity {
    pub(crate) fn index(self) -> usize {
        self as usize
    }
}

/// The length of a hop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reach {
    Near,
    /// That of the Naik term.
    Far,
}

impl Reach {
    pub const ALL: [Self; 2] = [Self::Near, Self::Far];

    pub fn steps(self) -> usize {
        match self {
            Self::Near => 1,
            Self::Far => 3,
        }
    }

    /// This reach and the shorter ones.
    pub fn and_less(self) -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().take(self as usize + 1)
    }
}

pub(crate) const MAX_EXTENT: usize = 1 << 15;
pub(super) const MAX_VOLUME: usize = 1 << 28;

/// The number of sites, if the extents are within the limits.
pub(crate) fn checked_volume(dims: Dims) -> Result<usize> {
    let volume = dims.iter().fold(1_usize, |volume, &extent| volume.saturating_mul(extent));
    if dims.iter().any(|extent| !(2..=MAX_EXTENT).contains(extent)) || volume > MAX_VOLUME {
        return Err(Error::invalid(format!(
            "the extents {} are out of range: each must be from 2 to {MAX_EXTENT}, \
             with at most {MAX_VOLUME} sites in all",
            describe(dims)
        )));
    }
    Ok(volume)
}

/// The extents as in a message: `8x8x8x16`.
pub(crate) fn describe(dims: Dims) -> String {
    dims.map(|extent| extent.to_string()).join("x")
}

#[inline]
pub(crate) fn index_of(dims: Dims, [x, y, z, t]: Site) -> usize {
    x + dims[0] * (y + dims[1] * (z + dims[2] * t))
}

#[inline]
pub(crate) fn site_at(dims: Dims, mut index: usize) -> Site {
    dims.map(|extent| {
        let coordinate = index % extent;
        index /= extent;
        coordinate
    })
}

/// Whether every hop changes the parity, also across the edges.
pub(crate) fn has_parities(dims: Dims) -> bool {
    dims.iter().all(|extent| extent.is_multiple_of(2))
}

/// 0 for an even site and 1 for an odd one.
#[inline]
pub(crate) fn parity_of(site: Site) -> usize {
    site.iter().sum::<usize>() % 2
}

/// The next site along `mu`, forward or backward, around the edge if need be.
#[inline]
pub(crate) fn step(dims: Dims, mut site: Site, mu: usize, forward: bool) -> Site {
    site[mu] = (site[mu] + if forward { 1 } else { dims[mu] - 1 }) % dims[mu];
    site
}
