//! Links with a margin from the neighbouring ranks, on which paths are walked as on one rank.

use bytemuck::{cast_slice, cast_slice_mut};

use super::{GaugeField, Link};
use crate::error::Result;
use crate::lattice::{Dims, Site, sites_in};

impl GaugeField {
    /// A copy with `depth` layers of the neighbours' links around it, or `None` on one rank.
    ///
    /// The depth must be at most the rank's extents.
    pub(crate) fn with_margin(&self, depth: usize) -> Result<Option<Self>> {
        if self.part().is_whole() {
            return Ok(None);
        }
        let mut wide = Self::on_part(self.engine(), self.part().with_margin(depth))?;
        wide.copy_own_sites(self);
        wide.fill_margin();
        Ok(Some(wide))
    }

    /// Takes the links of this rank's sites from a field with another margin.
    pub(crate) fn copy_own_sites(&mut self, other: &Self) {
        self.update(|site, mu, _| other.link(site, mu));
    }

    /// Brings the margin up to date. Each direction passes on the margins of those before it, which
    /// fills the corners.
    pub(crate) fn fill_margin(&mut self) {
        let (part, ranks) = (self.part(), self.engine().ranks().clone());
        for hop in (0..8).filter(|hop| part.inset()[hop / 2] > 0) {
            let (mu, depth, extent) = (hop / 2, part.inset()[hop / 2], part.extents()[hop / 2]);
            let slab = |start: usize| {
                let (mut first, mut extents): (Site, Dims) = ([0; 4], part.stored());
                (first[mu], extents[mu]) = (start, depth);
                sites_in(first, extents).flat_map(|site| (0..4).map(move |nu| (site, nu)))
            };
            let (own, margin) = if hop % 2 == 0 { (extent, 0) } else { (depth, depth + extent) };
            let sent: Vec<Link> = slab(own).map(|(site, nu)| self.stored_link(site, nu)).collect();
            let mut got = sent.clone();
            let (to, from) = (part.neighbour(hop), part.neighbour(hop ^ 1));
            ranks.pass(cast_slice(&sent), to, cast_slice_mut(&mut got), from);
            slab(margin)
                .zip(&got)
                .for_each(|((site, nu), link)| self.set_stored_link(site, nu, link));
        }
    }
}
