//! A Dirac operator, with the solver whose memory its solves share.

use std::sync::{Mutex, PoisonError};

use numpy::{PyReadonlyArrayDyn, PyReadwriteArrayDyn};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::gauge::PyGaugeField;
use crate::{Action, Complex64, Dirac, Solver};

/// The package lends each to one call at a time. The mutex is never locked: it is there for `Sync`.
#[pyclass(name = "Dirac", module = "multishift._native")]
pub struct PyDirac(Mutex<Equipped>);

pub struct Equipped {
    pub dirac: Dirac,
    pub solver: Solver,
}

#[derive(FromPyObject)]
struct Parameters {
    action: String,
    mass: f64,
    csw: f64,
    naik_epsilon: f64,
    u0: f64,
    twisted_mass: f64,
    twisted_sites: Option<String>,
    boundary: [f64; 4],
    twist: [f64; 4],
    system: String,
    parity: Option<String>,
}

impl Parameters {
    fn action(&self) -> PyResult<Action> {
        let action = match self.action.as_str() {
            "wilson" => Action::wilson(self.mass),
            "clover" => Action::clover(self.mass, self.csw),
            "staggered" => Action::staggered(self.mass),
            "asqtad" => Action::asqtad(self.mass, self.u0),
            "hisq" => Action::hisq(self.mass, self.naik_epsilon),
            other => return Err(PyValueError::new_err(format!("unknown action '{other}'"))),
        };
        let action =
            action.boundary(self.boundary).twist(self.twist).twisted_mass(self.twisted_mass);
        Ok(match &self.twisted_sites {
            Some(parity) => action.twisted_sites(parity.parse()?),
            None => action,
        })
    }
}

impl PyDirac {
    pub fn equipped(&mut self) -> &mut Equipped {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl PyDirac {
    #[new]
    fn new(py: Python, gauge: &PyGaugeField, parameters: Parameters) -> PyResult<Self> {
        let (action, system) = (parameters.action()?, parameters.system.parse()?);
        let parity = parameters.parity.as_deref().map(str::parse).transpose()?;
        let mut dirac = py.detach(|| Dirac::new(&gauge.field, action))?;
        match parity {
            Some(parity) => dirac.set_system_on(system, parity)?,
            None => dirac.set_system(system)?,
        }
        Ok(Self(Mutex::new(Equipped { dirac, solver: Solver::default() })))
    }

    fn apply(
        &mut self,
        py: Python,
        input: PyReadonlyArrayDyn<Complex64>,
        mut output: PyReadwriteArrayDyn<Complex64>,
        adjoint: bool,
    ) -> PyResult<()> {
        let (input, output) = (input.as_slice()?, output.as_slice_mut()?);
        let apply = if adjoint { Dirac::apply_adjoint } else { Dirac::apply };
        let dirac = &mut self.equipped().dirac;
        Ok(py.detach(|| apply(dirac, input, output))?)
    }
}
