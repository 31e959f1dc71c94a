//! Aligned memory for fields.

use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};

use aligned_vec::{AVec, RuntimeAlign};

use super::{describe_bytes, ensure_memory};
use crate::error::{Error, ErrorKind, Result};
use crate::simd::{CACHE_LINE, Real};
use crate::team::Team;

const HUGE_PAGE: usize = 2 << 20;

/// Numbers aligned for any register, on huge pages where the system has them.
pub(crate) struct Buffer<T>(AVec<T, RuntimeAlign>);

impl<T: Real> Buffer<T> {
    /// `len` zeros, which are `sections` equal arrays over the sites of one parity.
    ///
    /// Each thread zeroes its own slab of every section, which puts those pages on its NUMA node.
    pub fn zeros(team: &Team, len: usize, sections: usize, what: &str) -> Result<Self> {
        let bytes = len.saturating_mul(size_of::<T>());
        ensure_memory(bytes, what)?;
        let mut data = AVec::new(if bytes < HUGE_PAGE { CACHE_LINE } else { HUGE_PAGE });
        data.try_reserve_exact(len).map_err(|_| {
            let size = describe_bytes(bytes);
            Error::new(ErrorKind::OutOfMemory, format!("cannot allocate {size} for {what}"))
        })?;
        let start: *mut T = data.as_mut_ptr();
        #[cfg(target_os = "linux")]
        if bytes >= HUGE_PAGE {
            // SAFETY: the range is page-aligned and ours, and the advice changes no contents.
            unsafe { libc::madvise(start.cast(), bytes, libc::MADV_HUGEPAGE) };
        }
        // SAFETY: there is room for `len` elements, which need no value as `MaybeUninit`.
        let fresh = unsafe { std::slice::from_raw_parts_mut(start.cast::<MaybeUninit<T>>(), len) };
        for section in fresh.chunks_mut(len.div_ceil(sections).max(1)) {
            let slab = section.len().div_ceil(team.size());
            team.for_chunks(section, slab, |_, slab| slab.fill(MaybeUninit::new(T::default())));
        }
        // SAFETY: every element has just been written.
        unsafe { data.set_len(len) };
        Ok(Self(data))
    }
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self(AVec::new(CACHE_LINE))
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
