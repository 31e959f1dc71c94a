//! An array that the threads of a team read and write at the same time.

use std::cell::Cell;
use std::ops::Range;

use bytemuck::Pod;

/// A view of numbers that any thread may write. Views may overlap.
pub(crate) struct Shared<'a, T>(&'a [Cell<T>]);

// SAFETY: whoever makes a view promises that threads do not race on it.
unsafe impl<T: Send> Send for Shared<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Send> Sync for Shared<'_, T> {}

impl<T> Clone for Shared<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Shared<'_, T> {}

impl<'a, T: Pod> Shared<'a, T> {
    /// # Safety
    /// Within one job of a team, no element that one part writes may be read or written by another.
    pub unsafe fn new(data: &'a mut [T]) -> Self {
        Self(Cell::from_mut(data).as_slice_of_cells())
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    pub fn slice(self, range: Range<usize>) -> Self {
        Self(&self.0[range])
    }

    #[inline(always)]
    pub fn cells(self) -> &'a [Cell<T>] {
        self.0
    }

    /// Whether both views start at the same place.
    pub fn starts_with(self, other: Self) -> bool {
        self.0.as_ptr() == other.0.as_ptr()
    }

    /// The same memory as whole elements of another type, to which it must be aligned.
    #[inline(always)]
    pub fn cast<U: Pod>(self) -> Shared<'a, U> {
        let start = self.0.as_ptr().cast::<Cell<U>>();
        assert!(start.is_aligned());
        let len = size_of_val(self.0) / size_of::<U>();
        // SAFETY: the range is aligned and inside this one, and any bits are valid for both types.
        Shared(unsafe { std::slice::from_raw_parts(start, len) })
    }
}
