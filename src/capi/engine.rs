//! Threads and the instruction set.

use std::ffi::{c_char, c_int};

use super::arguments::{Growing, named, settings};
use super::status::{Failure, create, free, multishift_error};
use crate::Engine;

/// A team of threads and an instruction set. Solves that are to run at once need one each.
pub struct multishift_engine(pub(super) Engine);

#[repr(C)]
pub struct multishift_engine_options {
    pub size: usize,
    /// The number of threads, the calling one included. By default, one for each allowed core.
    pub threads: c_int,
    /// Nonzero keeps the threads from being pinned to cores.
    pub no_pinning: c_int,
    /// "auto", "scalar", "avx2", "avx512" or "neon".
    pub simd: *const c_char,
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_engine_options {}

/// The library's version, such as "1.2.3".
#[unsafe(no_mangle)]
pub extern "C" fn multishift_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Starts the threads. They end when this and every handle made from it are freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_engine_new(
    options: *const multishift_engine_options,
    error: Option<&mut multishift_error>,
) -> Option<Box<multishift_engine>> {
    create(error, || {
        // SAFETY: the header's contract.
        let options = unsafe { settings(options, "options") }?;
        // SAFETY: the header's contract.
        let simd = unsafe { named(options.simd) }?;
        let builder = Engine::builder().pinning(options.no_pinning == 0).simd(simd);
        let builder = match usize::try_from(options.threads) {
            Ok(0) => builder,
            Ok(threads) => builder.threads(threads),
            Err(_) => return Err(Failure::invalid("`threads` is negative")),
        };
        Ok(multishift_engine(builder.build()?))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn multishift_engine_free(engine: Option<Box<multishift_engine>>) {
    free(engine);
}
