//! Quenched SU(3) gauge fields with the Wilson plaquette action.

use std::ops::ControlFlow;

use super::link_update::{LinkUpdate, Move};
use super::random::{Purpose, Streams};
use crate::error::{Error, Result};
use crate::field::{Buffer, GaugeField, special_unitary};
use crate::lattice::{Dims, Site, has_parities, parity_of};
use crate::team::Engine;

/// The passes of over-relaxation that follow the heat-bath pass in a sweep.
const OVERRELAXATIONS: usize = 4;

/// Generates gauge fields with the weight exp(β/3 Σ Re tr U) over the plaquettes.
///
/// It starts from unit links. A sweep is one Cabibbo-Marinari heat-bath pass and four passes of
/// over-relaxation. The links' bits depend on the extents, β, the sweeps and the seed alone, not on
/// the threads, the ranks or the instruction set.
#[derive(Clone, Debug)]
#[must_use]
pub struct HeatBath {
    beta: f64,
    sweeps: usize,
    seed: u64,
}

impl HeatBath {
    /// 100 sweeps with seed 0, at a coupling β ≥ 0.
    pub fn new(beta: f64) -> Self {
        Self { beta, sweeps: 100, seed: 0 }
    }

    /// Sets the number of sweeps.
    pub fn sweeps(mut self, sweeps: usize) -> Self {
        self.sweeps = sweeps;
        self
    }

    /// Sets the seed. Different seeds give independent fields.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// The field after the last sweep, on extents in x, y, z and t.
    pub fn generate(&self, engine: &Engine, dims: [usize; 4]) -> Result<GaugeField> {
        self.generate_watched(engine, dims, |_, _| ControlFlow::Continue(()))
    }

    /// The same, calling `watch` after each sweep with the number done and the field. On `Break`
    /// the field is returned as it is then, on every rank.
    pub fn generate_watched(
        &self,
        engine: &Engine,
        dims: [usize; 4],
        mut watch: impl FnMut(usize, &GaugeField) -> ControlFlow<()>,
    ) -> Result<GaugeField> {
        self.run(engine, dims, &mut watch)
    }

    fn run(
        &self,
        engine: &Engine,
        dims: Dims,
        watch: &mut dyn FnMut(usize, &GaugeField) -> ControlFlow<()>,
    ) -> Result<GaugeField> {
        let beta = self.beta;
        engine.ranks().same("the heat bath", format_args!("{self:?}"))?;
        if !(beta.is_finite() && beta >= 0.0) {
            return Err(Error::invalid(format!("beta must be finite and at least 0, not {beta}")));
        }
        // On several ranks the chain has a margin, and the caller sees a copy without it.
        let unit = GaugeField::unit(engine, dims)?;
        let (mut chain, mut shown) = match unit.with_margin(1)? {
            Some(wide) => (Chain::new(wide)?, Some(unit)),
            None => (Chain::new(unit)?, None),
        };
        let mut streams = Streams::new(self.seed, Purpose::Links);
        let _pinned = engine.team().pin_caller();
        for done in 1..=self.sweeps {
            chain.pass(Move::HeatBath { beta, streams });
            streams = streams.skip(4 * dims.iter().product::<usize>() as u64);
            for _ in 0..OVERRELAXATIONS {
                chain.pass(Move::Overrelaxation);
            }
            chain.field.update(|_, _, link| special_unitary(&link).unwrap_or(link));
            chain.field.fill_margin();
            shown.iter_mut().for_each(|shown| shown.copy_own_sites(&chain.field));
            if engine.ranks().any(watch(done, shown.as_ref().unwrap_or(&chain.field)).is_break()) {
                break;
            }
        }
        Ok(shown.unwrap_or(chain.field))
    }
}

/// A field, and what a pass over its links needs.
struct Chain {
    field: GaugeField,
    /// The new links of one direction, tile by tile.
    fresh: Buffer<f64>,
    /// For each colour and tile, a bit for each lane whose site has that colour.
    colours: Vec<Vec<u16>>,
}

impl Chain {
    fn new(field: GaugeField) -> Result<Self> {
        let (geometry, dims) = (field.geometry(), field.dims());
        let fresh = Buffer::on_ranks(field.engine(), 18 * geometry.volume(), "the heat bath")?;
        let mut colours = vec![vec![0; geometry.tiles()]; if has_parities(dims) { 2 } else { 3 }];
        for tile in 0..geometry.tiles() {
            for lane in 0..geometry.width() {
                let Some(site) = geometry.own_site(tile, lane) else { continue };
                colours[colour_of(dims, site)][tile] |= 1 << lane;
            }
        }
        Ok(Self { field, fresh, colours })
    }

    /// Updates every link once. Links of one direction and colour share no plaquette, so they are
    /// updated together.
    fn pass(&mut self, how: Move) {
        let (engine, geometry) = (self.field.engine().clone(), self.field.geometry().clone());
        let (team, width) = (engine.team(), geometry.width());
        let size = 18 * width;
        for mu in 0..4 {
            for (colour, lanes) in self.colours.iter().enumerate() {
                let tiles = geometry.tiles_of(colour % geometry.parities());
                let fresh = &mut self.fresh[..size * tiles.len()];
                let field = &self.field;
                team.for_chunks(fresh, size, |i, result| {
                    let tile = tiles.start + i;
                    if lanes[tile] != 0 {
                        geometry.backend().run(LinkUpdate { field, tile, mu, how, result });
                    }
                });
                let links =
                    &mut self.field.tiles_mut()[4 * size * tiles.start..4 * size * tiles.end];
                team.for_chunks(links, 4 * size, |i, links| {
                    let (old, new) = (&mut links[mu * size..][..size], &fresh[i * size..][..size]);
                    copy_lanes(old, new, lanes[tiles.start + i], width);
                });
                self.field.fill_margin();
            }
        }
    }
}

/// Neighbouring sites differ in colour. Parity does for even extents; an odd one needs a third.
fn colour_of(dims: Dims, site: Site) -> usize {
    if has_parities(dims) {
        return parity_of(site);
    }
    let along = |(x, extent): (usize, usize)| if x + 1 == extent && x % 2 == 0 { 2 } else { x % 2 };
    site.into_iter().zip(dims).map(along).sum::<usize>() % 3
}

fn copy_lanes(target: &mut [f64], source: &[f64], lanes: u16, width: usize) {
    if lanes.count_ones() as usize == width {
        return target.copy_from_slice(source);
    }
    for lane in (0..width).filter(|lane| lanes >> lane & 1 == 1) {
        for k in (lane..source.len()).step_by(width) {
            target[k] = source[k];
        }
    }
}

#[cfg(test)]
mod tests;
