//! Which preconditioner and method suit a system, and which do not fit it at all.

use num_complex::Complex64;

use super::forms::degree;
use super::{Action, System};
use crate::error::{Error, Result};
use crate::lattice::{Dims, describe, has_parities};
use crate::solver::{Choice, Form, Precondition, Request, Spectrum, Symmetry};

/// What the choice goes by.
#[derive(Clone, Copy)]
pub(super) struct Traits {
    pub action: Action,
    pub system: System,
    pub dims: Dims,
    pub plaquette: f64,
}

impl Traits {
    /// Refuses an action or a system that makes no sense.
    pub fn check(&self) -> Result<()> {
        self.action.check()?;
        if self.system == System::SchurNormal {
            self.check_parities("schur-normal")?;
            if !self.can_eliminate(0.0) {
                return Err(Error::invalid(
                    "schur-normal divides by the diagonal of D, which this mass makes zero",
                ));
            }
        }
        Ok(())
    }

    fn check_parities(&self, what: &str) -> Result<()> {
        if has_parities(self.dims) {
            return Ok(());
        }
        Err(Error::unsupported(format!("{what} needs even extents, not {}", describe(self.dims))))
    }

    /// Whether D_oo + σ is likely to have an inverse.
    pub fn can_eliminate(&self, sigma: f64) -> bool {
        self.action.has_clover() || (self.action.diagonal() + sigma).is_normal()
    }

    pub fn symmetry(&self, form: Form) -> Symmetry {
        match (self.system, self.action.staggered, degree(form)) {
            (System::Normal | System::SchurNormal, ..) => Symmetry::Positive,
            (_, false, _) => Symmetry::Gamma5,
            // The staggered K is anti-Hermitian, and its γ5 is the sign of a site's parity.
            (_, _, Some(degree)) if degree % 4 == 1 => Symmetry::Positive,
            (_, _, Some(degree)) if degree % 2 == 1 => Symmetry::Hermitian,
            _ if form.precondition == Precondition::EvenOdd => Symmetry::Positive,
            _ if has_parities(self.dims) => Symmetry::Gamma5,
            _ => Symmetry::General,
        }
    }

    pub fn spectrum(&self, form: Form) -> Spectrum {
        let (m, k) = (self.action.diagonal(), if self.action.staggered { 1.5 } else { 3.0_f64 });
        let (centre, radius) = match (self.system, degree(form)) {
            (System::Normal | System::SchurNormal, _) => (m * m + k * k, k * k),
            (_, Some(degree)) => {
                let radius = k.powi(degree as i32 + 1);
                (if self.symmetry(form) == Symmetry::Positive { radius } else { 0.0 }, radius)
            }
            _ => (m, k),
        };
        Spectrum { centre: centre.into(), radius }
    }

    pub fn choose(&self, request: &Request) -> Result<Choice> {
        let precondition = self.precondition(request)?;
        let mut form = Form::of(precondition);
        if !self.action.has_clover() && degree(form).is_some_and(|degree| degree % 2 == 1) {
            // An even power of K keeps the parities apart.
            form.section = request.section.filter(|_| has_parities(self.dims));
        }
        let eliminates = precondition != Precondition::None && has_parities(self.dims);
        let corrector = Form::of(if eliminates { Precondition::EvenOdd } else { precondition });
        let method = request.method.settle(self.symmetry(form), || {
            format!("the {} operator with precondition {precondition}", self.action.name())
        });
        let linear_fits = request.method.fits(self.symmetry(Form::of(Precondition::Linear)));
        let method = method.map_err(|error| match linear_fits {
            true => Error::unsupported(format!("{error}, or better precondition linear")),
            false => error,
        })?;
        Ok(Choice { method, form, corrector })
    }

    fn precondition(&self, request: &Request) -> Result<Precondition> {
        let complex = request.shifts.iter().find(|shift| shift.im != 0.0);
        match (self.system, request.precondition) {
            (System::Dirac, Precondition::Auto) => {
                let half_size = !self.action.has_clover() && request.section.is_some();
                let apart = has_parities(self.dims) && complex.is_none() && !half_size;
                let apart = apart && self.cheaper_apart(request);
                Ok(if apart { Precondition::EvenOdd } else { Precondition::Linear })
            }
            (System::Dirac, Precondition::EvenOdd) => {
                self.check_parities("even-odd")?;
                let stuck = |shift: &Complex64| !self.can_eliminate(shift.re);
                match complex {
                    Some(shift) => Err(Error::unsupported(format!(
                        "even-odd takes real shifts only, not {shift}; use linear"
                    ))),
                    None if self.action.staggered && request.shifts.iter().any(stuck) => {
                        Err(Error::unsupported(
                            "even-odd divides by the staggered mass, which is zero; use linear",
                        ))
                    }
                    None => Ok(Precondition::EvenOdd),
                }
            }
            (System::Dirac, other) => Ok(other),
            (_, Precondition::Auto | Precondition::None) => Ok(Precondition::None),
            (system, other) => Err(Error::unsupported(format!(
                "the {other} preconditioner is for the dirac system, not for {system}; use none"
            ))),
        }
    }

    /// Whether even-odd solves, one mass after another, should beat one solve of the whole lattice.
    ///
    /// Iterations go as the digits wanted over the distance from the critical mass. The shared solve
    /// costs about twice its hardest mass, and a little for each further one. Solves apart share
    /// the limit on iterations, so they must be well within it.
    fn cheaper_apart(&self, request: &Request) -> bool {
        let iterations = |(shift, tolerance): (&Complex64, &f64)| {
            let mass = self.action.mass + shift.re;
            let distance = if self.action.staggered {
                mass.abs() + 0.005
            } else {
                (mass - self.critical_mass()).max(0.0) + 0.03
            };
            0.6 * (distance.recip() + 0.5) * (-tolerance.log10()).max(1.0)
        };
        let each = request.shifts.iter().zip(request.tolerances.iter().cycle()).map(iterations);
        let (sum, most) = each.fold((0.0, 0.0_f64), |(sum, most), n| (sum + n, most.max(n)));
        request.shifts.iter().all(|shift| self.can_eliminate(shift.re))
            && sum < 1.9 * most + 0.05 * sum
            && (request.shifts.len() == 1 || 4.0 * sum < request.max_iterations as f64)
    }

    /// A rough fit to the known values at β = 6.0: -0.81 for Wilson quarks, -0.30 for csw = 1.769.
    fn critical_mass(&self) -> f64 {
        -2.0 * (1.0 - self.plaquette).clamp(0.0, 1.0) * (1.0 - 0.36 * self.action.csw)
    }
}
