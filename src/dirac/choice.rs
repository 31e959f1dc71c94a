//! Which preconditioner and method suit a system, and which do not fit it at all.

use num_complex::Complex64;

use super::System;
use super::scheme::Scheme;
use super::system::Traits;
use crate::error::{Error, Result};
use crate::lattice::has_parities;
use crate::solver::{Choice, Form, Method, Precondition, Request};

const EVEN_ODD: Form = Form::of(Precondition::EvenOdd);

impl Traits {
    pub fn choose(&self, request: &Request) -> Result<Choice> {
        let request = &Request { mixing: self.boldest_mixing(request), ..*request };
        let precondition = self.precondition(request)?;
        let mut form = self.form(precondition, request.method);
        if self.keeps_parities_apart(form) {
            form.section = request.section;
        }
        let method = request.method.settle(self.symmetry(form), || {
            format!("the {} operator with precondition {precondition}", self.action.name())
        });
        let linear_fits = request.method.fits(self.symmetry(Form::of(Precondition::Linear)));
        let method = method.map_err(|error| match linear_fits {
            true => Error::unsupported(format!("{error}, or better precondition linear")),
            false => error,
        })?;
        let corrector = match precondition {
            Precondition::None => form,
            _ if self.check_even_odd().is_ok() => self.form(Precondition::EvenOdd, method),
            _ => Form::of(precondition),
        };
        let model = self.model(request, form, corrector);
        let mixing = if form.is_shared() { model.together() } else { model.apart() }.mixing;
        Ok(Choice { method, form, corrector, mixing })
    }

    /// With a twisted mass D̂ has eigenvalues all around zero, so CG on its square serves best.
    fn form(&self, precondition: Precondition, method: Method) -> Form {
        let squared = precondition == Precondition::EvenOdd
            && self.action.twisted_mass != 0.0
            && (method == Method::Auto || !method.fits(self.symmetry(EVEN_ODD)));
        Form { squared, ..Form::of(precondition) }
    }

    /// Whether the form's matrix holds only even powers of a K that only hops.
    fn keeps_parities_apart(&self, form: Form) -> bool {
        has_parities(self.dims)
            && match self.scheme(form) {
                Scheme::Polynomial { degree, .. } => self.action.only_hops() && degree % 2 == 1,
                Scheme::Normal => self.is_staggered(),
                _ => false,
            }
    }

    fn precondition(&self, request: &Request) -> Result<Precondition> {
        let twisted_everywhere = self.action.twisted_sites.is_none();
        match (self.system, request.precondition) {
            (System::Dirac | System::Hermitian, Precondition::EvenOdd) => {
                self.check_even_odd()?;
                request.shifts.iter().try_for_each(|&shift| self.check_even_odd_shift(shift))?;
                Ok(Precondition::EvenOdd)
            }
            (System::Dirac | System::Hermitian, Precondition::Auto)
                if self.cheaper_apart(request) =>
            {
                Ok(Precondition::EvenOdd)
            }
            (System::Dirac, Precondition::Auto) => Ok(Precondition::Linear),
            (System::Dirac, other) => Ok(other),
            (System::Hermitian, Precondition::Auto) => {
                // A real part makes the square indefinite, which is no better than γ5 D itself.
                let definite = request.shifts.iter().all(|shift| shift.re == 0.0);
                let squares = twisted_everywhere && (definite || self.action.twisted_mass != 0.0);
                Ok(if squares { Precondition::Linear } else { Precondition::None })
            }
            (System::Hermitian, Precondition::Linear) if twisted_everywhere => {
                Ok(Precondition::Linear)
            }
            (System::Hermitian, other) if other != Precondition::None => Err(Error::unsupported(
                format!("this hermitian system has no {other} preconditioner; use auto"),
            )),
            (_, Precondition::Auto | Precondition::None) => Ok(Precondition::None),
            (system, other) => Err(Error::unsupported(format!(
                "the {other} preconditioner is for the dirac system, not for {system}; use none"
            ))),
        }
    }

    fn check_even_odd(&self) -> Result<()> {
        if self.system == System::Hermitian && self.is_staggered() {
            return Err(Error::unsupported("the staggered γ5 D has no even-odd form; use linear"));
        }
        self.check_parities("even-odd")
    }

    fn check_even_odd_shift(&self, shift: Complex64) -> Result<()> {
        let fault = match self.system {
            System::Hermitian if shift.re != 0.0 => {
                format!("of γ5 D takes imaginary shifts only, not {shift}")
            }
            System::Dirac if shift.im != 0.0 => format!("takes real shifts only, not {shift}"),
            _ if self.is_staggered() && self.shift(EVEN_ODD, shift).is_none() => {
                "divides by the staggered mass, which is zero".into()
            }
            _ => return Ok(()),
        };
        Err(Error::unsupported(format!("even-odd {fault}; use linear")))
    }

    /// Whether even-odd solves, one shift after another, should beat one solve of the whole lattice.
    fn cheaper_apart(&self, request: &Request) -> bool {
        let (action, hermitian) = (&self.action, self.system == System::Hermitian);
        let half_size = !hermitian && action.only_hops() && request.section.is_some();
        let fits = |&shift: &Complex64| self.shift(EVEN_ODD, shift).is_some();
        if half_size || self.check_even_odd().is_err() || !request.shifts.iter().all(fits) {
            return false;
        }
        let suits = |kind| request.method.fits(self.symmetry(self.form(kind, request.method)));
        if !suits(Precondition::Linear) && suits(Precondition::EvenOdd) {
            return true;
        }
        let model = self.model(request, self.form(Precondition::Linear, request.method), EVEN_ODD);
        model.apart().cost < model.together().cost
    }
}
