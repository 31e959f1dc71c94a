//! The methods, one file each. In them A is the seed's operator, and σ a shift's distance from it.
//!
//! A method starts from a residual `r` of norm 1, and from shifts whose own vectors are zero but
//! for x. It runs until [`Run::proceed`] or a breakdown stops it.

mod bicg;
mod bicgstab;
mod bioresu;
mod cg;
mod cr;
mod lanczos;
mod minres;
pub(super) mod mr;
mod qmr2;
mod qmr3;
mod recurrences;
mod tfqmr;

use std::convert::Infallible;

use num_complex::Complex64;

use super::krylov::{Run, Stop};
use super::operator::{Mixing, Symmetry};
use super::vectors::Vector;
use crate::error::{Error, Result};
use crate::names::named;

const ONE: Complex64 = Complex64::ONE;
const ZERO: Complex64 = Complex64::ZERO;

type Stopped = std::result::Result<Infallible, Stop>;

/// A method, and what it needs.
pub(super) struct Recipe {
    pub solve: fn(&mut Run, Vector) -> Stopped,
    pub needs: Symmetry,
    /// The seed's vectors, its residual included.
    pub seed_vectors: usize,
    /// Each shift's vectors, its solution included.
    pub shift_vectors: usize,
    /// The seed's vectors of one iteration that the shifts' updates read.
    pub kept_vectors: usize,
    /// Whether the seed's own solution can do with the seed's search direction.
    pub updates_seed_directly: bool,
    /// Whether a solution is only ever added to, so that a sum of solutions can be.
    pub accumulates: bool,
    /// Whether the vector given to `proceed` is the residual of x, and may be replaced by a truer one.
    pub takes_new_residual: bool,
}

macro_rules! methods {
    ($($(#[$doc:meta])* $variant:ident $name:literal => $recipe:path,)+) => {
        /// A multi-shift Krylov method.
        ///
        /// The `Gamma5` forms use γ5-Hermiticity to save the application of the adjoint.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Method {
            /// CG where the system is positive definite, MINRES where it is only Hermitian, and
            /// BiCGstab elsewhere. If that fails on a shift, a second method is tried.
            #[default]
            Auto,
            $($(#[$doc])* $variant,)+
        }

        named!(Method, "solver": Auto "auto", $($variant $name),+);

        impl Method {
            /// Every method but `Auto`.
            pub const ALL: &[Method] = &[$(Self::$variant),+];

            pub(super) fn recipe(self) -> &'static Recipe {
                match self {
                    Self::Auto => &bicgstab::BICGSTAB,
                    $(Self::$variant => &$recipe,)+
                }
            }
        }
    };
}

methods! {
    /// BiCGstab-M, the method of choice for Wilson and clover quarks.
    Bicgstab "bicgstab" => bicgstab::BICGSTAB,
    /// CG-M, for positive definite systems.
    Cg "cg" => cg::CG,
    /// CR-M, for Hermitian systems.
    Cr "cr" => cr::CR,
    /// MR-M, which needs the least memory and the most iterations.
    Mr "mr" => mr::MR,
    /// BiCG-M.
    Bicg "bicg" => bicg::BICG,
    /// BiCG-M with γ5.
    BicgGamma5 "bicg-gamma5" => bicg::BICG_GAMMA5,
    /// BiCG by three-term Lanczos recurrences.
    Bioresu "bioresu" => bioresu::BIORESU,
    /// BIORESU with γ5.
    BioresuGamma5 "bioresu-gamma5" => bioresu::BIORESU_GAMMA5,
    /// QMR-M with three-term recurrences.
    Qmr3 "qmr3" => qmr3::QMR3,
    /// Three-term QMR-M with γ5.
    Qmr3Gamma5 "qmr3-gamma5" => qmr3::QMR3_GAMMA5,
    /// QMR-M with coupled two-term recurrences.
    Qmr2 "qmr2" => qmr2::QMR2,
    /// Two-term QMR-M with γ5.
    Qmr2Gamma5 "qmr2-gamma5" => qmr2::QMR2_GAMMA5,
    /// Transpose-free QMR-M.
    Tfqmr "tfqmr" => tfqmr::TFQMR,
    /// MINRES-M, for Hermitian systems that need not be definite.
    Minres "minres" => minres::MINRES,
}

impl Method {
    pub(crate) fn fits(self, symmetry: Symmetry) -> bool {
        self.recipe().needs <= symmetry
    }

    /// The later steps of a solution can be kept apart only if they are just added to it.
    pub(crate) fn boldest_mixing(self) -> Mixing {
        match self.recipe() {
            Recipe { takes_new_residual: true, .. } => Mixing::Anchored,
            Recipe { accumulates: true, .. } => Mixing::Early,
            _ => Mixing::Off,
        }
    }

    /// This method, or the best one if it is `Auto`. `system` names the operator in a refusal.
    pub(crate) fn settle(self, symmetry: Symmetry, system: impl Fn() -> String) -> Result<Self> {
        let best = match symmetry {
            Symmetry::Positive => Self::Cg,
            Symmetry::Hermitian => Self::Minres,
            Symmetry::Gamma5 | Symmetry::General => Self::Bicgstab,
        };
        let need = match self.recipe().needs {
            _ if self == Self::Auto => return Ok(best),
            _ if self.fits(symmetry) => return Ok(self),
            Symmetry::Positive => "Hermitian and positive definite",
            Symmetry::Hermitian => "Hermitian",
            Symmetry::Gamma5 | Symmetry::General => "γ5-Hermitian",
        };
        Err(Error::unsupported(format!(
            "{self} needs a system that is {need}, and {} is not; use {best}",
            system()
        )))
    }
}
