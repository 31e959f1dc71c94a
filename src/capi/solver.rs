//! Multi-shift solves and their reports.

use std::ffi::{c_char, c_int, c_void};
use std::ops::ControlFlow;

use super::arguments::{Destination, Growing, array, array_mut, check_array, required, settings};
use super::operator::{multishift_operator, with_operator};
use super::options::multishift_solve_options;
use super::status::{
    Ending, Failure, MULTISHIFT_CANCELLED, MULTISHIFT_NOT_CONVERGED, c_text, call, create, free,
    multishift_error, multishift_status,
};
use crate::{Complex64, Options, Outcome, Report, ShiftReport, Solver};

/// The shift met its tolerance.
pub const MULTISHIFT_OUTCOME_CONVERGED: c_int = 801;
/// The iterations ran out.
pub const MULTISHIFT_OUTCOME_ITERATION_LIMIT: c_int = 802;
/// The residual stopped falling: rounding allows no less, or the method cannot solve the system.
pub const MULTISHIFT_OUTCOME_STAGNATION: c_int = 803;
/// The callback cancelled the solve.
pub const MULTISHIFT_OUTCOME_CANCELLED: c_int = 804;

/// The memory of a solve. Use it again, with any operator: it grows when it must.
pub struct multishift_solver {
    pub(super) solver: Solver,
    pub(super) last: Record,
}

/// What is kept of a solve's reports. The shifts of several sources are numbered on.
#[derive(Default)]
pub(super) struct Record {
    shifts: Vec<ShiftReport>,
    /// Each shift and time slice that is not under control.
    loose: Vec<(usize, usize)>,
}

impl Record {
    pub fn clear(&mut self) {
        self.shifts.clear();
        self.loose.clear();
    }

    pub fn add(&mut self, report: &Report) {
        for (index, shift) in report.shifts.iter().enumerate() {
            self.loose.extend(report.loose_slices(index).map(|t| (self.shifts.len(), t)));
            self.shifts.push(*shift);
        }
    }

    /// The status of the solve.
    pub fn verdict(&self, watched: ControlFlow<()>) -> Ending {
        verdict(&self.shifts)?;
        let Some((shift, slice)) = self.loose.first() else { return Ok(()) };
        let message = format!(
            "the slice tolerance was missed {} times, first by shift {shift} on time slice {slice}",
            self.loose.len()
        );
        Err(Failure(
            if watched.is_break() { MULTISHIFT_CANCELLED } else { MULTISHIFT_NOT_CONVERGED },
            message,
        ))
    }
}

