//! A field in double precision, time slice by time slice.

use std::cell::Cell;
use std::ops::Range;

use crate::lattice::Geometry;
use crate::simd::MAX_WIDTH;
use crate::team::{Shared, Team};

pub(super) struct Sliced<'a> {
    pub geometry: &'a Geometry,
    /// The tiles that the field holds.
    pub tiles: Range<usize>,
    /// The real numbers of a site.
    pub reals: usize,
    pub numbers: Shared<'a, f64>,
}

impl Sliced<'_> {
    /// The squared norm on each slice. One thread sums a whole slice, in the order of the tiles.
    pub fn squares(&self, team: &Team, squares: &mut [f64]) {
        let (width, extent) = (self.geometry.width(), self.geometry.dims()[3]);
        squares.fill(0.0);
        let squares = &mut squares[self.own_slices()];
        let share = squares.len().div_ceil(team.size());
        team.for_chunks(squares, share, |part, squares| {
            let own = part * share..part * share + squares.len();
            for tile in self.tiles.clone() {
                // A fold moves a lane by half the extent, or not at all.
                let first = self.slice_of(tile, 0);
                if !own.contains(&first) && !own.contains(&((first + extent / 2) % extent)) {
                    continue;
                }
                let mut sums = [0.0; MAX_WIDTH];
                for register in self.tile(tile).chunks_exact(width) {
                    sums.iter_mut().zip(register).for_each(|(sum, x)| *sum += x.get() * x.get());
                }
                for (lane, sum) in sums[..width].iter().enumerate() {
                    let slice = self.slice_of(tile, lane);
                    if own.contains(&slice) {
                        squares[slice - own.start] += sum;
                    }
                }
            }
        });
    }

    /// Multiplies each slice by its factor.
    pub fn scale(&self, team: &Team, factors: &[f64]) {
        let (width, factors) = (self.geometry.width(), &factors[self.own_slices()]);
        team.split(self.tiles.len(), &|run| {
            for tile in run.map(|index| self.tiles.start + index) {
                for lane in 0..width {
                    let Some(factor) = factors.get(self.slice_of(tile, lane)) else { continue };
                    let numbers = self.tile(tile)[lane..].iter().step_by(width);
                    numbers.for_each(|x| x.set(factor * x.get()));
                }
            }
        });
    }

    /// Zeroes the sites that only pad a rank's odd extents.
    pub fn clear_idle_sites(&self, team: &Team) {
        let width = self.geometry.width();
        team.split(self.tiles.len(), &|run| {
            for tile in run.map(|index| self.tiles.start + index) {
                for lane in (0..width).filter(|&lane| self.geometry.own_site(tile, lane).is_none())
                {
                    self.tile(tile)[lane..].iter().step_by(width).for_each(|x| x.set(0.0));
                }
            }
        });
    }

    /// This rank's slices among those of the whole lattice.
    fn own_slices(&self) -> Range<usize> {
        let part = self.geometry.part();
        part.origin()[3]..part.origin()[3] + part.extents()[3]
    }

    fn slice_of(&self, tile: usize, lane: usize) -> usize {
        self.geometry.site(tile, lane)[3]
    }

    fn tile(&self, tile: usize) -> &[Cell<f64>] {
        let len = self.reals * self.geometry.width();
        &self.numbers.cells()[(tile - self.tiles.start) * len..][..len]
    }
}
