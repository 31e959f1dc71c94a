//! Moves a field between two tilings of one rank's part: to another precision, or into a margin.

use std::array::from_fn;

use crate::lattice::{Geometry, Site};
use crate::simd::Real;
use crate::team::{Shared, Team};

/// The memory of a field, and where its sites lie.
#[derive(Clone, Copy)]
pub(crate) struct Tiled<'a> {
    geometry: &'a Geometry,
    bytes: Shared<'a, u8>,
}

impl<'a> Tiled<'a> {
    pub fn shared(geometry: &'a Geometry, bytes: Shared<'a, u8>) -> Self {
        Self { geometry, bytes }
    }

    pub fn new<T: bytemuck::Pod>(geometry: &'a Geometry, numbers: &'a mut [T]) -> Self {
        // SAFETY: `retile` only reads the one field, and gives each tile of the other to one thread.
        Self { geometry, bytes: unsafe { Shared::new(numbers) }.cast() }
    }
}

/// Copies `factor` times a field with `reals` numbers a site, on one parity or all. A site that
/// `from` does not store is left as it is.
pub(crate) fn retile<A: Real, B: Real>(
    team: &Team,
    parity: Option<usize>,
    reals: usize,
    from: Tiled,
    factor: f64,
    to: Tiled,
) {
    let (source, target) = (from.geometry, to.geometry);
    let (first, tiles) = (source.tiles_on(parity).start, target.tiles_on(parity));
    let (from_width, to_width) = (source.width(), target.width());
    let (ahead, behind) = (source.part().inset(), target.part().inset());
    team.split(tiles.len(), &|run| {
        let (from, to) = (from.bytes.cast::<A>().cells(), to.bytes.cast::<B>().cells());
        for index in run {
            for lane in 0..to_width {
                let site = target.site(tiles.start + index, lane);
                let site: Site = from_fn(|mu| (site[mu] + ahead[mu]).wrapping_sub(behind[mu]));
                if (0..4).any(|mu| site[mu] >= source.dims()[mu]) {
                    continue;
                }
                let (tile, from_lane) = source.locate(site);
                let from = &from[(tile - first) * reals * from_width + from_lane..];
                let to = &to[index * reals * to_width + lane..];
                for k in 0..reals {
                    to[k * to_width].set(B::narrow(factor * from[k * from_width].get().widen()));
                }
            }
        }
    });
}
