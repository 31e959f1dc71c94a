//! The exchange of links between a gauge field and a caller's arrays.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::{Complex, Complex64};

use super::{Array, GaugeField, Layout, Link};
use crate::error::{Error, Result};
use crate::lattice::{Part, Site, describe};
use crate::simd::Real;
use crate::team::{Engine, Team};

impl GaugeField {
    /// A copy of the caller's links: 36 complex numbers a site, ordered as `layout` says.
    ///
    /// On several ranks, `dims` is the whole lattice and `links` holds this rank's sites.
    pub fn from_slice<T: Real>(
        engine: &Engine,
        dims: [usize; 4],
        links: &[Complex<T>],
        layout: Layout,
    ) -> Result<Self> {
        let fits = Part::new(engine.ranks(), dims)
            .and_then(|part| check_array(part, links.len(), 4, layout));
        engine.ranks().agree(fits)?;
        let mut field = Self::zeros(engine, dims)?;
        field.load(links, layout)?;
        Ok(field)
    }

    /// Replaces the links with the caller's, in place. A refusal leaves them as they were.
    pub fn load<T: Real>(&mut self, links: &[Complex<T>], layout: Layout) -> Result<()> {
        self.load_array(Array::of(links), layout)
    }

    /// [`GaugeField::load`] from one array for each of x, y, z and t, as Chroma keeps them.
    ///
    /// Only the layout's order of sites matters.
    pub fn load_directions<T: Real>(
        &mut self,
        directions: [&[Complex<T>]; 4],
        layout: Layout,
    ) -> Result<()> {
        self.load_arrays(directions.map(Array::of), layout)
    }

    /// Copies the links into the caller's array.
    pub fn store<T: Real>(&self, links: &mut [Complex<T>], layout: Layout) -> Result<()> {
        let part = self.part();
        self.engine().ranks().agree(check_array(part, links.len(), 4, layout))?;
        let mut write = |site: Site, mu: usize, link: &Link| {
            let target = &mut links[9 * layout.link_index(&part, site, mu)..][..9];
            for (target, z) in target.iter_mut().zip(link.as_flattened()) {
                *target = Complex::new(T::narrow(z.re), T::narrow(z.im));
            }
        };
        for site in part.sites() {
            (0..4).for_each(|mu| write(site, mu, &self.link(site, mu)));
        }
        for mu in part.splits() {
            self.pass_strays(layout, 2 * mu).iter().for_each(|(site, link)| write(*site, mu, link));
        }
        Ok(())
    }

    fn load_array(&mut self, links: Array, layout: Layout) -> Result<()> {
        let part = self.part();
        self.check_links(links, 4, layout, "links")?;
        self.update(|site, mu, _| read_link(links, layout.link_index(&part, site, mu)));
        for mu in part.splits() {
            for (site, link) in self.pass_strays(layout, 2 * mu + 1) {
                self.set_link(site, mu, &link);
            }
        }
        Ok(())
    }

    fn load_arrays(&mut self, directions: [Array; 4], layout: Layout) -> Result<()> {
        let part = self.part();
        for (links, name) in directions.iter().zip(["x links", "y links", "z links", "t links"]) {
            self.check_links(*links, 1, layout, name)?;
        }
        self.update(|site, mu, _| read_link(directions[mu], layout.site_index(&part, site)));
        Ok(())
    }

    fn check_links(
        &self,
        links: Array,
        directions: usize,
        layout: Layout,
        name: &str,
    ) -> Result<()> {
        let fits = check_array(self.part(), links.len(), directions, layout);
        self.engine()
            .ranks()
            .agree(fits.and_then(|()| check_finite(self.engine().team(), links, name)))
    }

    /// Sends along `hop` the links that leave this rank and that a layout keeps on the next, and
    /// returns those that come for the same places.
    fn pass_strays(&self, layout: Layout, hop: usize) -> Vec<(Site, Link)> {
        let (part, mu) = (self.part(), hop / 2);
        let last = part.extents()[mu] - 1;
        let sites = part.layers(mu, last..last + 1).filter(|&site| layout.keeps_ahead(site));
        let sent: Vec<Link> = sites.clone().map(|site| self.link(site, mu)).collect();
        let (mut got, to, from) = (sent.clone(), part.neighbour(hop), part.neighbour(hop ^ 1));
        self.engine().ranks().pass(cast_slice(&sent), to, cast_slice_mut(&mut got), from);
        sites.zip(got).collect()
    }
}

fn check_array(part: Part, len: usize, directions: usize, layout: Layout) -> Result<()> {
    let expected = 9 * directions * part.volume();
    if len != expected {
        let each = if directions == 1 { " in each direction" } else { "" };
        return Err(Error::invalid(format!(
            "the links of {} are {expected} complex numbers{each}, but the array has {len}",
            describe(part.extents())
        )));
    }
    layout.check(part)
}

fn check_finite(team: &Team, links: Array, name: &str) -> Result<()> {
    let found = match links {
        Array::Single(links) => find_non_finite(team, cast_slice(links), f32::is_finite),
        Array::Double(links) => find_non_finite(team, cast_slice(links), f64::is_finite),
    };
    found.map_or(Ok(()), |index| {
        Err(Error::invalid(format!("element {} of the {name} is not finite", index / 2)))
    })
}

fn find_non_finite<T: Real>(
    team: &Team,
    numbers: &[T],
    is_finite: impl Fn(T) -> bool + Sync,
) -> Option<usize> {
    let clean = AtomicBool::new(true);
    team.split(numbers.len(), &|run| {
        // A loop with no early exit is vectorized.
        clean.fetch_and(numbers[run].iter().fold(true, |all, &x| all & is_finite(x)), Relaxed);
    });
    if clean.into_inner() { None } else { numbers.iter().position(|&x| !is_finite(x)) }
}

#[inline(always)]
fn read_link(links: Array, index: usize) -> Link {
    #[inline(always)]
    fn widen<T: Real>(entries: &[Complex<T>]) -> Link {
        let widen = |z: Complex<T>| Complex64::new(z.re.widen(), z.im.widen());
        bytemuck::cast::<[Complex64; 9], _>(std::array::from_fn(|k| widen(entries[k])))
    }
    match links {
        Array::Single(links) => widen(&links[9 * index..][..9]),
        Array::Double(links) => widen(&links[9 * index..][..9]),
    }
}
