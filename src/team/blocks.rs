//! Cuts cells into a compact block for each thread, with borders that move from phase to phase.
//!
//! Threads with neighbouring numbers get neighbouring blocks of one range of the slowest
//! coordinate. That range is a run of memory, which the same threads were the first to touch.

use super::Graph;

/// The price of a cut in each coordinate: one in a faster coordinate also shortens the streams.
const PRICES: [f64; 3] = [1.0, 1.1, 3.0];

pub(super) struct Blocks<'a, G> {
    graph: &'a G,
    cells: &'a [usize],
    /// The blocks along each coordinate.
    grid: [usize; 3],
}

impl<'a, G: Graph> Blocks<'a, G> {
    /// The grid with the least surface for these cells, which are in ascending order.
    pub fn new(graph: &'a G, cells: &'a [usize], threads: usize) -> Self {
        let extents = [0, 1, 2].map(|axis| {
            let mut values: Vec<_> = cells.iter().map(|&cell| graph.position(cell)[axis]).collect();
            values.sort_unstable();
            values.dedup();
            values.len().max(1) as f64
        });
        let divisors = |n: usize| (1..=n).filter(move |&d| n.is_multiple_of(d));
        let grids = divisors(threads)
            .flat_map(|t| divisors(threads / t).map(move |z| [t, z, threads / t / z]));
        let price = |grid: &[usize; 3]| -> f64 {
            let cut = (0..3).filter(|&axis| grid[axis] > 1);
            cut.map(|axis| PRICES[axis] * grid[axis] as f64 / extents[axis]).sum()
        };
        let grid = grids.min_by(|a, b| price(a).total_cmp(&price(b))).unwrap_or([threads, 1, 1]);
        Self { graph, cells, grid }
    }

    /// Each thread's cells. With d coordinates cut, the blocks move by 1/(d + 1) of their size in each.
    pub fn of_phase(&self, phase: usize) -> Vec<Vec<usize>> {
        let steps = 1 + self.grid.iter().filter(|&&count| count > 1).count();
        let mut blocks = vec![self.cells.to_vec()];
        for axis in (0..3).filter(|&axis| self.grid[axis] > 1) {
            let cut = |block: Vec<usize>| self.cut(block, axis, phase % steps, steps);
            blocks = blocks.into_iter().flat_map(cut).collect();
        }
        blocks
    }

    /// Equal runs along one coordinate, moved by `step` out of `steps` parts of a run. The cells
    /// of a run keep their order, which starts behind a border of the slowest coordinate.
    fn cut(&self, block: Vec<usize>, axis: usize, step: usize, steps: usize) -> Vec<Vec<usize>> {
        let (len, count) = (block.len(), self.grid[axis]);
        let key = |index: usize| self.graph.position(block[index])[axis];
        let mut order: Vec<_> = (0..len).collect();
        order.sort_by_key(|&index| key(index));
        // Borders move by whole planes, where a run is that thick.
        let shift = len * step / (count * steps);
        let whole = order[..shift].partition_point(|&index| key(index) < key(order[shift]));
        order.rotate_left(if whole > 0 { whole } else { shift });
        let run = |part: usize| {
            let mut run = order[len * part / count..len * (part + 1) / count].to_vec();
            if axis > 0 {
                run.sort_unstable();
            }
            run.into_iter().map(|index| block[index]).collect()
        };
        (0..count).map(run).collect()
    }
}
