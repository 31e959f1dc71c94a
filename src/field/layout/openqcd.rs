//! The order in which openQCD visits sites, before it parts the even from the odd.
//!
//! At every level of blocking, t runs slowest, then x and y, and z fastest. Positions are `u32`,
//! which holds any volume and divides faster.

use std::array::from_fn;

use crate::error::{Error, Result};
use crate::lattice::{Dims, Site, describe};

type Point = [u32; 4];

/// The directions, slowest first.
const NESTING: [usize; 4] = [3, 0, 1, 2];

pub(super) fn check_thread_block(dims: Dims, block: Dims) -> Result<()> {
    let fits = |mu: usize| block[mu].is_multiple_of(2) && dims[mu].is_multiple_of(block[mu]);
    if (0..4).all(|mu| block[mu] >= 4 && fits(mu)) {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "the extents of an openQCD thread's block must be even, at least 4 and divide {}, \
         but they are {}",
        describe(dims),
        describe(block)
    )))
}

/// Up to version 2.0, the whole lattice is cut into cache blocks.
pub(super) fn position(dims: Dims, site: Site) -> usize {
    in_cache_blocks(narrow(dims), narrow(site)) as usize
}

/// In version 2.4 each thread's block is first halved in every direction, into even extents with
/// the longer first, and each of the 16 parts is cut into cache blocks.
pub(super) fn threaded_position(dims: Dims, block: Dims, site: Site) -> usize {
    let mut part = narrow(block);
    let (mut start, mut point) = enter(narrow(dims), part, narrow(site));
    for mu in NESTING {
        let (whole, first) = (part[mu], part[mu].div_ceil(4) * 2);
        part[mu] = first;
        if point[mu] >= first {
            start += volume(part);
            point[mu] -= first;
            part[mu] = whole - first;
        }
    }
    (start + in_cache_blocks(part, point)) as usize
}

/// A cache block spans all of t, and 4, 3 or 2 sites of each other direction.
#[inline]
fn in_cache_blocks(extents: Point, point: Point) -> u32 {
    let side =
        |mu: usize| [4, 3].into_iter().find(|&side| extents[mu].is_multiple_of(side)).unwrap_or(2);
    let block = [side(0), side(1), side(2), extents[3]];
    let (start, point) = enter(extents, block, point);
    start + rank(block, point)
}

/// Among equal blocks: where the point's own starts, and the point's coordinates in it.
#[inline]
fn enter(extents: Point, block: Point, point: Point) -> (u32, Point) {
    let number = rank(from_fn(|mu| extents[mu] / block[mu]), from_fn(|mu| point[mu] / block[mu]));
    (number * volume(block), from_fn(|mu| point[mu] % block[mu]))
}

#[inline]
fn rank(extents: Point, point: Point) -> u32 {
    NESTING.iter().fold(0, |rank, &mu| rank * extents[mu] + point[mu])
}

#[inline]
fn volume(extents: Point) -> u32 {
    extents.iter().product()
}

#[inline]
fn narrow(values: [usize; 4]) -> Point {
    values.map(|value| value as u32)
}
