//! The gauge field, in tiles.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;

use super::{Buffer, Matrix};
use crate::error::Result;
use crate::lattice::{Geometry, Neighbour, Part, Reach, Site, describe};
use crate::simd::{CACHE_LINE, Kernel, Lanes, MAX_WIDTH, Simd, prefetch};
use crate::team::{Engine, Shared};

/// A 3×3 matrix, row by row.
pub(crate) type Link = [[Complex64; 3]; 3];

/// The real numbers of one link.
const LINK: usize = 18;

/// The links U_μ(x) of a four-dimensional lattice, exactly as given: they need not be unitary.
///
/// On an engine with several [`Ranks`](crate::Ranks), each holds its [`Part`] of the links.
pub struct GaugeField {
    engine: Engine,
    geometry: Arc<Geometry>,
    links: Buffer<f64>,
}

impl GaugeField {
    /// The free field, with every link the unit matrix, on extents in x, y, z and t.
    ///
    /// Each extent may be from 2 to 32768, with at most 2²⁸ sites in all.
    pub fn unit(engine: &Engine, dims: [usize; 4]) -> Result<Self> {
        let mut field = Self::zeros(engine, dims)?;
        field.update(|_, _, _| bytemuck::cast(Matrix::<f64>::identity()));
        Ok(field)
    }

    /// A copy on the same engine, if there is memory for it.
    pub fn try_clone(&self) -> Result<Self> {
        let mut copy = self.zeros_like()?;
        copy.links.copy_from_slice(&self.links);
        Ok(copy)
    }

    /// The extents of the whole lattice in x, y, z and t.
    pub fn dims(&self) -> [usize; 4] {
        self.part().whole()
    }

    /// The sites on this rank.
    pub fn part(&self) -> Part {
        self.geometry.part()
    }

    /// The number of sites on this rank.
    pub fn volume(&self) -> usize {
        self.part().volume()
    }

    /// The instruction set in use: the engine's, or a narrower one if odd extents cannot fill it.
    pub fn simd(&self) -> Simd {
        self.geometry.backend().simd()
    }

    /// The mean of Re tr U / 3 over all plaquettes. NaN if some rank lacks the memory for a margin.
    pub fn plaquette(&self) -> f64 {
        let has_margin = self.part().inset() != [0; 4];
        let wide = if has_margin { Ok(None) } else { self.with_margin(1) };
        wide.map_or(f64::NAN, |wide| wide.as_ref().unwrap_or(self).traces().plaquette)
    }

    /// The mean of Re tr U / 3 over all links.
    pub fn link_trace(&self) -> f64 {
        self.traces().link
    }

    pub(crate) fn zeros(engine: &Engine, dims: [usize; 4]) -> Result<Self> {
        engine.ranks().same("the extents", format_args!("{dims:?}"))?;
        Self::on_part(engine, Part::new(engine.ranks(), dims)?)
    }

    pub(crate) fn on_part(engine: &Engine, part: Part) -> Result<Self> {
        let len = part.stored().iter().product::<usize>() * 4 * LINK;
        let what = format!("a gauge field on {}", describe(part.whole()));
        let links = Buffer::on_ranks(engine, len, &what)?;
        let geometry = Arc::new(Geometry::new::<f64>(part, engine.backend()));
        Ok(Self { engine: engine.clone(), geometry, links })
    }

    pub(crate) fn zeros_like(&self) -> Result<Self> {
        let links = Buffer::on_ranks(&self.engine, self.links.len(), "a gauge field")?;
        Ok(Self { engine: self.engine.clone(), geometry: Arc::clone(&self.geometry), links })
    }

    pub(crate) fn engine(&self) -> &Engine {
        &self.engine
    }

    pub(crate) fn geometry(&self) -> &Arc<Geometry> {
        &self.geometry
    }

    /// A link of this rank, by its site's coordinates in the whole lattice.
    #[inline]
    pub(crate) fn link(&self, site: Site, mu: usize) -> Link {
        self.stored_link(self.part().stored_site(site), mu)
    }

    /// Sets links of this rank, as `set_link` does, from any thread.
    ///
    /// # Safety
    /// No two threads may set the same link.
    pub(crate) unsafe fn link_setter(&mut self) -> impl Fn(Site, usize, &Link) + Sync {
        // SAFETY: the caller's promise.
        let (geometry, links) = (&*self.geometry, unsafe { Shared::new(&mut self.links) });
        let (part, width) = (geometry.part(), geometry.width());
        move |site, mu, link| {
            let (tile, lane) = geometry.locate(part.stored_site(site));
            let numbers =
                links.cells()[(4 * tile + mu) * LINK * width + lane..].iter().step_by(width);
            numbers.zip(bytemuck::cast_slice(link)).for_each(|(number, &value)| number.set(value));
        }
    }

    #[inline]
    pub(crate) fn set_link(&mut self, site: Site, mu: usize, link: &Link) {
        self.set_stored_link(self.part().stored_site(site), mu, link);
    }

    #[inline]
    pub(super) fn stored_link(&self, site: Site, mu: usize) -> Link {
        let ((tile, lane), width) = (self.geometry.locate(site), self.geometry.width());
        gather(&self.links[(4 * tile + mu) * LINK * width + lane..], width)
    }

    #[inline]
    pub(super) fn set_stored_link(&mut self, site: Site, mu: usize, link: &Link) {
        let ((tile, lane), width) = (self.geometry.locate(site), self.geometry.width());
        scatter(link, &mut self.links[(4 * tile + mu) * LINK * width + lane..], width);
    }

