//! What the stencil needs in one precision: the links, the clover term and its inverse.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};

use super::Action;
use super::stencil::{
    BuildClover, CLOVER_REALS, Hop, INVERSE_REALS, Invert, Stencil, link_reals, pack_links,
    staggered, two_rows_suit, wilson,
};
use super::transfer::retile;
use crate::error::Result;
use crate::field::{Buffer, GaugeField};
use crate::lattice::{Cells, Geometry};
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
    /// For one stage, for two, and so on.
    schedules: Vec<Schedule>,
    staggered: bool,
    pub two_row: bool,
    links: Store,
    clover: Store,
    inverse: Store,
    /// The M for which `inverse` holds (M + C)⁻¹ on the odd sites.
    inverted_for: Option<f64>,
    /// A cell's worth of +1, of -1, and of Wilson's γ5.
    signs: Store,
}

/// Numbers of either precision, in memory that only ever grows.
#[derive(Default)]
struct Store {
    memory: Buffer<f64>,
    len: usize,
}

impl Store {
    fn resize(&mut self, team: &Team, bytes: usize, sections: usize, what: &str) -> Result<()> {
        if size_of_val(&*self.memory) < bytes {
            self.memory = Buffer::zeros(team, bytes.div_ceil(8), sections, what)?;
        }
        self.len = bytes;
        Ok(())
    }

    fn bytes(&self) -> &[u8] {
        &cast_slice(&self.memory)[..self.len]
    }

    fn bytes_mut(&mut self) -> &mut [u8] {
        &mut cast_slice_mut(&mut self.memory)[..self.len]
    }
}

/// The pattern of γ5 over a block.
#[derive(Clone, Copy)]
pub(super) enum Signs {
    Plus,
    Minus,
    Chirality,
}

impl Couplings {
    /// Tiles and cells, with no links yet.
    pub fn new(
        team: &Team,
        geometry: Arc<Geometry>,
        action: &Action,
        float: Float,
    ) -> Result<Self> {
        let cells = Cells::new(&geometry, float);
        let register = geometry.width() * float.bytes();
        let tile_bytes = 2 * action.components() * register;
        let space = Space {
            backend: geometry.backend(),
            float,
            sections: geometry.parities(),
            section_bytes: geometry.tiles_of(0).len() * tile_bytes,
            block_bytes: cells.length() * tile_bytes,
        };
        let mut signs = Store::default();
        signs.resize(team, 3 * space.block_bytes, 1, "γ5")?;
        for (index, sign) in signs.bytes_mut().chunks_mut(float.bytes()).enumerate() {
            let (pattern, offset) = (index * sign.len() / space.block_bytes, index * sign.len());
            let negative = pattern == 1 || (pattern == 2 && offset % tile_bytes >= tile_bytes / 2);
            let value: f32 = if negative { -1.0 } else { 1.0 };
            let (narrow, wide) = (value.to_ne_bytes(), f64::from(value).to_ne_bytes());
            sign.copy_from_slice(if float == Float::F32 { &narrow } else { &wide });
        }
        Ok(Self {
            geometry,
            cells,
            space,
            schedules: Vec::new(),
            staggered: action.staggered,
            two_row: false,
            links: Store::default(),
            clover: Store::default(),
            inverse: Store::default(),
            inverted_for: None,
            signs,
        })
    }

    /// The bytes of a field with this many real numbers on each site.
    fn bytes_of(&self, reals: usize) -> usize {
        reals * self.geometry.volume() * self.space.float.bytes()
    }

    fn make_room(&mut self, team: &Team, two_row: bool, has_clover: bool) -> Result<()> {
        let clover = self.bytes_of(if has_clover { CLOVER_REALS } else { 0 });
        self.clover.resize(team, clover, 2, "the clover term")?;
        self.links.resize(
            team,
            self.bytes_of(4 * link_reals(two_row)),
            8,
            "the operator's links",
        )?;
        (self.two_row, self.inverted_for) = (two_row, None);
        Ok(())
    }

