//! Grid's own LIME record. In a file of its `ScidacWriter`, no other need hold the extents.

use crate::error::Result;
use crate::io::header::printed_extents;
use crate::io::input::bad_file;
use crate::io::text::quoted;

pub(super) const RECORD: &str = "grid-format";

/// The extents in `<dimension><elem>4</elem>…</dimension>`, if the record has them.
pub(super) fn extents(xml: &str) -> Result<[Option<usize>; 4]> {
    let list = xml.split_once("<dimension>").and_then(|(_, rest)| rest.split_once("</dimension>"));
    let Some((list, _)) = list else { return Ok([None; 4]) };
    let between_tags = list.split(['<', '>']).step_by(2);
    let extents: Vec<_> = between_tags.flat_map(str::split_whitespace).collect();
    let four = <[&str; 4]>::try_from(&extents[..]).map_err(|_| {
        let list = quoted(&extents.join(" "));
        bad_file(format!("the lattice is not four-dimensional: its extents are {list}"))
    })?;
    printed_extents(four.map(Some))
}
