//! Bad arguments, and structs from older and newer versions of the header.

use super::*;
use crate::support::noise;

const INVALID: multishift_status = MULTISHIFT_INVALID_ARGUMENT;

#[test]
fn every_null_is_refused_by_name() {
    let Handles { engine, mut gauge, mut op, mut solver, mut error } = Handles::wilson();
    let (mut field, shift) = (noise(3 * LENGTH, 1), [0.1]);
    let (x, root) =
        (field.as_mut_ptr().cast(), multishift_rational_inverse_sqrt(1.0, 2.0, 1, None));
    macro_rules! refused {
        ($name:literal, $function:ident($($argument:expr),*)) => {
            unsafe { $function($($argument,)* Some(&mut error)) };
            expect(&error, INVALID, concat!("`", $name, "` is NULL"));
        };
    }
    macro_rules! solve {
        ($name:literal, $solver:expr, $op:expr, $shifts:expr, $source:expr, $solutions:expr) => {
            refused!(
                $name,
                multishift_solve(
                    $solver,
                    $op,
                    $shifts,
                    1,
                    $source,
                    $solutions,
                    LENGTH,
                    null(),
                    null_mut()
                )
            );
        };
    }
    refused!("engine", multishift_gauge_new(None, DIMS.as_ptr()));
    refused!("dims", multishift_gauge_new(Some(&engine), null()));
    refused!("path", multishift_gauge_read(Some(&engine), null(), null(), std::ptr::null_mut()));
    refused!("gauge", multishift_gauge_load(None, x, 3 * LENGTH, null()));
    refused!("links", multishift_gauge_load(Some(&mut gauge), null(), 3 * LENGTH, null()));
    refused!("links", multishift_gauge_load_directions(Some(&mut gauge), null(), 9, null()));
    refused!(
        "links[mu]",
        multishift_gauge_load_directions(Some(&mut gauge), [null(); 4].as_ptr(), 9, null())
    );
    refused!("links", multishift_gauge_store(Some(&gauge), null_mut(), 3 * LENGTH, null()));
    refused!("dims", multishift_gauge_dims(Some(&gauge), null_mut()));
    refused!("gauge", multishift_dirac_new(None, null(), null()));
    refused!("apply", multishift_custom_new(Some(&engine), null()));
    refused!("op", multishift_dirac_set_layout(None, null()));
    refused!("input", multishift_dirac_apply(Some(&mut op), 0, null(), x, LENGTH));
    refused!("output", multishift_dirac_apply(Some(&mut op), 0, x, null_mut(), LENGTH));
    solve!("solver", None, Some(&mut op), shift.as_ptr(), x, &x);
    solve!("op", Some(&mut solver), None, shift.as_ptr(), x, &x);
    solve!("shifts", Some(&mut solver), Some(&mut op), null(), x, &x);
    solve!("source", Some(&mut solver), Some(&mut op), shift.as_ptr(), null(), &x);
    solve!("solutions", Some(&mut solver), Some(&mut op), shift.as_ptr(), x, null());
    solve!("solutions[i]", Some(&mut solver), Some(&mut op), shift.as_ptr(), x, &null_mut());
    refused!(
        "bytes",
        multishift_solver_memory(Some(&mut solver), Some(&mut op), shift.as_ptr(), 1, null(), None)
    );
    refused!("residues", multishift_rational_new(0.0, null(), shift.as_ptr(), 1));
    refused!("terms", multishift_rational_get(root.as_deref(), null_mut()));
    refused!(
        "rational",
        multishift_rational_apply(
            Some(&mut solver),
            Some(&mut op),
            None,
            x,
            x,
            LENGTH,
            null(),
            null_mut()
        )
    );

    assert_eq!(multishift_dirac_set_links(Some(&mut op), None, None), INVALID);
    assert_eq!(multishift_gauge_plaquette(Some(&gauge), None, None), INVALID);
    multishift_engine_free(None);
    assert!(field == noise(3 * LENGTH, 1));
}

#[test]
fn bad_arrays_are_refused() {
    let (mut c, mut field) = (Handles::wilson(), noise(3 * LENGTH, 1));
    let x = field.as_mut_ptr();
    for (offset, length, words) in [
        (0, LENGTH, "overlap"),
        (16 * (LENGTH - 1), LENGTH, "overlap"),
        (16 * LENGTH + 4, LENGTH, "not aligned"),
        (16 * LENGTH, LENGTH - 1, "input"),
        (16 * LENGTH, usize::MAX, "longer than any array"),
    ] {
        let (y, error) = (x.wrapping_byte_add(offset), Some(&mut c.error));
        unsafe { multishift_dirac_apply(Some(&mut c.op), 0, x.cast(), y.cast(), length, error) };
        expect(&c.error, INVALID, words);
    }
}

#[test]
fn solutions_that_overlap_are_refused() {
    let (mut c, mut field, source) = (Handles::wilson(), noise(2 * LENGTH, 1), noise(LENGTH, 2));
    let (x, mut solver) = (field.as_mut_ptr(), multishift_solver_new(None).unwrap());
    for (offset, status, words) in
        [(0, INVALID, "overlap"), (LENGTH - 1, INVALID, "overlap"), (LENGTH, MULTISHIFT_OK, "")]
    {
        let (shifts, solutions) = ([0.5, 1.0], [x.wrapping_add(offset).cast(), x.cast()]);
        unsafe {
            multishift_solve(
                Some(&mut solver),
                Some(&mut c.op),
                shifts.as_ptr(),
                2,
                source.as_ptr().cast(),
                solutions.as_ptr(),
                LENGTH,
                null(),
                std::ptr::null_mut(),
                Some(&mut c.error),
            )
        };
        expect(&c.error, status, words);
    }
}

