//! The one matrix A of `solve` and `spectrum`.

use multishift::io::Metadata;
use multishift::{Dirac, GaugeField, Parity, System};
use serde_json::{Value, json};

use super::{ActionArgs, Fermions, Mass, Quark, joined, optional};
use crate::{Result, lists};

#[derive(clap::Args)]
#[group(id = "quark", required = true, multiple = false)]
struct MassArgs {
    /// The bare mass of D
    #[arg(long, value_name = "M", allow_hyphen_values = true, value_parser = lists::real)]
    mass: Option<f64>,
    /// The hopping parameter 1/(2 (4 + mass)), in place of --mass
    #[arg(long, value_name = "K", allow_hyphen_values = true, value_parser = lists::real)]
    kappa: Option<f64>,
}

#[derive(clap::Args)]
pub struct MatrixArgs {
    #[command(flatten)]
    mass: MassArgs,
    /// The sites of schur-normal [default: even]. It also keeps staggered normal to one parity
    #[arg(long)]
    parity: Option<Parity>,
    #[command(flatten)]
    action: ActionArgs,
}

impl MatrixArgs {
    pub fn resolve(&self, system: System) -> Result<Matrix> {
        let fermions = self.action.resolve(None)?;
        let mass = match (self.mass.mass, self.mass.kappa) {
            (Some(mass), _) => Mass::bare(fermions, mass),
            (_, Some(kappa)) => Mass::of_kappa(fermions, kappa)?,
            _ => return Err("give the mass with --mass or --kappa".into()),
        };
        let [quark] = self.action.quarks(fermions, &[mass])?[..] else {
            return Err("--twisted-mass takes one value here. Several are for propagator, or are \
                        the imaginary --shifts of solve --system hermitian"
                .into());
        };
        let keeps_to_a_parity =
            system == System::SchurNormal || system == System::Normal && fermions.is_staggered();
        if self.parity.is_some() && !keeps_to_a_parity {
            return Err(format!(
                "--parity needs --system schur-normal, or normal for staggered quarks: the {system} \
                 system of {} joins the even sites to the odd ones",
                fermions.name()
            )
            .into());
        }
        Ok(Matrix { fermions, quark, system, parity: self.parity })
    }
}

pub struct Matrix {
    pub fermions: Fermions,
    quark: Quark,
    pub system: System,
    /// As the user gave it.
    parity: Option<Parity>,
}

impl Matrix {
    pub fn operator(&self, gauge: GaugeField) -> Result<Dirac> {
        let mut dirac = Dirac::new(&gauge, self.fermions.action(self.quark))?;
        match self.parity {
            Some(parity) => dirac.set_system_on(self.system, parity)?,
            None => dirac.set_system(self.system)?,
        }
        Ok(dirac)
    }

    /// The only sites that it sees, if it does not see all.
    pub fn sites(&self) -> Option<Parity> {
        self.parity.or((self.system == System::SchurNormal).then_some(Parity::Even))
    }

    pub fn json(&self) -> Value {
        joined([
            self.quark.json(),
            json!({ "system": self.system.to_string() }),
            optional("parity", self.parity.map(|parity| parity.to_string())),
        ])
    }

    pub fn describe(&self, metadata: Metadata) -> Metadata {
        let metadata = metadata.mass(self.quark.mass.mass).system(self.system);
        Quark::describe(&[self.quark], self.parity.into_iter().fold(metadata, Metadata::parity))
    }
}

impl std::fmt::Display for Matrix {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let sites = self.parity.map_or(String::new(), |parity| format!(" on the {parity} sites"));
        write!(f, "{}{sites} at {}", self.system, self.quark)
    }
}
