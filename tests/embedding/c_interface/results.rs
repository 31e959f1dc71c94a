//! The C functions give what the Rust ones give.

use std::ffi::{CString, c_int, c_void};

use multishift::io::{Format, Output, WriteOptions, write_gauge};
use multishift::{
    Action, Basis, Dirac, LinkOrder, Method, Options, Precision, Precondition, Rational, SiteOrder,
    Solver, System,
};

use super::*;
use crate::support::{applied, distance, narrow, noise};

pub fn rust_operator(action: Action, system: System, layout: Layout) -> Dirac {
    let mut dirac = Dirac::new(&quenched(&engine(1), 1), action).unwrap();
    dirac.set_system(system).unwrap();
    dirac.set_layout(layout).unwrap();
    dirac
}

pub fn apply(op: &mut multishift_operator, adjoint: c_int, x: &[Complex64]) -> Vec<Complex64> {
    let mut y = x.to_vec();
    let (from, to) = (x.as_ptr().cast(), y.as_mut_ptr().cast());
    assert_eq!(unsafe { multishift_dirac_apply(Some(op), adjoint, from, to, x.len(), None) }, 0);
    y
}

#[test]
fn every_layout_constant_means_its_rust_layout() {
    let of =
        |host, sites, links, basis| multishift_layout { host, sites, links, basis, ..cleared() };
    let own = Layout::new().sites(SiteOrder::OpenQcd).links(LinkOrder::DirectionMajor);
    let odd = Layout::new().sites(SiteOrder::EvenOdd).links(LinkOrder::OddSites);
    let cases = [
        (of(MULTISHIFT_HOST_CHROMA, 0, 0, 0), Layout::chroma()),
        (of(MULTISHIFT_HOST_MILC, 0, 0, 0), Layout::milc()),
        (of(MULTISHIFT_HOST_OPENQCD, 0, 0, 0), Layout::openqcd()),
        (
            of(
                0,
                MULTISHIFT_SITES_OPENQCD,
                MULTISHIFT_LINKS_DIRECTION_MAJOR,
                MULTISHIFT_BASIS_MILC,
            ),
            own.basis(Basis::Milc),
        ),
        (
            of(0, MULTISHIFT_SITES_EVEN_ODD, MULTISHIFT_LINKS_ODD_SITES, MULTISHIFT_BASIS_OPENQCD),
            odd.basis(Basis::OpenQcd),
        ),
        (
            of(
                MULTISHIFT_HOST_OPENQCD,
                MULTISHIFT_SITES_LEXICOGRAPHIC,
                MULTISHIFT_LINKS_SITE_MAJOR,
                MULTISHIFT_BASIS_DEGRAND_ROSSI,
            ),
            Layout::new(),
        ),
    ];
    let (mut c, x) = (Handles::wilson(), noise(LENGTH, 1));
    for (given, layout) in cases {
        let mut links = noise(3 * LENGTH, 2);
        unsafe {
            multishift_gauge_store(
                Some(&c.gauge),
                links.as_mut_ptr().cast(),
                3 * LENGTH,
                &given,
                None,
            );
            multishift_dirac_set_layout(Some(&mut c.op), &given, None);
        }
        assert!(links == host_links(layout));
        let mut dirac = rust_operator(Action::wilson(0.2), System::Dirac, layout);
        assert!(apply(&mut c.op, 0, &x) == applied(&mut dirac, &x));
    }
}

#[test]
fn actions_systems_and_masses_are_passed_on() {
    let (boundary, x) = ([1.0, -1.0, 0.0, 0.5], noise(LENGTH, 1));
    let options = multishift_dirac_options { csw: 1.1, boundary: boundary.as_ptr(), ..cleared() };
    let mut c = Handles::new(&options, &cleared());
    assert_eq!(multishift_dirac_set_mass(Some(&mut c.op), 0.3, None), MULTISHIFT_OK);
    for (code, system) in [
        (MULTISHIFT_SYSTEM_NORMAL, System::Normal),
        (MULTISHIFT_SYSTEM_SCHUR_NORMAL, System::SchurNormal),
        (MULTISHIFT_SYSTEM_DIRAC, System::Dirac),
    ] {
        multishift_dirac_set_system(Some(&mut c.op), code, None);
        let action = Action::clover(0.3, 1.1).boundary(boundary);
        let mut adjoint = x.clone();
        rust_operator(action, system, Layout::new()).apply_adjoint(&x, &mut adjoint).unwrap();
        assert!(apply(&mut c.op, 1, &x) == adjoint);
    }

    let (action, system) = (MULTISHIFT_ACTION_STAGGERED, MULTISHIFT_SYSTEM_NORMAL);
    let mut c = Handles::new(&multishift_dirac_options { action, system, ..cleared() }, &cleared());
    let mut dirac = rust_operator(Action::staggered(0.0), System::Normal, Layout::new());
    assert!(apply(&mut c.op, 0, &x[..LENGTH / 4]) == applied(&mut dirac, &x[..LENGTH / 4]));
}

