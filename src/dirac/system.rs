//! The matrices that are made from an action's D.

use super::Action;
use super::actions::Hopping;
use crate::error::{Error, Result};
use crate::lattice::{Dims, Parity, describe, has_parities};
use crate::names::named;

/// The matrix A that a [`Dirac`](super::Dirac) operator stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum System {
    /// D itself, for which a shift is a change of mass.
    #[default]
    Dirac,
    /// D†D. For staggered quarks, a source on one parity is solved at half size.
    Normal,
    /// D̂†D̂ on the even sites, where D̂ = D_ee - D_eo D_oo⁻¹ D_oe. It needs even extents.
    ///
    /// The odd sites of an input are ignored, and those of an output are zero. In a layout that
    /// has the even sites first, arrays may also end after them.
    /// [`Dirac::set_system_on`](super::Dirac::set_system_on) puts it on the odd sites.
    SchurNormal,
    /// γ5 D. The staggered γ5 is the sign of a site's parity, and needs even extents.
    ///
    /// Twisted masses are its imaginary shifts: (D + iμγ5) x = b is (γ5 D + iμ) x = γ5 b.
    Hermitian,
}

named!(System, "system": Dirac "dirac", Normal "normal", SchurNormal "schur-normal",
    Hermitian "hermitian");

/// A matrix A, as far as it matters to the way in which it is solved.
#[derive(Clone, Copy, Debug)]
pub(super) struct Traits {
    pub action: Action,
    pub system: System,
    /// The only sites on which A acts.
    pub parity: Option<Parity>,
    pub dims: Dims,
    pub plaquette: f64,
}

impl Traits {
    /// Refuses an action or a system that makes no sense.
    pub fn check(&self) -> Result<()> {
        self.action.check()?;
        if self.action.twisted_sites.is_some() {
            self.check_parities("a twisted mass on one parity")?;
        }
        match (self.system, self.parity) {
            (System::SchurNormal, Some(parity)) => {
                self.check_parities("schur-normal")?;
                let twist = self.action.twisted_masses()[1 - parity.index()];
                if !self.can_eliminate(self.action.diagonal(), twist) {
                    return Err(Error::invalid(
                        "schur-normal divides by the diagonal of D, which this mass makes zero",
                    ));
                }
                Ok(())
            }
            (System::Normal, Some(_)) if self.is_staggered() => {
                self.check_parities("a system on one parity")
            }
            (system, Some(_)) => Err(Error::unsupported(format!(
                "the {system} system of {} quarks joins the even sites to the odd ones; only \
                 schur-normal, and normal for staggered quarks, keep to one parity",
                self.action.name()
            ))),
            (System::Hermitian, None) if self.is_staggered() => {
                self.check_parities("the staggered γ5")
            }
            _ => Ok(()),
        }
    }

    pub fn check_parities(&self, what: &str) -> Result<()> {
        if has_parities(self.dims) {
            return Ok(());
        }
        Err(Error::unsupported(format!("{what} needs even extents, not {}", describe(self.dims))))
    }

    pub fn is_staggered(&self) -> bool {
        self.action.family().hopping == Hopping::AntiHermitian
    }

    /// Whether a site's own term, M + C + iμγ5, is likely to have an inverse.
    pub fn can_eliminate(&self, diagonal: f64, twist: f64) -> bool {
        self.action.has_clover() || diagonal.hypot(twist).is_normal()
    }
}
