//! Approximations to powers, and the intervals of functions.

use super::*;

fn terms(rational: &multishift_rational) -> multishift_rational_terms {
    let mut terms = cleared();
    assert_eq!(unsafe { multishift_rational_get(Some(rational), &mut terms, None) }, MULTISHIFT_OK);
    terms
}

fn at(rational: &multishift_rational, x: f64) -> f64 {
    let terms = terms(rational);
    let term = |i| unsafe { *terms.residues.add(i) / (x + *terms.shifts.add(i)) };
    terms.constant + (0..terms.count).map(term).sum::<f64>()
}

#[test]
fn a_power_comes_with_its_inverse_and_its_interval() {
    unsafe {
        let mut inverse = null_mut();
        let root = multishift_rational_powers_within(
            &0.25,
            null(),
            1,
            0.1,
            20.0,
            1e-10,
            &mut inverse,
            None,
        );
        let (root, inverse) = (root.unwrap(), Box::from_raw(inverse));
        assert!(
            (at(&root, 16.0) - 2.0).abs() <= 2e-10 && (at(&inverse, 16.0) - 0.5).abs() <= 1e-10
        );
        assert_eq!([terms(&inverse).low, terms(&inverse).high], [0.1, 20.0]);

        let (powers, offsets) = ([0.5, -0.5], [1.0, 6.0]);
        let ratio = multishift_rational_powers(
            powers.as_ptr(),
            offsets.as_ptr(),
            2,
            0.0,
            9.0,
            4,
            null_mut(),
            None,
        );
        assert!((at(&ratio.unwrap(), 3.0) - 2.0 / 3.0).abs() < 1e-9);

        let own = multishift_rational_new(0.0, &1.0, &2.0, 1, None).unwrap();
        let declared = multishift_rational_with_interval(Some(&own), 1.0, 3.0, None).unwrap();
        assert!(terms(&own).low.is_nan() && terms(&declared).high == 3.0);
    }
}

#[test]
fn a_refusal_leaves_the_place_for_the_inverse_alone() {
    unsafe {
        let (mut inverse, mut error) = (null_mut(), std::mem::zeroed());
        for (power, words) in [(null(), "`powers` is NULL"), (std::ptr::from_ref(&1.5), "-1 to 1")]
        {
            let made = multishift_rational_powers(
                power,
                null(),
                1,
                1.0,
                2.0,
                3,
                &mut inverse,
                Some(&mut error),
            );
            assert!(made.is_none() && inverse.is_null());
            expect(&error, MULTISHIFT_INVALID_ARGUMENT, words);
        }
    }
}
