//! How a kernel reads its arrays, and asks for them in advance.

use std::ops::Range;

use super::Turn;
use crate::simd::{CACHE_LINE, prefetch};

/// An array of tiles that a kernel can index without a branch.
pub(super) struct Tiles<'a, T> {
    tiles: &'a [T],
    first: usize,
}

impl<T> Clone for Tiles<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Tiles<'_, T> {}

impl<'a, T> Tiles<'a, T> {
    #[inline(always)]
    pub fn new(tiles: &'a [T], first: usize) -> Self {
        assert!(!tiles.is_empty());
        Self { tiles, first }
    }

    /// The clamp stands in for a bounds check. It never acts on a tile that is read.
    #[inline(always)]
    pub fn at(&self, tile: usize) -> &'a T {
        &self.tiles[tile.wrapping_sub(self.first).min(self.tiles.len() - 1)]
    }

    #[inline(always)]
    pub fn run(&self, tiles: &Range<usize>) -> &'a [T] {
        &self.tiles[tiles.start - self.first..tiles.end - self.first]
    }

    /// The memory from `tile` on, in steps of one tile.
    #[inline(always)]
    pub fn stream(&self, tile: usize) -> Stream {
        let next = self.tiles.as_ptr().wrapping_sub(self.first).wrapping_add(tile).cast();
        Stream { next, step: size_of::<T>() }
    }
}

/// Memory that will soon be needed. It is never read through this.
#[derive(Clone, Copy)]
pub(super) struct Stream {
    next: *const u8,
    step: usize,
}

impl Stream {
    /// A stream that stays on something which is in cache, so that a loop needs no branch.
    #[inline(always)]
    pub fn idle<T>(cached: &T) -> Self {
        Self { next: std::ptr::from_ref(cached).cast(), step: 0 }
    }

    #[inline(always)]
    pub fn in_steps_of(self, step: usize) -> Self {
        Self { step, ..self }
    }

    /// One column's share of the next `steps` steps, itself in as many steps.
    #[inline(always)]
    pub fn share(self, Turn { column, columns }: Turn, steps: usize) -> Self {
        let step = self.step / columns;
        Self { next: self.next.wrapping_add(column * steps * step), step }
    }

    /// The next `bytes`, a constant. The stream moves on by one step.
    #[inline(always)]
    pub fn take(&mut self, bytes: usize) -> Wanted {
        let start = self.next;
        self.next = start.wrapping_add(self.step);
        Wanted { start, lines: bytes.div_ceil(CACHE_LINE) }
    }
}

/// Cache lines to ask for.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    start: *const u8,
    lines: usize,
}

impl Wanted {
    /// Asks for one of `shares` equal shares.
    #[inline(always)]
    pub fn fetch(self, share: usize, shares: usize) {
        for line in self.lines * share / shares..self.lines * (share + 1) / shares {
            prefetch(self.start.wrapping_add(line * CACHE_LINE));
        }
    }
}
