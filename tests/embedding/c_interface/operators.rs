//! Improved and twisted quarks, ready links and the comparison give in C what they give in Rust.

use multishift::{Action, Dirac, Parity, ReadyLinks, System};

use super::results::{apply, rust_operator};
use super::*;
use crate::support::{applied, narrow, noise};

type Options = multishift_dirac_options;

const HISQ: i32 = MULTISHIFT_ACTION_HISQ;
const ASQTAD: i32 = MULTISHIFT_ACTION_ASQTAD;
const EVEN: i32 = MULTISHIFT_PARITY_EVEN;
const ODD: i32 = MULTISHIFT_PARITY_ODD;

#[track_caller]
fn expect_same(op: &mut multishift_operator, dirac: &mut Dirac) {
    let x = noise(dirac.field_len(), 1);
    assert!(apply(op, 0, &x) == applied(dirac, &x));
}

#[test]
fn every_option_means_its_action() {
    let theta = [0.1, -0.2, 0.3, 1.0];
    let twisted = Action::clover(0.0, 1.1).twisted_mass(0.2);
    let tm = || Options { csw: 1.1, twisted_mass: 0.2, ..cleared() };
    for (options, action) in [
        (
            Options { action: HISQ, mass: 0.1, naik_epsilon: -0.2, ..cleared() },
            Action::hisq(0.1, -0.2),
        ),
        (Options { action: ASQTAD, u0: 0.9, ..cleared() }, Action::asqtad(0.0, 0.9)),
        (Options { action: ASQTAD, ..cleared() }, Action::asqtad(0.0, 1.0)),
        (Options { twist: theta.as_ptr(), ..tm() }, twisted.twist(theta)),
        (Options { twisted_sites: EVEN, ..tm() }, twisted.twisted_sites(Parity::Even)),
        (Options { twisted_sites: ODD, ..tm() }, twisted.twisted_sites(Parity::Odd)),
    ] {
        let mut dirac = rust_operator(action, System::Dirac, Layout::new());
        expect_same(&mut Handles::new(&options, &cleared()).op, &mut dirac);
    }
}

#[test]
fn systems_parities_and_twisted_masses_are_passed_on() {
    let schur = MULTISHIFT_SYSTEM_SCHUR_NORMAL;
    let mut c = Handles::new(&Options { system: schur, parity: ODD, ..cleared() }, &cleared());
    let mut dirac = rust_operator(Action::wilson(0.0), System::Dirac, Layout::new());
    dirac.set_system_on(System::SchurNormal, Parity::Odd).unwrap();
    expect_same(&mut c.op, &mut dirac);

    multishift_dirac_set_system_on(Some(&mut c.op), schur, EVEN, None);
    multishift_dirac_set_twisted_mass(Some(&mut c.op), 0.3, None);
    dirac.set_system(System::SchurNormal).and(dirac.set_twisted_mass(0.3)).unwrap();
    expect_same(&mut c.op, &mut dirac);

    multishift_dirac_set_system(Some(&mut c.op), MULTISHIFT_SYSTEM_HERMITIAN, None);
    dirac.set_system(System::Hermitian).unwrap();
    let normal = MULTISHIFT_SYSTEM_NORMAL;
    multishift_dirac_set_system_on(Some(&mut c.op), normal, ODD, Some(&mut c.error));
    expect(&c.error, MULTISHIFT_UNSUPPORTED, "one parity");
    expect_same(&mut c.op, &mut dirac);
}

#[test]
fn options_of_another_action_are_refused() {
    let mut c = Handles::wilson();
    let invalid = MULTISHIFT_INVALID_ARGUMENT;
    for (options, status, words) in [
        (Options { action: ASQTAD, naik_epsilon: 0.1, ..cleared() }, invalid, "`naik_epsilon`"),
        (Options { action: HISQ, u0: 0.9, ..cleared() }, invalid, "`u0`"),
        (Options { action: HISQ, csw: 1.0, ..cleared() }, invalid, "`csw`"),
        (Options { parity: 1, ..cleared() }, invalid, "`parity`"),
        (Options { twisted_sites: 2, ..cleared() }, invalid, "`twisted_sites`"),
        (
            Options { action: HISQ, twisted_mass: 0.1, ..cleared() },
            MULTISHIFT_UNSUPPORTED,
            "twisted",
        ),
    ] {
        let op =
            unsafe { multishift_dirac_new(Some(&c.gauge), &options, null(), Some(&mut c.error)) };
        assert!(op.is_none());
        expect(&c.error, status, words);
    }
}

