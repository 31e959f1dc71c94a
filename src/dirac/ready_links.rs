//! Links as the hopping term uses them, from a host or from an action's own smearing.

use num_complex::Complex64;

use super::Action;
use super::actions::Hopping;
use crate::error::{Error, Result};
use crate::field::GaugeField;
use crate::lattice::{Reach, Site};

/// A host's own staggered links, with their path weights in them. No smearing is done.
///
/// ```
/// use multishift::{Action, Dirac, Engine, GaugeField, ReadyLinks};
///
/// let fat = GaugeField::unit(&Engine::new()?, [4, 4, 4, 4])?;
/// let long = fat.try_clone()?;
/// let links = ReadyLinks::new(&fat).long(&long).include_phases().include_boundary();
/// let dirac = Dirac::from_ready_links(links, Action::hisq(0.01, 0.0))?;
/// # Ok::<(), multishift::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ReadyLinks<'a> {
    pub(super) fat: &'a GaugeField,
    pub(super) long: Option<&'a GaugeField>,
    pub(super) include_phases: bool,
    include_boundary: bool,
}

impl<'a> ReadyLinks<'a> {
    /// The links of the one-link hops, without staggered phases or boundary factors.
    pub fn new(fat: &'a GaugeField) -> Self {
        Self { fat, long: None, include_phases: false, include_boundary: false }
    }

    /// The links from x to x + 3μ, which HISQ and asqtad need.
    pub fn long(mut self, long: &'a GaugeField) -> Self {
        self.long = Some(long);
        self
    }

    /// Declares that the links hold the host's staggered phases, whichever they are. Fermion
    /// fields then keep their signs, in any [`Basis`](crate::Basis).
    pub fn include_phases(mut self) -> Self {
        self.include_phases = true;
        self
    }

    /// Declares that the links hold the boundary factors and twists. The action's are then unused.
    pub fn include_boundary(mut self) -> Self {
        self.include_boundary = true;
        self
    }

    /// Refuses links that a host cannot give for this action.
    pub(super) fn check(&self, action: &Action) -> Result<()> {
        let fault = match (action.definition().fattening(), self.long) {
            _ if action.family().hopping != Hopping::AntiHermitian => "take a gauge field",
            (Some(_), None) => "need long links too",
            (None, Some(_)) => "have no long links; take HISQ or asqtad",
            _ => return Ok(()),
        };
        Err(Error::invalid(format!("{} quarks {fault}", action.name())))
    }

    pub(super) fn field(&self, reach: Reach) -> Option<&'a GaugeField> {
        match reach {
            Reach::Near => Some(self.fat),
            Reach::Far => self.long,
        }
    }

    /// What a hop gains each time that it crosses the edge in a direction.
    pub(super) fn edge(&self, action: &Action, mu: usize) -> Complex64 {
        if self.include_boundary { Complex64::ONE } else { action.edge(mu) }
    }

    /// What multiplies a link in the hopping term, by its reach, site and direction.
    pub(super) fn factors(
        &self,
        action: &Action,
    ) -> impl Fn(Reach, Site, usize) -> Complex64 + Sync + use<> {
        let (dims, edges) = (self.fat.dims(), [0, 1, 2, 3].map(|mu| self.edge(action, mu)));
        // Three steps on an extent of 2 cross the edge twice.
        let powers = edges.map(|edge| [Complex64::ONE, edge, edge * edge]);
        let phase = (!self.include_phases).then_some(action.family().phase);
        move |reach, site, mu| {
            powers[mu][(site[mu] + reach.steps()) / dims[mu]]
                * phase.map_or(1.0, |phase| phase(site, mu))
        }
    }
}
