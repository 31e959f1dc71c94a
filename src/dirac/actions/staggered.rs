//! Staggered quarks with one-link hops, and what the improved ones share with them.

use super::{Action, Definition, Family, Hopping, Kind};
use crate::dirac::stencil::{Signs, staggered};

pub(super) const STAGGERED: Family = Family {
    spins: 1,
    diagonal: 0.0,
    radius: 1.5,
    hopping: Hopping::AntiHermitian,
    cell_sites: 128,
    columns: 6,
    gamma5: [Signs::Plus, Signs::Minus],
    phase: |site, mu| if site[..mu].iter().sum::<usize>() % 2 == 1 { -1.0 } else { 1.0 },
    kernel: staggered::hop,
    projector: staggered::projector,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Staggered;

impl Action {
    /// Staggered quarks.
    pub fn staggered(mass: f64) -> Self {
        Self::new(Kind::Staggered(Staggered), mass)
    }
}

impl Definition for Staggered {
    fn name(&self) -> &'static str {
        "staggered"
    }

    fn family(&self) -> &'static Family {
        &STAGGERED
    }
}