/// How a solve went.
#[repr(C)]
pub struct multishift_report {
    pub size: usize,
    /// All iterations, restarts and refinement included.
    pub iterations: usize,
    /// Applications of D to the whole lattice, or calls of a custom operator.
    pub operator_applications: f64,
    /// The largest true residual of any shift.
    pub true_residual: f64,
    /// The length of the window.
    pub window: usize,
    /// The method that finished.
    pub method: [c_char; 32],
    /// The preconditioner used.
    pub precondition: [c_char; 32],
    /// The spectrum reaches at least from here to `highest_ritz_value`. Both are NaN unless "cg",
    /// "cr" or "minres" ran without a preconditioner.
    pub lowest_ritz_value: f64,
    pub highest_ritz_value: f64,
    /// The precision used: "double", "single" or "mixed".
    pub precision: [c_char; 32],
    /// The parts of `iterations` and `operator_applications` that were in single precision.
    pub single_iterations: usize,
    pub single_applications: f64,
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_report {}

/// How one shift went.
#[repr(C)]
pub struct multishift_shift_report {
    pub size: usize,
    /// Whether the true residual is within the tolerance. Nothing else decides this.
    pub converged: c_int,
    /// A `MULTISHIFT_OUTCOME_` constant.
    pub outcome: c_int,
    /// The iterations in which this shift took part.
    pub iterations: usize,
    /// ‖b - (A + σ) x‖ / ‖b‖, computed from the solution as it is returned.
    pub true_residual: f64,
    /// The number of time slices that are not under control, given a `slice_tolerance`.
    pub loose_slices: usize,
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_shift_report {}

#[unsafe(no_mangle)]
pub extern "C" fn multishift_solver_new(
    error: Option<&mut multishift_error>,
) -> Option<Box<multishift_solver>> {
    create(error, || {
        Ok(multishift_solver { solver: Solver::new(Options::new()), last: Record::default() })
    })
}

/// Solves `(A + shifts[i]) solutions[i] = source` for `count` shifts, in any order.
///
/// Each array has `length` complex numbers in the operator's layout. The solutions need no initial
/// value, and one of them may be the source's own array.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_solve(
    solver: Option<&mut multishift_solver>,
    op: Option<&mut multishift_operator>,
    shifts: *const f64,
    count: usize,
    source: *const c_void,
    solutions: *const *mut c_void,
    length: usize,
    options: *const multishift_solve_options,
    report: *mut multishift_report,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    // SAFETY: the header's contract.
    call(error, || unsafe {
        let (shifts, fields) =
            (array(shifts, count, "shifts")?, Fields { source, solutions, length });
        solve(solver, op, shifts, fields, options, report)
    })
}

/// The same for complex shifts: `shifts` holds `count` pairs of a real and an imaginary part.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_solve_complex(
    solver: Option<&mut multishift_solver>,
    op: Option<&mut multishift_operator>,
    shifts: *const f64,
    count: usize,
    source: *const c_void,
    solutions: *const *mut c_void,
    length: usize,
    options: *const multishift_solve_options,
    report: *mut multishift_report,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    // SAFETY: the header's contract.
    call(error, || unsafe {
        let shifts = array(shifts.cast::<Complex64>(), count, "shifts")?;
        solve(solver, op, shifts, Fields { source, solutions, length }, options, report)
    })
}

struct Fields {
    source: *const c_void,
    solutions: *const *mut c_void,
    length: usize,
}

unsafe fn solve(
    solver: Option<&mut multishift_solver>,
    op: Option<&mut multishift_operator>,
    shifts: &[impl Into<Complex64> + Copy],
    Fields { source, solutions, length }: Fields,
    options: *const multishift_solve_options,
    destination: *mut multishift_report,
) -> Ending {
    let (handle, mut flow) = (required(solver, "solver")?, ControlFlow::Continue(()));
    // SAFETY: the caller's promise. One field is borrowed at a time, so they may be the same.
    unsafe {
        let given = settings(options, "options")?;
        let destination = Destination::new(destination, "report")?;
        let targets = array(solutions, shifts.len(), "solutions")?;
        handle.solver.set_options(given.options(shifts.len())?);
        with_operator!(op, operator, Z => {
            check_targets::<Z>(targets, length)?;
            let source = array(source.cast::<Z>(), length, "source")?;
            let guesses = given.guesses::<Z>(shifts.len(), length)?;
            let watch = |progress: &_| {
                flow = given.show(progress);
                flow
            };
            let solved = handle.solver.solve_from_watched(operator, shifts, source, &guesses, watch)?;
            drop(guesses);
            for (index, &target) in targets.iter().enumerate() {
                solved.write(index, array_mut(target.cast::<Z>(), length, "solutions[i]")?)?;
            }
            handle.last.clear();
            handle.last.add(solved.report());
            destination.fill(summary(solved.report()));
        });
    }
    handle.last.verdict(flow)
}

pub(super) fn check_targets<Z>(targets: &[*mut c_void], length: usize) -> Ending {
    for (index, target) in targets.iter().enumerate().filter(|_| length > 0) {
        check_array(target.cast::<Z>(), length, "solutions[i]")?;
        let overlaps =
            |other: &*mut c_void| other.addr().abs_diff(target.addr()) < length * size_of::<Z>();
        if let Some(other) = targets[..index].iter().position(overlaps) {
            return Err(Failure::invalid(format!(
                "`solutions[{other}]` and `solutions[{index}]` overlap"
            )));
        }
    }
    Ok(())
}

