//! The options of a solve, and the callback that watches it.

use std::ffi::{c_char, c_int, c_void};
use std::ops::ControlFlow;

use super::arguments::{Growing, array, named};
use super::status::{Ending, Failure};
use crate::{Options, Progress};

/// The state of a solve after an iteration.
#[repr(C)]
pub struct multishift_progress {
    pub size: usize,
    /// The iterations so far, counted on through restarts and refinement.
    pub iteration: usize,
    /// The number of shifts.
    pub count: usize,
    /// The recursion's estimate of each shift's relative residual.
    pub residuals: *const f64,
}

#[repr(C)]
pub struct multishift_solve_options {
    pub size: usize,
    /// "auto", "bicgstab", "cg", "cr", "minres", "mr", "bicg", "bioresu", "qmr3", "qmr2" or "tfqmr".
    /// Those that need the adjoint also come with "-gamma5" appended.
    pub method: *const c_char,
    /// "auto", "none", "linear", "polynomial:N" or "even-odd".
    pub precondition: *const c_char,
    /// That of the iteration, whatever the arrays hold: "auto", "double", "single" or "mixed".
    pub precision: *const c_char,
    /// The largest ‖b - (A + σ) x‖ / ‖b‖ that counts as converged. By default 1e-10. A solution in
    /// an array of floats cannot do much better than 1e-7.
    pub tolerance: f64,
    /// Or else one for each shift, or for each term of a rational function.
    pub tolerances: *const f64,
    /// The most iterations, restarts and refinement included. By default 100 000.
    pub max_iterations: usize,
    /// The most bytes that the solve may need, for ranks that share a node.
    pub memory_limit: usize,
    /// The iterations whose updates of the shifts are made at once. By default it is chosen.
    pub window: c_int,
    /// Nonzero returns the method's own iterates, where they would have been improved further.
    pub no_refinement: c_int,
    /// Called after each iteration. Nonzero cancels the call.
    /// With pinning it runs on one core, which any thread that it starts inherits.
    pub watch: Option<
        unsafe extern "C" fn(context: *mut c_void, progress: *const multishift_progress) -> c_int,
    >,
    /// Passed to `watch`.
    pub context: *mut c_void,
    /// If set, each solution must also have ‖r(t)‖ ≤ slice_tolerance ‖x(t)‖ on every time slice. The
    /// tail of a heavy propagator needs that: take 1e-7, or 1e-5 for floats. For Dirac operators.
    pub slice_tolerance: f64,
    /// The relative accuracy of `multishift_spectrum`. By default 1e-3.
    pub eigenvalue_tolerance: f64,
    /// First guesses for a solve: for each shift an array like the source, or NULL. They may be the
    /// solutions' own arrays. One that is no better than zero is dropped.
    pub guesses: *const *const c_void,
    /// Nonzero never gives up a shift for a residual that stands still.
    pub no_giving_up: c_int,
    /// Nonzero promises that `watch` answers alike on all ranks, and a cancel then acts at once.
    pub watchers_agree: c_int,
    /// How many sources of `multishift_solve_many` share a sweep, up to 16. By default it is chosen.
    pub columns: usize,
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_solve_options {}

impl multishift_solve_options {
    /// The options for a solve with `count` shifts. Its pointers must be as the header says.
    pub(super) unsafe fn options(&self, count: usize) -> Ending<Options> {
        // SAFETY: the caller's promise.
        let (method, precondition, precision) =
            unsafe { (named(self.method)?, named(self.precondition)?, named(self.precision)?) };
        let mut options = Options::new()
            .method(method)
            .precondition(precondition)
            .precision(precision)
            .refinement(self.no_refinement == 0)
            .giving_up(self.no_giving_up == 0)
            .watchers_agree(self.watchers_agree != 0);
        if self.slice_tolerance != 0.0 {
            options = options.slice_tolerance(self.slice_tolerance);
        }
        if self.eigenvalue_tolerance != 0.0 {
            options = options.eigenvalue_tolerance(self.eigenvalue_tolerance);
        }
        options = match (self.tolerance != 0.0, !self.tolerances.is_null()) {
            (false, false) => options,
            (true, false) => options.tolerance(self.tolerance),
            (false, true) => {
                // SAFETY: the caller's promise.
                options.tolerances(unsafe { array(self.tolerances, count, "tolerances") }?)
            }
            (true, true) => {
                return Err(Failure::invalid("give `tolerance` or `tolerances`, not both"));
            }
        };
        if self.max_iterations != 0 {
            options = options.max_iterations(self.max_iterations);
        }
        if self.memory_limit != 0 {
            options = options.memory_limit(self.memory_limit);
        }
        if self.columns != 0 {
            options = options.columns(self.columns);
        }
        match usize::try_from(self.window) {
            Ok(0) => Ok(options),
            Ok(window) => Ok(options.window(window)),
            Err(_) => Err(Failure::invalid("`window` is negative")),
        }
    }

    /// The guesses for `count` shifts, if any, with an empty one for each NULL.
    pub(super) unsafe fn guesses<'a, Z>(
        &self,
        count: usize,
        length: usize,
    ) -> Ending<Vec<&'a [Z]>> {
        let count = if self.guesses.is_null() { 0 } else { count };
        // SAFETY: the caller's promise.
        let guess = |&start: &*const c_void| unsafe {
            array(start.cast(), if start.is_null() { 0 } else { length }, "guesses[i]")
        };
        // SAFETY: the caller's promise.
        unsafe { array(self.guesses, count, "guesses") }?.iter().map(guess).collect()
    }

    /// Calls the caller's function, if there is one. It must be as the header says.
    pub(super) unsafe fn show(&self, progress: &Progress) -> ControlFlow<()> {
        let progress = multishift_progress {
            size: size_of::<multishift_progress>(),
            iteration: progress.iteration(),
            count: progress.residuals().len(),
            residuals: progress.residuals().as_ptr(),
        };
        // SAFETY: the caller's promise.
        match self.watch.map(|watch| unsafe { watch(self.context, &progress) }) {
            None | Some(0) => ControlFlow::Continue(()),
            Some(_) => ControlFlow::Break(()),
        }
    }
}
