//! The operator's handle, and the Dirac operators.

use std::ffi::{c_int, c_void};

use super::action::{multishift_dirac_options, set_system};
use super::arguments::{input_and_output, required, settings};
use super::gauge::multishift_gauge;
use super::layout::{in_precision, multishift_layout, read_layout};
use super::status::{Ending, Failure, call, create, free, multishift_error, multishift_status};
use crate::{Action, CustomOperator, Dirac};

/// A matrix A: a Dirac operator, or the caller's own.
pub enum multishift_operator {
    Dirac { dirac: Box<Dirac>, single: bool },
    Custom(Box<CustomOperator<'static>>),
}

/// The Dirac operator behind a handle, and whether its arrays are in single precision.
pub(super) fn dirac_of(op: Option<&mut multishift_operator>) -> Ending<(&mut Dirac, &mut bool)> {
    match required(op, "op")? {
        multishift_operator::Dirac { dirac, single } => Ok((dirac, single)),
        multishift_operator::Custom(_) => Err(Failure::invalid("`op` is not a Dirac operator")),
    }
}

/// The handle of the operator that `build` makes of the options' action.
pub(super) unsafe fn new_dirac(
    options: *const multishift_dirac_options,
    layout: *const multishift_layout,
    build: impl FnOnce(Action) -> Ending<Dirac>,
) -> Ending<multishift_operator> {
    // SAFETY: the caller's promise.
    let (options, (layout, single)) =
        unsafe { (settings(options, "options")?, read_layout(layout)?) };
    // SAFETY: the same.
    let mut dirac = Box::new(build(unsafe { options.action() }?)?);
    dirac.set_layout(layout)?;
    set_system(&mut dirac, options.system, options.parity)?;
    Ok(multishift_operator::Dirac { dirac, single })
}

/// A Dirac operator with its own copy of the links. `layout` is that of its fermion fields.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_dirac_new(
    gauge: Option<&multishift_gauge>,
    options: *const multishift_dirac_options,
    layout: *const multishift_layout,
    error: Option<&mut multishift_error>,
) -> Option<Box<multishift_operator>> {
    let build = |action| Ok(Dirac::new(&required(gauge, "gauge")?.0, action)?);
    // SAFETY: the header's contract.
    create(error, || unsafe { new_dirac(options, layout, build) })
}

/// Takes new links of the same extents into the operator's existing memory.
#[unsafe(no_mangle)]
pub extern "C" fn multishift_dirac_set_links(
    op: Option<&mut multishift_operator>,
    gauge: Option<&multishift_gauge>,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    call(error, || Ok(dirac_of(op)?.0.set_links(&required(gauge, "gauge")?.0)?))
}

#[unsafe(no_mangle)]
pub extern "C" fn multishift_dirac_set_mass(
    op: Option<&mut multishift_operator>,
    mass: f64,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    call(error, || Ok(dirac_of(op)?.0.set_mass(mass)?))
}

#[unsafe(no_mangle)]
pub extern "C" fn multishift_dirac_set_twisted_mass(
    op: Option<&mut multishift_operator>,
    mu: f64,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    call(error, || Ok(dirac_of(op)?.0.set_twisted_mass(mu)?))
}

#[unsafe(no_mangle)]
pub extern "C" fn multishift_dirac_set_system(
    op: Option<&mut multishift_operator>,
    system: c_int,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    call(error, || set_system(dirac_of(op)?.0, system, 0))
}

/// The same on the sites of one parity, as with `parity` in the options.
#[unsafe(no_mangle)]
pub extern "C" fn multishift_dirac_set_system_on(
    op: Option<&mut multishift_operator>,
    system: c_int,
    parity: c_int,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    call(error, || set_system(dirac_of(op)?.0, system, parity))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_dirac_set_layout(
    op: Option<&mut multishift_operator>,
    layout: *const multishift_layout,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    call(error, || {
        // SAFETY: the header's contract.
        let ((dirac, held), (layout, single)) = (dirac_of(op)?, unsafe { read_layout(layout) }?);
        dirac.set_layout(layout)?;
        *held = single;
        Ok(())
    })
}

/// output = A input, or A† input if `adjoint` is nonzero. The arrays must not overlap.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_dirac_apply(
    op: Option<&mut multishift_operator>,
    adjoint: c_int,
    input: *const c_void,
    output: *mut c_void,
    length: usize,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    call(error, || {
        let (dirac, single) = dirac_of(op)?;
        in_precision!(*single, Z => {
            // SAFETY: the header's contract.
            let (x, y) = unsafe { input_and_output::<Z>(input.cast(), output.cast(), length) }?;
            Ok(if adjoint == 0 { dirac.apply(x, y) } else { dirac.apply_adjoint(x, y) }?)
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn multishift_operator_free(op: Option<Box<multishift_operator>>) {
    free(op);
}

/// Evaluates `$body` with the operator behind a handle, and `$number` as in `in_precision`.
macro_rules! with_operator {
    ($handle:expr, $operator:ident, $number:ident => $body:expr) => {
        match $crate::capi::arguments::required($handle, "op")? {
            $crate::capi::multishift_operator::Dirac { dirac, single } => {
                let $operator = &mut **dirac;
                $crate::capi::layout::in_precision!(*single, $number => $body)
            }
            $crate::capi::multishift_operator::Custom(custom) => {
                let $operator = &mut **custom;
                let single = $crate::solver::Problem::digits($operator) == $crate::simd::Float::F32;
                $crate::capi::layout::in_precision!(single, $number => $body)
            }
        }
    };
}
pub(super) use with_operator;
