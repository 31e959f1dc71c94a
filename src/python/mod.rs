//! `multishift._native`, the extension module under the Python package.
//!
//! It uses the crate's public interface only. The package in `python/` shapes the arrays, fills in
//! defaults and makes the results, so here every array is contiguous and of its final type.

mod calls;
mod dirac;
mod engine;
mod gauge;
mod matrix;
mod operator;
mod options;
mod physics;
mod products;
mod rational;
mod reports;
mod watch;

use pyo3::PyErr;
use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};

use crate::{Error, ErrorKind};

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::calls::{apply_rational, columns, solve, spectrum};
    #[pymodule_export]
    use super::dirac::PyDirac;
    #[pymodule_export]
    use super::engine::PyEngine;
    #[pymodule_export]
    use super::gauge::PyGaugeField;
    #[pymodule_export]
    use super::physics::{PyPion, fill_source};
    #[pymodule_export]
    use super::rational::{approximate, check_rational};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::OutOfMemory => PyMemoryError::new_err(error.to_string()),
            ErrorKind::Io => PyOSError::new_err(error.to_string()),
            _ => PyValueError::new_err(error.to_string()),
        }
    }
}
