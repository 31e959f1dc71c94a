//! What the stencil needs in one precision: the links, the clover term and its inverse.

use std::sync::Arc;

use bytemuck::cast_slice_mut;

use super::actions::Family;
use super::scheme::Scheme;
use super::stencil::{
    BuildClover, CLOVER_REALS, Diagonal, INVERSE_REALS, Invert, Links, Packing, Signs, Stencil,
    Visit, pack_links,
};
use super::store::Store;
use super::transfer::retile;
use super::{Action, ReadyLinks};
use crate::error::Result;
use crate::lattice::{Cells, Geometry, Reach};
use crate::simd::Float;
use crate::solver::Space;
use crate::team::{Graph, Schedule, Shared, Team};

/// The tiles of one job when the clover term is built or inverted.
const RUN: usize = 16;

pub(super) struct Couplings {
    pub geometry: Arc<Geometry>,
    pub cells: Cells,
    /// The shape of a fermion field.
    pub space: Space,
    family: &'static Family,
    /// For one stage, for two, and so on.
    schedules: Vec<Schedule>,
    /// For each reach that the action has.
    pub packings: [Option<Packing>; 2],
    links: [Store; 2],
    clover: Store,
    inverse: Store,
    /// The parity and the diagonal to which `inverse` belongs.
    inverted_for: Option<(usize, Diagonal)>,
    /// A cell's worth of each pattern of signs.
    signs: Store,
    /// Counts the sets of links, so that a copy in single precision knows when it is stale.
    generation: u64,
}

/// The bytes of the couplings as they are stored.
#[derive(Clone, Copy)]
pub(crate) struct Stored {
    pub links: usize,
    pub clover: usize,
    /// Whether or not it has been allocated.
    pub inverse: usize,
}

impl Couplings {
    /// Tiles and cells, with no links yet.
    pub fn new(
        team: &Team,
        geometry: Arc<Geometry>,
        action: &Action,
        float: Float,
    ) -> Result<Self> {
        let far = action.definition().fattening().is_some();
        let cells = Cells::new(&geometry, float, if far { Reach::Far } else { Reach::Near });
        let tile_bytes = 2 * action.components() * geometry.width() * float.bytes();
        let space = Space {
            backend: geometry.backend(),
            float,
            sections: geometry.parities(),
            section_bytes: geometry.tiles_of(0).len() * tile_bytes,
            block_bytes: cells.length() * tile_bytes,
        };
        let mut signs = Store::default();
        signs.resize(team, Signs::ALL.len() * space.block_bytes, 1, "γ5")?;
        for (block, pattern) in signs.bytes_mut().chunks_mut(space.block_bytes).zip(Signs::ALL) {
            block.chunks_mut(tile_bytes).for_each(|tile| pattern.fill(float, tile));
        }
        Ok(Self {
            geometry,
            cells,
            space,
            family: action.family(),
            schedules: Vec::new(),
            packings: [None; 2],
            links: Default::default(),
            clover: Store::default(),
            inverse: Store::default(),
            inverted_for: None,
            signs,
            generation: 0,
        })
    }

    /// The bytes of a field with this many real numbers on each site.
    fn bytes_of(&self, reals: usize) -> usize {
        reals * self.geometry.volume() * self.space.float.bytes()
    }

    fn make_room(
        &mut self,
        team: &Team,
        packings: [Option<Packing>; 2],
        clover: usize,
    ) -> Result<()> {
        self.clover.resize(team, self.bytes_of(clover), 2, "the clover term")?;
        for (index, packing) in packings.into_iter().enumerate() {
            let bytes = self.bytes_of(packing.map_or(0, |packing| 4 * packing.reals()));
            self.links[index].resize(team, bytes, 8, "the operator's links")?;
            self.packings[index] = packing;
        }
        self.inverted_for = None;
        Ok(())
    }

    /// Takes the links, in double precision, and builds the clover term.
    pub fn load(&mut self, team: &Team, links: ReadyLinks, action: &Action) -> Result<()> {
        let edges = [0, 1, 2, 3].map(|mu| links.edge(action, mu));
        let packings = Reach::ALL.map(|reach| Some(Packing::suiting(links.field(reach)?, edges)));
        self.make_room(team, packings, if action.has_clover() { CLOVER_REALS } else { 0 })?;
        self.generation += 1;
        for ((reach, packing), store) in Reach::ALL.into_iter().zip(packings).zip(&mut self.links) {
            let Some((field, packing)) = links.field(reach).zip(packing) else { continue };
            let stored: &mut [f64] = cast_slice_mut(store.bytes_mut());
            for (mu, axis) in stored.chunks_mut(stored.len() / 4).enumerate() {
                let factors = links.factors(action, self.geometry.dims(), reach, mu);
                pack_links(field, mu, &factors, packing, axis);
            }
        }
        let (gauge, csw) = (links.fat, action.definition().csw());
        let (backend, run) = (self.space.backend, RUN * CLOVER_REALS * self.geometry.width());
        team.for_chunks(cast_slice_mut(self.clover.bytes_mut()), run, |index, clover| {
            backend.run(BuildClover { gauge, csw, first_tile: index * RUN, clover });
        });
        Ok(())
    }

