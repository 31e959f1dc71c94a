//! Aligned structure-of-arrays storage, and its exchange with callers' arrays.
//!
//! A field is an array of tiles. A tile holds each real number of a site as one register, with one
//! site in each lane: number `k` of the site in `lane` of `tile` is at `(tile n + k) width + lane`,
//! where a site has `n` real numbers. Real and imaginary parts alternate.

mod array;
mod buffer;
mod gauge;
mod layout;
mod links;
mod margin;
mod matrix;
mod memory;
mod polar;
mod retile;
mod smearing;
mod su3;

pub(crate) use array::{Array, ArrayMut};
pub(crate) use buffer::{Buffer, Region};
pub use gauge::GaugeField;
pub(crate) use gauge::{Link, Paths};
pub use layout::{Basis, Layout, LinkOrder, SiteOrder};
pub(crate) use matrix::Matrix;
pub(crate) use memory::{available_memory, describe_bytes, ensure_memory, ensure_share};
pub(crate) use retile::{Tiled, retile};
pub(crate) use smearing::{Fattening, Smearing, Weights};
pub(crate) use su3::{inner, special_unitary, third_row};
