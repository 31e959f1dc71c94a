//! Hints to the compiler and the caches. None changes a result.

pub(crate) const CACHE_LINE: usize = 64;

/// Asks for the cache line at `address`, which need not be valid.
///
/// It is wanted in L2. But Zen 5 streams a tenth faster with the hint for L1, which fills L2 too.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and never faults, and every x86-64 CPU has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch reads nothing and never faults.
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{}]", in(reg) address.addr(), options(nostack, nomem, preserves_flags));
    }
    let _ = address;
}

/// Makes the compiler keep `scratch` in memory, finish its stores and forget what it has loaded.
///
/// Left alone it holds more values than there are registers, and spills them at random.
#[inline(always)]
pub(crate) fn fence<T>(scratch: &mut T) {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: the assembly is a comment.
    unsafe {
        std::arch::asm!("/* {} */", in(reg) std::ptr::from_mut(scratch), options(nostack, preserves_flags));
    }
    let _ = scratch;
}

/// A loop whose index is a constant in each pass, however long the body.
macro_rules! unroll {
    ($index:ident in [$($value:literal),+] $body:block) => {$({
        let $index: usize = $value;
        $body
    })+};
}
pub(crate) use unroll;
