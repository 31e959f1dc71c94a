//! The options that choose the Dirac operator.

use clap::ValueEnum;
use multishift::io::Metadata;
use multishift::{Action, Parity};
use serde_json::{Value, json};

use super::{Mass, Quark, joined, optional};
use crate::Result;
use crate::lists::{self, List};
use crate::table::number;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Kind {
    Wilson,
    Clover,
    Staggered,
    Asqtad,
    Hisq,
}

#[derive(clap::Args)]
pub struct ActionArgs {
    /// The fermion action [default: wilson, or clover with --csw]
    #[arg(long, ignore_case = true)]
    action: Option<Kind>,
    /// The clover coefficient
    #[arg(long, value_name = "C", allow_hyphen_values = true, value_parser = lists::real)]
    csw: Option<f64>,
    /// For hisq, the correction to the Naik term: one value, or one for each mass [default: 0]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = lists::reals)]
    naik_epsilon: Option<List<f64>>,
    /// For asqtad, the tadpole factor [default: 1]
    #[arg(long, value_name = "U", allow_hyphen_values = true, value_parser = lists::real)]
    u0: Option<f64>,
    /// For wilson and clover, the μ of D + iμγ5 at one --mass or --kappa. `propagator` takes several
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = lists::reals)]
    twisted_mass: Option<List<f64>>,
    /// Put the twisted mass on the even or the odd sites only; even is openQCD's convention
    #[arg(long, value_name = "PARITY", requires = "twisted_mass")]
    twisted_sites: Option<Parity>,
    /// The factor on the hop across the lattice's edge in each direction; 0 is allowed
    #[arg(long, value_name = "X,Y,Z,T", default_value = "1,1,1,-1")]
    #[arg(allow_hyphen_values = true, value_parser = lists::boundary)]
    boundary: [f64; 4],
    /// The θ of twisted boundaries: the forward hop across each edge gains exp(iπθ), on top of
    /// --boundary, and the backward hop its conjugate
    #[arg(long, value_name = "X,Y,Z,T", allow_hyphen_values = true, value_parser = lists::boundary)]
    twist: Option<[f64; 4]>,
}

impl ActionArgs {
    /// With a `default_csw`, the action is clover unless the options name another.
    pub fn resolve(&self, default_csw: Option<f64>) -> Result<Fermions> {
        let (kind, csw) = match (self.action, self.csw.or(default_csw)) {
            (None | Some(Kind::Clover), Some(csw)) => (Kind::Clover, csw),
            (Some(Kind::Clover), None) => return Err("--action clover needs --csw".into()),
            (kind, _) => (kind.unwrap_or(Kind::Wilson), 0.0),
        };
        let &Self { boundary, twist, twisted_sites, .. } = self;
        let u0 = (kind == Kind::Asqtad).then(|| self.u0.unwrap_or(1.0));
        let fermions = Fermions { kind, csw, u0, boundary, twist, twisted_sites };
        let (option, actions, term) = if self.csw.is_some_and(|given| given != csw) {
            ("--csw", "clover", "clover term")
        } else if self.u0.is_some() && kind != Kind::Asqtad {
            ("--u0", "asqtad", "tadpole factor")
        } else if self.naik_epsilon.is_some() && kind != Kind::Hisq {
            ("--naik-epsilon", "hisq", "correction to a Naik term")
        } else if self.twisted_mass.is_some() && fermions.is_staggered() {
            ("--twisted-mass", "wilson or clover", "twisted mass")
        } else {
            return Ok(fermions);
        };
        Err(format!("{option} needs --action {actions}: {} has no {term}", fermions.name()).into())
    }

    /// A quark for each mass, or for each twisted mass.
    pub fn quarks(&self, fermions: Fermions, masses: &[Mass]) -> Result<Vec<Quark>> {
        let count = masses.len();
        if let Some(list) = &self.twisted_mass {
            let &[mass] = masses else {
                return Err(
                    format!("--twisted-mass needs one --mass or --kappa, not {count}").into()
                );
            };
            let quark = |&mu| Quark { mass, naik_epsilon: None, twisted_mass: Some(mu) };
            return Ok(list.iter().map(quark).collect());
        }
        let epsilons = self.naik_epsilon.as_deref().unwrap_or(&[0.0]);
        let given = epsilons.len();
        if given != 1 && given != count {
            return Err(format!(
                "--naik-epsilon has {given} values; give one, or one for each mass ({count})"
            )
            .into());
        }
        let quark = |(&mass, &epsilon)| {
            let naik_epsilon = (fermions.kind == Kind::Hisq).then_some(epsilon);
            Quark { mass, naik_epsilon, twisted_mass: None }
        };
        Ok(masses.iter().zip(epsilons.iter().cycle()).map(quark).collect())
    }
}

/// What all quarks of a job have in common. Output tells the optional parts only if they are there.
#[derive(Clone, Copy)]
pub struct Fermions {
    kind: Kind,
    csw: f64,
    u0: Option<f64>,
    pub boundary: [f64; 4],
    twist: Option<[f64; 4]>,
    pub twisted_sites: Option<Parity>,
}

impl Fermions {
    pub fn name(&self) -> &'static str {
        match self.kind {
            Kind::Wilson => "wilson",
            Kind::Clover => "clover",
            Kind::Staggered => "staggered",
            Kind::Asqtad => "asqtad",
            Kind::Hisq => "hisq",
        }
    }

    pub fn is_staggered(&self) -> bool {
        !matches!(self.kind, Kind::Wilson | Kind::Clover)
    }

    pub fn components(&self) -> usize {
        if self.is_staggered() { 3 } else { 12 }
    }

    pub fn action(&self, quark: Quark) -> Action {
        let mass = quark.mass.mass;
        let action = match self.kind {
            Kind::Wilson => Action::wilson(mass),
            Kind::Clover => Action::clover(mass, self.csw),
            Kind::Staggered => Action::staggered(mass),
            Kind::Asqtad => Action::asqtad(mass, self.u0.unwrap_or(1.0)),
            Kind::Hisq => Action::hisq(mass, quark.naik_epsilon.unwrap_or_default()),
        };
        let action = action
            .boundary(self.boundary)
            .twist(self.twist.unwrap_or_default())
            .twisted_mass(quark.twisted_mass.unwrap_or_default());
        self.twisted_sites.into_iter().fold(action, Action::twisted_sites)
    }

    pub fn json(&self) -> Value {
        joined([
            json!({ "action": self.name(), "csw": self.csw, "boundary": self.boundary }),
            optional("u0", self.u0),
            optional("twist", self.twist),
            optional("twisted_sites", self.twisted_sites.map(|parity| parity.to_string())),
        ])
    }

    pub fn describe(&self, metadata: Metadata) -> Metadata {
        let metadata = metadata.action(self.name()).csw(self.csw).boundary(self.boundary);
        let metadata = self.u0.into_iter().fold(metadata, Metadata::u0);
        let metadata = self.twist.into_iter().fold(metadata, Metadata::twist);
        self.twisted_sites.into_iter().fold(metadata, Metadata::twisted_sites)
    }
}

impl std::fmt::Display for Fermions {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())?;
        if self.kind == Kind::Clover {
            write!(f, ", csw {}", number(self.csw))?;
        }
        if let Some(u0) = self.u0 {
            write!(f, ", u0 {}", number(u0))?;
        }
        if let Some(parity) = self.twisted_sites {
            write!(f, ", twisted mass on the {parity} sites")?;
        }
        write!(f, ", boundary {}", self.boundary.map(number).join(","))?;
        self.twist.iter().try_for_each(|theta| write!(f, ", twist {}", theta.map(number).join(",")))
    }
}
