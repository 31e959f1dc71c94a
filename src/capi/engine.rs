//! Threads and the instruction set.

use std::ffi::{c_char, c_int};

use super::arguments::{Destination, Growing, array, check_array, named, required, settings};
use super::status::{Ending, Failure, call, create, free, multishift_error, multishift_status};
use crate::{Engine, EngineBuilder};

/// A team of threads and an instruction set. Solves that are to run at once need one each.
pub struct multishift_engine(pub(super) Engine);

#[repr(C)]
pub struct multishift_engine_options {
    pub size: usize,
    /// The number of threads, the calling one included. By default, one for each physical core
    /// of the process, or for each of `cpus`.
    pub threads: c_int,
    /// Nonzero keeps the threads from being pinned to cores.
    pub no_pinning: c_int,
    /// "auto", "scalar", "avx2", "avx512" or "neon".
    pub simd: *const c_char,
    /// The CPUs to run on, by Linux's numbers and in any order. By default those of the process.
    pub cpus: *const usize,
    pub cpu_count: usize,
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_engine_options {}

/// The threads that an engine has got. The array lives as long as its handle.
#[repr(C)]
pub struct multishift_engine_report {
    pub size: usize,
    /// The number of threads, the calling one included.
    pub threads: c_int,
    /// Nonzero if each thread has a CPU of its own.
    pub pinned: c_int,
    /// The CPU of each thread, the caller's first, or if they are not pinned, all that they share.
    pub cpus: *const usize,
    /// Zero where the system does not tell.
    pub cpu_count: usize,
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_engine_report {}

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
    // SAFETY: the header's contract.
    create(error, || Ok(multishift_engine(unsafe { builder(options) }?.build()?)))
}

pub(super) unsafe fn builder(options: *const multishift_engine_options) -> Ending<EngineBuilder> {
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
    // SAFETY: the header's contract.
    Ok(match unsafe { array(options.cpus, options.cpu_count, "cpus") }? {
        [] if options.cpus.is_null() => builder,
        cpus => builder.cpus(cpus.iter().copied()),
    })
}

/// Tells how many threads the engine has, and where they run.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_engine_get(
    engine: Option<&multishift_engine>,
    report: *mut multishift_engine_report,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    call(error, || {
        let engine = &required(engine, "engine")?.0;
        check_array(report, 1, "report")?;
        // SAFETY: the header's contract.
        unsafe { Destination::new(report, "report") }?.fill(multishift_engine_report {
            size: 0,
            threads: engine.threads() as c_int,
            pinned: engine.pinned().into(),
            cpus: engine.cpus().as_ptr(),
            cpu_count: engine.cpus().len(),
        });
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn multishift_engine_free(engine: Option<Box<multishift_engine>>) {
    free(engine);
}
