//! The ways in which a solve may run, from the first that it tries to the last.

use crate::simd::Float;
use crate::solver::Method;
use crate::solver::operator::{Choice, Form, Mixing, Problem, Request, Route, Symmetry};

#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Routes {
    pub method: Method,
    /// What `Auto` changes to, for a shift on which `method` fails.
    pub fallback: Option<Method>,
    /// Of the first run, which all shifts share if the form allows.
    pub first: Route,
    /// Of refinement.
    pub corrector: Route,
    /// Of refinement, for a shift that the corrector cannot take.
    pub whole: Route,
    pub last_resort: Route,
    /// The corrector's normal equations, on which CG is slow but sure. `Auto` ends with them.
    pub squared: Option<Route>,
    /// Of the first run.
    pub mixing: Mixing,
}

impl Routes {
    pub fn new(problem: &dyn Problem, choice: Choice, request: &Request) -> Self {
        let Choice { method, form, corrector, mixing } = choice;
        let fallback = match problem.symmetry(form) {
            _ if request.method != Method::Auto => None,
            // A caller's function need not know its adjoint, so this must do without.
            Symmetry::General => Some(Method::Tfqmr),
            Symmetry::Gamma5 => Some(Method::BicgGamma5),
            Symmetry::Hermitian => (form != Form::PLAIN).then_some(Method::Bicgstab),
            // A negative shift may make the system indefinite.
            Symmetry::Positive => {
                request.shifts.iter().any(|s| s.re < 0.0).then_some(Method::Minres)
            }
        };
        let float =
            if mixing == Mixing::Off { request.precision.of_iteration() } else { Float::F64 };
        let whole = Form { section: None, ..form };
        let plain = problem.symmetry(Form::PLAIN);
        let plain_fits = method.fits(plain) || fallback.is_some_and(|other| other.fits(plain));
        let last = if plain_fits { Form::PLAIN } else { whole };
        let indefinite = !corrector.is_shared() && problem.symmetry(corrector) < Symmetry::Positive;
        let squared = Route { form: Form { squared: true, ..corrector }, float: Float::F64 };
        Self {
            squared: (indefinite && request.method == Method::Auto).then_some(squared),
            method,
            fallback,
            mixing,
            first: Route { form, float },
            corrector: Route { form: corrector, float },
            whole: Route { form: whole, float },
            last_resort: Route { form: last, float: request.precision.of_solution() },
        }
    }

    pub fn all(self) -> [Route; 4] {
        [self.first, self.corrector, self.whole, self.last_resort]
    }

    /// Whether runs on a route may change to single precision.
    pub fn narrows(self, route: Route) -> bool {
        self.mixing != Mixing::Off && (route == self.first || route == self.corrector)
    }

    /// All routes, and then each in the precision in which a run on it may end.
    pub fn with_narrowed(self) -> [Route; 8] {
        let narrowed =
            |route| if self.narrows(route) { Route { float: Float::F32, ..route } } else { route };
        let both = [self.all(), self.all().map(narrowed)];
        std::array::from_fn(|index| both.as_flattened()[index])
    }

    pub fn methods(self) -> impl Iterator<Item = Method> {
        std::iter::once(self.method).chain(self.fallback)
    }
}
