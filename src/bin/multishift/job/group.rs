//! The systems of a job that are shifts of one operator, and so share a Krylov space.

use multishift::{Action, Complex64, Dirac, GaugeField, System};

use super::{Fermions, Mass, Quark};
use crate::Result;

/// What a group's operator takes for the job's source b.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RightSide {
    Plain,
    /// (D + iμγ5) x = b is (γ5 D + iμ) x = γ5 b, with the same norm of the residual on each site.
    Gamma5,
}

impl RightSide {
    /// Turns b into the right-hand side, or that back into b.
    pub(super) fn toggle(self, field: &mut [Complex64]) {
        if self == Self::Gamma5 {
            field.chunks_mut(6).skip(1).step_by(2).flatten().for_each(|z| *z = -*z);
        }
    }
}

pub struct Group {
    pub dirac: Dirac,
    /// The places of its systems among the job's, in ascending order.
    pub members: Vec<usize>,
}

/// How the quarks of a propagator become shifts of as few operators as can be.
#[derive(Clone, Copy)]
pub enum Sharing {
    /// Masses are shifts of the massless D. Each Naik ε has its own.
    Masses,
    /// Twisted masses are imaginary shifts of γ5 D.
    TwistedMasses,
    /// A twisted mass on one parity is no shift.
    Nothing,
}

impl Sharing {
    pub fn of(fermions: Fermions, quarks: &[Quark]) -> Self {
        match fermions.twisted_sites {
            Some(_) => Self::Nothing,
            None if quarks.iter().any(|quark| quark.twisted_mass.is_some()) => Self::TwistedMasses,
            None => Self::Masses,
        }
    }

    pub fn shift(self, quark: Quark) -> Complex64 {
        match self {
            Self::Masses => quark.mass.mass.into(),
            Self::TwistedMasses => Complex64::new(0.0, quark.twisted_mass.unwrap_or_default()),
            Self::Nothing => Complex64::ZERO,
        }
    }

    pub fn right_side(self) -> RightSide {
        if let Self::TwistedMasses = self { RightSide::Gamma5 } else { RightSide::Plain }
    }

    fn unshifted(self, fermions: Fermions, quark: Quark) -> Action {
        fermions.action(match self {
            Self::Masses => Quark { mass: Mass::bare(fermions, 0.0), ..quark },
            Self::TwistedMasses => Quark { twisted_mass: None, ..quark },
            Self::Nothing => quark,
        })
    }

    /// In the order of their first quarks. The gauge field is not kept.
    pub fn groups(
        self,
        gauge: GaugeField,
        fermions: Fermions,
        quarks: &[Quark],
    ) -> Result<Vec<Group>> {
        let (mut actions, mut groups) = (Vec::new(), Vec::<Group>::new());
        for (index, &quark) in quarks.iter().enumerate() {
            let action = self.unshifted(fermions, quark);
            if let Some(known) = actions.iter().position(|&known| known == action) {
                groups[known].members.push(index);
                continue;
            }
            let mut dirac = Dirac::new(&gauge, action)?;
            if let Self::TwistedMasses = self {
                dirac.set_system(System::Hermitian)?;
            }
            actions.push(action);
            groups.push(Group { dirac, members: vec![index] });
        }
        Ok(groups)
    }
}
