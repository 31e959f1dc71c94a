//! The ends of a Hermitian operator's spectrum.

use super::arguments::{Destination, Growing, check_array, required, settings};
use super::operator::{multishift_operator, with_operator};
use super::options::multishift_solve_options;
use super::solver::multishift_solver;
use super::status::{
    Failure, MULTISHIFT_CANCELLED, MULTISHIFT_NOT_CONVERGED, call, multishift_error,
    multishift_status,
};
use crate::{Outcome, SpectrumReport};

/// The extreme eigenvalues. Both are approached from within, so widen them to get bounds.
#[repr(C)]
pub struct multishift_spectrum_report {
    pub size: usize,
    pub lowest: f64,
    pub highest: f64,
    /// By the Lanczos recurrence, an eigenvalue lies within this distance of `lowest`.
    pub lowest_error: f64,
    pub highest_error: f64,
    pub iterations: usize,
    pub operator_applications: f64,
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_spectrum_report {}

/// Finds the lowest and the highest eigenvalue of a Hermitian operator, by Lanczos.
///
/// Of the options it heeds `eigenvalue_tolerance`, `max_iterations`, `memory_limit` and `watch`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_spectrum(
    solver: Option<&mut multishift_solver>,
    op: Option<&mut multishift_operator>,
    options: *const multishift_solve_options,
    report: *mut multishift_spectrum_report,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    // SAFETY: the header's contract.
    call(error, || unsafe {
        let solver = &mut required(solver, "solver")?.solver;
        check_array(report, 1, "report")?;
        let (given, report) = (settings(options, "options")?, Destination::new(report, "report")?);
        solver.set_options(given.options(0)?);
        let found = with_operator!(op, operator, _Z => solver.spectrum_watched(operator, |p| given.show(p)))?;
        let SpectrumReport { lowest, highest, lowest_error, highest_error, iterations, .. } = found;
        report.fill(multishift_spectrum_report {
            size: 0,
            lowest,
            highest,
            lowest_error,
            highest_error,
            iterations,
            operator_applications: found.operator_applications,
        });
        let status = match found.outcome {
            Outcome::Converged => return Ok(()),
            Outcome::Cancelled => MULTISHIFT_CANCELLED,
            _ => MULTISHIFT_NOT_CONVERGED,
        };
        Err(Failure(status, format!("the eigenvalues missed their tolerance ({})", found.outcome)))
    })
}
