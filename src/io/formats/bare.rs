//! Links with no header at all, as `fwrite` or NumPy's `tofile` leaves them.

use crate::error::{Error, Result};
use crate::io::array::{Axes, Fastest, LinkArray, Size};
use crate::io::binary::{Binary, Span, Storage, starts_with_rows};
use crate::io::header::Header;
use crate::io::input::{Input, other_group};
use crate::io::reals::Encoding;
use crate::io::{Format, ReadOptions};
use crate::lattice::{checked_volume, describe};

const ENCODINGS: [Encoding; 4] =
    [Encoding::little(64), Encoding::big(64), Encoding::little(32), Encoding::big(32)];

/// The first link tells the precision, the byte order and the rows: read any other way, its rows
/// are not orthonormal.
pub(super) fn headers(input: &Input, options: &ReadOptions) -> Result<Vec<Header>> {
    let starts_with = |encoding, shape| starts_with_rows(input.start(), encoding, shape);
    let storages = [3, 2].map(|rows| ENCODINGS.map(|encoding| Storage { encoding, rows }));
    let mut storages = storages.into_iter().flatten();
    let Some(storage) = storages.find(|way| starts_with(way.encoding, [way.rows, 3])) else {
        if ENCODINGS.into_iter().any(|encoding| starts_with(encoding, [2, 2])) {
            return Err(other_group("it starts with a unitary 2×2 matrix, as in SU(2)"));
        }
        return Ok(Vec::new());
    };
    let span = Span::rest(input, 0);
    let payload = Binary::new(input, span, None, storage)?;
    let mut header = Header::new(Format::Bare, None, payload);
    header.axes = Some(Axes::default());
    let sites = header.payload.sites();
    match options.dims {
        Some(dims) if checked_volume(dims)? != sites => {
            return Err(Error::invalid(format!(
                "the extents {} make {} sites, but the file holds {sites} ({storage}); it has no \
                 header, and may be cut short",
                describe(dims),
                checked_volume(dims)?
            )));
        }
        Some(dims) => {
            let (format, size) = (Format::Bare, Size::Extents(dims));
            let array = LinkArray { format, size, fastest: Fastest::Last, span, storage };
            header = array.header(input, options)?;
            // In standard order, the extents are held against the links too.
            if header.axes == Some(Axes::default()) {
                header.extents = [None; 4];
            }
        }
        None if options.axes.is_some_and(|axes| axes != Axes::default()) => {
            return Err(Error::invalid("the file has no header, so it lacks the extents"));
        }
        None => {}
    }
    header.warnings.push(format!(
        "the file has no header and nothing to check; its numbers were taken as links ({storage})"
    ));
    Ok(vec![header])
}
