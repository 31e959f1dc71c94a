//! The options that choose the Dirac operator.

use clap::ValueEnum;
use multishift::Action;

use crate::table::number;
use crate::{Result, lists};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Kind {
    Wilson,
    Clover,
    Staggered,
}

#[derive(clap::Args)]
pub struct ActionArgs {
    /// The fermion action [default: wilson, or clover with --csw]
    #[arg(long, ignore_case = true)]
    action: Option<Kind>,
    /// The clover coefficient
    #[arg(long, value_name = "C", allow_hyphen_values = true, value_parser = lists::real)]
    csw: Option<f64>,
    /// The factor on the hop across the lattice's edge in each direction; 0 is allowed
    #[arg(long, value_name = "X,Y,Z,T", default_value = "1,1,1,-1")]
    #[arg(allow_hyphen_values = true, value_parser = lists::boundary)]
    boundary: [f64; 4],
}

impl ActionArgs {
    /// With a `default_csw`, the action is clover unless the options name another.
    pub fn resolve(&self, default_csw: Option<f64>) -> Result<Fermions> {
        let (kind, csw) = match (self.action, self.csw.or(default_csw)) {
            (None | Some(Kind::Clover), Some(csw)) => (Kind::Clover, csw),
            (Some(Kind::Clover), None) => return Err("--action clover needs --csw".into()),
            (kind, _) => (kind.unwrap_or(Kind::Wilson), 0.0),
        };
        let fermions = Fermions { kind, csw, boundary: self.boundary };
        if self.csw.is_some_and(|given| given != csw) {
            let name = fermions.name();
            return Err(format!("--csw needs --action clover: {name} has no clover term").into());
        }
        Ok(fermions)
    }
}

/// The one mass of an operator.
#[derive(clap::Args)]
#[group(id = "quark", required = true, multiple = false)]
pub struct QuarkArgs {
    /// The bare mass of D
    #[arg(long, value_name = "M", allow_hyphen_values = true, value_parser = lists::real)]
    mass: Option<f64>,
    /// The hopping parameter 1/(2 (4 + mass)), in place of --mass
    #[arg(long, value_name = "K", allow_hyphen_values = true, value_parser = lists::real)]
    kappa: Option<f64>,
}

impl QuarkArgs {
    pub fn resolve(&self, fermions: Fermions) -> Result<Mass> {
        match self.mass {
            Some(mass) => Ok(fermions.mass(mass)),
            None => fermions.kappa(self.kappa.ok_or("give the mass with --mass or --kappa")?),
        }
    }
}

/// All of an action but its mass.
#[derive(Clone, Copy)]
pub struct Fermions {
    pub kind: Kind,
    pub csw: f64,
    pub boundary: [f64; 4],
}

/// A bare mass and its hopping parameter. Whichever the user gave is kept to the last bit.
#[derive(Clone, Copy)]
pub struct Mass {
    pub mass: f64,
    /// Staggered fermions have none.
    pub kappa: Option<f64>,
    given_as_kappa: bool,
}

impl std::fmt::Display for Mass {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.kappa.filter(|_| self.given_as_kappa) {
            Some(kappa) => write!(f, "kappa {}", number(kappa)),
            None => write!(f, "mass {}", number(self.mass)),
        }
    }
}

impl Fermions {
    pub fn name(&self) -> &'static str {
        match self.kind {
            Kind::Wilson => "wilson",
            Kind::Clover => "clover",
            Kind::Staggered => "staggered",
        }
    }

    pub fn action(&self, mass: f64) -> Action {
        let action = match self.kind {
            Kind::Wilson => Action::wilson(mass),
            Kind::Clover => Action::clover(mass, self.csw),
            Kind::Staggered => Action::staggered(mass),
        };
        action.boundary(self.boundary)
    }

    pub fn components(&self) -> usize {
        self.action(0.0).components()
    }

    pub fn mass(&self, mass: f64) -> Mass {
        let kappa = (self.kind != Kind::Staggered).then(|| 0.5 / (4.0 + mass));
        Mass { mass, kappa, given_as_kappa: false }
    }

    pub fn kappa(&self, kappa: f64) -> Result<Mass> {
        if self.kind == Kind::Staggered {
            return Err("staggered fermions have no kappa; give --mass".into());
        }
        let mass = 0.5 / kappa - 4.0;
        if !mass.is_finite() {
            return Err(format!("kappa {} stands for an infinite mass", number(kappa)).into());
        }
        Ok(Mass { mass, kappa: Some(kappa), given_as_kappa: true })
    }
}

impl std::fmt::Display for Fermions {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())?;
        if self.kind == Kind::Clover {
            write!(f, ", csw {}", number(self.csw))?;
        }
        write!(f, ", boundary {}", self.boundary.map(number).join(","))
    }
}
