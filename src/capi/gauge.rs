//! Links, from memory or from a file.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::path::Path;

use super::arguments::{
    Destination, Growing, array, array_mut, check_array, four, named, required, settings,
};
use super::engine::multishift_engine;
use super::layout::{in_precision, multishift_layout, read_layout};
use super::status::{Ending, c_text, call, create, free, multishift_error, multishift_status};
use crate::GaugeField;
use crate::io::{Axes, ReadOptions, read_gauge};

/// The links of a four-dimensional lattice, exactly as given.
pub struct multishift_gauge(pub(super) GaugeField);

#[repr(C)]
pub struct multishift_read_options {
    pub size: usize,
    /// The extents, for a file that does not hold them.
    pub dims: [usize; 4],
    /// Nonzero goes on past what would be `MULTISHIFT_CHECKSUM`.
    pub ignore_checksums: c_int,
    /// Nonzero projects each link onto SU(3).
    pub reunitarize: c_int,
    /// The order of the axes of NumPy or bare links, such as "mu,t,z,y,x" or "t,x,y,z,mu:txyz".
    /// NULL is the standard order, or another that the links leave no doubt of.
    pub axes: *const c_char,
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_read_options {}

/// What was found in a gauge file.
#[repr(C)]
pub struct multishift_read_report {
    pub size: usize,
    /// The checksums, plaquettes and link traces that the file records and its links match.
    pub checks_passed: usize,
    /// The largest modulus of an entry of U U† - 1, apart from zero links.
    pub unitarity: f64,
    /// The format's name.
    pub format: [c_char; 32],
    /// What a user should be told, one line each, in UTF-8. Empty if all is well.
    pub warnings: [c_char; 1024],
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_read_report {}

/// A field of unit matrices, into which to load links.
///
/// cbindgen:ptrs-as-arrays=[[dims; 4]]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_gauge_new(
    engine: Option<&multishift_engine>,
    dims: *const usize,
    error: Option<&mut multishift_error>,
) -> Option<Box<multishift_gauge>> {
    create(error, || {
        // SAFETY: the header's contract.
        let dims = unsafe { four(dims, "dims") }?;
        Ok(multishift_gauge(GaugeField::unit(&required(engine, "engine")?.0, dims)?))
    })
}

/// Reads a gauge file of any known format, and verifies its checksums.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_gauge_read(
    engine: Option<&multishift_engine>,
    path: *const c_char,
    options: *const multishift_read_options,
    report: *mut multishift_read_report,
    error: Option<&mut multishift_error>,
) -> Option<Box<multishift_gauge>> {
    create(error, || {
        check_array(path, 1, "path")?;
        // SAFETY: the header's contract.
        let (path, given) = unsafe { (CStr::from_ptr(path), settings(options, "options")?) };
        // SAFETY: the same.
        let destination = unsafe { Destination::new(report, "report") }?;
        let mut options = ReadOptions::new()
            .ignore_checksums(given.ignore_checksums != 0)
            .reunitarize(given.reunitarize != 0);
        if given.dims != [0; 4] {
            options = options.dims(given.dims);
        }
        if !given.axes.is_null() {
            // SAFETY: the header's contract.
            options = options.axes(unsafe { named::<Axes>(given.axes) }?);
        }
        let (gauge, info) = read_gauge(&required(engine, "engine")?.0, native(path)?, &options)?;
        destination.fill(multishift_read_report {
            size: 0,
            checks_passed: info.checks.iter().filter(|check| check.passed).count(),
            unitarity: info.unitarity,
            format: c_text(&info.format.to_string()),
            warnings: c_text(&info.warnings.join("\n")),
        });
        Ok(multishift_gauge(gauge))
    })
}

/// A path is any bytes on Unix, and UTF-8 elsewhere.
fn native(path: &CStr) -> Ending<&Path> {
    #[cfg(unix)]
    let name: &std::ffi::OsStr = std::os::unix::ffi::OsStrExt::from_bytes(path.to_bytes());
    #[cfg(not(unix))]
    let name = path.to_str().map_err(|_| super::status::Failure::invalid("`path` is not UTF-8"))?;
    Ok(Path::new(name))
}

/// Replaces the links with a copy of the caller's: 36 complex numbers a site.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_gauge_load(
    gauge: Option<&mut multishift_gauge>,
    links: *const c_void,
    length: usize,
    layout: *const multishift_layout,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    // SAFETY: the header's contract.
    call(error, || unsafe {
        let (gauge, (layout, single)) = (&mut required(gauge, "gauge")?.0, read_layout(layout)?);
        in_precision!(single, Z => Ok(gauge.load(array(links.cast::<Z>(), length, "links")?, layout)?))
    })
}

/// The same from one array for each direction, each with 9 complex numbers a site.
///
/// cbindgen:ptrs-as-arrays=[[links; 4]]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_gauge_load_directions(
    gauge: Option<&mut multishift_gauge>,
    links: *const *const c_void,
    length: usize,
    layout: *const multishift_layout,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    // SAFETY: the header's contract.
    call(error, || unsafe {
        let (gauge, (layout, single)) = (&mut required(gauge, "gauge")?.0, read_layout(layout)?);
        let starts = four(links, "links")?;
        in_precision!(single, Z => {
            let [x, y, z, t] = starts.map(|start| array(start.cast::<Z>(), length, "links[mu]"));
            Ok(gauge.load_directions([x?, y?, z?, t?], layout)?)
        })
    })
}

/// Copies the links into the caller's array.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_gauge_store(
    gauge: Option<&multishift_gauge>,
    links: *mut c_void,
    length: usize,
    layout: *const multishift_layout,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    // SAFETY: the header's contract.
    call(error, || unsafe {
        let (gauge, (layout, single)) = (&required(gauge, "gauge")?.0, read_layout(layout)?);
        in_precision!(single, Z => {
            Ok(gauge.store(array_mut(links.cast::<Z>(), length, "links")?, layout)?)
        })
    })
}

/// Gives the extents.
///
/// cbindgen:ptrs-as-arrays=[[dims; 4]]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_gauge_dims(
    gauge: Option<&multishift_gauge>,
    dims: *mut usize,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    call(error, || {
        // SAFETY: the header's contract.
        unsafe { array_mut(dims, 4, "dims") }?.copy_from_slice(&required(gauge, "gauge")?.0.dims());
        Ok(())
    })
}

/// Gives the mean of Re tr U / 3 over all plaquettes: a quick check of a layout.
#[unsafe(no_mangle)]
pub extern "C" fn multishift_gauge_plaquette(
    gauge: Option<&multishift_gauge>,
    plaquette: Option<&mut f64>,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    call(error, || {
        *required(plaquette, "plaquette")? = required(gauge, "gauge")?.0.plaquette();
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn multishift_gauge_free(gauge: Option<Box<multishift_gauge>>) {
    free(gauge);
}
