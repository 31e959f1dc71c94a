//! Gauge fields: from arrays, files and the heat bath, and back.

use std::path::PathBuf;

use numpy::{PyReadonlyArrayDyn, PyReadwriteArrayDyn};
use pyo3::prelude::*;

use super::engine::PyEngine;
use super::watch::Watch;
use crate::io::{self, GaugeInfo, Output, ReadOptions, WriteOptions};
use crate::physics::{HeatBath, open_slices};
use crate::{Complex64, GaugeField, Layout};

/// It never changes, so any number of threads may use it.
#[pyclass(name = "GaugeField", module = "multishift._native", frozen)]
pub struct PyGaugeField {
    pub field: GaugeField,
    info: Option<GaugeInfo>,
}

#[derive(IntoPyObject)]
struct Info {
    format: String,
    bits: u32,
    storage: String,
    axes: Option<String>,
    unitarity: f64,
    zero_links: usize,
    checks: Vec<Check>,
    warnings: Vec<String>,
}

#[derive(IntoPyObject)]
struct Check {
    name: &'static str,
    recorded: String,
    computed: String,
    passed: bool,
}

impl From<GaugeField> for PyGaugeField {
    fn from(field: GaugeField) -> Self {
        Self { field, info: None }
    }
}

#[pymethods]
impl PyGaugeField {
    #[new]
    fn new(
        py: Python,
        engine: &PyEngine,
        dims: [usize; 4],
        links: PyReadonlyArrayDyn<Complex64>,
    ) -> PyResult<Self> {
        let links = links.as_slice()?;
        Ok(py.detach(|| GaugeField::from_slice(&engine.0, dims, links, Layout::new()))?.into())
    }

    #[staticmethod]
    fn unit(py: Python, engine: &PyEngine, dims: [usize; 4]) -> PyResult<Self> {
        Ok(py.detach(|| GaugeField::unit(&engine.0, dims))?.into())
    }

    #[staticmethod]
    fn generate(
        py: Python,
        engine: &PyEngine,
        dims: [usize; 4],
        beta: f64,
        sweeps: usize,
        seed: u64,
        callback: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let heat_bath = HeatBath::new(beta).sweeps(sweeps).seed(seed);
        Watch::during(py, callback.as_ref(), |watch| {
            let swept = |done, field: &GaugeField| watch.look(|| (done, field.plaquette()));
            Ok(heat_bath.generate_watched(&engine.0, dims, swept)?.into())
        })
    }

    #[staticmethod]
    fn read(
        py: Python,
        engine: &PyEngine,
        path: PathBuf,
        dims: Option<[usize; 4]>,
        axes: Option<&str>,
        reunitarize: bool,
        ignore_checksums: bool,
    ) -> PyResult<Self> {
        let options = ReadOptions::new()
            .dims(dims)
            .axes(axes.map(str::parse::<io::Axes>).transpose()?)
            .reunitarize(reunitarize)
            .ignore_checksums(ignore_checksums);
        let (field, info) = py.detach(|| io::read_gauge(&engine.0, path, &options))?;
        Ok(Self { field, info: Some(info) })
    }

    fn write(
        &self,
        py: Python,
        path: PathBuf,
        format: &str,
        bits: Option<u32>,
        description: Option<String>,
    ) -> PyResult<()> {
        let (format, mut options) = (format.parse()?, WriteOptions::new().bits(bits));
        if let Some(info) = &self.info {
            options = options.labels_from(info);
        }
        if let Some(description) = description {
            options = options.description(description);
        }
        Ok(py.detach(|| {
            io::write_gauge(Output::create(path, &[])?, &self.field, format, &options)
        })?)
    }

    fn store(&self, py: Python, mut links: PyReadwriteArrayDyn<Complex64>) -> PyResult<()> {
        let links = links.as_slice_mut()?;
        Ok(py.detach(|| self.field.store(links, Layout::new()))?)
    }

    fn dims(&self) -> [usize; 4] {
        self.field.dims()
    }

    fn plaquette(&self, py: Python) -> f64 {
        py.detach(|| self.field.plaquette())
    }

    fn link_trace(&self, py: Python) -> f64 {
        py.detach(|| self.field.link_trace())
    }

    fn is_open(&self) -> bool {
        !open_slices(&self.field).is_empty()
    }

    fn info(&self) -> Option<Info> {
        let check = |io::Check { name, recorded, computed, passed }| Check {
            name,
            recorded,
            computed,
            passed,
        };
        self.info.clone().map(|info| Info {
            format: info.format.to_string(),
            bits: info.bits,
            storage: info.storage,
            axes: info.axes.map(|axes| axes.to_string()),
            unitarity: info.unitarity,
            zero_links: info.zero_links,
            checks: info.checks.into_iter().map(check).collect(),
            warnings: info.warnings,
        })
    }
}
