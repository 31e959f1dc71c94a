//! The names of the axes of an array of links.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};

const LETTERS: [char; 4] = ['x', 'y', 'z', 't'];
pub(super) const XYZT: [usize; 4] = [0, 1, 2, 3];
pub(super) const TXYZ: [usize; 4] = [3, 0, 1, 2];
pub(super) const TZYX: [usize; 4] = [3, 2, 1, 0];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Axis {
    /// The four axes of the lattice, side by side.
    Sites,
    Direction,
    Row,
    Column,
}

/// The order of the axes of NumPy or bare links. It is made from text, and prints as such.
///
/// The text names the axes as they stand in a NumPy shape, which for bare links is slowest first:
/// `x`, `y`, `z` and `t` side by side, and `mu` for the direction. The directions are numbered
/// x, y, z, t, unless `mu` is followed by another order. The matrix comes last, row by row, unless
/// `row` and `col` are named.
///
/// ```
/// use multishift::io::Axes;
///
/// assert_eq!(Axes::default().to_string(), "t,z,y,x,mu");
/// for text in ["mu,t,z,y,x", "t,x,y,z,mu:txyz", "row,col,x,y,z,t,mu"] {
///     assert_eq!(text.parse::<Axes>()?.to_string(), text);
/// }
/// # Ok::<(), multishift::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Axes {
    pub(super) order: [Axis; 4],
    /// The direction along each of the lattice's axes.
    pub(super) sites: [usize; 4],
    /// The direction of each of a site's links.
    pub(super) links: [usize; 4],
}

impl Default for Axes {
    fn default() -> Self {
        let order = [Axis::Sites, Axis::Direction, Axis::Row, Axis::Column];
        Self { order, sites: TZYX, links: XYZT }
    }
}

impl fmt::Display for Axes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letters = |directions: [usize; 4]| directions.map(|mu| LETTERS[mu].to_string());
        let name = |axis: &Axis| match axis {
            Axis::Sites => letters(self.sites).join(","),
            Axis::Direction if self.links == XYZT => "mu".to_owned(),
            Axis::Direction => format!("mu:{}", letters(self.links).concat()),
            Axis::Row => "row".to_owned(),
            Axis::Column => "col".to_owned(),
        };
        let named = self.order.strip_suffix(&[Axis::Row, Axis::Column]).unwrap_or(&self.order);
        f.pad(&named.iter().map(name).collect::<Vec<_>>().join(","))
    }
}

impl FromStr for Axes {
    type Err = Error;

    /// Letter case does not matter, nor what separates the names, if anything does.
    fn from_str(text: &str) -> Result<Self> {
        let mut plain = text.to_lowercase().replace(['μ', 'µ'], "mu").replace('=', ":");
        plain.retain(|c| !c.is_whitespace() && !",;()[]'\"\u{feff}".contains(c));
        parse(&plain.replace("column", "col")).ok_or_else(|| {
            Error::invalid(format!(
                "'{text}' is not an order of axes: name x, y, z and t side by side, and mu for the \
                 direction, as in mu,t,z,y,x; or as in t,x,y,z,mu:txyz if direction 0 is t"
            ))
        })
    }
}

fn parse(mut text: &str) -> Option<Axes> {
    let (mut axes, mut order) = (Axes::default(), Vec::new());
    let words = [("mu", Axis::Direction), ("row", Axis::Row), ("col", Axis::Column)];
    while !text.is_empty() {
        let word = words.iter().find_map(|&(word, axis)| Some((axis, text.strip_prefix(word)?)));
        let (axis, rest) = word.unwrap_or((Axis::Sites, text));
        text = rest;
        match (axis, text.strip_prefix(':')) {
            (Axis::Sites, _) => (axes.sites, text) = directions(text)?,
            (Axis::Direction, Some(rest)) => (axes.links, text) = directions(rest)?,
            _ => {}
        }
        order.push(axis);
    }
    if order.len() == 2 {
        order.extend([Axis::Row, Axis::Column]);
    }
    let whole = axes.order.iter().all(|axis| order.contains(axis));
    whole.then_some(Axes { order: order.try_into().ok()?, ..axes })
}

/// The four letters that a text starts with, each once, and the rest.
fn directions(text: &str) -> Option<([usize; 4], &str)> {
    let (letters, rest) = text.split_at_checked(4)?;
    let mut directions = [0; 4];
    for (mu, letter) in LETTERS.into_iter().enumerate() {
        directions[letters.find(letter)?] = mu;
    }
    Some((directions, rest))
}
