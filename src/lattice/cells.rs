//! Cells: the runs of tiles in which a sweep works and sums.

use std::ops::Range;

use super::{Geometry, Reach};
use crate::simd::Float;
use crate::team::Graph;

/// The sites of one parity in a cell: enough to hide a call, and few enough to stay in L1.
const CELL_SITES: usize = 64;
/// The sites in one time slice of a column. A few such slices should fit a thread's share of cache.
const COLUMN_SITES: usize = 4096;
/// A thinner column would be mostly surface.
const MIN_WIDTH: usize = 4;

/// Cell `n` holds the `n`-th run of tiles of each parity. It does not depend on the threads.
pub(crate) struct Cells {
    length: usize,
    tiles_per_parity: usize,
    reach: Reach,
    cells: Vec<Cell>,
}

struct Cell {
    reads: Vec<u32>,
    column: usize,
    position: [usize; 3],
    is_surface: bool,
}

impl Cells {
    /// In `f32` twice the sites fill the same caches.
    pub fn new(geometry: &Geometry, float: Float, reach: Reach) -> Self {
        let [cell_sites, column_sites] =
            [CELL_SITES, COLUMN_SITES].map(|n| n * size_of::<f64>() / float.bytes());
        let ([nx, ny, nz, _], part) = (geometry.folded(), geometry.part());
        let (parities, row_sites) = (geometry.parities(), nx * geometry.width());
        // Whole rows in x, and whole cells in a plane, give a cell the fewest neighbours.
        let rows = divisor_near(ny, cell_sites * parities / row_sites);
        let length = match rows * nx / parities {
            tiles if tiles == 0 || tiles * geometry.width() > 2 * cell_sites => {
                cell_sites / geometry.width()
            }
            tiles => tiles * (cell_sites / (tiles * geometry.width())).max(1),
        };
        let tiles_per_parity = geometry.tiles() / parities;
        let count = tiles_per_parity.div_ceil(length);
        let mut cells = Self { length, tiles_per_parity, reach, cells: Vec::new() };

        // Cutting the planes in y shortens every stream, so only those of a large lattice are cut.
        let planes = divisor_near(nz, (column_sites / (row_sites * ny)).max(MIN_WIDTH));
        let band = divisor_near(ny, (column_sites / (row_sites * planes)).max(MIN_WIDTH));
        for cell in 0..count {
            let tiles = (0..parities).flat_map(|parity| cells.tiles(cell, parity));
            let neighbours = tiles.clone().flat_map(|tile| {
                reach.and_less().flat_map(move |reach| geometry.neighbours(reach)[tile])
            });
            let mut reads: Vec<u32> =
                neighbours.map(|next| (next.tile() % tiles_per_parity / length) as u32).collect();
            reads.push(cell as u32);
            reads.sort_unstable();
            reads.dedup();
            reads.shrink_to_fit();
            let lanes =
                |tile| (0..geometry.width()).filter_map(move |lane| geometry.own_site(tile, lane));
            let is_surface =
                !part.is_whole() && tiles.flat_map(lanes).any(|site| part.is_surface(site, reach));
            let [_, y, z, t] = geometry.site(cell * length, 0);
            let column = z / planes * ny + y / band;
            cells.cells.push(Cell { reads, column, position: [t, z, y], is_surface });
        }
        cells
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
}

impl Graph for Cells {
    fn cells(&self) -> usize {
        self.cells.len()
    }

    fn reads(&self, cell: usize) -> &[u32] {
        &self.cells[cell].reads
    }

    fn column(&self, cell: usize) -> usize {
        self.cells[cell].column
    }

    fn position(&self, cell: usize) -> [usize; 3] {
        self.cells[cell].position
    }

    fn is_surface(&self, cell: usize) -> bool {
        self.cells[cell].is_surface
    }
}

/// The divisor of `n` that is nearest to `wish`, by ratio.
fn divisor_near(n: usize, wish: usize) -> usize {
    let distance = |d: usize| 1024 * d.max(wish) / d.min(wish).max(1);
    (1..=n).filter(|&d| n.is_multiple_of(d)).min_by_key(|&d| distance(d)).unwrap_or(1)
}
