//! Each scheme as a chain of hops. Throughout, D = M - K with K = ½ H - C - iμγ5.

use num_complex::Complex64;

use super::chain::Chain;
use super::scheme::Scheme;
use super::stencil::{Field, Hop, Then};
use crate::solver::{Apply, Bytes};

const GAMMA5: Then = Then::Chiral([Complex64::ONE, Complex64::new(-1.0, 0.0)]);

/// M + C + iμγ5, with M and μ for the even sites and for the odd ones.
#[derive(Clone, Copy)]
pub(super) struct SiteTerms {
    pub diagonal: [f64; 2],
    pub twist: [f64; 2],
    pub clover: bool,
    /// Whether the operator that is solved for is D†.
    pub dagger: bool,
}

/// What chains are built from.
pub(super) struct Chains<'a> {
    pub terms: SiteTerms,
    pub tiles_per_parity: usize,
    /// Whole fields between hops. The second is needed only from degree 2 on.
    pub between: [Bytes<'a>; 2],
}

impl<'a> Chains<'a> {
    /// A field that starts at the first tile of a parity, or of the lattice.
    pub fn field(&self, bytes: Bytes<'a>, parity: Option<usize>) -> Field<'a> {
        Field { bytes, first_tile: parity.unwrap_or(0) * self.tiles_per_parity }
    }

    fn between(&self, index: usize) -> Field<'a> {
        self.field(self.between[index % 2], None)
    }

    fn start(&self, input: Field<'a>) -> Chain<'a> {
        let mut chain = Chain::new(input);
        if self.terms.dagger {
            chain.conjugate();
        }
        chain
    }

    /// y = B x, or B† x.
    pub fn operator(&self, scheme: Scheme, apply: Apply, x: Field<'a>, y: Field<'a>) -> Chain<'a> {
        let (mut chain, half_way) = (self.start(x), self.between(0));
        let adjoint_differs =
            matches!(scheme, Scheme::Dirac | Scheme::Polynomial { .. } | Scheme::EvenOdd);
        if (apply == Apply::Adjoint && adjoint_differs) || scheme == Scheme::EvenOddSquared {
            chain.conjugate();
        }
        match scheme {
            Scheme::Dirac => _ = self.dirac(&mut chain, None, y),
            Scheme::Hermitian => {
                let hop = self.dirac(&mut chain, None, y);
                hop.then = GAMMA5;
                if apply == Apply::Adjoint {
                    hop.twist = hop.twist.map(|mu| -mu);
                }
            }
            Scheme::Normal | Scheme::HermitianSquared => {
                self.dirac(&mut chain, None, half_way);
                chain.conjugate();
                self.dirac(&mut chain, None, y);
            }
            Scheme::HalfNormal(parity) => {
                chain.hop(Some(1 - parity), 0.5, half_way);
                chain.hop(Some(parity), -0.5, y).with_own(self.terms.diagonal[0].powi(2), x);
            }
            Scheme::SchurNormal(_) | Scheme::EvenOddSquared => {
                let parity = scheme.parity().unwrap_or(0);
                self.schur(&mut chain, parity, half_way);
                chain.conjugate();
                self.schur(&mut chain, parity, y);
            }
            Scheme::Polynomial { degree, parity } => {
                for power in 1..=degree {
                    let parity = parity.map(|parity| (parity + power) % 2);
                    self.k(&mut chain, parity, self.between(power - 1));
                }
                self.k(&mut chain, parity, y);
                chain.then_shift(-1.0, Complex64::ZERO, x);
            }
            Scheme::EvenOdd => self.schur(&mut chain, 0, y),
        }
        chain
    }

