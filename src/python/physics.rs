//! Sources and the pion correlator.

use numpy::{PyReadonlyArrayDyn, PyReadwriteArrayDyn};
use pyo3::prelude::*;

use crate::Complex64;
use crate::physics::{Pion, Source};

#[pyfunction]
pub fn fill_source(
    source: &str,
    dims: [usize; 4],
    column: usize,
    mut field: PyReadwriteArrayDyn<Complex64>,
) -> PyResult<()> {
    Ok(source.parse::<Source>()?.fill(dims, column, field.as_slice_mut()?)?)
}

#[pyclass(name = "Pion", module = "multishift._native")]
pub struct PyPion(Pion);

#[pymethods]
impl PyPion {
    #[new]
    fn new(dims: [usize; 4], source: &str) -> PyResult<Self> {
        Ok(Self(Pion::new(dims, source.parse()?)?))
    }

    fn add(&mut self, py: Python, column: PyReadonlyArrayDyn<Complex64>) -> PyResult<()> {
        let column = column.as_slice()?;
        Ok(py.detach(|| self.0.add(column))?)
    }

    fn correlator(&self) -> Vec<f64> {
        self.0.correlator().to_vec()
    }

    fn cosh_masses(&self) -> Vec<Option<f64>> {
        self.0.cosh_masses()
    }

    fn log_masses(&self) -> Vec<Option<f64>> {
        self.0.log_masses()
    }
}