#[test]
fn a_solve_in_floats_has_the_bits_and_the_reports_of_rusts() {
    let (shifts, tolerances) = ([0.3, 0.0, 0.1], [1e-3, 1e-20, 1e-4]);
    let layout = multishift_layout { host: MULTISHIFT_HOST_MILC, real_size: 4, ..cleared() };
    let mut c = Handles::new(&cleared(), &layout);
    let options = multishift_solve_options {
        method: c"qmr2-gamma5".as_ptr(),
        precondition: c"polynomial:2".as_ptr(),
        precision: c"single".as_ptr(),
        tolerances: tolerances.as_ptr(),
        max_iterations: 40,
        window: 3,
        no_refinement: 1,
        ..cleared()
    };
    let (source, mut report) = (narrow(&noise(LENGTH, 1)), cleared::<multishift_report>());
    let found = c.solve(&shifts, &source, &options, Some(&mut report));
    expect(&c.error, MULTISHIFT_NOT_CONVERGED, "1 of 3 shifts missed their tolerance; shift 1");

    let options =
        Options::new().method(Method::Qmr2Gamma5).precondition(Precondition::Polynomial(2));
    let options = options.precision(Precision::Single).tolerances(&tolerances).max_iterations(40);
    let mut solver = Solver::new(options.window(3).refinement(false));
    let mut dirac = rust_operator(Action::wilson(0.0), System::Dirac, Layout::milc());
    let solutions = solver.solve(&mut dirac, &shifts, &source).unwrap();
    let expected = solutions.report();
    assert_eq!((text(&report.method), text(&report.precondition)), ("qmr2-gamma5", "polynomial:2"));
    assert_eq!((report.iterations, report.window), (expected.iterations, 3));
    assert_eq!(report.operator_applications, expected.operator_applications);
    for (i, expected) in expected.shifts.iter().enumerate() {
        assert!(found[i] == solutions.to_vec(i).unwrap());
        let mut shift: multishift_shift_report = cleared();
        unsafe { multishift_solver_shift(Some(&c.solver), i, &mut shift, None) };
        assert_eq!(
            (shift.iterations, shift.true_residual),
            (expected.iterations, expected.true_residual)
        );
        assert_eq!(
            (shift.converged == 1, shift.outcome == MULTISHIFT_OUTCOME_CONVERGED),
            (i != 1, i != 1)
        );
        assert!(shift.true_residual <= report.true_residual);
    }
}

#[test]
fn links_come_from_four_arrays_or_a_file() {
    let (mut c, expected) = (Handles::wilson(), quenched(&engine(1), 2));
    let mut links = vec![Complex64::ZERO; 3 * LENGTH];
    expected.store(&mut links, Layout::chroma()).unwrap();
    let starts: Vec<_> = links.chunks(links.len() / 4).map(|mu| mu.as_ptr().cast()).collect();
    let layout = multishift_layout { host: MULTISHIFT_HOST_CHROMA, ..cleared() };
    let gauge = Some(&mut *c.gauge);
    unsafe {
        multishift_gauge_load_directions(gauge, starts.as_ptr(), links.len() / 4, &layout, None)
    };

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("links");
    write_gauge(Output::create(&path, &[]).unwrap(), &expected, Format::Ildg, &WriteOptions::new())
        .unwrap();
    let name = CString::new(path.to_str().unwrap()).unwrap();
    let mut read = |options: multishift_read_options, status, words| {
        let (error, mut report) = (Some(&mut c.error), cleared());
        let gauge = unsafe {
            multishift_gauge_read(Some(&c.engine), name.as_ptr(), &options, &mut report, error)
        };
        let warnings =
            unsafe { std::ffi::CStr::from_ptr(report.warnings.as_ptr()) }.to_str().unwrap();
        assert_eq!(warnings.contains("checksum mismatch"), options.ignore_checksums == 1);
        assert_eq!(report.checks_passed > 0, gauge.is_some());
        expect(&c.error, status, words);
        gauge
    };
    for gauge in [&c.gauge, &read(cleared(), MULTISHIFT_OK, "").unwrap()] {
        let (mut plaquette, mut dims) = (0.0, [0; 4]);
        multishift_gauge_plaquette(Some(gauge), Some(&mut plaquette), None);
        unsafe { multishift_gauge_dims(Some(gauge), dims.as_mut_ptr(), None) };
        assert_eq!((plaquette, dims), (expected.plaquette(), DIMS));
    }

    for (axes, words) in [(c"mu,t,z,y,x", "only NumPy"), (c"t,z", "not an order")] {
        let options = multishift_read_options { axes: axes.as_ptr(), ..cleared() };
        assert!(read(options, MULTISHIFT_INVALID_ARGUMENT, words).is_none());
    }

    let mut bytes = std::fs::read(&path).unwrap();
    let middle = bytes.len() / 16 * 8;
    bytes[middle + 7] ^= 1;
    std::fs::write(&path, &bytes).unwrap();
    assert!(read(cleared(), MULTISHIFT_CHECKSUM, "mismatch").is_none());
    read(multishift_read_options { ignore_checksums: 1, ..cleared() }, MULTISHIFT_OK, "").unwrap();
    std::fs::write(&path, &bytes[..middle]).unwrap();
    assert!(read(cleared(), MULTISHIFT_BAD_FILE, "links").is_none());
    std::fs::remove_file(&path).unwrap();
    assert!(read(cleared(), MULTISHIFT_IO, "links").is_none());
}