    /// Replaces each link of this rank by a function of its site, direction and value, on all threads.
    pub(crate) fn update(&mut self, new: impl Fn(Site, usize, Link) -> Link + Sync) {
        let (geometry, width) = (&self.geometry, self.geometry.width());
        self.engine.team().for_chunks(&mut self.links, 4 * LINK * width, |tile, links| {
            for lane in 0..width {
                let Some(site) = geometry.own_site(tile, lane) else { continue };
                for mu in 0..4 {
                    let link = &mut links[mu * LINK * width + lane..];
                    scatter(&new(site, mu, gather(link, width)), link, width);
                }
            }
        });
    }

    /// Tile by tile, the links in x, y, z and t.
    pub(crate) fn tiles_mut(&mut self) -> &mut [f64] {
        &mut self.links
    }

    /// The links as a kernel on this field's back end sees them.
    #[inline(always)]
    pub(crate) fn paths<V: Lanes>(&self) -> Paths<'_, V> {
        Paths {
            links: bytemuck::cast_slice(&self.links),
            neighbours: self.geometry.neighbours(Reach::Near),
        }
    }

    /// On several ranks, the plaquette is right only with a margin.
    fn traces(&self) -> MeanTraces {
        // A fixed number of parts keeps the order of the sum apart from the number of threads.
        const PARTS: usize = 256;
        let tiles = self.geometry.tiles();
        let mut sums = [[0.0; 2]; PARTS];
        self.engine.team().for_chunks(&mut sums, 1, |part, sum| {
            let tiles = tiles * part / PARTS..tiles * (part + 1) / PARTS;
            sum[0] = self.geometry.backend().run(Traces { field: self, tiles });
        });
        let mut totals: [f64; 2] = [0, 1].map(|i| sums.iter().map(|sum| sum[i]).sum());
        self.engine.ranks().sum(&mut totals);
        let volume = self.dims().iter().product::<usize>() as f64;
        MeanTraces { plaquette: totals[0] / (18.0 * volume), link: totals[1] / (12.0 * volume) }
    }
}

struct MeanTraces {
    plaquette: f64,
    link: f64,
}

impl std::fmt::Debug for GaugeField {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("GaugeField").field("dims", &self.dims()).finish_non_exhaustive()
    }
}

#[inline]
fn gather(lane: &[f64], width: usize) -> Link {
    bytemuck::cast::<[f64; LINK], Link>(std::array::from_fn(|k| lane[k * width]))
}

#[inline]
fn scatter(link: &Link, lane: &mut [f64], width: usize) {
    for (k, &value) in bytemuck::cast_ref::<Link, [f64; LINK]>(link).iter().enumerate() {
        lane[k * width] = value;
    }
}

/// Products of links along paths, for all the sites of a tile at once.
pub(crate) struct Paths<'a, V> {
    links: &'a [[Matrix<V>; 4]],
    neighbours: &'a [[Neighbour; 8]],
}

impl<V: Lanes> Paths<'_, V> {
    #[inline(always)]
    pub fn link(&self, tile: usize, mu: usize) -> Matrix<V> {
        self.links[tile][mu]
    }

    #[inline(always)]
    pub fn neighbour(&self, tile: usize, hop: usize) -> Neighbour {
        self.neighbours[tile][hop]
    }

    /// Asks the caches for the links of a later [`Paths::product`], if there is such a tile.
    #[inline(always)]
    pub fn prefetch<const N: usize>(&self, mut tile: usize, hops: [usize; N]) {
        for hop in hops {
            let Some(neighbours) = self.neighbours.get(tile) else { return };
            let next = neighbours[hop].tile();
            let link = &raw const self.links[if hop % 2 == 0 { tile } else { next }][hop / 2];
            for offset in (0..size_of::<Matrix<V>>()).step_by(CACHE_LINE) {
                prefetch(link.wrapping_byte_add(offset));
            }
            tile = next;
        }
    }

    /// The product along `hops` from `tile`. Hop `2 mu` goes forward and `2 mu + 1` backward.
    #[inline(always)]
    pub fn product<const N: usize>(&self, mut tile: usize, hops: [usize; N]) -> Matrix<V> {
        let mut exchange = 0;
        let mut product = Matrix::zero();
        for (count, hop) in hops.into_iter().enumerate() {
            let next = self.neighbours[tile][hop];
            let link = if hop % 2 == 0 {
                self.link(tile, hop / 2).exchange(exchange)
            } else {
                self.link(next.tile(), hop / 2).exchange(exchange ^ next.exchange()).adjoint()
            };
            product = if count == 0 { link } else { product * link };
            (tile, exchange) = (next.tile(), exchange ^ next.exchange());
        }
        product
    }
}

struct Traces<'a> {
    field: &'a GaugeField,
    tiles: Range<usize>,
}

impl Kernel<f64> for Traces<'_> {
    type Output = [f64; 2];

    #[inline(always)]
    fn run<V: Lanes>(self) -> [f64; 2] {
        let paths = self.field.paths::<V>();
        let (mut plaquettes, mut links) = (V::of(0.0), V::of(0.0));
        for tile in self.tiles {
            let mut own = [0.0; MAX_WIDTH];
            for lane in 0..V::WIDTH {
                own[lane] = f64::from(self.field.geometry.own_site(tile, lane).is_some());
            }
            let own = V::load(&own);
            for mu in 0..4 {
                links = links + own * paths.link(tile, mu).real_trace();
                for nu in 0..mu {
                    let square = [2 * mu, 2 * nu, 2 * mu + 1, 2 * nu + 1];
                    plaquettes = plaquettes + own * paths.product(tile, square).real_trace();
                }
            }
        }
        [plaquettes.total(), links.total()]
    }
}
