//! DDalphaAMG's format: openQCD's header with the extents in t, z, y and x, and then the sites in
//! standard order, each with its links in t, z, y and x.

use crate::error::Result;
use crate::io::Format;
use crate::io::binary::Binary;
use crate::io::checks::Recorded;
use crate::io::header::Header;
use crate::io::order::{Order, STANDARD};
use crate::lattice::Dims;

pub(super) fn header(
    [t, z, y, x]: [usize; 4],
    plaquette: f64,
    payload: impl Fn(Dims) -> Result<Binary>,
) -> Result<Header> {
    let dims = [x, y, z, t];
    Ok(Header {
        order: Order::along(STANDARD, [3, 2, 1, 0]),
        // These files come from converters, which may have copied a printed value.
        plaquette: Some(Recorded::binary(plaquette, Recorded::LOOSE)),
        ..Header::new(Format::DdAlphaAmg, Some(dims), payload(dims)?)
    })
}
