//! Wilson quarks, with or without a clover term.

use super::{Action, Definition, Family, Hopping, Kind, finite};
use crate::dirac::stencil::{Signs, wilson};
use crate::error::Result;

const WILSON: Family = Family {
    spins: 4,
    diagonal: 4.0,
    radius: 3.0,
    hopping: Hopping::Gamma5Hermitian,
    cell_sites: 64,
    columns: 4,
    gamma5: [Signs::Chirality; 2],
    phase: |_, _| 1.0,
    kernel: wilson::hop,
    projector: wilson::projector,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Wilson {
    csw: f64,
}

impl Action {
    /// Wilson quarks of bare mass m = 1/(2κ) - 4.
    pub fn wilson(mass: f64) -> Self {
        Self::clover(mass, 0.0)
    }

    /// Wilson quarks with a clover term.
    pub fn clover(mass: f64, csw: f64) -> Self {
        Self::new(Kind::Wilson(Wilson { csw }), mass)
    }
}

impl Definition for Wilson {
    fn name(&self) -> &'static str {
        if self.csw == 0.0 { "Wilson" } else { "clover" }
    }

    fn family(&self) -> &'static Family {
        &WILSON
    }

    fn check(&self) -> Result<()> {
        finite("csw", self.csw)
    }

    fn csw(&self) -> f64 {
        self.csw
    }

    /// The critical mass is a rough fit to the values at β = 6.0: -0.81, and -0.30 for csw = 1.769.
    fn gap(&self, mass: f64, plaquette: f64) -> f64 {
        let critical = -2.0 * (1.0 - plaquette).clamp(0.0, 1.0) * (1.0 - 0.36 * self.csw);
        (mass - critical).max(0.0) + 0.03
    }
}
