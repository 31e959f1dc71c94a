//! The best rational approximations to products of powers, and the intervals of functions.

use super::arguments::{array, check_array, required};
use super::rational::multishift_rational;
use super::status::{Ending, create, multishift_error};
use crate::{Approximation, Powers, Result};

/// The best relative approximation r to `Π (x + offsets[i])^powers[i]` between `low` and `high`,
/// with 1 to 64 terms. There are `count` factors, and NULL for `offsets` means zeros.
///
/// Unless `inverse` is NULL, a success also puts there a new handle for 1/r.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_rational_powers(
    powers: *const f64,
    offsets: *const f64,
    count: usize,
    low: f64,
    high: f64,
    degree: usize,
    inverse: *mut *mut multishift_rational,
    error: Option<&mut multishift_error>,
) -> Option<Box<multishift_rational>> {
    let best = |function: Powers| function.approximate(low, high, degree);
    // SAFETY: the header's contract.
    create(error, || unsafe { approximate(powers, offsets, count, inverse, best) })
}

/// The same with the fewest terms for which the relative error of r is at most `accuracy`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_rational_powers_within(
    powers: *const f64,
    offsets: *const f64,
    count: usize,
    low: f64,
    high: f64,
    accuracy: f64,
    inverse: *mut *mut multishift_rational,
    error: Option<&mut multishift_error>,
) -> Option<Box<multishift_rational>> {
    let best = |function: Powers| function.approximate_within(low, high, accuracy);
    // SAFETY: the header's contract.
    create(error, || unsafe { approximate(powers, offsets, count, inverse, best) })
}

/// A copy of the function that is declared a valid approximation between `low` and `high`.
#[unsafe(no_mangle)]
pub extern "C" fn multishift_rational_with_interval(
    rational: Option<&multishift_rational>,
    low: f64,
    high: f64,
    error: Option<&mut multishift_error>,
) -> Option<Box<multishift_rational>> {
    create(error, || {
        let copy = required(rational, "rational")?.0.clone();
        Ok(multishift_rational(copy.with_interval(low, high)?))
    })
}

unsafe fn approximate(
    powers: *const f64,
    offsets: *const f64,
    count: usize,
    inverse: *mut *mut multishift_rational,
    best: impl FnOnce(Powers) -> Result<Approximation>,
) -> Ending<multishift_rational> {
    // SAFETY: the caller's promise.
    let powers = unsafe { array(powers, count, "powers") }?;
    let function = if offsets.is_null() {
        Powers::product(powers, &vec![0.0; count])
    } else {
        // SAFETY: the caller's promise.
        Powers::product(powers, unsafe { array(offsets, count, "offsets") }?)
    };
    let best = best(function?)?;
    if !inverse.is_null() {
        check_array(inverse, 1, "inverse")?;
        let handle = Box::new(multishift_rational(best.inverse()?));
        // SAFETY: the caller's promise, and the place is aligned.
        unsafe { inverse.write(Box::into_raw(handle)) };
    }
    Ok(multishift_rational(best.function().clone()))
}
