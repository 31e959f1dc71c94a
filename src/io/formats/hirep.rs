//! HiRep's format: the number of colours, the extents in t, x, y and z, the plaquette and the
//! links, all big-endian. z runs fastest, then y, x and t, and a site holds t, x, y and z.

use crate::error::Result;
use crate::io::Format;
use crate::io::binary::{Binary, Span, Storage};
use crate::io::checks::Recorded;
use crate::io::header::Header;
use crate::io::input::{Input, other_group};
use crate::io::order::Order;
use crate::io::reals::Encoding;
use crate::lattice::checked_volume;

const HEADER: usize = 28;
const STORAGE: Storage = Storage::full(Encoding::big(64));

pub(super) fn headers(input: &Input) -> Result<Vec<Header>> {
    let [colours, t, x, y, z] = STORAGE.encoding.endian.integers(input.start());
    let (dims, span) = ([x, y, z, t], Span::rest(input, HEADER as u64));
    match (colours, checked_volume(dims).is_ok()) {
        (3, sensible) if sensible || STORAGE.fits(input, span.offset)? => {}
        (2..=64, true) => {
            return Err(other_group(&format!("its HiRep header has {colours} colours")));
        }
        _ => return Ok(Vec::new()),
    }
    let plaquette = STORAGE.encoding.number(&input.header(HEADER)?[20..]);
    Ok(vec![Header {
        order: Order::along([2, 1, 0, 3], [3, 0, 1, 2]),
        plaquette: Some(Recorded::binary(plaquette, Recorded::TIGHT)),
        ..Header::new(Format::HiRep, Some(dims), Binary::new(input, span, Some(dims), STORAGE)?)
    }])
}
