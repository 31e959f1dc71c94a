//! What the stencil needs in one precision: the links, the clover term and its inverse.

use std::sync::Arc;

use bytemuck::cast_slice_mut;

use super::actions::Family;
use super::halo::Halo;
use super::scheme::Scheme;
use super::stencil::{
    Ahead, BuildClover, CLOVER_REALS, Diagonal, INVERSE_REALS, Invert, Links, Packing, Signs,
    Stencil, Visit, pack_links,
};
use super::store::Store;
use super::{Action, ReadyLinks};
use crate::error::Result;
use crate::field::{Buffer, GaugeField, Tiled, retile};
use crate::lattice::{Cells, Geometry, Reach};
use crate::simd::Float;
use crate::solver::Space;
use crate::team::{Axes, Engine, Schedule, Stage, Team};

/// The tiles of one job when the clover term is built or inverted.
const RUN: usize = 16;
/// The reals that a walk keeps in cache for each site of a column's time slice: five slices of
/// couplings and fields.
const COLUMN_REALS: usize = 1024;

pub(super) struct Couplings {
    pub geometry: Arc<Geometry>,
    pub cells: Cells,
    /// The shape of a fermion field.
    pub space: Space,
    pub family: &'static Family,
    pub halo: Halo,
    /// For one hop, for two, and so on: without a solver's steps before them, and with.
    schedules: Vec<[Schedule; 2]>,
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
    pub signs: usize,
}

