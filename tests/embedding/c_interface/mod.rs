//! The C functions, called as C would. tools/c-interface.sh runs a real C program on them.

// Every call passes pointers to live locals of the stated lengths, or ones that must be refused.
#![allow(clippy::undocumented_unsafe_blocks)]

mod operators;
mod powers;
mod refusals;
mod results;
mod solving;

use std::ffi::{CStr, c_char};
use std::ptr::{null, null_mut};

use multishift::capi::*;
use multishift::{Complex, Complex64, Layout};

use crate::support::{DIMS, engine, quenched};

const LENGTH: usize = 12 * DIMS[0] * DIMS[1] * DIMS[2] * DIMS[3];

fn cleared<T: Growing>() -> T {
    T::cleared()
}

fn text(characters: &[c_char]) -> &str {
    CStr::from_bytes_until_nul(bytemuck::cast_slice(characters)).unwrap().to_str().unwrap()
}

fn host_links(layout: Layout) -> Vec<Complex64> {
    let mut links = vec![Complex64::ZERO; 3 * LENGTH];
    quenched(&engine(1), 1).store(&mut links, layout).unwrap();
    links
}

/// The handles of a host whose links are those of `host_links`.
struct Handles {
    engine: Box<multishift_engine>,
    gauge: Box<multishift_gauge>,
    op: Box<multishift_operator>,
    solver: Box<multishift_solver>,
    error: multishift_error,
}

impl Handles {
    fn new(options: &multishift_dirac_options, layout: &multishift_layout) -> Self {
        let threads = multishift_engine_options { threads: 2, no_pinning: 1, ..cleared() };
        let links = host_links(Layout::new());
        unsafe {
            let engine = multishift_engine_new(&threads, None).unwrap();
            let mut gauge = multishift_gauge_new(Some(&engine), DIMS.as_ptr(), None).unwrap();
            multishift_gauge_load(
                Some(&mut gauge),
                links.as_ptr().cast(),
                links.len(),
                null(),
                None,
            );
            let op = multishift_dirac_new(Some(&gauge), options, layout, None).unwrap();
            let (solver, error) = (multishift_solver_new(None).unwrap(), std::mem::zeroed());
            Self { engine, gauge, op, solver, error }
        }
    }

    fn wilson() -> Self {
        Self::new(&multishift_dirac_options { mass: 0.2, ..cleared() }, &cleared())
    }

    /// The solutions, which start as copies of the source. The status is in `self.error`.
    fn solve<T: Clone>(
        &mut self,
        shifts: &[f64],
        source: &[Complex<T>],
        options: *const multishift_solve_options,
        report: Option<*mut multishift_report>,
    ) -> Vec<Vec<Complex<T>>> {
        let mut solutions = vec![source.to_vec(); shifts.len()];
        let starts: Vec<_> = solutions.iter_mut().map(|x| x.as_mut_ptr().cast()).collect();
        let status = unsafe {
            multishift_solve(
                Some(&mut self.solver),
                Some(&mut self.op),
                shifts.as_ptr(),
                shifts.len(),
                source.as_ptr().cast(),
                starts.as_ptr(),
                source.len(),
                options,
                report.unwrap_or(null_mut()),
                Some(&mut self.error),
            )
        };
        assert_eq!(status, self.error.status);
        solutions
    }
}

#[track_caller]
fn expect(error: &multishift_error, status: multishift_status, words: &str) {
    let message = text(&error.message);
    assert!(error.status == status && message.contains(words), "{}: {message}", error.status);
    assert_eq!(message.is_empty(), status == MULTISHIFT_OK);
}