    /// D, from the chain's head.
    fn dirac<'c>(
        &self,
        chain: &'c mut Chain<'a>,
        parity: Option<usize>,
        output: Field<'a>,
    ) -> &'c mut Hop<'a> {
        let input = chain.head();
        self.with_site_terms(chain.hop(parity, -0.5, output), input)
    }

    fn with_site_terms<'c>(&self, hop: &'c mut Hop<'a>, own: Field<'a>) -> &'c mut Hop<'a> {
        (hop.clover, hop.twist) = (1.0, self.twist(hop));
        hop.with_own(self.terms.diagonal[hop.parity.unwrap_or(0)], own)
    }

    /// μ in a hop of D, and -μ in one of D†.
    fn twist(&self, hop: &Hop) -> [f64; 2] {
        self.terms.twist.map(|mu| if hop.dagger { -mu } else { mu })
    }

    fn k(&self, chain: &mut Chain<'a>, parity: Option<usize>, output: Field<'a>) {
        let input = chain.head();
        let hop = chain.hop(parity, 0.5, output);
        if self.terms.clover || self.terms.twist != [0.0; 2] {
            (hop.clover, hop.twist) = (-1.0, self.twist(hop).map(|mu| -mu));
            hop.with_own(0.0, input);
        }
    }

    /// D̂ = D_ee - D_eo D_oo⁻¹ D_oe, or the same with the parities exchanged.
    fn schur(&self, chain: &mut Chain<'a>, parity: usize, output: Field<'a>) {
        let input = chain.head();
        self.invert(chain.hop(Some(1 - parity), 0.5, self.between(0)));
        self.with_site_terms(chain.hop(Some(parity), -0.5, output), input);
    }

    /// Multiplies the result of a hop onto one parity by the inverse of its site terms.
    fn invert(&self, hop: &mut Hop) {
        let parity = hop.parity.unwrap_or(0);
        let (diagonal, twist) = (self.terms.diagonal[parity], self.twist(hop)[parity]);
        if self.terms.clover {
            hop.then = Then::Invert { diagonal, twist };
        } else if twist != 0.0 {
            hop.then = Then::Chiral([twist, -twist].map(|mu| Complex64::new(diagonal, mu).finv()));
        } else {
            hop.hopping /= diagonal;
            hop.diagonal /= diagonal;
        }
    }

    /// x from y by Horner's rule, where `mass` is M + σ.
    pub fn polynomial(
        &self,
        degree: usize,
        mass: Complex64,
        y: Field<'a>,
        x: Field<'a>,
    ) -> Chain<'a> {
        let mut chain = self.start(y);
        for power in 1..=degree {
            self.k(&mut chain, None, if power == degree { x } else { self.between(power - 1) });
            chain.then_shift(1.0, mass.powu(power as u32), y);
        }
        chain
    }

    /// b_e - D_eo D_oo⁻¹ b_o.
    pub fn even_source(&self, b: Field<'a>, output: Field<'a>) -> Chain<'a> {
        let mut chain = self.start(b);
        let hopping = if self.terms.clover || self.terms.twist[1] != 0.0 {
            self.invert(chain.local(Some(1), self.between(0)).with_own(1.0, b));
            0.5
        } else {
            0.5 / self.terms.diagonal[1]
        };
        chain.hop(Some(0), hopping, output).with_own(1.0, b);
        chain
    }

    /// x_e = D̂† y.
    pub fn even_solution(&self, y: Field<'a>, x: Field<'a>) -> Chain<'a> {
        let mut chain = self.start(y);
        chain.conjugate();
        self.schur(&mut chain, 0, x);
        chain
    }

    /// x_o = D_oo⁻¹ (b_o - D_oe x_e), in place.
    pub fn odd_solution(&self, b: Field<'a>, x: Field<'a>) -> Chain<'a> {
        let mut chain = self.start(x);
        self.invert(chain.hop(Some(1), 0.5, x).with_own(1.0, b));
        chain
    }

    /// x = γ5 x.
    pub fn gamma5(&self, x: Field<'a>) -> Chain<'a> {
        let mut chain = self.start(x);
        chain.local(None, x).with_own(1.0, x).then = GAMMA5;
        chain
    }
}
