//! The ways in which a solve may run, from the first that it tries to the last.

use crate::solver::Precision;
use crate::solver::operator::{Choice, Form, Problem, Route};

#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Routes {
    /// Of the first run, which all shifts share if the form allows.
    pub first: Route,
    /// Of refinement.
    pub corrector: Route,
    /// Of refinement, for a shift that the corrector cannot take.
    pub whole: Route,
    pub last_resort: Route,
}

impl Routes {
    pub fn new(problem: &dyn Problem, choice: Choice, precision: Precision) -> Self {
        let float = precision.of_iteration();
        let whole = Form { section: None, ..choice.form };
        let plain_fits = choice.method.fits(problem.symmetry(Form::PLAIN));
        let last = if plain_fits { Form::PLAIN } else { whole };
        Self {
            first: Route { form: choice.form, float },
            corrector: Route { form: choice.corrector, float },
            whole: Route { form: whole, float },
            last_resort: Route { form: last, float: precision.of_solution() },
        }
    }

    pub fn all(self) -> [Route; 4] {
        [self.first, self.corrector, self.whole, self.last_resort]
    }
}
