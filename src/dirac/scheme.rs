//! What each form of each system iterates on, and what is known of that matrix B.

use num_complex::Complex64;

use super::System;
use super::chains::SiteTerms;
use super::system::Traits;
use crate::lattice::{Parity, has_parities};
use crate::solver::{Form, Precondition, Spectrum, Symmetry};

/// The matrix B of a form. A `usize` is a parity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scheme {
    Dirac,
    /// γ5 D.
    Hermitian,
    /// D†D.
    Normal,
    /// The staggered D†D = M² - K², on one parity.
    HalfNormal(usize),
    /// D̂†D̂.
    SchurNormal(usize),
    /// -Kⁿ⁺¹. With y from ((M + σ)ⁿ⁺¹ - Kⁿ⁺¹) y = b, x is Σ (M + σ)ⁿ⁻ʲ Kʲ y.
    Polynomial {
        degree: usize,
        parity: Option<usize>,
    },
    /// Q² for Q = γ5 D without its twisted mass. With s = σ + iμ and (Q² - s²) y = b, x is (Q - s) y.
    HermitianSquared,
    /// D̂, with σ in the mass. It solves D̂ x_e = b_e - D_eo D_oo⁻¹ b_o.
    EvenOdd,
    /// D̂ D̂†, with σ in the mass or in the twisted mass. From its solution y, x_e is D̂† y.
    EvenOddSquared,
}

impl Scheme {
    /// The one parity on which its vectors live, if they do.
    pub fn parity(self) -> Option<usize> {
        match self {
            Self::HalfNormal(parity) | Self::SchurNormal(parity) => Some(parity),
            Self::Polynomial { parity, .. } => parity,
            Self::EvenOdd | Self::EvenOddSquared => Some(0),
            Self::Dirac | Self::Hermitian | Self::Normal | Self::HermitianSquared => None,
        }
    }

    /// The parity whose site terms it inverts.
    pub fn eliminated(self) -> Option<usize> {
        let inverts = matches!(self, Self::SchurNormal(_) | Self::EvenOdd | Self::EvenOddSquared);
        self.parity().filter(|_| inverts).map(|parity| 1 - parity)
    }

    /// The length of the longest chain that a solve runs.
    pub fn hops(self) -> usize {
        match self {
            Self::Dirac | Self::Hermitian => 1,
            Self::Polynomial { degree, .. } => degree + 1,
            Self::SchurNormal(_) | Self::EvenOddSquared => 4,
            _ => 2,
        }
    }

    /// The whole fields that it needs between hops.
    pub fn fields_between(self) -> usize {
        match self {
            Self::Polynomial { degree, .. } => degree.min(2),
            _ => usize::from(self.hops() > 1),
        }
    }
}

impl Traits {
    pub fn scheme(&self, form: Form) -> Scheme {
        let parity = self.parity.map(Parity::index).or(form.section);
        match (self.system, form.precondition) {
            (System::SchurNormal, _) => Scheme::SchurNormal(parity.unwrap_or(0)),
            (System::Normal, _) => parity.map_or(Scheme::Normal, Scheme::HalfNormal),
            (System::Dirac, Precondition::EvenOdd) if !form.squared => Scheme::EvenOdd,
            (_, Precondition::EvenOdd) => Scheme::EvenOddSquared,
            (System::Hermitian, Precondition::None) => Scheme::Hermitian,
            (System::Hermitian, _) => Scheme::HermitianSquared,
            (_, Precondition::Linear) => Scheme::Polynomial { degree: 1, parity },
            (_, Precondition::Polynomial(degree)) => Scheme::Polynomial { degree, parity },
            _ => Scheme::Dirac,
        }
    }

    pub fn symmetry(&self, form: Form) -> Symmetry {
        match self.scheme(form) {
            Scheme::Normal
            | Scheme::HalfNormal(_)
            | Scheme::SchurNormal(_)
            | Scheme::HermitianSquared
            | Scheme::EvenOddSquared => Symmetry::Positive,
            _ if self.action.twisted_mass != 0.0 => Symmetry::General,
            Scheme::Hermitian => Symmetry::Hermitian,
            _ if !self.is_staggered() => Symmetry::Gamma5,
            Scheme::Polynomial { degree, .. } if degree % 4 == 1 => Symmetry::Positive,
            Scheme::Polynomial { degree, .. } if degree % 2 == 1 => Symmetry::Hermitian,
            Scheme::EvenOdd => Symmetry::Positive,
            _ if has_parities(self.dims) => Symmetry::Gamma5,
            _ => Symmetry::General,
        }
    }

    pub fn spectrum(&self, form: Form) -> Spectrum {
        let (m, k) = (self.action.diagonal(), self.action.family().radius);
        let (centre, radius) = match self.scheme(form) {
            Scheme::Dirac | Scheme::EvenOdd => (m, k),
            Scheme::Hermitian => (0.0, m.abs() + k),
            Scheme::Polynomial { degree, .. } => {
                let radius = k.powi(degree as i32 + 1);
                (if self.symmetry(form) == Symmetry::Positive { radius } else { 0.0 }, radius)
            }
            _ => (m * m + k * k, k * k),
        };
        Spectrum { centre: centre.into(), radius }
    }

    /// η for a shift σ, if the form can take it.
    pub fn shift(&self, form: Form, sigma: Complex64) -> Option<Complex64> {
        let scheme = self.scheme(form);
        let eta = match scheme {
            Scheme::Polynomial { degree, .. } => {
                (sigma + self.action.diagonal()).powu(degree as u32 + 1)
            }
            Scheme::HermitianSquared => -self.with_twisted_mass(sigma).powu(2),
            Scheme::EvenOdd | Scheme::EvenOddSquared => {
                let SiteTerms { diagonal, twist, .. } = self.site_terms(scheme, sigma);
                let stray = if self.system == System::Hermitian { sigma.re } else { sigma.im };
                let overflows = diagonal[0].hypot(twist[0]).powi(2).is_infinite();
                if stray != 0.0 || overflows || !self.can_eliminate(diagonal[1], twist[1]) {
                    return None;
                }
                if scheme == Scheme::EvenOdd { sigma } else { Complex64::ZERO }
            }
            _ => sigma,
        };
        eta.is_finite().then_some(eta)
    }

    /// σ + iμ: the shift of γ5 D without its twisted mass.
    pub fn with_twisted_mass(&self, sigma: Complex64) -> Complex64 {
        sigma + Complex64::new(0.0, self.action.twisted_mass)
    }

    /// The site terms of a scheme. Only the even-odd ones depend on σ.
    pub fn site_terms(&self, scheme: Scheme, sigma: Complex64) -> SiteTerms {
        let (m, twist) = (self.action.diagonal(), self.action.twisted_masses());
        let own =
            SiteTerms { diagonal: [m; 2], twist, clover: self.action.has_clover(), dagger: false };
        match (scheme, self.system) {
            (Scheme::HermitianSquared, _) => SiteTerms { twist: [0.0; 2], ..own },
            (Scheme::EvenOdd, _) => SiteTerms { diagonal: [m, m + sigma.re], ..own },
            // γ5 D(μ) = D(-μ)† γ5, so that system is solved for γ5 x.
            (Scheme::EvenOddSquared, System::Hermitian) => {
                SiteTerms { twist: twist.map(|mu| -mu - sigma.im), dagger: true, ..own }
            }
            (Scheme::EvenOddSquared, _) => SiteTerms { diagonal: [m + sigma.re; 2], ..own },
            _ => own,
        }
    }
}
