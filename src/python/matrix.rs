//! A caller's matrix as a custom operator: NumPy's arrays, read in place, or a Python function.

use bytemuck::{cast_slice, cast_slice_mut};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::engine::PyEngine;
use super::products::{Compressed, Pattern};
use super::watch::Watch;
use crate::{Apply, Complex64, CustomOperator, Engine};

/// The package's `Matrix`.
#[derive(FromPyObject)]
pub struct Matrix<'py> {
    engine: PyRef<'py, PyEngine>,
    rows: usize,
    symmetry: String,
    gamma5: Option<PyReadonlyArray1<'py, f64>>,
    /// Whether a vector is real, with two of its elements in each complex number.
    paired: bool,
    entries: Entries<'py>,
    indices: Option<Indices<'py>>,
}

#[derive(FromPyObject)]
enum Entries<'py> {
    Real(PyReadonlyArray1<'py, f64>),
    Complex(PyReadonlyArray1<'py, Complex64>),
    /// `function(x, adjoint)` returns the product.
    Function(Py<PyAny>),
}

/// The starts of the rows, and the columns.
#[derive(FromPyObject)]
enum Indices<'py> {
    Narrow(PyReadonlyArray1<'py, i32>, PyReadonlyArray1<'py, i32>),
    Wide(PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>),
}

/// A [`Matrix`] that needs no GIL.
pub struct Detached<'a> {
    engine: &'a Engine,
    rows: usize,
    /// The complex numbers of a vector.
    len: usize,
    symmetry: &'a str,
    gamma5: Option<&'a [f64]>,
    product: Product<'a>,
    pattern: Pattern<'a>,
}

#[derive(Clone, Copy)]
enum Product<'a> {
    /// Real entries times a real vector.
    Paired(&'a [f64]),
    Real(&'a [f64]),
    Complex(&'a [Complex64]),
    Function(&'a Py<PyAny>),
}

impl Matrix<'_> {
    pub fn detached(&self) -> PyResult<Detached<'_>> {
        let product = match &self.entries {
            Entries::Real(entries) if self.paired => Product::Paired(entries.as_slice()?),
            Entries::Real(entries) => Product::Real(entries.as_slice()?),
            Entries::Complex(entries) => Product::Complex(entries.as_slice()?),
            Entries::Function(function) => Product::Function(function),
        };
        let pattern = match &self.indices {
            None => Pattern::Dense,
            Some(Indices::Narrow(starts, columns)) => Pattern::Narrow(Compressed {
                starts: starts.as_slice()?,
                columns: columns.as_slice()?,
            }),
            Some(Indices::Wide(starts, columns)) => Pattern::Wide(Compressed {
                starts: starts.as_slice()?,
                columns: columns.as_slice()?,
            }),
        };
        let fits = match product {
            Product::Paired(entries) | Product::Real(entries) => {
                pattern.fits(self.rows, entries.len())
            }
            Product::Complex(entries) => pattern.fits(self.rows, entries.len()),
            Product::Function(_) => true,
        };
        if !fits {
            return Err(PyValueError::new_err("the matrix has an index that is out of range"));
        }
        Ok(Detached {
            engine: &self.engine.0,
            rows: self.rows,
            len: if self.paired { self.rows.div_ceil(2) } else { self.rows },
            symmetry: &self.symmetry,
            gamma5: self.gamma5.as_ref().map(|signs| signs.as_slice()).transpose()?,
            product,
            pattern,
        })
    }
}

impl Detached<'_> {
    pub fn operator<'a>(&'a self, watch: &'a Watch) -> PyResult<CustomOperator<'a>> {
        let hermitian = matches!(self.symmetry, "hermitian" | "positive");
        let operator = CustomOperator::new(self.engine, self.len, move |apply, x, y| {
            self.multiply(watch, if hermitian { Apply::Operator } else { apply }, x, y);
        })?;
        Ok(match (self.symmetry, self.gamma5) {
            ("positive", _) => operator.positive_definite(),
            ("hermitian", _) => operator.hermitian(),
            (_, Some(signs)) => operator.gamma5_hermitian(signs)?,
            (_, None) => operator,
        })
    }

    fn multiply(&self, watch: &Watch, apply: Apply, x: &[Complex64], y: &mut [Complex64]) {
        let &Self { engine, pattern, rows, .. } = self;
        match self.product {
            Product::Paired(entries) => {
                let (y, padding) = cast_slice_mut::<_, f64>(y).split_at_mut(rows);
                pattern.multiply(engine, apply, entries, &cast_slice::<_, f64>(x)[..rows], y);
                padding.fill(0.0);
            }
            Product::Real(entries) => pattern.multiply(engine, apply, entries, x, y),
            Product::Complex(entries) => pattern.multiply(engine, apply, entries, x, y),
            Product::Function(function) => {
                // After an exception, any harmless matrix will do until the solver has stopped.
                if !watch.run(|py| call(function.bind(py), apply, x, y)) {
                    y.copy_from_slice(x);
                }
            }
        }
    }
}

/// The function gets a copy of `x`, which it may keep or overwrite.
fn call(
    function: &Bound<PyAny>,
    apply: Apply,
    x: &[Complex64],
    y: &mut [Complex64],
) -> PyResult<()> {
    let x = PyArray1::from_slice(function.py(), x);
    let product = function.call1((x, apply == Apply::Adjoint))?;
    let product = product.extract::<PyReadonlyArray1<Complex64>>()?;
    let product = product.as_slice()?;
    if product.len() != y.len() {
        return Err(PyValueError::new_err("the operator's product has the wrong length"));
    }
    y.copy_from_slice(product);
    Ok(())
}
