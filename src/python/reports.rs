//! The library's reports, as the dictionaries from which the package makes its results.

use pyo3::prelude::*;

use crate::{RationalReport, Report, RitzValues, SpectrumReport};

#[derive(IntoPyObject)]
pub struct Solved {
    converged: Vec<bool>,
    true_residual: Vec<f64>,
    tolerance: Vec<f64>,
    iterations: Vec<usize>,
    outcome: Vec<String>,
    loose_slices: Vec<Vec<usize>>,
    method: String,
    precondition: String,
    precision: String,
    total_iterations: usize,
    operator_applications: f64,
    ritz_values: Option<(f64, f64)>,
}

impl From<&Report> for Solved {
    fn from(report: &Report) -> Self {
        let shifts = || report.shifts.iter();
        Self {
            converged: shifts().map(|shift| shift.converged).collect(),
            true_residual: shifts().map(|shift| shift.true_residual).collect(),
            tolerance: shifts().map(|shift| shift.tolerance).collect(),
            iterations: shifts().map(|shift| shift.iterations).collect(),
            outcome: shifts().map(|shift| shift.outcome.to_string()).collect(),
            loose_slices: (0..shifts().len()).map(|i| report.loose_slices(i).collect()).collect(),
            method: report.method.to_string(),
            precondition: report.precondition.to_string(),
            precision: report.precision.to_string(),
            total_iterations: report.iterations,
            operator_applications: report.operator_applications,
            ritz_values: report.ritz_values.map(ends),
        }
    }
}

#[derive(IntoPyObject)]
pub struct Applied {
    converged: bool,
    true_residual: f64,
    verified_terms: usize,
    iterations: usize,
    operator_applications: f64,
    outcome: String,
    ritz_values: Option<(f64, f64)>,
    outside_interval: bool,
}

impl From<RationalReport> for Applied {
    fn from(report: RationalReport) -> Self {
        Self {
            converged: report.converged,
            true_residual: report.true_residual,
            verified_terms: report.verified_terms,
            iterations: report.iterations,
            operator_applications: report.operator_applications,
            outcome: report.outcome.to_string(),
            ritz_values: report.ritz_values.map(ends),
            outside_interval: report.outside_interval,
        }
    }
}

#[derive(IntoPyObject)]
pub struct Spectrum {
    lowest: f64,
    highest: f64,
    lowest_error: f64,
    highest_error: f64,
    converged: bool,
    outcome: String,
    iterations: usize,
    operator_applications: f64,
}

impl From<SpectrumReport> for Spectrum {
    fn from(report: SpectrumReport) -> Self {
        Self {
            lowest: report.lowest,
            highest: report.highest,
            lowest_error: report.lowest_error,
            highest_error: report.highest_error,
            converged: report.converged,
            outcome: report.outcome.to_string(),
            iterations: report.iterations,
            operator_applications: report.operator_applications,
        }
    }
}

fn ends(values: RitzValues) -> (f64, f64) {
    (values.lowest, values.highest)
}
