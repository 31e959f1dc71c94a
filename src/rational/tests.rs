//! Partial fractions, and the best approximations against Chebyshev's theorem, Zolotarev's closed form and plain `powf`.

use std::f64::consts::PI;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Powers, Rational};

/// The relative error on a grid that is fine in log(x + offset), and finer towards the ends.
pub(super) fn errors(r: &Rational, f: &Powers) -> Vec<f64> {
    let ((low, high), offset) = (r.interval().unwrap().into_inner(), f.least_offset());
    let (points, ratio) = (400 * r.shifts().len(), (high + offset) / (low + offset));
    let fraction = |i: usize| (1.0 - (PI * i as f64 / points as f64).cos()) / 2.0;
    let grid = (0..=points).map(|i| (low + offset) * ratio.powf(fraction(i)) - offset);
    grid.map(|x| x.clamp(low, high)).map(|x| r.evaluate(x) / f.evaluate(x) - 1.0).collect()
}

/// By Chebyshev's theorem, 2n + 2 equal extremes of alternating sign single out the best.
#[track_caller]
pub(super) fn assert_best(r: &Rational, f: &Powers) {
    let errors = errors(r, f);
    let lobes: Vec<_> = errors.chunk_by(|a, b| a.signum() == b.signum()).collect();
    assert_eq!(lobes.len(), 2 * r.shifts().len() + 2);
    for lobe in lobes {
        let peak = lobe.iter().fold(0.0, |peak, error| error.abs().max(peak));
        let share = peak / r.error_bound().unwrap();
        assert!((0.999..=1.0).contains(&share), "{share} of the bound of {r:?}");
    }
}

#[test]
fn partial_fractions_add_up() {
    let r = Rational::new(0.5, &[3.0, -4.0], &[1.0, 6.0]).unwrap();
    assert_eq!(r.evaluate(2.0), 1.0);
    assert_eq!(r.error_bound(), None);
}

#[test]
fn a_bound_survives_only_a_narrower_interval() {
    let r = Rational::inverse_sqrt(0.1, 4.0, 3).unwrap();
    assert_eq!(r.interval(), Some(0.1..=4.0));
    assert_eq!(r.clone().with_interval(0.2, 4.0).unwrap().error_bound(), r.error_bound());
    let wider = r.clone().with_interval(0.0, 4.0).unwrap();
    assert_eq!((wider.interval(), wider.error_bound()), (Some(0.0..=4.0), None));
    assert!(r.with_interval(1.0, f64::NAN).is_err());
}

#[test]
fn bad_coefficients_are_named() {
    let refusal = |a0, a: &[f64], s: &[f64]| Rational::new(a0, a, s).unwrap_err().to_string();
    assert!(refusal(0.0, &[1.0], &[1.0, 2.0]).contains("there are 1 and 2"));
    assert!(refusal(0.0, &[], &[]).contains("at least one"));
    assert!(refusal(f64::NAN, &[1.0], &[1.0]).contains("constant"));
    assert!(refusal(0.0, &[1.0, f64::INFINITY], &[1.0, 2.0]).contains("residue 1"));
    assert!(refusal(0.0, &[1.0], &[f64::NAN]).contains("shift 0"));
}

#[test]
fn the_error_equioscillates_and_reaches_its_bound() {
    let cases: [(&[f64], &[f64], f64, usize); 8] = [
        (&[-0.25], &[0.0], 1e-12, 24),
        (&[-0.99], &[0.0], 1e-4, 6),
        (&[0.75], &[0.0], 1e-3, 5),
        (&[1e-3], &[0.0], 1.0, 1),
        (&[0.25, -0.25], &[0.16, 1e-4], 0.0, 7),
        (&[0.5, -0.75], &[1e-4, 0.1], 0.0, 10),
        (&[1.0, -0.5], &[4e-4, 0.01], 0.0, 8),
        // A degree that is found only by shorter steps, or from the one below.
        (&[-0.75, 0.5, 0.25, 0.75], &[1.01e-5, 6.08e-4, 3.27e-3, 4.39e-3], 0.0, 7),
    ];
    for (powers, offsets, low, degree) in cases {
        let f = Powers::product(powers, offsets).unwrap();
        assert_best(f.approximate(low, 90.0, degree).unwrap().function(), &f);
    }
}

#[test]
fn the_inverse_square_root_is_zolotarevs() {
    for (low, high, degree) in [(1.0, 1.1, 1), (0.5, 30.0, 4), (1e-5, 1.0, 12), (1e-10, 1e2, 30)] {
        let best = Powers::single(-0.5).unwrap().approximate(low, high, degree).unwrap();
        let (r, closed) = (best.function(), Rational::inverse_sqrt(low, high, degree).unwrap());
        let numbers = |r: &Rational| [&[r.constant()], r.residues(), r.shifts()].concat();
        for (found, expected) in numbers(r).into_iter().zip(numbers(&closed)) {
            assert!((found / expected - 1.0).abs() < 1e-7, "{found} is not {expected}");
        }
        assert!((r.error_bound().unwrap() / closed.error_bound().unwrap() - 1.0).abs() < 1e-5);
    }
}

