//! The solver's calls. A callback gets the column, the iteration and the residuals.

use std::ops::ControlFlow;

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::operator::with_operator;
use super::options::options;
use super::rational::Terms;
use super::reports::{Applied, Solved, Spectrum};
use super::watch::Watch;
use crate::{Complex64, Progress, Solutions};

type Vector<'py> = PyReadonlyArray1<'py, Complex64>;

/// Solves for each source, from its guesses if there are any: one for each shift.
///
/// Each solution is written to the array `sink.place(column, shift)`, and then
/// `sink.filled(column, shift)` is called. So the caller need not have room for all of them.
#[pyfunction]
pub fn solve(
    operator: &Bound<PyAny>,
    settings: &Bound<PyDict>,
    shifts: Vec<Complex64>,
    sources: Vec<Vector>,
    guesses: Vec<Vec<Vector>>,
    sink: Py<PyAny>,
    callback: Option<Py<PyAny>>,
) -> PyResult<Vec<Solved>> {
    let sources = slices(&sources)?;
    let guesses = guesses.iter().map(|each| slices(each)).collect::<PyResult<Vec<_>>>()?;
    with_operator(operator, options(settings)?, callback, |solver, operator, watch| {
        let mut reports = Vec::new();
        if guesses.is_empty() {
            let look = |column, progress: &Progress| look(watch, column, progress);
            solver.solve_many_watched(operator, &shifts, &sources, look, |column, solutions| {
                deliver(watch, &sink, column, &solutions).map(|report| reports.push(report))
            })?;
        }
        // Those with guesses, or those that a stop has left, which still owe their reports.
        for (column, source) in sources.iter().enumerate().skip(reports.len()) {
            let guesses = guesses.get(column).map_or(&[][..], Vec::as_slice);
            let look = |progress: &Progress| look(watch, column, progress);
            let solutions = solver.solve_from_watched(operator, &shifts, source, guesses, look)?;
            reports.push(deliver(watch, &sink, column, &solutions)?);
        }
        Ok(reports)
    })
}

/// How many of so many sources would share a sweep.
#[pyfunction]
pub fn columns(
    operator: &Bound<PyAny>,
    settings: &Bound<PyDict>,
    shifts: Vec<Complex64>,
    sources: usize,
) -> PyResult<usize> {
    with_operator(operator, options(settings)?, None, |solver, operator, _| {
        Ok(solver.columns(operator, &shifts, sources)?.count)
    })
}

#[pyfunction]
pub fn apply_rational(
    operator: &Bound<PyAny>,
    settings: &Bound<PyDict>,
    function: Terms,
    source: Vector,
    mut result: PyReadwriteArray1<Complex64>,
    callback: Option<Py<PyAny>>,
) -> PyResult<Applied> {
    let (function, source, result) =
        (function.build()?, source.as_slice()?, result.as_slice_mut()?);
    with_operator(operator, options(settings)?, callback, |solver, operator, watch| {
        let look = |progress: &Progress| look(watch, 0, progress);
        Ok(solver.apply_rational_watched(operator, &function, source, result, look)?.into())
    })
}

#[pyfunction]
pub fn spectrum(
    operator: &Bound<PyAny>,
    settings: &Bound<PyDict>,
    callback: Option<Py<PyAny>>,
) -> PyResult<Spectrum> {
    with_operator(operator, options(settings)?, callback, |solver, operator, watch| {
        Ok(solver.spectrum_watched(operator, |progress| look(watch, 0, progress))?.into())
    })
}

fn slices<'a>(vectors: &'a [Vector]) -> PyResult<Vec<&'a [Complex64]>> {
    vectors.iter().map(|vector| Ok(vector.as_slice()?)).collect()
}

fn look(watch: &Watch, column: usize, progress: &Progress) -> ControlFlow<()> {
    watch.look(|| (column, progress.iteration(), progress.residuals().to_vec()))
}

/// An error only ends the work: the watch has the exception.
fn deliver(
    watch: &Watch,
    sink: &Py<PyAny>,
    column: usize,
    solutions: &Solutions<f64>,
) -> PyResult<Solved> {
    let delivered = watch.run(|py| {
        for shift in 0..solutions.report().shifts.len() {
            let place = sink.call_method1(py, "place", (column, shift))?;
            solutions.write(shift, place.extract::<PyReadwriteArray1<_>>(py)?.as_slice_mut()?)?;
            sink.call_method1(py, "filled", (column, shift))?;
        }
        Ok(())
    });
    if delivered { Ok(solutions.report().into()) } else { Err(PyRuntimeError::new_err("ended")) }
}
