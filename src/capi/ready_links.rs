//! Staggered operators on a host's own fat and long links.

use std::ffi::c_int;

use super::action::multishift_dirac_options;
use super::arguments::{Growing, required, settings};
use super::gauge::multishift_gauge;
use super::layout::multishift_layout;
use super::operator::{dirac_of, multishift_operator, new_dirac};
use super::status::{Ending, call, create, multishift_error, multishift_status};
use crate::{Dirac, ReadyLinks};

/// A host's own staggered links, with their path weights in them. No smearing is done.
#[repr(C)]
pub struct multishift_ready_links {
    pub size: usize,
    /// The links of the one-link hops.
    pub fat: *const multishift_gauge,
    /// The links from x to x + 3μ, for HISQ and asqtad.
    pub long_links: *const multishift_gauge,
    /// Nonzero if they hold the host's staggered phases, whichever those are. Fermion fields then
    /// keep their signs, in any basis.
    pub include_phases: c_int,
    /// Nonzero if they hold the boundary factors and twists. Those of the options are then unused.
    pub include_boundary: c_int,
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_ready_links {}

unsafe fn read_links<'a>(links: *const multishift_ready_links) -> Ending<ReadyLinks<'a>> {
    // SAFETY: the caller's promise.
    let given = unsafe { settings(links, "links") }?;
    // SAFETY: each is NULL or a live handle.
    let (fat, long) = unsafe { (given.fat.as_ref(), given.long_links.as_ref()) };
    let mut links = ReadyLinks::new(&required(fat, "links.fat")?.0);
    if let Some(long) = long {
        links = links.long(&long.0);
    }
    if given.include_phases != 0 {
        links = links.include_phases();
    }
    Ok(if given.include_boundary != 0 { links.include_boundary() } else { links })
}

/// As `multishift_dirac_new`, for a staggered action on ready links. Its ε or u₀ is not used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_dirac_from_ready_links(
    links: *const multishift_ready_links,
    options: *const multishift_dirac_options,
    layout: *const multishift_layout,
    error: Option<&mut multishift_error>,
) -> Option<Box<multishift_operator>> {
    // SAFETY: the header's contract.
    create(error, || unsafe {
        let links = read_links(links)?;
        new_dirac(options, layout, |action| Ok(Dirac::from_ready_links(links, action)?))
    })
}

/// As `multishift_dirac_set_links`, from ready links.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_dirac_set_ready_links(
    op: Option<&mut multishift_operator>,
    links: *const multishift_ready_links,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    // SAFETY: the header's contract.
    call(error, || Ok(dirac_of(op)?.0.set_ready_links(unsafe { read_links(links) }?)?))
}