    /// Takes the links, in double precision, and builds the clover term.
    pub fn load(&mut self, team: &Team, gauge: &GaugeField, action: &Action) -> Result<()> {
        let two_row = two_rows_suit(gauge, action);
        self.make_room(team, two_row, action.has_clover())?;
        pack_links(gauge, action, two_row, cast_slice_mut(self.links.bytes_mut()));
        let (backend, run) = (self.space.backend, RUN * CLOVER_REALS * self.geometry.width());
        team.for_chunks(cast_slice_mut(self.clover.bytes_mut()), run, |index, clover| {
            backend.run(BuildClover { gauge, csw: action.csw, first_tile: index * RUN, clover });
        });
        Ok(())
    }

    /// Takes the links and the clover term of the couplings in double precision.
    pub fn narrow_from(&mut self, team: &Team, wide: &mut Self) -> Result<()> {
        self.make_room(team, wide.two_row, wide.clover.len > 0)?;
        let fields =
            [(&mut wide.links, &mut self.links, 4), (&mut wide.clover, &mut self.clover, 1)];
        for (from, to, count) in fields.into_iter().filter(|(from, ..)| from.len > 0) {
            let (from_len, to_len) = (from.len / count, to.len / count);
            let reals = from_len / size_of::<f64>() / wide.geometry.volume();
            for (from, to) in
                from.bytes_mut().chunks_mut(from_len).zip(to.bytes_mut().chunks_mut(to_len))
            {
                // SAFETY: `retile` only reads the one, and gives each tile of the other to one thread.
                let (from, to) = unsafe { (Shared::new(from), Shared::new(to)) };
                retile::<f64, f32>(
                    team,
                    None,
                    reals,
                    (&wide.geometry, from),
                    1.0,
                    (&self.geometry, to),
                );
            }
        }
        Ok(())
    }

    /// The bytes of the links and the clover term.
    pub fn bytes(&self) -> [usize; 2] {
        [self.links.len, self.clover.len]
    }

    /// The bytes of the inverse clover term, if there is a clover term.
    pub fn inverse_bytes(&self) -> usize {
        self.clover.len / CLOVER_REALS * INVERSE_REALS / 2
    }

    pub fn has_inverse(&self) -> bool {
        self.inverse.len == self.inverse_bytes()
    }

    pub fn reserve_inverse(&mut self, team: &Team) -> Result<()> {
        self.inverse.resize(team, self.inverse_bytes(), 1, "the inverse clover term")
    }

    /// Has (`diagonal` + C)⁻¹ ready on the odd sites.
    pub fn invert(&mut self, team: &Team, diagonal: f64) {
        if self.inverted_for.replace(diagonal) != Some(diagonal) {
            let (space, odd) = (self.space, &self.clover.bytes()[self.clover.len / 2..]);
            let register = self.geometry.width() * space.float.bytes();
            team.for_chunks(
                self.inverse.bytes_mut(),
                RUN * INVERSE_REALS * register,
                |run, inverse| {
                    space.run(Invert {
                        clover: &odd[run * RUN * CLOVER_REALS * register..],
                        diagonal,
                        inverse,
                    });
                },
            );
        }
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
    pub fn hop(&self, now: (&Hop, usize, usize), next: Option<(&Hop, usize, usize)>) {
        let ((hop, cell, parity), (next_hop, next_cell, next_parity)) = (now, next.unwrap_or(now));
        let stencil = Stencil {
            hop,
            tiles: self.cells.tiles(cell, parity),
            next: (next_hop, self.cells.tiles(next_cell, next_parity).start),
            neighbours: self.geometry.neighbours(),
            links: self.links.bytes(),
            two_row: self.two_row,
            clover: self.clover.bytes(),
            inverse: self.inverse.bytes(),
        };
        if self.staggered { staggered(self.space, &stencil) } else { wilson(self.space, &stencil) }
    }
}
