//! The four-dimensional lattice: its sites, their tiles and neighbours, and the cells of a sweep.

mod cells;
mod part;
mod sites;
mod tiles;

pub(crate) use cells::Cells;
pub use part::Part;
pub(crate) use part::sites_in;
pub use sites::Parity;
pub(crate) use sites::{
    Dims, MAX_EXTENT, Reach, Site, checked_volume, describe, has_parities, index_of, parity_of,
    site_at, step,
};
pub(crate) use tiles::{Geometry, Neighbour};
