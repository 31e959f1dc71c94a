//! Long work without the GIL: Ctrl-C, the caller's callback, and exceptions on their way back.

use std::cell::{Cell, OnceCell};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use pyo3::call::PyCallArgs;
use pyo3::exceptions::{PyRuntimeError, PyStopIteration};
use pyo3::prelude::*;

/// Between two looks for a signal. Each may have to wait 5 ms for another thread's GIL.
const PAUSE: Duration = Duration::from_millis(100);

pub struct Watch<'a> {
    callback: Option<&'a Py<PyAny>>,
    last_look: Cell<Instant>,
    /// Whether the callback has raised `StopIteration`, which keeps the results so far.
    stopped: Cell<bool>,
    /// The first exception. No Python code runs after it.
    raised: OnceCell<PyErr>,
}

impl<'a> Watch<'a> {
    /// Runs `work` without the GIL. An exception that the watch met takes the place of its result.
    pub fn during<R: Send>(
        py: Python,
        callback: Option<&'a Py<PyAny>>,
        work: impl FnOnce(&Self) -> PyResult<R> + Send,
    ) -> PyResult<R> {
        py.detach(|| {
            let (last_look, stopped) = (Cell::new(Instant::now()), Cell::new(false));
            let watch = Self { callback, last_look, stopped, raised: OnceCell::new() };
            let result = work(&watch);
            watch.raised.into_inner().map_or(result, Err)
        })
    }

    /// Runs Python code, and keeps its exception. Says whether it ran to its end.
    pub fn run(&self, code: impl FnOnce(Python) -> PyResult<()>) -> bool {
        let ending = || Err(PyRuntimeError::new_err("the interpreter is shutting down"));
        if !self.has_failed()
            && let Err(error) = Python::try_attach(code).unwrap_or_else(ending)
        {
            self.raised.get_or_init(|| error);
        }
        !self.has_failed()
    }

    fn has_failed(&self) -> bool {
        self.raised.get().is_some()
    }

    /// After a step of the work: calls the callback, if there is one, and looks for signals.
    pub fn look<A: for<'py> PyCallArgs<'py>>(
        &self,
        arguments: impl FnOnce() -> A,
    ) -> ControlFlow<()> {
        if let Some(callback) = self.callback.filter(|_| !self.stopped.get()) {
            let arguments = arguments();
            self.run(|py| match callback.call1(py, arguments) {
                Err(error) if error.is_instance_of::<PyStopIteration>(py) => {
                    self.stopped.set(true);
                    Ok(())
                }
                result => result.and_then(|_| py.check_signals()),
            });
        } else if self.last_look.get().elapsed() > PAUSE {
            self.run(|py| py.check_signals());
            self.last_look.set(Instant::now());
        }
        if self.stopped.get() || self.has_failed() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}