    /// Takes the links and the clover term of the couplings in double precision, if they are new.
    pub fn follow(&mut self, team: &Team, wide: &mut Self) -> Result<()> {
        if self.generation == wide.generation {
            return Ok(());
        }
        self.make_room(team, wide.packings, wide.clover.bytes().len() / wide.bytes_of(1))?;
        self.generation = wide.generation;
        let links = wide.links.iter_mut().zip(&mut self.links).map(|(from, to)| (from, to, 4));
        for (from, to, count) in links.chain([(&mut wide.clover, &mut self.clover, 1)]) {
            let (from, to) = (from.bytes_mut(), to.bytes_mut());
            let (from_len, to_len) = (from.len() / count, to.len() / count);
            let reals = from_len / size_of::<f64>() / wide.geometry.volume();
            for (from, to) in from.chunks_mut(from_len.max(1)).zip(to.chunks_mut(to_len.max(1))) {
                // SAFETY: `retile` only reads the one, and gives each tile of the other to one thread.
                let (from, to) = unsafe { (Shared::new(from), Shared::new(to)) };
                let (from, to) = ((&*wide.geometry, from), (&*self.geometry, to));
                retile::<f64, f32>(team, None, reals, from, 1.0, to);
            }
        }
        Ok(())
    }

    pub fn stored(&self) -> Stored {
        let links = self.links.iter().map(|store| store.bytes().len()).sum();
        let clover = self.clover.bytes().len();
        Stored { links, clover, inverse: clover / CLOVER_REALS * INVERSE_REALS / 2 }
    }

    pub fn has_inverse(&self) -> bool {
        self.inverse.bytes().len() == self.stored().inverse
    }

    /// Allocates all that a solve with this scheme needs.
    pub fn reserve(&mut self, team: &Team, scheme: Scheme) -> Result<()> {
        // A solver's steps before the first hop are one more stage.
        self.plan(scheme.hops() + 1, team.size());
        if scheme.eliminated().is_some() {
            self.inverse.resize(team, self.stored().inverse, 1, "the inverse clover term")?;
        }
        Ok(())
    }

    /// Has the inverse of the site terms of one parity ready.
    pub fn invert(&mut self, team: &Team, parity: usize, diagonal: Diagonal) {
        if self.inverted_for.replace((parity, diagonal)) == Some((parity, diagonal)) {
            return;
        }
        let (space, clover) = (self.space, self.clover.bytes());
        let clover = &clover[parity * clover.len() / 2..];
        let register = self.geometry.width() * space.float.bytes();
        team.for_chunks(
            self.inverse.bytes_mut(),
            RUN * INVERSE_REALS * register,
            |run, inverse| {
                let clover = &clover[run * RUN * CLOVER_REALS * register..];
                space.run(Invert { clover, diagonal, inverse });
            },
        );
    }

    pub fn signs(&self, signs: Signs) -> &[u8] {
        &self.signs.bytes()[signs as usize * self.space.block_bytes..]
    }

    /// Has the schedules for up to `stages` stages ready.
    pub fn plan(&mut self, stages: usize, threads: usize) {
        let missing = self.schedules.len() + 1..=stages;
        self.schedules.extend(missing.map(|stages| Schedule::new(&self.cells, stages, threads)));
    }

    /// A schedule that [`Self::plan`] has made.
    pub fn schedule(&self, stages: usize) -> &Schedule {
        &self.schedules[stages - 1]
    }

    /// The block of a fermion field that holds a cell's sites in one of the field's sections.
    pub fn block(&self, cell: usize, section: usize) -> usize {
        section * self.cells.cells() + cell
    }

    /// Runs a hop onto a cell's sites of one parity. Meanwhile it fetches the data of the `next`.
    pub fn hop(&self, now: Visit, next: Visit) {
        let links = |reach: Reach| {
            let (packing, bytes) =
                (self.packings[reach as usize]?, self.links[reach as usize].bytes());
            Some(Links { neighbours: self.geometry.neighbours(reach), bytes, packing })
        };
        let Some(near) = links(Reach::Near) else { return };
        let inverted = self.inverted_for.map_or(0, |(parity, _)| parity);
        let stencil = Stencil {
            hop: now.hop,
            parity: now.parity,
            tiles: self.cells.tiles(now.cell, now.parity),
            next: (next.hop, self.cells.tiles(next.cell, next.parity).start),
            near,
            far: links(Reach::Far),
            clover: self.clover.bytes(),
            inverse: self.inverse.bytes(),
            first_inverse: self.geometry.tiles_of(inverted).start,
        };
        (self.family.kernel)(self.space, &stencil);
    }
}
