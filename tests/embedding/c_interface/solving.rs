//! Guesses, slices, spectra and operators on floats.

use std::ffi::{c_int, c_void};

use super::*;
use crate::support::{narrow, noise};

fn of_system(system: c_int, layout: &multishift_layout) -> Handles {
    Handles::new(&multishift_dirac_options { mass: 0.2, system, ..cleared() }, layout)
}

#[test]
fn guesses_may_be_missing_and_of_half_length() {
    let milc = multishift_layout { host: MULTISHIFT_HOST_MILC, ..cleared() };
    let (mut c, b) = (of_system(MULTISHIFT_SYSTEM_SCHUR_NORMAL, &milc), noise(LENGTH / 2, 1));
    let x = c.solve(&[0.0, 0.5], &b, null(), None);
    let guesses = [x[0].as_ptr().cast(), null()];
    let options =
        multishift_solve_options { guesses: guesses.as_ptr(), no_giving_up: 1, ..cleared() };
    assert!(c.solve(&[0.0, 0.5], &b, &options, None)[0] == x[0]);
    expect(&c.error, MULTISHIFT_OK, "");
    let mut shift: multishift_shift_report = cleared();
    unsafe { multishift_solver_shift(Some(&c.solver), 0, &mut shift, None) };
    assert_eq!(shift.iterations, 0);
}

#[test]
fn many_sources_give_what_each_gives_alone() {
    let (mut c, shifts) = (Handles::wilson(), [0.0, 0.5]);
    let sources = [1, 2, 3].map(|seed| noise(LENGTH, seed));
    let expected: Vec<_> = sources.iter().flat_map(|b| c.solve(&shifts, b, null(), None)).collect();
    let mut solutions = vec![vec![Complex64::ZERO; LENGTH]; 6];
    let starts = sources.each_ref().map(|b| b.as_ptr().cast::<c_void>());
    let mut targets: Vec<_> =
        solutions.iter_mut().map(|x| x.as_mut_ptr().cast::<c_void>()).collect();
    let options = multishift_solve_options { columns: 2, ..cleared() };
    let mut solve = |targets: &[*mut c_void]| unsafe {
        let (sources, solutions) = (starts.as_ptr(), targets.as_ptr());
        let columns =
            multishift_columns { count: 3, sources, solutions, length: LENGTH, ..cleared() };
        let (solver, op) = (Some(&mut *c.solver), Some(&mut *c.op));
        multishift_solve_many(solver, op, shifts.as_ptr(), 2, &columns, &options, null_mut(), None)
    };
    assert_eq!(solve(&targets), MULTISHIFT_OK);
    targets[0] = starts[2].cast_mut();
    assert_eq!(solve(&targets), MULTISHIFT_INVALID_ARGUMENT);
    assert!(solutions == expected);
    let mut shift: multishift_shift_report = cleared();
    assert_eq!(
        unsafe { multishift_solver_shift(Some(&c.solver), 5, &mut shift, None) },
        MULTISHIFT_OK
    );
    assert!(shift.converged == 1 && shift.iterations > 0);
}

#[test]
fn a_loose_slice_is_not_ok() {
    let (mut c, mut b) = (Handles::wilson(), vec![Complex64::ZERO; LENGTH]);
    b[0] = Complex64::ONE;
    let mut options = multishift_solve_options { slice_tolerance: 1e-7, ..cleared() };
    c.solve(&[1e6], &b, &options, None);
    expect(&c.error, MULTISHIFT_OK, "");
    options.max_iterations = 1;
    options.precondition = c"none".as_ptr();
    c.solve(&[1e6], &b, &options, None);
    expect(&c.error, MULTISHIFT_NOT_CONVERGED, "time slice");
    let loose = [0, DIMS[3] / 2].map(|t| multishift_solver_slice_is_loose(Some(&c.solver), 0, t));
    assert_eq!(loose, [0, 1]);
}

#[test]
fn the_spectrum_gives_an_interval_and_a_wrong_one_is_not_ok() {
    let (mut c, b) = (of_system(MULTISHIFT_SYSTEM_NORMAL, &cleared()), noise(LENGTH, 1));
    let mut ends: multishift_spectrum_report = cleared();
    assert_eq!(
        unsafe {
            multishift_spectrum(Some(&mut c.solver), Some(&mut c.op), null(), &mut ends, None)
        },
        0
    );
    for (factor, status, words) in
        [(0.99, MULTISHIFT_OK, ""), (2.0, MULTISHIFT_OUTSIDE_INTERVAL, "outside")]
    {
        let (low, high) = (factor * ends.lowest, 1.01 * ends.highest);
        let function = multishift_rational_inverse_sqrt(low, high, 8, None);
        let (mut y, mut report) = (b.clone(), cleared::<multishift_rational_report>());
        unsafe {
            multishift_rational_apply(
                Some(&mut c.solver),
                Some(&mut c.op),
                function.as_deref(),
                b.as_ptr().cast(),
                y.as_mut_ptr().cast(),
                LENGTH,
                null(),
                &mut report,
                Some(&mut c.error),
            );
        }
        expect(&c.error, status, words);
        assert!((report.lowest_ritz_value / ends.lowest - 1.0).abs() < 0.05);
    }
}

#[test]
fn a_custom_operator_on_floats_takes_and_gives_floats() {
    unsafe extern "C" fn diagonal(_: *mut c_void, _: c_int, x: *const f32, y: *mut f32) {
        (0..20).for_each(|i| unsafe { *y.add(i) = (1 + i / 2) as f32 * *x.add(i) });
    }
    let (mut c, b) = (Handles::wilson(), narrow(&noise(10, 1)));
    let custom = multishift_custom_options { length: 10, apply_float: Some(diagonal), ..cleared() };
    c.op = unsafe { multishift_custom_new(Some(&c.engine), &custom, None) }.unwrap();
    let x = c.solve(&[0.5], &b, &multishift_solve_options { tolerance: 1e-6, ..cleared() }, None);
    expect(&c.error, MULTISHIFT_OK, "");
    assert!((0..10).all(|i| (x[0][i] * (i as f32 + 1.5) - b[i]).norm() < 1e-5));
}
