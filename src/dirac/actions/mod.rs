//! The fermion actions, one file each. Throughout, D = M - K, where M is a number.

mod asqtad;
mod hisq;
mod staggered;
mod wilson;

use num_complex::Complex64;

use super::stencil::{Projector, Signs, Stencil};
use crate::error::{Error, Result};
use crate::field::Fattening;
use crate::lattice::{Parity, Reach, Site};
use crate::solver::Space;

macro_rules! actions {
    ($($variant:ident($definition:ty),)+) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        enum Kind {
            $($variant($definition),)+
        }

        impl Action {
            pub(super) fn definition(&self) -> &dyn Definition {
                match &self.kind {
                    $(Kind::$variant(definition) => definition,)+
                }
            }
        }
    };
}

actions! {
    Wilson(wilson::Wilson),
    Staggered(staggered::Staggered),
    Asqtad(asqtad::Asqtad),
    Hisq(hisq::Hisq),
}

/// What sets one action apart.
pub(super) trait Definition {
    fn name(&self) -> &'static str;
    fn family(&self) -> &'static Family;

    /// Refuses parameters that make no sense.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    /// The coefficient of the clover term.
    fn csw(&self) -> f64 {
        0.0
    }

    /// How its fat and long links are made, if it has any.
    fn fattening(&self) -> Option<Fattening> {
        None
    }

    /// Roughly the least modulus of an eigenvalue of D, on a field with this plaquette.
    fn gap(&self, mass: f64, _plaquette: f64) -> f64 {
        mass.abs() + 0.005
    }
}

/// What the actions that share a kernel have in common.
pub(super) struct Family {
    pub spins: usize,
    /// M at mass zero.
    pub diagonal: f64,
    /// Roughly the largest modulus of an eigenvalue of K.
    pub radius: f64,
    pub hopping: Hopping,
    /// The sites of one parity in a cell, in `f64`: enough to hide a call, and few enough to stay in cache.
    pub cell_sites: usize,
    /// The number of sources that share a sweep best, where the links come from memory.
    pub columns: usize,
    /// γ5 on the even sites and on the odd ones.
    pub gamma5: [Signs; 2],
    /// The sign that the link from a site in a direction has in the hopping term.
    pub phase: fn(Site, usize) -> f64,
    pub kernel: fn(Space, &Stencil),
    /// For a hop across to another rank: by its direction, and whether it is one of D†.
    pub projector: fn(usize, bool) -> Projector,
}

/// The symmetry of the hopping term.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Hopping {
    /// Under a γ5 that acts on spin.
    Gamma5Hermitian,
    /// Its γ5 is the sign of a site's parity.
    AntiHermitian,
}

/// A fermion action with its parameters. The formulae are in `docs/conventions.md`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Action {
    kind: Kind,
    pub(super) mass: f64,
    pub(super) twisted_mass: f64,
    pub(super) twisted_sites: Option<Parity>,
    pub(super) boundary: [f64; 4],
    pub(super) twist: [f64; 4],
}

impl Action {
    fn new(kind: Kind, mass: f64) -> Self {
        let boundary = [1.0, 1.0, 1.0, -1.0];
        Self { kind, mass, twisted_mass: 0.0, twisted_sites: None, boundary, twist: [0.0; 4] }
    }

    /// The factors on the hops across the edges in x, y, z and t. By default time is antiperiodic.
    pub fn boundary(mut self, factors: [f64; 4]) -> Self {
        self.boundary = factors;
        self
    }

    /// Twisted boundaries: on top of its boundary factor, the forward hop across each edge gains
    /// exp(iπθ), and the backward hop its conjugate.
    pub fn twist(mut self, theta: [f64; 4]) -> Self {
        self.twist = theta;
        self
    }

    /// Adds iμγ5 to the operator of Wilson or clover quarks.
    ///
    /// For several μ in one Krylov space, leave it zero and see
    /// [`System::Hermitian`](crate::System::Hermitian).
    pub fn twisted_mass(mut self, mu: f64) -> Self {
        self.twisted_mass = mu;
        self
    }

    /// Puts the twisted mass on the sites of one parity only. On the even ones, the Schur
    /// complement is openQCD's D̂ + iμγ5.
    pub fn twisted_sites(mut self, parity: Parity) -> Self {
        self.twisted_sites = Some(parity);
        self
    }

    /// The complex numbers of a fermion field at one site: 12, or 3 if staggered.
    pub fn components(&self) -> usize {
        3 * self.family().spins
    }

    pub(super) fn family(&self) -> &'static Family {
        self.definition().family()
    }

    pub(super) fn name(&self) -> &'static str {
        self.definition().name()
    }

    /// That of its longest hop.
    pub(super) fn reach(&self) -> Reach {
        if self.definition().fattening().is_some() { Reach::Far } else { Reach::Near }
    }

    pub(super) fn has_clover(&self) -> bool {
        self.definition().csw() != 0.0
    }

    /// Whether K only joins sites of opposite parity.
    pub(super) fn only_hops(&self) -> bool {
        !self.has_clover() && self.twisted_mass == 0.0
    }

    /// M in D = M - K.
    pub(super) fn diagonal(&self) -> f64 {
        self.family().diagonal + self.mass
    }

    /// μ on the even sites and on the odd ones.
    pub(super) fn twisted_masses(&self) -> [f64; 2] {
        let acts = |parity| self.twisted_sites.is_none_or(|only| only == parity);
        [Parity::Even, Parity::Odd].map(|parity| if acts(parity) { self.twisted_mass } else { 0.0 })
    }

    /// What a forward hop gains each time that it crosses the edge in this direction.
    pub(super) fn edge(&self, mu: usize) -> Complex64 {
        self.boundary[mu] * Complex64::cis(std::f64::consts::PI * (self.twist[mu] % 2.0))
    }

    pub(super) fn check(&self) -> Result<()> {
        finite("the mass", self.mass)?;
        finite("the twisted mass", self.twisted_mass)?;
        self.definition().check()?;
        for mu in 0..4 {
            finite("a boundary factor", self.boundary[mu])?;
            finite("a twist", self.twist[mu])?;
        }
        if self.twisted_mass != 0.0 && self.family().hopping != Hopping::Gamma5Hermitian {
            let message = format!("{} quarks have no twisted mass; Wilson's do", self.name());
            return Err(Error::unsupported(message));
        }
        Ok(())
    }
}

fn finite(name: &str, value: f64) -> Result<()> {
    if value.is_finite() {
        return Ok(());
    }
    Err(Error::invalid(format!("{name} must be finite, not {value}")))
}
