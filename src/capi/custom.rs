//! A caller's own operator, as C callbacks.

use std::ffi::{c_int, c_void};

use super::arguments::{Growing, array, choice, required, settings};
use super::engine::multishift_engine;
use super::operator::multishift_operator;
use super::status::{Failure, create, multishift_error};
use crate::{Apply, CustomOperator};

/// A† = A, which admits every method but "cg".
pub const MULTISHIFT_SYMMETRY_HERMITIAN: c_int = 701;
/// A is Hermitian and positive definite, which admits every method.
pub const MULTISHIFT_SYMMETRY_POSITIVE_DEFINITE: c_int = 702;

/// Any square matrix, on complex numbers in double or single precision.
#[repr(C)]
pub struct multishift_custom_options {
    pub size: usize,
    /// The complex numbers of a vector on this rank.
    pub length: usize,
    /// Sets all of y = A x, or y = A† x if `adjoint` is nonzero. Only "bicg", "bioresu",
    /// "qmr2" and "qmr3" ask for the adjoint.
    pub apply: Option<
        unsafe extern "C" fn(context: *mut c_void, adjoint: c_int, x: *const f64, y: *mut f64),
    >,
    /// Under MPI: replaces each number by its sum over all ranks, with the same bits on each.
    pub sum_over_ranks:
        Option<unsafe extern "C" fn(context: *mut c_void, sums: *mut f64, count: usize)>,
    /// Passed to both functions for as long as the operator lives.
    pub context: *mut c_void,
    /// A `MULTISHIFT_SYMMETRY_` constant, if one holds.
    pub symmetry: c_int,
    /// Or else, if γ5 A γ5 = A† for a diagonal γ5: its `length` signs, for the "-gamma5" methods.
    pub gamma5: *const f64,
    /// In place of `apply`, for an operator on floats. Sources and solutions are then floats too.
    pub apply_float: Option<
        unsafe extern "C" fn(context: *mut c_void, adjoint: c_int, x: *const f32, y: *mut f32),
    >,
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_custom_options {}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_custom_new(
    engine: Option<&multishift_engine>,
    options: *const multishift_custom_options,
    error: Option<&mut multishift_error>,
) -> Option<Box<multishift_operator>> {
    create(error, || {
        // SAFETY: the header's contract.
        let given = unsafe { settings(options, "options") }?;
        let (engine, context) = (&required(engine, "engine")?.0, given.context);
        let symmetries: [(_, fn(_) -> _); 3] = [
            (0, std::convert::identity),
            (MULTISHIFT_SYMMETRY_HERMITIAN, CustomOperator::hermitian),
            (MULTISHIFT_SYMMETRY_POSITIVE_DEFINITE, CustomOperator::positive_definite),
        ];
        let declare = choice(given.symmetry, "symmetry", &symmetries)?;
        if given.symmetry != 0 && !given.gamma5.is_null() {
            return Err(Failure::invalid("give `symmetry` or `gamma5`, not both"));
        }

        let adjoint = |what| c_int::from(what == Apply::Adjoint);
        let mut custom = declare(match (given.apply, given.apply_float) {
            (Some(_), Some(_)) => {
                return Err(Failure::invalid("give `apply` or `apply_float`, not both"));
            }
            (_, Some(apply)) => CustomOperator::new_f32(engine, given.length, move |what, x, y| {
                // SAFETY: both arrays have the length that the caller's function expects.
                unsafe { apply(context, adjoint(what), x.as_ptr().cast(), y.as_mut_ptr().cast()) }
            }),
            (apply, None) => {
                let apply = required(apply, "apply")?;
                CustomOperator::new(engine, given.length, move |what, x, y| {
                    // SAFETY: as above.
                    unsafe {
                        apply(context, adjoint(what), x.as_ptr().cast(), y.as_mut_ptr().cast())
                    }
                })
            }
        }?);
        if !given.gamma5.is_null() {
            // SAFETY: the header's contract.
            let signs = unsafe { array(given.gamma5, given.length, "gamma5") }?;
            custom = custom.gamma5_hermitian(signs)?;
        }
        if let Some(sum) = given.sum_over_ranks {
            // SAFETY: the array has the length given with it.
            let hook =
                move |sums: &mut [f64]| unsafe { sum(context, sums.as_mut_ptr(), sums.len()) };
            custom = custom.sum_over_ranks(hook);
        }
        Ok(multishift_operator::Custom(Box::new(custom)))
    })
}
