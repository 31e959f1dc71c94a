//! Rational functions, which cross the border as their terms.

use pyo3::prelude::*;

use crate::{Powers, Rational};

/// Read from the attributes of the package's `Rational`, and written as a dictionary.
#[derive(FromPyObject, IntoPyObject)]
pub struct Terms {
    constant: f64,
    residues: Vec<f64>,
    shifts: Vec<f64>,
    interval: Option<(f64, f64)>,
    error_bound: Option<f64>,
}

impl Terms {
    fn of(function: &Rational) -> Self {
        Self {
            constant: function.constant(),
            residues: function.residues().to_vec(),
            shifts: function.shifts().to_vec(),
            interval: function.interval().map(|interval| interval.into_inner()),
            error_bound: function.error_bound(),
        }
    }

    pub fn build(&self) -> PyResult<Rational> {
        let function = Rational::new(self.constant, &self.residues, &self.shifts)?;
        Ok(match self.interval {
            Some((low, high)) => function.with_interval(low, high)?,
            None => function,
        })
    }
}

#[derive(FromPyObject)]
pub enum Size {
    Degree(usize),
    Accuracy(f64),
}

#[derive(IntoPyObject)]
pub enum Inverse {
    Found(Terms),
    Refused(String),
}

#[pyfunction]
pub fn check_rational(function: Terms) -> PyResult<()> {
    function.build().map(drop)
}

/// The best approximation, and its inverse or the reason why that has no terms.
#[pyfunction]
pub fn approximate(
    py: Python,
    powers: Vec<f64>,
    offsets: Vec<f64>,
    interval: [f64; 2],
    size: Size,
) -> PyResult<(Terms, Inverse)> {
    let (exact, [low, high]) = (Powers::product(&powers, &offsets)?, interval);
    py.detach(|| {
        let best = match size {
            Size::Degree(degree) => exact.approximate(low, high, degree)?,
            Size::Accuracy(accuracy) => exact.approximate_within(low, high, accuracy)?,
        };
        let inverse = match best.inverse() {
            Ok(inverse) => Inverse::Found(Terms::of(&inverse)),
            Err(error) => Inverse::Refused(error.to_string()),
        };
        Ok((Terms::of(best.function()), inverse))
    })
}
