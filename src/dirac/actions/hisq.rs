//! Highly improved staggered quarks: two levels of smearing, with a projection onto U(3) between.

use super::staggered::STAGGERED;
use super::{Action, Definition, Family, Kind, finite};
use crate::error::Result;
use crate::field::{Fattening, Weights};

const FAT7: Weights = Weights {
    link: 1.0 / 8.0,
    staple: 1.0 / 16.0,
    five: 1.0 / 64.0,
    seven: 1.0 / 384.0,
    lepage: 0.0,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Hisq {
    naik_epsilon: f64,
}

impl Action {
    /// HISQ quarks. The correction ε to the Naik term is 0 for light quarks.
    ///
    /// It changes the links, so only masses of equal ε can be shifts of one operator.
    pub fn hisq(mass: f64, naik_epsilon: f64) -> Self {
        Self::new(Kind::Hisq(Hisq { naik_epsilon }), mass)
    }
}

impl Definition for Hisq {
    fn name(&self) -> &'static str {
        "HISQ"
    }

    fn family(&self) -> &'static Family {
        &STAGGERED
    }

    fn check(&self) -> Result<()> {
        finite("the Naik ε", self.naik_epsilon)
    }

    fn fattening(&self) -> Option<Fattening> {
        let epsilon = self.naik_epsilon;
        let weights = Weights { link: 1.0 + epsilon / 8.0, lepage: -1.0 / 8.0, ..FAT7 };
        Some(Fattening { first_level: Some(FAT7), weights, naik: -(1.0 + epsilon) / 24.0 })
    }
}
