//! Each system and preconditioner as a chain of hops. Throughout, D = M - K with K = ½ H - C.
//!
//! The polynomial of degree n solves ((M + σ)ⁿ⁺¹ - Kⁿ⁺¹) y = b, and x = Σ (M + σ)ⁿ⁻ʲ Kʲ y.
//! Even-odd solves D̂ x_e = b_e - D_eo D_oo⁻¹ b_o, with σ in the mass.

use num_complex::Complex64;

use super::stencil::Field;
use super::sweep::Chain;
use super::{Action, System};
use crate::solver::{Apply, Bytes, Form, Precondition};

const EVEN: Option<usize> = Some(0);
const ODD: Option<usize> = Some(1);

/// The degree of a polynomial preconditioner.
pub(super) fn degree(form: Form) -> Option<usize> {
    match form.precondition {
        Precondition::Linear => Some(1),
        Precondition::Polynomial(degree) => Some(degree),
        _ => None,
    }
}

/// The one parity on which a form's vectors live, if they do.
pub(super) fn parity(system: System, form: Form) -> Option<usize> {
    if needs_inverse(system, form) { EVEN } else { form.section }
}

pub(super) fn needs_inverse(system: System, form: Form) -> bool {
    system == System::SchurNormal || form.precondition == Precondition::EvenOdd
}

/// The length of the longest chain that a solve in this form runs.
pub(super) fn most_hops(system: System, form: Form) -> usize {
    degree(form).map_or(if system == System::SchurNormal { 4 } else { 2 }, |degree| degree + 1)
}

/// What chains are built from.
pub(super) struct Forms<'a> {
    pub action: Action,
    /// The M of D_oo.
    pub odd_diagonal: f64,
    pub tiles_per_parity: usize,
    /// Whole fields between hops. The second is needed only from degree 2 on.
    pub between: [Bytes<'a>; 2],
}

impl<'a> Forms<'a> {
    /// A field that starts at the first tile of a parity, or of the lattice.
    pub fn field(&self, bytes: Bytes<'a>, parity: Option<usize>) -> Field<'a> {
        Field { bytes, first_tile: parity.unwrap_or(0) * self.tiles_per_parity }
    }

    fn between(&self, index: usize) -> Field<'a> {
        self.field(self.between[index % 2], None)
    }

    /// The form's operator B.
    pub fn operator(
        &self,
        system: System,
        form: Form,
        apply: Apply,
        x: Field<'a>,
        y: Field<'a>,
    ) -> Chain<'a> {
        let mut chain = Chain::new(x, apply == Apply::Adjoint && system == System::Dirac);
        let half_way = self.between(0);
        match (system, degree(form)) {
            (System::Normal, _) => {
                self.dirac(&mut chain, half_way);
                chain.conjugate();
                self.dirac(&mut chain, y);
            }
            (System::SchurNormal, _) => {
                self.schur(&mut chain, half_way);
                chain.conjugate();
                self.schur(&mut chain, y);
            }
            (_, Some(degree)) => {
                for power in 1..=degree {
                    let parity = form.section.map(|parity| (parity + power) % 2);
                    self.k(&mut chain, parity, self.between(power - 1));
                }
                self.k(&mut chain, form.section, y);
                chain.then_shift(-1.0, Complex64::ZERO, x);
            }
            _ if form.precondition == Precondition::EvenOdd => self.schur(&mut chain, y),
            _ => self.dirac(&mut chain, y),
        }
        chain
    }

    fn dirac(&self, chain: &mut Chain<'a>, output: Field<'a>) {
        let input = chain.head();
        chain.hop(None, -0.5, output).with_own(self.action.diagonal(), 1.0, input);
    }

    fn k(&self, chain: &mut Chain<'a>, parity: Option<usize>, output: Field<'a>) {
        let input = chain.head();
        let hop = chain.hop(parity, 0.5, output);
        if self.action.has_clover() {
            hop.with_own(0.0, -1.0, input);
        }
    }

    /// D̂ = D_ee - D_eo D_oo⁻¹ D_oe.
    fn schur(&self, chain: &mut Chain<'a>, output: Field<'a>) {
        let input = chain.head();
        chain.hop(ODD, 0.5, self.between(0)).inverted(self.odd_diagonal, self.action.has_clover());
        chain.hop(EVEN, -0.5, output).with_own(self.action.diagonal(), 1.0, input);
    }

    /// x from y by Horner's rule, where `mu` is M + σ.
    pub fn polynomial(
        &self,
        degree: usize,
        mu: Complex64,
        y: Field<'a>,
        x: Field<'a>,
    ) -> Chain<'a> {
        let mut chain = Chain::new(y, false);
        for power in 1..=degree {
            self.k(&mut chain, None, if power == degree { x } else { self.between(power - 1) });
            chain.then_shift(1.0, mu.powu(power as u32), y);
        }
        chain
    }

    /// b_e - D_eo D_oo⁻¹ b_o.
    pub fn even_source(&self, b: Field<'a>, output: Field<'a>) -> Chain<'a> {
        let mut chain = Chain::new(b, false);
        if self.action.has_clover() {
            chain
                .hop(ODD, 0.0, self.between(0))
                .with_own(1.0, 0.0, b)
                .inverted(self.odd_diagonal, true)
                .input = None;
        }
        let hopping = if self.action.has_clover() { 0.5 } else { 0.5 / self.odd_diagonal };
        chain.hop(EVEN, hopping, output).with_own(1.0, 0.0, b);
        chain
    }

    /// x_o = D_oo⁻¹ (b_o - D_oe x_e), in place.
    pub fn odd_solution(&self, b: Field<'a>, x: Field<'a>) -> Chain<'a> {
        let mut chain = Chain::new(x, false);
        chain
            .hop(ODD, 0.5, x)
            .with_own(1.0, 0.0, b)
            .inverted(self.odd_diagonal, self.action.has_clover());
        chain
    }
}