#[test]
fn ready_links_are_passed_on_with_what_they_include() {
    let (mut c, fat) = (Handles::wilson(), quenched(&engine(1), 1));
    let long = multishift::GaugeField::unit(&engine(1), DIMS).unwrap();
    let unit = unsafe { multishift_gauge_new(Some(&c.engine), DIMS.as_ptr(), None) }.unwrap();
    let given = multishift_ready_links { fat: &*c.gauge, long_links: &*unit, ..cleared() };
    let (links, hisq) = (ReadyLinks::new(&fat).long(&long), Options { action: HISQ, ..cleared() });
    let mut op = unsafe { multishift_dirac_from_ready_links(&given, &hisq, null(), None) }.unwrap();
    let mut dirac = Dirac::from_ready_links(links, Action::hisq(0.0, 0.0)).unwrap();
    expect_same(&mut op, &mut dirac);

    for (given, links) in [
        (multishift_ready_links { include_phases: 1, ..given }, links.include_phases()),
        (multishift_ready_links { include_boundary: 1, ..given }, links.include_boundary()),
    ] {
        unsafe { multishift_dirac_set_ready_links(Some(&mut op), &given, None) };
        dirac.set_ready_links(links).unwrap();
        expect_same(&mut op, &mut dirac);
    }
    for (given, words) in [
        (multishift_ready_links { fat: null(), ..given }, "`links.fat`"),
        (multishift_ready_links { long_links: null(), ..given }, "long links"),
    ] {
        unsafe { multishift_dirac_set_ready_links(Some(&mut op), &given, Some(&mut c.error)) };
        expect(&c.error, MULTISHIFT_INVALID_ARGUMENT, words);
    }
}

#[test]
fn a_comparison_fills_its_report() {
    let floats = multishift_layout { real_size: 4, ..cleared() };
    let (mut c, x) = (Handles::new(&cleared(), &floats), noise(LENGTH, 1));
    let mut compare = |action, scale: f64| {
        let y = applied(&mut rust_operator(action, System::Dirac, Layout::new()), &x);
        let (x, y) = (narrow(&x), narrow(&y.iter().map(|z| scale * z).collect::<Vec<_>>()));
        let (x, y, mut report) = (x.as_ptr().cast(), y.as_ptr().cast(), cleared());
        let status =
            unsafe { multishift_dirac_compare(Some(&mut c.op), x, y, LENGTH, &mut report, None) };
        assert_eq!(status, MULTISHIFT_OK);
        report
    };
    let same = compare(Action::wilson(0.0), 1.0);
    assert!(same.differences == 0 && same.distance < 1e-7 && text(&same.summary).contains("agree"));

    let other = compare(Action::wilson(0.5).twist([0.0, 0.0, 0.5, 0.0]), -2.0);
    let scale = MULTISHIFT_DIFFERS_IN_SIGN | MULTISHIFT_DIFFERS_IN_NORMALIZATION;
    let rest = MULTISHIFT_DIFFERS_BY_SHIFT | MULTISHIFT_DIFFERS_IN_BOUNDARY;
    assert_eq!((other.differences, other.boundaries), (scale | rest, 1 << 2));
    let found = [other.scale, other.shift].into_iter().chain(other.boundary_factors);
    let expected = [-2.0, 0.5, 1.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 0.0];
    assert!(found.zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-6));
    assert_eq!(compare(Action::clover(0.0, 1.0), 1.0).differences, MULTISHIFT_DIFFERS_OTHERWISE);
}