impl Couplings {
    /// Tiles and cells, with no links yet.
    pub fn new(
        team: &Team,
        geometry: Arc<Geometry>,
        action: &Action,
        float: Float,
    ) -> Result<Self> {
        let cell_sites = action.family().cell_sites * size_of::<f64>() / float.bytes();
        let cells = Cells::new(&geometry, cell_sites, action.reach());
        let halo = Halo::new(team, &geometry, &cells, action.family().spins.div_ceil(2), float)?;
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
            halo,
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
    ///
    /// On several ranks, `surrounded` is the gauge field with a margin.
    pub fn load(
        &mut self,
        engine: &Engine,
        links: ReadyLinks,
        surrounded: Option<&GaugeField>,
        action: &Action,
    ) -> Result<()> {
        let (team, part) = (engine.team(), self.geometry.part());
        let edges = [0, 1, 2, 3].map(|mu| links.edge(action, mu));
        let packings = Reach::ALL.map(|reach| Some(Packing::suiting(links.field(reach)?, edges)));
        let clover = if action.has_clover() { CLOVER_REALS } else { 0 };
        let wide_len = surrounded.map_or(0, |wide| clover * wide.geometry().volume());
        let room = Buffer::<f64>::zeros(team, wide_len, 2, "the clover term")
            .and_then(|wide| self.make_room(team, packings, clover).map(|()| wide));
        let mut wide_clover = engine.ranks().agree(room)?;
        self.generation += 1;

        let factor = links.factors(action);
        for ((reach, packing), store) in Reach::ALL.into_iter().zip(packings).zip(&mut self.links) {
            let Some((field, packing)) = links.field(reach).zip(packing) else { continue };
            let stored: &mut [f64] = cast_slice_mut(store.bytes_mut());
            for (mu, axis) in stored.chunks_mut(stored.len() / 4).enumerate() {
                let inside = |site| {
                    if part.leaves(site, mu, reach) { 0.0.into() } else { factor(reach, site, mu) }
                };
                pack_links(field, mu, &inside, packing, axis);
            }
        }
        self.halo.fetch_links(engine.ranks(), &self.geometry, action.reach(), |reach, site, mu| {
            let link = links.field(reach).unwrap_or(links.fat).link(site, mu);
            link.map(|row| row.map(|z| z * factor(reach, site, mu)))
        });
        self.halo.tile_links::<f64>(self.geometry.width());

        let (csw, own) = (action.definition().csw(), cast_slice_mut(self.clover.bytes_mut()));
        match surrounded.filter(|_| action.has_clover()) {
            None => build_clover(links.fat, csw, own),
            Some(wide) => {
                build_clover(wide, csw, &mut wide_clover);
                let (from, to) = (
                    Tiled::new(wide.geometry(), &mut wide_clover),
                    Tiled::new(&self.geometry, own),
                );
                retile::<f64, f64>(team, None, CLOVER_REALS, from, 1.0, to);
            }
        }
        Ok(())
    }

    /// Takes the links and the clover term of the couplings in double precision, if they are new.
    pub fn follow(&mut self, team: &Team, wide: &mut Self) -> Result<()> {
        if self.generation == wide.generation {
            return Ok(());
        }
        self.make_room(team, wide.packings, wide.clover.bytes().len() / wide.bytes_of(1))?;
        self.generation = wide.generation;
        self.halo.links.clone_from(&wide.halo.links);
        self.halo.tile_links::<f32>(self.geometry.width());
        let links = wide.links.iter_mut().zip(&mut self.links).map(|(from, to)| (from, to, 4));
        for (from, to, count) in links.chain([(&mut wide.clover, &mut self.clover, 1)]) {
            let (from, to) = (from.bytes_mut(), to.bytes_mut());
            let (from_len, to_len) = (from.len() / count, to.len() / count);
            let reals = from_len / size_of::<f64>() / wide.geometry.volume();
            for (from, to) in from.chunks_mut(from_len.max(1)).zip(to.chunks_mut(to_len.max(1))) {
                let (from, to) = (Tiled::new(&wide.geometry, from), Tiled::new(&self.geometry, to));
                retile::<f64, f32>(team, None, reals, from, 1.0, to);
            }
        }
        Ok(())
    }

    pub fn stored(&self) -> Stored {
        let links = self.links.iter().map(|store| store.bytes().len()).sum();
        let clover = self.clover.bytes().len();
        let inverse = clover / CLOVER_REALS * INVERSE_REALS / 2;
        Stored { links, clover, inverse, signs: self.signs.bytes().len() }
    }

    pub fn has_inverse(&self) -> bool {
        self.inverse.bytes().len() == self.stored().inverse
    }

    /// Allocates all that a solve of so many columns with this scheme needs.
    pub fn reserve(&mut self, engine: &Engine, scheme: Scheme, columns: usize) -> Result<()> {
        let team = engine.team();
        self.halo.reserve(team, columns)?;
        self.plan(scheme.hops(), engine);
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

    /// Has the schedules for up to `hops` hops ready.
    pub fn plan(&mut self, hops: usize, engine: &Engine) {
        for hops in self.schedules.len() + 1..=hops {
            let sites = engine.cache_share().last_level / (COLUMN_REALS * self.space.float.bytes());
            let walk = self.cells.walk(sites);
            let both = [0, 1]
                .map(|local| Schedule::new(&walk, self.stages(local, hops), engine.threads()));
            self.schedules.push(both);
        }
    }

    /// The second of two three-link hops lags three time slices behind the first, which is more
    /// than a cache holds. But its part in space need not wait, and that is most of the links.
    fn stages(&self, local: usize, hops: usize) -> Vec<Stage> {
        let parted = hops == 2 && self.cells.reach() == Reach::Far;
        let parts = |hop| -> &[Axes] {
            if parted && hop == 1 { &[Axes::Space, Axes::Time] } else { &[Axes::All] }
        };
        let hops =
            (0..hops).flat_map(|hop| parts(hop).iter().map(move |&axes| Stage::Hop(hop, axes)));
        std::iter::repeat_n(Stage::Local, local).chain(hops).collect()
    }

    /// A schedule that [`Self::plan`] has made, with 0 or 1 `local` stages first.
    pub fn schedule(&self, local: usize, hops: usize) -> &Schedule {
        &self.schedules[hops - 1][local]
    }

    /// The block of a fermion field that holds a cell's sites in one of the field's sections.
    pub fn block(&self, cell: usize, section: usize) -> usize {
        section * self.cells.count() + cell
    }

    /// Runs a hop onto a cell's sites of one parity. Meanwhile it fetches the data of what is next.
    pub fn hop<'a>(&self, now: Visit<'a>, ahead: Ahead<'a>, halo: &Halo) {
        let links = |reach: Reach| {
            let (packing, bytes) =
                (self.packings[reach as usize]?, self.links[reach as usize].bytes());
            Some(Links { neighbours: self.geometry.neighbours(reach), bytes, packing })
        };
        let Some(near) = links(Reach::Near) else { return };
        let inverted = self.inverted_for.map_or(0, |(parity, _)| parity);
        let (arrivals, inbox) = halo.arrivals(now);
        let start =
            |visit: Visit<'a>| (visit.hop, self.cells.tiles(visit.cell, visit.parity).start);
        let stencil = Stencil {
            hop: now.hop,
            together: ahead.together,
            parity: now.parity,
            tiles: self.cells.tiles(now.cell, now.parity),
            axes: now.axes,
            next: start(ahead.visit),
            next_cell: start(ahead.cell),
            turn: ahead.turn,
            near,
            far: links(Reach::Far),
            clover: self.clover.bytes(),
            inverse: self.inverse.bytes(),
            first_inverse: self.geometry.tiles_of(inverted).start,
            arrivals,
            inbox,
        };
        (self.family.kernel)(self.space, &stencil);
    }
}

fn build_clover(gauge: &GaugeField, csw: f64, clover: &mut [f64]) {
    let geometry = gauge.geometry();
    gauge.engine().team().for_chunks(
        clover,
        RUN * CLOVER_REALS * geometry.width(),
        |index, clover| {
            geometry.backend().run(BuildClover { gauge, csw, first_tile: index * RUN, clover });
        },
    );
}
