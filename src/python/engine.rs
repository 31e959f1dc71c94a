//! Threads and the instruction set.

use pyo3::prelude::*;

use crate::Engine;

#[pyclass(name = "Engine", module = "multishift._native", frozen)]
pub struct PyEngine(pub Engine);

#[pymethods]
impl PyEngine {
    #[new]
    fn new(
        threads: Option<usize>,
        cpus: Option<Vec<usize>>,
        pinning: bool,
        simd: &str,
    ) -> PyResult<Self> {
        let mut builder = Engine::builder().pinning(pinning).simd(simd.parse()?);
        if let Some(threads) = threads {
            builder = builder.threads(threads);
        }
        if let Some(cpus) = cpus {
            builder = builder.cpus(cpus);
        }
        Ok(Self(builder.build()?))
    }

    fn threads(&self) -> usize {
        self.0.threads()
    }

    fn pinned(&self) -> bool {
        self.0.pinned()
    }

    fn cpus(&self) -> Vec<usize> {
        self.0.cpus().to_vec()
    }

    fn simd(&self) -> String {
        self.0.simd().to_string()
    }
}
