//! Either kind of operator, at work without the GIL.

use pyo3::prelude::*;

use super::dirac::{Equipped, PyDirac};
use super::matrix::Matrix;
use super::watch::Watch;
use crate::{Operator, Options, Solver};

/// Runs `work` on a `Dirac` and its own solver, or on a `Matrix` and a new one.
pub fn with_operator<R: Send>(
    operator: &Bound<PyAny>,
    options: Options,
    callback: Option<Py<PyAny>>,
    work: impl FnOnce(&mut Solver, &mut dyn Operator, &Watch) -> PyResult<R> + Send,
) -> PyResult<R> {
    let (py, callback) = (operator.py(), callback.as_ref());
    if let Ok(dirac) = operator.cast::<PyDirac>() {
        let mut dirac = dirac.try_borrow_mut()?;
        let Equipped { dirac, solver } = dirac.equipped();
        solver.set_options(options);
        return Watch::during(py, callback, |watch| work(solver, dirac, watch));
    }
    let matrix = operator.extract::<Matrix>()?;
    let matrix = matrix.detached()?;
    Watch::during(py, callback, |watch| {
        work(&mut Solver::new(options), &mut matrix.operator(watch)?, watch)
    })
}
