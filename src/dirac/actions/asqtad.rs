//! Asqtad quarks: one level of smearing, in which a path of n links is divided by u₀ⁿ⁻¹.

use super::staggered::STAGGERED;
use super::{Action, Definition, Family, Kind};
use crate::error::{Error, Result};
use crate::field::{Fattening, Weights};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Asqtad {
    u0: f64,
}

impl Action {
    /// Asqtad staggered quarks, with the tadpole factor u₀.
    pub fn asqtad(mass: f64, u0: f64) -> Self {
        Self::new(Kind::Asqtad(Asqtad { u0 }), mass)
    }
}

impl Definition for Asqtad {
    fn name(&self) -> &'static str {
        "asqtad"
    }

    fn family(&self) -> &'static Family {
        &STAGGERED
    }

    fn check(&self) -> Result<()> {
        if self.u0 > 0.0 && self.u0.powi(6).is_normal() {
            return Ok(());
        }
        Err(Error::invalid(format!("u0 must be a positive number near 1, not {}", self.u0)))
    }

    fn fattening(&self) -> Option<Fattening> {
        let tadpoles = |links: i32| self.u0.powi(1 - links);
        let weights = Weights {
            link: 5.0 / 8.0,
            staple: tadpoles(3) / 16.0,
            five: tadpoles(5) / 64.0,
            seven: tadpoles(7) / 384.0,
            lepage: -tadpoles(5) / 16.0,
        };
        Some(Fattening { first_level: None, weights, naik: -tadpoles(3) / 24.0 })
    }
}