pub(super) fn summary(report: &Report) -> multishift_report {
    multishift_report {
        size: 0,
        iterations: report.iterations,
        operator_applications: report.operator_applications,
        true_residual: report.shifts.iter().map(|shift| shift.true_residual).fold(0.0, f64::max),
        window: report.window,
        method: c_text(&report.method.to_string()),
        precondition: c_text(&report.precondition.to_string()),
        lowest_ritz_value: report.ritz_values.map_or(f64::NAN, |seen| seen.lowest),
        highest_ritz_value: report.ritz_values.map_or(f64::NAN, |seen| seen.highest),
        precision: c_text(&report.precision.to_string()),
        single_iterations: report.single_iterations,
        single_applications: report.single_applications,
    }
}

fn verdict(shifts: &[ShiftReport]) -> Ending {
    let Some(first) = shifts.iter().position(|shift| !shift.converged) else { return Ok(()) };
    let missed = shifts.iter().filter(|shift| !shift.converged).count();
    let cancelled = shifts.iter().any(|shift| shift.outcome == Outcome::Cancelled);
    let ShiftReport { true_residual, tolerance, outcome, .. } = shifts[first];
    let message = format!(
        "{missed} of {} shifts missed their tolerance; shift {first} has the true residual \
         {true_residual:.2e} against {tolerance:e} ({outcome})",
        shifts.len()
    );
    Err(Failure(if cancelled { MULTISHIFT_CANCELLED } else { MULTISHIFT_NOT_CONVERGED }, message))
}

/// Reports on one shift of the solver's last solve that was not refused.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_solver_shift(
    solver: Option<&multishift_solver>,
    index: usize,
    report: *mut multishift_shift_report,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    call(error, || {
        let Record { shifts, loose } = &required(solver, "solver")?.last;
        let shift = shifts.get(index).ok_or_else(|| {
            Failure::invalid(format!("there is no shift {index} among {}", shifts.len()))
        })?;
        check_array(report, 1, "report")?;
        // SAFETY: the header's contract.
        unsafe { Destination::new(report, "report") }?.fill(multishift_shift_report {
            size: 0,
            converged: shift.converged.into(),
            outcome: match shift.outcome {
                Outcome::Converged => MULTISHIFT_OUTCOME_CONVERGED,
                Outcome::IterationLimit => MULTISHIFT_OUTCOME_ITERATION_LIMIT,
                Outcome::Stagnation => MULTISHIFT_OUTCOME_STAGNATION,
                Outcome::Cancelled => MULTISHIFT_OUTCOME_CANCELLED,
            },
            iterations: shift.iterations,
            true_residual: shift.true_residual,
            loose_slices: loose.iter().filter(|(shift, _)| *shift == index).count(),
        });
        Ok(())
    })
}

/// Nonzero if the last solve left this time slice of a shift's solution not under control: it misses
/// the `slice_tolerance`, or could be swamped by the slices that do.
#[unsafe(no_mangle)]
pub extern "C" fn multishift_solver_slice_is_loose(
    solver: Option<&multishift_solver>,
    index: usize,
    slice: usize,
) -> c_int {
    solver.is_some_and(|solver| solver.last.loose.binary_search(&(index, slice)).is_ok()).into()
}

/// Gives the bytes that a solve for these real shifts needs beyond what the operator holds. It
/// allocates no field, and refuses the options that the solve would refuse.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_solver_memory(
    solver: Option<&mut multishift_solver>,
    op: Option<&mut multishift_operator>,
    shifts: *const f64,
    count: usize,
    options: *const multishift_solve_options,
    bytes: Option<&mut usize>,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    // SAFETY: the header's contract.
    call(error, || unsafe {
        let solver = &mut required(solver, "solver")?.solver;
        let shifts = array(shifts, count, "shifts")?;
        solver.set_options(settings(options, "options")?.options(count)?);
        *required(bytes, "bytes")? =
            with_operator!(op, operator, _Z => solver.memory(operator, shifts))?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn multishift_solver_free(solver: Option<Box<multishift_solver>>) {
    free(solver);
}
