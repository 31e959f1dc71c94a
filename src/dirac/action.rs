//! Which operator, and which system made from it.

use crate::error::{Error, Result};
use crate::names::named;

/// A fermion action with its parameters. The formulae are in `docs/conventions.md`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Action {
    pub(super) staggered: bool,
    pub(super) mass: f64,
    pub(super) csw: f64,
    pub(super) boundary: [f64; 4],
}

impl Action {
    /// Wilson quarks of bare mass m = 1/(2κ) - 4.
    pub fn wilson(mass: f64) -> Self {
        Self::clover(mass, 0.0)
    }

    /// Wilson quarks with a clover term.
    pub fn clover(mass: f64, csw: f64) -> Self {
        Self { staggered: false, mass, csw, boundary: [1.0, 1.0, 1.0, -1.0] }
    }

    /// Staggered quarks.
    pub fn staggered(mass: f64) -> Self {
        Self { staggered: true, ..Self::wilson(mass) }
    }

    /// The factors on the hops across the edges in x, y, z and t. By default time is antiperiodic.
    pub fn boundary(mut self, factors: [f64; 4]) -> Self {
        self.boundary = factors;
        self
    }

    /// The complex numbers of a fermion field at one site: 12, or 3 if staggered.
    pub fn components(&self) -> usize {
        if self.staggered { 3 } else { 12 }
    }

    pub(super) fn has_clover(&self) -> bool {
        self.csw != 0.0
    }

    /// M in D = M - K.
    pub(super) fn diagonal(&self) -> f64 {
        if self.staggered { self.mass } else { 4.0 + self.mass }
    }

    pub(super) fn name(&self) -> &'static str {
        match (self.staggered, self.has_clover()) {
            (true, _) => "staggered",
            (_, true) => "clover",
            _ => "Wilson",
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        let factors = self.boundary.map(|factor| ("a boundary factor", factor));
        let mut values = [("the mass", self.mass), ("csw", self.csw)].into_iter().chain(factors);
        match values.find(|(_, value)| !value.is_finite()) {
            Some((name, bad)) => Err(Error::invalid(format!("{name} must be finite, not {bad}"))),
            None => Ok(()),
        }
    }
}

/// The matrix A that a [`Dirac`](super::Dirac) operator stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum System {
    /// D itself, for which a shift is a change of mass.
    #[default]
    Dirac,
    /// D†D.
    Normal,
    /// D̂†D̂ on the even sites, where D̂ = D_ee - D_eo D_oo⁻¹ D_oe. It needs even extents.
    ///
    /// The odd sites of an input are ignored, and those of an output are zero. In a layout that
    /// has the even sites first, arrays may also end after them.
    SchurNormal,
}

named!(System, "system": Dirac "dirac", Normal "normal", SchurNormal "schur-normal");
