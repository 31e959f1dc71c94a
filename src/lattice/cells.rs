//! Cells: the runs of tiles in which a sweep works and sums, and the walk through them.

use std::ops::Range;

use super::{Geometry, Reach};
use crate::team::{Axes, Graph};

/// A thinner column would be mostly surface.
const MIN_WIDTH: usize = 4;

/// Cell `n` holds the `n`-th run of tiles of each parity. It depends on neither threads nor caches.
pub(crate) struct Cells {
    length: usize,
    tiles_per_parity: usize,
    reach: Reach,
    /// The sites of a row in x, with all their lanes, and the rows in y and in z.
    slice: [usize; 3],
    cells: Vec<Cell>,
}

struct Cell {
    /// For each of `Axes::EACH`.
    reads: [Box<[u32]>; 3],
    position: [usize; 3],
    is_surface: bool,
}

impl Cells {
    /// Cells of about this many `sites` of one parity.
    pub fn new(geometry: &Geometry, sites: usize, reach: Reach) -> Self {
        let ([nx, ny, nz, _], part) = (geometry.folded(), geometry.part());
        let (parities, width) = (geometry.parities(), geometry.width());
        // Whole rows in x, and whole cells in a plane, give a cell the fewest neighbours.
        let rows = divisor_near(ny, sites * parities / (nx * width));
        let length = match rows * nx / parities {
            tiles if tiles == 0 || tiles * width > 2 * sites => sites / width,
            tiles => tiles * (sites / (tiles * width)).max(1),
        };
        let (tiles_per_parity, slice) = (geometry.tiles() / parities, [nx * width, ny, nz]);
        let mut cells = Self { length, tiles_per_parity, reach, slice, cells: Vec::new() };

        for cell in 0..tiles_per_parity.div_ceil(length) {
            let tiles = (0..parities).flat_map(|parity| cells.tiles(cell, parity));
            let reads = Axes::EACH.map(|axes| {
                let hops = 2 * axes.range().start..2 * axes.range().end;
                let mut reads = vec![cell as u32];
                for table in reach.and_less().map(|reach| geometry.neighbours(reach)) {
                    let neighbours = tiles.clone().flat_map(|tile| &table[tile][hops.clone()]);
                    reads.extend(
                        neighbours.map(|next| (next.tile() % tiles_per_parity / length) as u32),
                    );
                }
                reads.sort_unstable();
                reads.dedup();
                reads.into()
            });
            let lanes = |tile| (0..width).filter_map(move |lane| geometry.own_site(tile, lane));
            let is_surface =
                !part.is_whole() && tiles.flat_map(lanes).any(|site| part.is_surface(site, reach));
            let [_, y, z, t] = geometry.site(cell * length, 0);
            cells.cells.push(Cell { reads, position: [t, z, y], is_surface });
        }
        cells
    }

    pub fn count(&self) -> usize {
        self.cells.len()
    }

    /// The tiles of one parity in every cell but perhaps the last.
    pub fn length(&self) -> usize {
        self.length
    }

    /// That of the longest hop.
    pub fn reach(&self) -> Reach {
        self.reach
    }

    pub fn tiles(&self, cell: usize, parity: usize) -> Range<usize> {
        let first = parity * self.tiles_per_parity;
        first + cell * self.length..first + ((cell + 1) * self.length).min(self.tiles_per_parity)
    }

    /// A walk along t, in columns of about this many `sites` in each time slice.
    pub fn walk(&self, sites: usize) -> Walk<'_> {
        let ([row, ny, nz], least) = (self.slice, MIN_WIDTH * self.reach.steps());
        // Cutting the planes in y shortens every stream, so only those of a large lattice are cut.
        let planes = divisor_near(nz, (sites / (row * ny)).max(least));
        Walk { cells: self, planes, band: divisor_near(ny, (sites / (row * planes)).max(least)) }
    }
}

/// The cells, in columns of so many planes in z and rows in y.
pub(crate) struct Walk<'a> {
    cells: &'a Cells,
    planes: usize,
    band: usize,
}

impl Graph for Walk<'_> {
    fn cells(&self) -> usize {
        self.cells.count()
    }

    fn reads(&self, cell: usize, axes: Axes) -> &[u32] {
        &self.cells.cells[cell].reads[axes as usize]
    }

    fn column(&self, cell: usize) -> usize {
        let [_, z, y] = self.position(cell);
        z / self.planes * self.cells.slice[1] + y / self.band
    }

    fn position(&self, cell: usize) -> [usize; 3] {
        self.cells.cells[cell].position
    }

    fn is_surface(&self, cell: usize) -> bool {
        self.cells.cells[cell].is_surface
    }
}

/// The divisor of `n` that is nearest to `wish`, by ratio.
fn divisor_near(n: usize, wish: usize) -> usize {
    let distance = |d: usize| 1024 * d.max(wish) / d.min(wish).max(1);
    (1..=n).filter(|&d| n.is_multiple_of(d)).min_by_key(|&d| distance(d)).unwrap_or(1)
}
