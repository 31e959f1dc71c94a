//! openQCD's format: the extents in t, x, y and z, three times the plaquette, and the eight links
//! at each odd site, all little-endian.

use super::ddalphaamg;
use crate::error::{Error, Result};
use crate::field::GaugeField;
use crate::io::binary::{Binary, Span, Storage, write_links};
use crate::io::checks::Recorded;
use crate::io::header::{Header, Labels};
use crate::io::input::{Input, spinor_file};
use crate::io::order::{Order, Places, site_along};
use crate::io::reals::Encoding;
use crate::io::{Format, Output};
use crate::lattice::{Dims, checked_volume, describe, has_parities, parity_of, step};

const HEADER: usize = 24;
const STORAGE: Storage = Storage::full(Encoding::little(64));

/// DDalphaAMG has the same header and length, so only the plaquette tells the two apart.
pub(super) fn headers(input: &Input) -> Result<Vec<Header>> {
    let sizes @ [t, x, y, z] = STORAGE.encoding.endian.integers(input.start());
    let (dims, span) = ([x, y, z, t], Span::rest(input, HEADER as u64));
    match checked_volume(dims) {
        // A spinor field has its norm in place of the plaquette, or nothing.
        Ok(volume) if [span.len, span.len + 8].contains(&(192 * volume as u64)) => {
            return Err(spinor_file("it has the header and the length of an openQCD spinor field"));
        }
        // Links behind absurd extents are a damaged file of this format, and not another format.
        Err(_) if !STORAGE.fits(input, span.offset)? => return Ok(Vec::new()),
        _ => {}
    }
    let plaquette = STORAGE.encoding.number(&input.header(HEADER)?[16..]) / 3.0;
    let payload = |dims| Binary::new(input, span, Some(dims), STORAGE);
    let mut headers = Vec::new();
    if has_parities(dims) {
        headers.push(Header {
            order: order(),
            plaquette: Some(Recorded::binary(plaquette, Recorded::TIGHT)),
            ..Header::new(Format::OpenQcd, Some(dims), payload(dims)?)
        });
    }
    headers.push(ddalphaamg::header(sizes, plaquette, payload)?);
    Ok(headers)
}

/// The odd sites, with z fastest and then y, x and t. Each has two groups: the links that leave
/// and reach it in t and x, and those in y and z.
fn order() -> Order {
    Order::new(Some(2), places)
}

fn places(dims: Dims, group: usize) -> Places {
    let mut site = site_along([2, 1, 0, 3], dims, group & !1);
    site[2] += 1 - parity_of(site);
    let [mu, nu] = [[3, 0], [1, 2]][group % 2];
    [(site, mu), (step(dims, site, mu, false), mu), (site, nu), (step(dims, site, nu, false), nu)]
}

pub(super) fn write(output: &mut Output, gauge: &GaugeField, _: u32, _: &Labels) -> Result<()> {
    let dims @ [x, y, z, t] = gauge.dims();
    if !has_parities(dims) {
        let dims = describe(dims);
        return Err(Error::unsupported(format!(
            "the openqcd format needs even extents, not {dims}"
        )));
    }
    output.put([t, x, y, z].map(|extent| (extent as u32).to_le_bytes()).as_flattened())?;
    output.put(&(3.0 * gauge.plaquette()).to_le_bytes())?;
    write_links(output, gauge, STORAGE.encoding, &order(), &mut ())
}
