//! Solves for many sources.

use std::ffi::c_void;
use std::ops::ControlFlow;

use super::arguments::{Destination, Growing, array, array_mut, required, settings};
use super::operator::{multishift_operator, with_operator};
use super::options::multishift_solve_options;
use super::solver::{check_targets, multishift_report, multishift_solver, summary};
use super::status::{
    Ending, Failure, MULTISHIFT_CANCELLED, call, multishift_error, multishift_status,
};
use crate::{Complex64, Solutions};

/// The arrays of a solve for many sources, each with `length` complex numbers.
#[repr(C)]
pub struct multishift_columns {
    pub size: usize,
    /// The number of sources.
    pub count: usize,
    pub sources: *const *const c_void,
    /// That of source `j` and shift `i` is number `j * shifts + i`. None may overlap a source.
    pub solutions: *const *mut c_void,
    pub length: usize,
    /// If not NULL, the imaginary part of each shift.
    pub imaginary_parts: *const f64,
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_columns {}

/// As `multishift_solve` for each source, with several sources in each sweep.
///
/// The report adds up their work, and `multishift_solver_shift` numbers the shifts as `solutions`
/// does. It takes no guesses. If a source is refused or the solve is cancelled, the solutions of
/// the sources before it may have been written, and those after it may not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_solve_many(
    solver: Option<&mut multishift_solver>,
    op: Option<&mut multishift_operator>,
    shifts: *const f64,
    count: usize,
    columns: *const multishift_columns,
    options: *const multishift_solve_options,
    report: *mut multishift_report,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    // SAFETY: the header's contract. No solution overlaps a source, and one is borrowed at a time.
    call(error, || unsafe {
        let multishift_solver { solver, last, .. } = required(solver, "solver")?;
        let (given, columns) = (settings(options, "options")?, settings(columns, "columns")?);
        let destination = Destination::new(report, "report")?;
        if !given.guesses.is_null() {
            return Err(Failure::invalid("a solve for many sources takes no `guesses`"));
        }
        let mut shifts: Vec<_> =
            array(shifts, count, "shifts")?.iter().map(Complex64::from).collect();
        if !columns.imaginary_parts.is_null() {
            let parts = array(columns.imaginary_parts, count, "imaginary_parts")?;
            shifts.iter_mut().zip(parts).for_each(|(shift, &part)| shift.im = part);
        }
        solver.set_options(given.options(count)?);
        let (starts, length) = (array(columns.sources, columns.count, "sources")?, columns.length);
        let targets = array(columns.solutions, columns.count.saturating_mul(count), "solutions")?;

        let (mut flow, mut total) = (ControlFlow::Continue(()), None::<multishift_report>);
        with_operator!(op, operator, Z => {
            check_targets::<Z>(targets, length)?;
            let source = |start: &*const c_void| array(start.cast::<Z>(), length, "sources[j]");
            let sources = starts.iter().map(source).collect::<Ending<Vec<_>>>()?;
            let near = |start: &*const c_void, target: &*mut c_void| {
                start.addr().abs_diff(target.addr()) < length * size_of::<Z>()
            };
            if starts.iter().any(|start| targets.iter().any(|target| near(start, target))) {
                return Err(Failure::invalid("a solution overlaps a source"));
            }
            let watch = |_, progress: &_| {
                flow = given.show(progress);
                flow
            };
            solver.solve_many_watched(operator, &shifts, &sources, watch, |column, solved: Solutions<_>| {
                for (index, &target) in targets[column * count..][..count].iter().enumerate() {
                    solved.write(index, array_mut(target.cast::<Z>(), length, "solutions[i]")?)?;
                }
                if column == 0 {
                    last.clear();
                }
                last.add(solved.report());
                let mut report = summary(solved.report());
                if let Some(before) = &total {
                    report.iterations += before.iterations;
                    report.operator_applications += before.operator_applications;
                    report.true_residual = report.true_residual.max(before.true_residual);
                }
                total = Some(report);
                Ending::Ok(())
            })?;
        });
        let Some(total) = total else { return Ok(()) };
        destination.fill(total);
        last.verdict(flow)?;
        match flow {
            ControlFlow::Break(()) => {
                Err(Failure(MULTISHIFT_CANCELLED, "the solve was cancelled".into()))
            }
            ControlFlow::Continue(()) => Ok(()),
        }
    })
}
