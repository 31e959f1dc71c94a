//! Sources, the pion correlator, and quenched gauge fields to try them on.
//!
//! Fermion fields here are slices in the standard order, that of [`Layout::new`](crate::Layout::new):
//! x runs fastest, then y, z and t, and a site holds its 12 components, or 3 if staggered.
//!
//! ```
//! use multishift::Engine;
//! use multishift::physics::HeatBath;
//!
//! let gauge = HeatBath::new(6.0).sweeps(20).seed(1).generate(&Engine::new()?, [4, 4, 4, 4])?;
//! assert!((gauge.plaquette() - 0.6).abs() < 0.02);
//! # Ok::<(), multishift::Error>(())
//! ```

mod heat_bath;
mod link_update;
mod pion;
mod random;
mod source;
mod su2;

pub use heat_bath::HeatBath;
pub use pion::{Pion, open_slices};
pub use source::Source;

use crate::error::{Error, Result};
use crate::lattice::{Part, describe};

/// The components at each site of a fermion field of `len` complex numbers.
fn components(part: Part, len: usize) -> Result<usize> {
    let volume = part.volume();
    [12, 3].into_iter().find(|count| count * volume == len).ok_or_else(|| {
        Error::invalid(format!(
            "a fermion field on {} has {} complex numbers, or {} if staggered, not {len}",
            describe(part.extents()),
            12 * volume,
            3 * volume
        ))
    })
}
