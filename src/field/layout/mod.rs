//! How a caller's arrays are ordered.

mod openqcd;

use crate::error::{Error, Result};
use crate::lattice::{Part, Site, describe, has_parities, index_of, parity_of, step};

/// The order of the sites in a caller's array. All but the first need even extents.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SiteOrder {
    /// x runs fastest, then y, z and t.
    #[default]
    Lexicographic,
    /// The even sites and then the odd ones, each in lexicographic order.
    EvenOdd,
    /// The even sites and then the odd ones, each in the cache blocks of openQCD 1.6 and 2.0.
    OpenQcd,
    /// The same for openQCD 2.4, which first cuts the lattice into a block for each of its threads.
    ///
    /// These are that block's extents in x, y, z and t: `[L1_TRD, L2_TRD, L3_TRD, L0_TRD]`.
    OpenQcdThreads([usize; 4]),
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
    /// The odd sites only, each with U_μ(x) and U_μ(x - μ) for μ = t, x, y and z.
    ///
    /// Needs an order of sites with the even ones first.
    OddSites,
}

/// The γ matrices and staggered phases in which a caller's fermion fields are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// DeGrand and Rossi's γ matrices, and staggered phases in the order x, y, z, t.
    #[default]
    DeGrandRossi,
    /// The opposite sign of every γ_μ, and staggered phases in the order t, x, y, z.
    ///
    /// Needs even extents.
    Milc,
    /// The opposite sign of γx, γz and γt.
    OpenQcd,
}

/// The order and the γ basis of a caller's links and fermion fields.
///
/// A fermion field holds a site's components together, with colour running faster than spin.
/// The precision is that of the slice. A layout changes neither the operator's normalization nor
/// its boundary factors, and links carry no staggered phases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Layout {
    sites: SiteOrder,
    links: LinkOrder,
    basis: Basis,
}

impl Layout {
    /// Lexicographic sites, site-major links and the DeGrand-Rossi basis: the order of the files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chroma on QDP++ with its default `cb2` layout: even-odd sites and direction-major links.
    ///
    /// Chroma's Wilson and clover operators are D, and its staggered one is 2D.
    pub fn chroma() -> Self {
        Self::new().sites(SiteOrder::EvenOdd).links(LinkOrder::DirectionMajor)
    }

    /// MILC: even-odd sites, site-major links, and its own projector signs and staggered phases.
    ///
    /// MILC's Wilson and clover operators are 2κD, and its staggered one is 2D.
    pub fn milc() -> Self {
        Self::new().sites(SiteOrder::EvenOdd).basis(Basis::Milc)
    }

    /// openQCD 1.6 and 2.0: cache-blocked sites, eight links on each odd site, and its γ matrices.
    ///
    /// Its directions 0, 1, 2 and 3 are t, x, y and z, and its operator is D. For version 2.4,
    /// set the sites to [`SiteOrder::OpenQcdThreads`].
    pub fn openqcd() -> Self {
        Self::new().sites(SiteOrder::OpenQcd).links(LinkOrder::OddSites).basis(Basis::OpenQcd)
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

    /// Sets the basis of the fermion fields.
    pub fn basis(mut self, basis: Basis) -> Self {
        self.basis = basis;
        self
    }

    /// Refuses extents that this layout cannot describe.
    pub(crate) fn check(&self, part: Part) -> Result<()> {
        // Only openQCD's orders need even extents on each rank.
        let plain = matches!(self.sites, SiteOrder::Lexicographic | SiteOrder::EvenOdd);
        let dims =
            if plain && self.links != LinkOrder::OddSites { part.whole() } else { part.extents() };
        let needs_even = self.even_sites_first() || self.basis == Basis::Milc;
        if needs_even && !has_parities(dims) {
            let what = if self.even_sites_first() { "even-odd order" } else { "MILC's basis" };
            let dims = describe(dims);
            return Err(Error::invalid(format!("{what} needs even extents, not {dims}")));
        }
        if self.links == LinkOrder::OddSites && !self.even_sites_first() {
            return Err(Error::invalid("links on the odd sites need an even-odd order of sites"));
        }
        match self.sites {
            SiteOrder::OpenQcdThreads(block) => openqcd::check_thread_block(part.extents(), block),
            _ => Ok(()),
        }
    }

    /// Whether the first half of a fermion field is its even sites.
    pub(crate) fn even_sites_first(&self) -> bool {
        self.sites != SiteOrder::Lexicographic
    }

    /// Whether a link is kept by the site that it leads to, which may be on the next rank.
    pub(super) fn keeps_ahead(&self, site: Site) -> bool {
        self.links == LinkOrder::OddSites && parity_of(site) == 0
    }

    /// The position of a site of this rank, given by its coordinates in the whole lattice.
    #[inline]
    pub(super) fn site_index(&self, part: &Part, site: Site) -> usize {
        self.local_index(part, part.local(site), parity_of(site))
    }

    #[inline]
    fn local_index(&self, part: &Part, local: Site, parity: usize) -> usize {
        let dims = part.extents();
        // In each of these orders of all sites, numbers 2n and 2n + 1 have opposite parities.
        let position = match self.sites {
            SiteOrder::Lexicographic => return index_of(dims, local),
            SiteOrder::EvenOdd => index_of(dims, local),
            SiteOrder::OpenQcd => openqcd::position(dims, local),
            SiteOrder::OpenQcdThreads(block) => openqcd::threaded_position(dims, block, local),
        };
        position / 2 + parity * part.sites_of(0)
    }

    /// The position of U_mu(site) among the caller's matrices, as if the rank's part were periodic.
    #[inline]
    pub(crate) fn link_index(&self, part: &Part, site: Site, mu: usize) -> usize {
        match self.links {
            LinkOrder::SiteMajor => 4 * self.site_index(part, site) + mu,
            LinkOrder::DirectionMajor => mu * part.volume() + self.site_index(part, site),
            LinkOrder::OddSites => {
                let (local, arrives) = (part.local(site), self.keeps_ahead(site));
                let owner = if arrives { step(part.extents(), local, mu, true) } else { local };
                let among_odd = self.local_index(part, owner, 0);
                8 * among_odd + 2 * ((mu + 1) % 4) + usize::from(arrives)
            }
        }
    }

    /// Where the caller keeps the colour vector of one spin at one site, counted in colour
    /// vectors, and the sign between it and ours. A site has 4 `spins`, or 1 if staggered.
    #[inline]
    pub(crate) fn colour_vectors(
        &self,
        part: &Part,
        site: Site,
        spins: usize,
    ) -> [(usize, f64); 4] {
        let [x, y, z, t] = site;
        let vectors = match (self.basis, spins) {
            // (-1)^(t (x + y + z)) moves t from the end of the phases' order to its start.
            (Basis::Milc, 1) if t * (x + y + z) % 2 == 1 => [(0, -1.0); 4],
            (_, 1) => [(0, 1.0); 4],
            (Basis::DeGrandRossi, _) => [(0, 1.0), (1, 1.0), (2, 1.0), (3, 1.0)],
            // The rows of γ5, which anticommutes with every γ_μ, and of γy, with all but itself.
            (Basis::Milc, _) => [(0, 1.0), (1, 1.0), (2, -1.0), (3, -1.0)],
            (Basis::OpenQcd, _) => [(3, -1.0), (2, 1.0), (1, 1.0), (0, -1.0)],
        };
        let first = spins * self.site_index(part, site);
        vectors.map(|(spin, sign)| (first + spin, sign))
    }
}