#[test]
fn an_accuracy_gives_the_lowest_degree_that_has_it() {
    let cases: [(&[f64], &[f64], f64); 4] = [
        (&[-0.25], &[0.0], 1e-13),
        (&[0.125], &[0.0], 1e-4),
        (&[1e-5], &[0.0], 1e-10),
        (&[0.25, -0.5, 0.25], &[1e-4, 1e-2, 1.0], 1e-7),
    ];
    for (powers, offsets, accuracy) in cases {
        let f = Powers::product(powers, offsets).unwrap();
        let best = f.approximate_within(1e-5, 90.0, accuracy).unwrap();
        assert!(errors(best.function(), &f).iter().all(|error| error.abs() <= accuracy));
        let lower = f.approximate(1e-5, 90.0, best.function().shifts().len() - 1).unwrap();
        assert!(lower.function().error_bound().unwrap() > accuracy);
    }
}

/// The bound must not rely on the error being level.
#[test]
fn the_bound_follows_coefficients_that_are_off() {
    let f = Powers::single(-0.25).unwrap();
    let mut r = f.approximate(1e-4, 10.0, 9).unwrap().function().clone();
    r.residues[4] *= 1.0 + 1e-4;
    let largest = errors(&r, &f).iter().fold(0.0, |peak, error| error.abs().max(peak));
    let bound = super::bound::error_bound(&r, &f, 1e-4, 10.0);
    assert!(largest <= bound && bound < 1.0001 * largest && bound > 2.0 * r.error_bound.unwrap());
}

#[test]
fn what_cannot_be_reached_is_named() {
    #[track_caller]
    fn refused<T: std::fmt::Debug>(result: crate::Result<T>, words: &str) {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let nan = f64::NAN;
    for (power, words) in [(0.0, "whole"), (-1.0, "whole"), (1.5, "-1 to 1"), (nan, "powers")] {
        refused(Powers::single(power), words);
    }
    refused(Powers::product(&[0.5, 0.5], &[1.0, 1.0]), "whole");
    refused(Powers::product(&[0.5], &[]), "there are 1 and 0");
    refused(Powers::product(&[0.5], &[-1.0]), "offset");
    let root = Powers::single(0.5).unwrap();
    for (low, high) in [(0.0, 1.0), (-1.0, 1.0), (1.0, 1.0), (nan, 1.0), (1.0, f64::INFINITY)] {
        refused(root.approximate(low, high, 4), "interval");
    }
    refused(root.approximate(1e-9, 1.0, 0), "from 1 to 64");
    refused(root.approximate(1.0, 2.0, 30), "more than double precision can use");
    refused(root.approximate(1e-60, 1.0, 12), "no right digit");
    refused(root.approximate_within(0.1, 1.0, nan), "accuracy");
    refused(root.approximate_within(0.1, 1.0, 1e-17), "rounding");
    refused(root.approximate_within(1e-8, 1.0, 1e-12), "rounding in the sum");
    let steep = Powers::product(&[-1.5, 1.0], &[4e-4, 1.0]).unwrap();
    refused(steep.approximate(0.0, 90.0, 8), "complex");
    let steep = Powers::product(&[0.5, -0.75, 1.0], &[1.26e-5, 3.43e-3, 0.538]).unwrap();
    refused(steep.approximate(0.0, 90.0, 11).unwrap().inverse(), "inverse");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 48, ..Default::default() })]

    #[test]
    fn the_bounds_hold_down_to_rounding(
        power in -0.999..-0.001, low in -30.0..10.0, decades in -12.0..0.9, digits in 1.0..13.5_f64
    ) {
        let (f, low) = (Powers::single(power).unwrap(), 10_f64.powf(low));
        let high = low * 10_f64.powf(10_f64.powf(decades));
        let best = f.approximate_within(low, high, 10_f64.powf(-digits)).unwrap();
        let (r, inverse) = (best.function(), best.inverse().unwrap());
        for (r, f) in [(r, &f), (&inverse, &f.inverse())] {
            let bound = r.error_bound().unwrap();
            prop_assert!(errors(r, f).iter().all(|error| error.abs() <= bound));
        }
        prop_assert!(r.shifts()[0] > 0.0 && r.residues().iter().all(|&residue| residue > 0.0));
        prop_assert!((r.evaluate(high) * inverse.evaluate(high) - 1.0).abs() < 1e-9);
    }
}
