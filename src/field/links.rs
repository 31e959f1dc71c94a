//! The exchange of links between a gauge field and a caller's arrays.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::cast_slice;
use num_complex::{Complex, Complex64};

use super::{Array, GaugeField, Layout, Link};
use crate::error::{Error, Result};
use crate::lattice::{Dims, checked_volume, describe, site_at};
use crate::simd::Real;
use crate::team::{Engine, Team};

impl GaugeField {
    /// A copy of the caller's links: 36 complex numbers a site, ordered as `layout` says.
    pub fn from_slice<T: Real>(
        engine: &Engine,
        dims: [usize; 4],
        links: &[Complex<T>],
        layout: Layout,
    ) -> Result<Self> {
        check_array(dims, links.len(), 4, layout)?;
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
        let dims = self.dims();
        check_array(dims, links.len(), 4, layout)?;
        for site in (0..self.volume()).map(|index| site_at(dims, index)) {
            for mu in 0..4 {
                let target = &mut links[9 * layout.link_index(dims, site, mu)..][..9];
                for (target, z) in target.iter_mut().zip(self.link(site, mu).as_flattened()) {
                    *target = Complex::new(T::narrow(z.re), T::narrow(z.im));
                }
            }
        }
        Ok(())
    }

    fn load_array(&mut self, links: Array, layout: Layout) -> Result<()> {
        let dims = self.dims();
        check_array(dims, links.len(), 4, layout)?;
        check_finite(self.engine().team(), links, "links")?;
        self.update(|site, mu, _| read_link(links, layout.link_index(dims, site, mu)));
        Ok(())
    }

    fn load_arrays(&mut self, directions: [Array; 4], layout: Layout) -> Result<()> {
        let dims = self.dims();
        for (links, name) in directions.iter().zip(["x links", "y links", "z links", "t links"]) {
            check_array(dims, links.len(), 1, layout)?;
            check_finite(self.engine().team(), *links, name)?;
        }
        self.update(|site, mu, _| read_link(directions[mu], layout.site_index(dims, site)));
        Ok(())
    }
}

fn check_array(dims: Dims, len: usize, directions: usize, layout: Layout) -> Result<()> {
    let expected = 9 * directions * checked_volume(dims)?;
    if len != expected {
        let each = if directions == 1 { " in each direction" } else { "" };
        return Err(Error::invalid(format!(
            "the links of {} are {expected} complex numbers{each}, but the array has {len}",
            describe(dims)
        )));
    }
    layout.check(dims)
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