#[test]
fn bad_settings_are_refused_with_their_cause() {
    let mut c = Handles::wilson();
    let (wilson, openqcd) = (MULTISHIFT_ACTION_WILSON, MULTISHIFT_HOST_OPENQCD);
    for (options, layout, words) in [
        (cleared(), multishift_layout { sites: MULTISHIFT_BASIS_MILC, ..cleared() }, "`sites`"),
        (cleared(), multishift_layout { real_size: 64, ..cleared() }, "4 or 8, not 64"),
        (cleared(), multishift_layout { thread_block: [4; 4], ..cleared() }, "`thread_block`"),
        (
            cleared(),
            multishift_layout { host: openqcd, thread_block: [4; 4], ..cleared() },
            "divide",
        ),
        (multishift_dirac_options { system: 1, ..cleared() }, cleared(), "`system`"),
        (multishift_dirac_options { mass: f64::NAN, ..cleared() }, cleared(), "mass"),
        (multishift_dirac_options { action: wilson, csw: 1.0, ..cleared() }, cleared(), "`csw`"),
    ] {
        let op =
            unsafe { multishift_dirac_new(Some(&c.gauge), &options, &layout, Some(&mut c.error)) };
        assert!(op.is_none());
        expect(&c.error, INVALID, words);
    }
    for (options, words) in [
        (multishift_engine_options { threads: -1, ..cleared() }, "negative"),
        (multishift_engine_options { simd: c"mmx".as_ptr(), ..cleared() }, "'mmx'"),
    ] {
        assert!(unsafe { multishift_engine_new(&options, Some(&mut c.error)) }.is_none());
        expect(&c.error, INVALID, words);
    }

    type Options = multishift_solve_options;
    let source = noise(LENGTH, 1);
    for (options, status, words) in [
        (Options { method: c"gmr\xffs".as_ptr(), ..cleared() }, INVALID, "choose from"),
        (Options { method: c"cg".as_ptr(), ..cleared() }, MULTISHIFT_UNSUPPORTED, "bicgstab"),
        (Options { tolerance: f64::NAN, ..cleared() }, INVALID, "tolerance"),
        (Options { tolerance: 0.1, tolerances: &0.1, ..cleared() }, INVALID, "not both"),
        (Options { window: -1, ..cleared() }, INVALID, "negative"),
        (Options { memory_limit: 1000, ..cleared() }, MULTISHIFT_OUT_OF_MEMORY, "needs"),
        (Options { size: 0, ..cleared() }, INVALID, "MULTISHIFT_CLEAR"),
        (Options { size: usize::MAX, ..cleared() }, INVALID, "MULTISHIFT_CLEAR"),
    ] {
        assert!(c.solve(&[0.0], &source, &options, None)[0] == source);
        expect(&c.error, status, words);
    }
    unsafe { multishift_solver_shift(Some(&c.solver), 0, &mut cleared(), Some(&mut c.error)) };
    expect(&c.error, INVALID, "no shift 0");
}

#[test]
fn an_older_programs_structs_are_read_and_written_only_as_far_as_they_go() {
    let (mut c, source) = (Handles::wilson(), noise(LENGTH, 1));
    let size = std::mem::offset_of!(multishift_solve_options, max_iterations);
    let options = multishift_solve_options { size, tolerance: 1e-3, window: -1, ..cleared() };
    let size = std::mem::offset_of!(multishift_report, window);
    let mut report = multishift_report { size, window: 777, ..cleared() };
    c.solve(&[0.0], &source, &options, Some(&mut report));
    expect(&c.error, MULTISHIFT_OK, "");
    assert!((1e-6..1e-3).contains(&report.true_residual));
    assert_eq!((report.size, report.window), (size, 777));
}

#[test]
fn a_newer_programs_structs_serve_unless_they_ask_for_something_new() {
    #[repr(C)]
    struct Newer<T>(T, usize);
    unsafe impl<T: Growing> Growing for Newer<T> {}

    let (mut c, source) = (Handles::wilson(), noise(LENGTH, 1));
    let mut options: Newer<multishift_solve_options> = cleared();
    let mut report: Newer<multishift_report> = cleared();
    c.solve(&[0.0], &source, (&raw const options).cast(), Some((&raw mut report).cast()));
    expect(&c.error, MULTISHIFT_OK, "");
    assert!(report.0.iterations > 0 && report.1 == 0);

    options.1 = 1;
    c.solve(&[0.0], &source, (&raw const options).cast(), None);
    expect(&c.error, MULTISHIFT_UNSUPPORTED, "this version");
}

#[test]
fn handles_outlive_those_that_they_were_made_from() {
    let (mut c, other) = (Handles::wilson(), Handles::wilson());
    multishift_engine_free(Some(std::mem::replace(&mut c.engine, other.engine)));
    multishift_gauge_free(Some(std::mem::replace(&mut c.gauge, other.gauge)));
    c.solve(&[0.0], &noise(LENGTH, 1), null(), None);
    expect(&c.error, MULTISHIFT_OK, "");
}
