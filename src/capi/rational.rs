//! Rational functions, and their application to a vector.

use std::ffi::c_void;

use super::arguments::{
    Destination, Growing, array, check_array, input_and_output, required, settings,
};
use super::operator::{multishift_operator, with_operator};
use super::options::multishift_solve_options;
use super::solver::multishift_solver;
use super::status::{
    Failure, MULTISHIFT_CANCELLED, MULTISHIFT_NOT_CONVERGED, MULTISHIFT_OUTSIDE_INTERVAL, call,
    create, free, multishift_error, multishift_status,
};
use crate::{Outcome, Rational, RationalReport};

/// `r(x) = constant + Σ residues[i] / (x + shifts[i])`.
pub struct multishift_rational(pub(super) Rational);

/// The coefficients of a rational function. The arrays live as long as its handle.
#[repr(C)]
pub struct multishift_rational_terms {
    pub size: usize,
    pub count: usize,
    pub residues: *const f64,
    pub shifts: *const f64,
    pub constant: f64,
    /// The largest relative error on an approximation's interval, and otherwise NaN.
    pub error_bound: f64,
    /// The ends of that interval, or NaN if the function has none.
    pub low: f64,
    pub high: f64,
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_rational_terms {}

/// How the application of a rational function went.
#[repr(C)]
pub struct multishift_rational_report {
    pub size: usize,
    pub iterations: usize,
    pub operator_applications: f64,
    /// The largest true residual of the terms whose solutions were formed. The hardest always is.
    pub true_residual: f64,
    /// The number of those terms. The others were accepted on their recursive residuals.
    pub verified_terms: usize,
    /// The spectrum reaches at least from here to `highest_ritz_value`. Both are NaN unless the
    /// method is "cg", "cr" or "minres".
    pub lowest_ritz_value: f64,
    pub highest_ritz_value: f64,
    /// The parts of `iterations` and `operator_applications` that were in single precision.
    pub single_iterations: usize,
    pub single_applications: f64,
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_rational_report {}

/// The function with a copy of these `count` terms.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_rational_new(
    constant: f64,
    residues: *const f64,
    shifts: *const f64,
    count: usize,
    error: Option<&mut multishift_error>,
) -> Option<Box<multishift_rational>> {
    create(error, || {
        // SAFETY: the header's contract.
        let (residues, shifts) =
            unsafe { (array(residues, count, "residues")?, array(shifts, count, "shifts")?) };
        Ok(multishift_rational(Rational::new(constant, residues, shifts)?))
    })
}

/// Zolotarev's best approximation to 1/√x between `low` and `high`, with 1 to 256 terms.
#[unsafe(no_mangle)]
pub extern "C" fn multishift_rational_inverse_sqrt(
    low: f64,
    high: f64,
    degree: usize,
    error: Option<&mut multishift_error>,
) -> Option<Box<multishift_rational>> {
    create(error, || Ok(multishift_rational(Rational::inverse_sqrt(low, high, degree)?)))
}

/// The same with the fewest terms whose relative error is at most `accuracy`.
#[unsafe(no_mangle)]
pub extern "C" fn multishift_rational_inverse_sqrt_within(
    low: f64,
    high: f64,
    accuracy: f64,
    error: Option<&mut multishift_error>,
) -> Option<Box<multishift_rational>> {
    create(error, || Ok(multishift_rational(Rational::inverse_sqrt_within(low, high, accuracy)?)))
}

/// Gives the coefficients, for a force term that needs each solution.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_rational_get(
    rational: Option<&multishift_rational>,
    terms: *mut multishift_rational_terms,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    call(error, || {
        let rational = &required(rational, "rational")?.0;
        check_array(terms, 1, "terms")?;
        // SAFETY: the header's contract.
        unsafe { Destination::new(terms, "terms") }?.fill(multishift_rational_terms {
            size: 0,
            count: rational.shifts().len(),
            residues: rational.residues().as_ptr(),
            shifts: rational.shifts().as_ptr(),
            constant: rational.constant(),
            error_bound: rational.error_bound().unwrap_or(f64::NAN),
            low: rational.interval().map_or(f64::NAN, |interval| *interval.start()),
            high: rational.interval().map_or(f64::NAN, |interval| *interval.end()),
        });
        Ok(())
    })
}

/// output = r(A) input. CG and MINRES do not store each term. The arrays must not overlap.
///
/// It iterates without a preconditioner, and in double precision but for the last iterations that
/// "auto" or "mixed" can make in single.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_rational_apply(
    solver: Option<&mut multishift_solver>,
    op: Option<&mut multishift_operator>,
    rational: Option<&multishift_rational>,
    input: *const c_void,
    output: *mut c_void,
    length: usize,
    options: *const multishift_solve_options,
    report: *mut multishift_rational_report,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    // SAFETY: the header's contract.
    call(error, || unsafe {
        let solver = &mut required(solver, "solver")?.solver;
        let rational = &required(rational, "rational")?.0;
        let (given, report) = (settings(options, "options")?, Destination::new(report, "report")?);
        if !given.guesses.is_null() {
            return Err(Failure::invalid("a rational function takes no `guesses`"));
        }
        solver.set_options(given.options(rational.shifts().len())?);
        let outcome = with_operator!(op, operator, Z => {
            let (source, result) = input_and_output::<Z>(input.cast(), output.cast(), length)?;
            solver.apply_rational_watched(operator, rational, source, result, |p| given.show(p))?
        });
        let RationalReport { iterations, operator_applications, true_residual, .. } = outcome;
        let [lowest, highest] =
            outcome.ritz_values.map_or([f64::NAN; 2], |seen| [seen.lowest, seen.highest]);
        report.fill(multishift_rational_report {
            size: 0,
            iterations,
            operator_applications,
            true_residual,
            verified_terms: outcome.verified_terms,
            lowest_ritz_value: lowest,
            highest_ritz_value: highest,
            single_iterations: outcome.single_iterations,
            single_applications: outcome.single_applications,
        });
        let status = match (outcome.outcome, rational.interval()) {
            (Outcome::Cancelled, _) => MULTISHIFT_CANCELLED,
            (_, Some(interval)) if outcome.outside_interval => {
                let (low, high) = interval.into_inner();
                let message = format!(
                    "the spectrum reaches from {lowest:.3e} to {highest:.3e}, outside the rational \
                     function's interval from {low:e} to {high:e}"
                );
                return Err(Failure(MULTISHIFT_OUTSIDE_INTERVAL, message));
            }
            (Outcome::Converged, _) => return Ok(()),
            _ => MULTISHIFT_NOT_CONVERGED,
        };
        let message = format!(
            "a term of the rational function missed its tolerance; the true residual is \
             {true_residual:.2e} after {iterations} iterations"
        );
        Err(Failure(status, message))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn multishift_rational_free(rational: Option<Box<multishift_rational>>) {
    free(rational);
}
