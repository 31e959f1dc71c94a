//! The order, basis and precision of a caller's arrays.

use std::ffi::c_int;

use super::arguments::{Growing, choice, settings};
use super::status::{Ending, Failure};
use crate::{Basis, Layout, LinkOrder, SiteOrder};

// No two sets of constants share a value, so one in the wrong field is refused.

/// Even-odd sites and direction-major links, as in QDP++'s default `cb2` layout.
pub const MULTISHIFT_HOST_CHROMA: c_int = 101;
/// Even-odd sites, site-major links and MILC's basis.
pub const MULTISHIFT_HOST_MILC: c_int = 102;
/// openQCD's sites, links and basis. Version 2.4 also needs `thread_block`.
pub const MULTISHIFT_HOST_OPENQCD: c_int = 103;

/// x runs fastest, then y, z and t.
pub const MULTISHIFT_SITES_LEXICOGRAPHIC: c_int = 201;
/// The even sites and then the odd ones, each in lexicographic order.
pub const MULTISHIFT_SITES_EVEN_ODD: c_int = 202;
/// The even sites and then the odd ones, each in openQCD's cache blocks.
pub const MULTISHIFT_SITES_OPENQCD: c_int = 203;

/// Site by site, each with its links in x, y, z and t.
pub const MULTISHIFT_LINKS_SITE_MAJOR: c_int = 301;
/// The x links of all sites, then the y, z and t links.
pub const MULTISHIFT_LINKS_DIRECTION_MAJOR: c_int = 302;
/// The odd sites only, each with U_μ(x) and U_μ(x - μ) for μ = t, x, y and z.
pub const MULTISHIFT_LINKS_ODD_SITES: c_int = 303;

/// DeGrand and Rossi's γ matrices, and staggered phases in the order x, y, z, t.
pub const MULTISHIFT_BASIS_DEGRAND_ROSSI: c_int = 401;
/// The opposite sign of every γ_μ, and staggered phases in the order t, x, y, z.
pub const MULTISHIFT_BASIS_MILC: c_int = 402;
/// The opposite sign of γx, γz and γt.
pub const MULTISHIFT_BASIS_OPENQCD: c_int = 403;

/// How the caller's arrays are ordered. A link is a 3×3 matrix, row by row. A fermion field holds
/// a site's components together, with colour running faster than spin.
#[repr(C)]
pub struct multishift_layout {
    pub size: usize,
    /// A `MULTISHIFT_HOST_` preset for the next three fields. Without one, each defaults to the
    /// first of its constants.
    pub host: c_int,
    /// A `MULTISHIFT_SITES_` constant.
    pub sites: c_int,
    /// A `MULTISHIFT_LINKS_` constant.
    pub links: c_int,
    /// A `MULTISHIFT_BASIS_` constant.
    pub basis: c_int,
    /// The bytes of a real number: `sizeof(double)`, the default, or `sizeof(float)`.
    pub real_size: usize,
    /// For the sites of openQCD 2.4: `{L1_TRD, L2_TRD, L3_TRD, L0_TRD}`.
    pub thread_block: [usize; 4],
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_layout {}

/// The layout, and whether the arrays are in single precision.
pub(super) unsafe fn read_layout(layout: *const multishift_layout) -> Ending<(Layout, bool)> {
    // SAFETY: the caller's promise.
    let given = unsafe { settings(layout, "layout") }?;
    let hosts = [
        (0, Layout::new()),
        (MULTISHIFT_HOST_CHROMA, Layout::chroma()),
        (MULTISHIFT_HOST_MILC, Layout::milc()),
        (MULTISHIFT_HOST_OPENQCD, Layout::openqcd()),
    ];
    let layout = choice(given.host, "host", &hosts)?;
    let sites = [
        (0, layout),
        (MULTISHIFT_SITES_LEXICOGRAPHIC, layout.sites(SiteOrder::Lexicographic)),
        (MULTISHIFT_SITES_EVEN_ODD, layout.sites(SiteOrder::EvenOdd)),
        (MULTISHIFT_SITES_OPENQCD, layout.sites(SiteOrder::OpenQcd)),
    ];
    let layout = choice(given.sites, "sites", &sites)?;
    let links = [
        (0, layout),
        (MULTISHIFT_LINKS_SITE_MAJOR, layout.links(LinkOrder::SiteMajor)),
        (MULTISHIFT_LINKS_DIRECTION_MAJOR, layout.links(LinkOrder::DirectionMajor)),
        (MULTISHIFT_LINKS_ODD_SITES, layout.links(LinkOrder::OddSites)),
    ];
    let layout = choice(given.links, "links", &links)?;
    let bases = [
        (0, layout),
        (MULTISHIFT_BASIS_DEGRAND_ROSSI, layout.basis(Basis::DeGrandRossi)),
        (MULTISHIFT_BASIS_MILC, layout.basis(Basis::Milc)),
        (MULTISHIFT_BASIS_OPENQCD, layout.basis(Basis::OpenQcd)),
    ];
    let mut layout = choice(given.basis, "basis", &bases)?;

    if given.thread_block != [0; 4] {
        if layout != layout.sites(SiteOrder::OpenQcd) {
            return Err(Failure::invalid("`thread_block` belongs to openQCD's order of sites"));
        }
        layout = layout.sites(SiteOrder::OpenQcdThreads(given.thread_block));
    }
    match given.real_size {
        0 | 8 => Ok((layout, false)),
        4 => Ok((layout, true)),
        bytes => Err(Failure::invalid(format!("`real_size` must be 4 or 8, not {bytes}"))),
    }
}

/// Evaluates `$body` with `$number` as the type of the caller's complex numbers.
macro_rules! in_precision {
    ($single:expr, $number:ident => $body:expr) => {
        if $single {
            type $number = $crate::Complex32;
            $body
        } else {
            type $number = $crate::Complex64;
            $body
        }
    };
}
pub(super) use in_precision;
