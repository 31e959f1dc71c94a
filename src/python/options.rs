//! The solver's options, from a dictionary. What it lacks is left to the library.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::Options;

pub fn options(given: &Bound<PyDict>) -> PyResult<Options> {
    given.iter().try_fold(Options::new(), |options, (name, value)| {
        Ok(match name.extract::<&str>()? {
            "method" => options.method(value.extract::<&str>()?.parse()?),
            "precondition" => options.precondition(value.extract::<&str>()?.parse()?),
            "precision" => options.precision(value.extract::<&str>()?.parse()?),
            "tol" => options.tolerances(&value.extract::<Vec<f64>>()?),
            "slice_tol" => options.slice_tolerances(&value.extract::<Vec<f64>>()?),
            "eigenvalue_tol" => options.eigenvalue_tolerance(value.extract()?),
            "max_iterations" => options.max_iterations(value.extract()?),
            "window" => options.window(value.extract()?),
            "columns" => options.columns(value.extract()?),
            "memory_limit" => options.memory_limit(value.extract()?),
            "refinement" => options.refinement(value.extract()?),
            "giving_up" => options.giving_up(value.extract()?),
            other => return Err(PyTypeError::new_err(format!("unknown option '{other}'"))),
        })
    })
}
