//! How a caller's arrays are ordered.

use num_complex::{Complex, Complex64};

use super::Link;
use crate::error::{Error, Result};
use crate::lattice::{Dims, Site, describe, index_of, parity_of};
use crate::simd::Real;

/// The order of the sites in a caller's array.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SiteOrder {
    /// x runs fastest, then y, z and t.
    #[default]
    Lexicographic,
    /// The even sites and then the odd ones, each in lexicographic order. Needs even extents.
    EvenOdd,
}

/// The order of the links in a caller's array. Each is a 3×3 matrix, row by row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinkOrder {
    /// Site by site, each with its links in x, y, z and t.
    #[default]
    SiteMajor,
    /// The x links of all sites, then the y, z and t links.
    DirectionMajor,
}

/// The order and the γ basis of a caller's links and fermion fields.
///
/// A fermion field holds a site's components together, with colour running faster than spin.
/// The precision is that of the slice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Layout {
    sites: SiteOrder,
    links: LinkOrder,
}

impl Layout {
    /// Lexicographic sites, site-major links and the DeGrand-Rossi basis: the order of the files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the order of the sites.
    pub fn sites(mut self, order: SiteOrder) -> Self {
        self.sites = order;
        self
    }

    /// Sets the order of the links.
    pub fn links(mut self, order: LinkOrder) -> Self {
        self.links = order;
        self
    }

    /// Refuses extents that this layout cannot describe.
    pub(crate) fn check(&self, dims: Dims) -> Result<()> {
        if self.even_sites_first() && dims.iter().any(|extent| extent % 2 == 1) {
            let dims = describe(dims);
            return Err(Error::invalid(format!("even-odd order needs even extents, not {dims}")));
        }
        Ok(())
    }

    /// Whether the first half of a fermion field is its even sites.
    pub(crate) fn even_sites_first(&self) -> bool {
        self.sites != SiteOrder::Lexicographic
    }

    #[inline]
    fn site_index(&self, dims: Dims, site: Site) -> usize {
        match self.sites {
            SiteOrder::Lexicographic => index_of(dims, site),
            SiteOrder::EvenOdd => {
                (index_of(dims, site) + parity_of(site) * dims.iter().product::<usize>()) / 2
            }
        }
    }

    /// The position of U_mu(site) among the caller's matrices.
    #[inline]
    pub(crate) fn link_index(&self, dims: Dims, site: Site, mu: usize) -> usize {
        let index = self.site_index(dims, site);
        match self.links {
            LinkOrder::SiteMajor => 4 * index + mu,
            LinkOrder::DirectionMajor => mu * dims.iter().product::<usize>() + index,
        }
    }

    #[inline]
    pub(crate) fn read_link<T: Real>(&self, links: &[Complex<T>], index: usize) -> Link {
        let entries = &links[9 * index..][..9];
        let widen = |z: Complex<T>| Complex64::new(z.re.widen(), z.im.widen());
        std::array::from_fn(|i| std::array::from_fn(|j| widen(entries[3 * i + j])))
    }

    /// Where the caller keeps the colour vector of one spin at one site, counted in colour
    /// vectors, and the sign between it and ours. A site has 4 `spins`, or 1 if staggered.
    #[inline]
    pub(crate) fn colour_vectors(&self, dims: Dims, site: Site, spins: usize) -> [(usize, f64); 4] {
        let first = spins * self.site_index(dims, site);
        std::array::from_fn(|spin| (first + spin, 1.0))
    }
}
