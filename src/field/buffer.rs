//! Aligned memory for fields.

use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};

use aligned_vec::{AVec, RuntimeAlign};

use super::{describe_bytes, ensure_memory, ensure_share};
use crate::error::{Error, ErrorKind, Result};
use crate::simd::{CACHE_LINE, Real};
use crate::team::{Engine, Team};

const HUGE_PAGE: usize = 2 << 20;

/// `len` numbers that are arrays of `section` numbers, each over the sites of one parity.
#[derive(Clone, Copy)]
pub(crate) struct Region {
    pub len: usize,
    pub section: usize,
}

/// Numbers aligned for any register, on huge pages where the system has them.
pub(crate) struct Buffer<T>(AVec<T, RuntimeAlign>);

impl<T: Real> Buffer<T> {
    /// `len` zeros, which are `sections` equal arrays over the sites of one parity.
    ///
    /// Each thread zeroes its own slab of every section, which puts those pages on its NUMA node.
    pub fn zeros(team: &Team, len: usize, sections: usize, what: &str) -> Result<Self> {
        Self::in_regions(team, &[Region { len, section: len.div_ceil(sections) }], what)
    }

    /// A field on both parities, on every rank or on none.
    pub fn on_ranks(engine: &Engine, len: usize, what: &str) -> Result<Self> {
        let (ranks, bytes) = (engine.ranks(), len.saturating_mul(size_of::<T>()));
        // No rank allocates before all have seen what their node has left.
        ranks.agree(ensure_share(bytes, ranks.on_node(), what))?;
        ranks.agree(Self::zeros(engine.team(), len, 2, what))
    }

    /// As [`Self::zeros`], for regions whose sections differ in length.
    pub fn in_regions(team: &Team, regions: &[Region], what: &str) -> Result<Self> {
        let len = regions.iter().fold(0_usize, |len, region| len.saturating_add(region.len));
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
        let mut fresh =
            unsafe { std::slice::from_raw_parts_mut(start.cast::<MaybeUninit<T>>(), len) };
        for &Region { len, section } in regions {
            let region;
            (region, fresh) = fresh.split_at_mut(len);
            for section in region.chunks_mut(section.max(1)) {
                let slab = section.len().div_ceil(team.size());
                team.for_chunks(section, slab, |_, slab| slab.fill(MaybeUninit::new(T::default())));
            }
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
