//! Lanes, run-time dispatch, and the only intrinsics of the crate.
//!
//! A [`Kernel`] is written once, for any [`Lanes`], and [`Backend::run`] compiles it for each
//! instruction set. Everything that a kernel calls must be `#[inline(always)]`: a function left
//! out of line is compiled without the instruction set, and each of its operations becomes a call.

mod backend;
mod complex;
#[cfg(test)]
mod emulated;
mod hints;
mod lanes;
#[cfg(target_arch = "aarch64")]
mod neon;
mod real;
mod scalar;
mod unfused;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use backend::Simd;
pub(crate) use backend::{Backend, Kernel};
pub(crate) use complex::Pair;
pub(crate) use hints::{CACHE_LINE, fence, prefetch, unroll};
pub(crate) use lanes::{Lanes, MAX_WIDTH, plain_data};
pub(crate) use real::Float;
pub use real::Real;
pub(crate) use unfused::Unfused;