#[test]
fn a_rational_function_has_rusts_terms_and_result() {
    let expected = Rational::inverse_sqrt(0.04, 70.0, 6).unwrap();
    let zolotarev = multishift_rational_inverse_sqrt(0.04, 70.0, 6, None).unwrap();
    let mut terms: multishift_rational_terms = cleared();
    let copy = unsafe {
        multishift_rational_get(Some(&zolotarev), &mut terms, None);
        multishift_rational_new(terms.constant, terms.residues, terms.shifts, terms.count, None)
    };
    assert_eq!(Some(terms.error_bound), expected.error_bound());

    let (source, mut result) = (noise(LENGTH, 1), noise(LENGTH, 2));
    let mut dirac = rust_operator(Action::wilson(0.2), System::Dirac, Layout::new());
    let rusts = Solver::default().apply_rational(&mut dirac, &expected, &source, &mut result);
    let mut c = Handles::wilson();
    for (max_iterations, status) in [(0, MULTISHIFT_OK), (3, MULTISHIFT_NOT_CONVERGED)] {
        let options = multishift_solve_options { max_iterations, ..cleared() };
        let (mut found, mut report) = (source.clone(), cleared::<multishift_rational_report>());
        let (from, to) = (source.as_ptr().cast(), found.as_mut_ptr().cast());
        let (solver, op, r) = (Some(&mut *c.solver), Some(&mut *c.op), copy.as_deref());
        let ended = unsafe {
            multishift_rational_apply(solver, op, r, from, to, LENGTH, &options, &mut report, None)
        };
        assert_eq!((ended, found == result), (status, status == MULTISHIFT_OK));
        assert_eq!(
            report.iterations == rusts.as_ref().unwrap().iterations,
            status == MULTISHIFT_OK
        );
    }
}

/// Two ranks that hold the same part of diag(1, 2, ...) have twice each sum.
#[test]
fn a_custom_operator_solves_complex_shifts_in_place() {
    const N: usize = 20;
    unsafe extern "C" fn scale(_: *mut c_void, _: c_int, x: *const f64, y: *mut f64) {
        (0..2 * N).for_each(|k| unsafe { *y.add(k) = (1 + k / 2) as f64 * *x.add(k) });
    }
    unsafe extern "C" fn double(calls: *mut c_void, sums: *mut f64, count: usize) {
        unsafe { *calls.cast::<usize>() += 1 };
        (0..count).for_each(|k| unsafe { *sums.add(k) *= 2.0 });
    }
    let (mut c, mut calls, signs) = (Handles::wilson(), 0_usize, [1.0; N]);
    let custom = multishift_custom_options {
        length: N,
        apply: Some(scale),
        sum_over_ranks: Some(double),
        context: (&raw mut calls).cast(),
        gamma5: signs.as_ptr(),
        ..cleared()
    };
    let options = multishift_solve_options { method: c"qmr3-gamma5".as_ptr(), ..cleared() };
    let (shift, mut field) = ([0.5, -2.0], noise(N, 1));
    let exact: Vec<_> = (0..N).map(|i| field[i] / Complex64::new(1.5 + i as f64, -2.0)).collect();
    let start: *mut c_void = field.as_mut_ptr().cast();
    unsafe {
        let mut op = multishift_custom_new(Some(&c.engine), &custom, None);
        let (solver, op, error) = (Some(&mut *c.solver), op.as_deref_mut(), Some(&mut c.error));
        multishift_solve_complex(
            solver,
            op,
            shift.as_ptr(),
            1,
            start,
            &start,
            N,
            &options,
            null_mut(),
            error,
        );
    }
    expect(&c.error, MULTISHIFT_OK, "");
    assert!(distance(&field, &exact) < 1e-9 && calls > 0);
}
