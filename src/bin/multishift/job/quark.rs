//! The parameters in which the quarks of one job may differ.

use multishift::io::Metadata;
use serde_json::{Value, json};

use super::{Fermions, joined, optional};
use crate::Result;
use crate::table::number;

/// A bare mass and its hopping parameter. Whichever the user gave is kept to the last bit.
#[derive(Clone, Copy)]
pub struct Mass {
    pub mass: f64,
    /// Staggered fermions have none.
    kappa: Option<f64>,
    given_as_kappa: bool,
}

impl Mass {
    pub fn bare(fermions: Fermions, mass: f64) -> Self {
        let kappa = (!fermions.is_staggered()).then(|| 0.5 / (4.0 + mass));
        Self { mass, kappa, given_as_kappa: false }
    }

    pub fn of_kappa(fermions: Fermions, kappa: f64) -> Result<Self> {
        if fermions.is_staggered() {
            return Err(format!("{} fermions have no kappa; give --mass", fermions.name()).into());
        }
        let mass = 0.5 / kappa - 4.0;
        if !mass.is_finite() {
            return Err(format!("kappa {} stands for an infinite mass", number(kappa)).into());
        }
        Ok(Self { mass, kappa: Some(kappa), given_as_kappa: true })
    }
}

impl std::fmt::Display for Mass {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.kappa.filter(|_| self.given_as_kappa) {
            Some(kappa) => write!(f, "kappa {}", number(kappa)),
            None => write!(f, "mass {}", number(self.mass)),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Quark {
    pub mass: Mass,
    pub naik_epsilon: Option<f64>,
    pub twisted_mass: Option<f64>,
}

impl Quark {
    /// What tells it from the other quarks of a propagator.
    pub fn name(&self) -> String {
        self.twisted_mass.map_or_else(|| self.to_string(), |mu| format!("mu {}", number(mu)))
    }

    /// The head and the cell of each of its columns in a table.
    pub fn cells(&self) -> impl Iterator<Item = (&'static str, String)> + use<> {
        let all = [
            ("mass", Some(self.mass.mass)),
            ("kappa", self.mass.kappa),
            ("naik epsilon", self.naik_epsilon),
            ("twisted mass", self.twisted_mass),
        ];
        all.into_iter().filter_map(|(head, value)| Some((head, number(value?))))
    }

    pub fn json(&self) -> Value {
        joined([
            json!({ "mass": self.mass.mass, "kappa": self.mass.kappa }),
            optional("naik_epsilon", self.naik_epsilon),
            optional("twisted_mass", self.twisted_mass),
        ])
    }

    /// Adds what `quarks` have beside their masses: one for all systems, or one for each.
    pub fn describe(quarks: &[Self], metadata: Metadata) -> Metadata {
        let each =
            |value: fn(&Self) -> Option<f64>| Vec::from_iter(quarks.iter().filter_map(value));
        metadata
            .naik_epsilons(&each(|quark| quark.naik_epsilon))
            .twisted_masses(&each(|quark| quark.twisted_mass))
    }
}

impl std::fmt::Display for Quark {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.mass.fmt(f)?;
        if let Some(epsilon) = self.naik_epsilon.filter(|&epsilon| epsilon != 0.0) {
            write!(f, " epsilon {}", number(epsilon))?;
        }
        self.twisted_mass.iter().try_for_each(|&mu| write!(f, " mu {}", number(mu)))
    }
}
