//! The operator's handle, and the Dirac operators.

use std::ffi::{c_int, c_void};

use super::arguments::{Growing, choice, four, input_and_output, required, settings};
use super::gauge::multishift_gauge;
use super::layout::{in_precision, multishift_layout, read_layout};
use super::status::{Ending, Failure, call, create, free, multishift_error, multishift_status};
use crate::{Action, CustomOperator, Dirac, System};

/// Wilson fermions, with 12 components a site.
pub const MULTISHIFT_ACTION_WILSON: c_int = 501;
/// Wilson fermions with a clover term.
pub const MULTISHIFT_ACTION_CLOVER: c_int = 502;
/// Staggered fermions, with 3 components a site. The links must not carry the phases.
pub const MULTISHIFT_ACTION_STAGGERED: c_int = 503;

/// A = D.
pub const MULTISHIFT_SYSTEM_DIRAC: c_int = 601;
/// A = D†D.
pub const MULTISHIFT_SYSTEM_NORMAL: c_int = 602;
/// A = D̂†D̂, with the Schur complement D̂ on the even sites. The odd sites of an input are ignored
/// and those of an output are zero. With the even sites first, arrays may have half the length.
pub const MULTISHIFT_SYSTEM_SCHUR_NORMAL: c_int = 603;

/// A matrix A: a Dirac operator, or the caller's own.
pub enum multishift_operator {
    Dirac { dirac: Box<Dirac>, single: bool },
    Custom(Box<CustomOperator<'static>>),
}

#[repr(C)]
pub struct multishift_dirac_options {
    pub size: usize,
    /// A `MULTISHIFT_ACTION_` constant. By default Wilson, or clover if `csw` is not zero.
    pub action: c_int,
    /// A `MULTISHIFT_SYSTEM_` constant. By default A = D.
    pub system: c_int,
    /// The bare mass, 1/(2κ) - 4. For several masses leave it zero and pass them as shifts.
    pub mass: f64,
    /// The clover coefficient.
    pub csw: f64,
    /// Four factors, for the hop across each edge. By default 1, 1, 1, -1.
    pub boundary: *const f64,
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_dirac_options {}

/// The Dirac operator behind a handle, and whether its arrays are in single precision.
fn dirac_of(op: Option<&mut multishift_operator>) -> Ending<(&mut Dirac, &mut bool)> {
    match required(op, "op")? {
        multishift_operator::Dirac { dirac, single } => Ok((dirac, single)),
        multishift_operator::Custom(_) => Err(Failure::invalid("`op` is not a Dirac operator")),
    }
}

fn system_of(code: c_int) -> Ending<System> {
    let systems = [
        (0, System::Dirac),
        (MULTISHIFT_SYSTEM_DIRAC, System::Dirac),
        (MULTISHIFT_SYSTEM_NORMAL, System::Normal),
        (MULTISHIFT_SYSTEM_SCHUR_NORMAL, System::SchurNormal),
    ];
    choice(code, "system", &systems)
}

fn action_of(
    &multishift_dirac_options { action, mass, csw, .. }: &multishift_dirac_options,
) -> Ending<Action> {
    let (wilson, clover) = (Action::wilson(mass), Action::clover(mass, csw));
    let actions = [
        (0, if csw == 0.0 { wilson } else { clover }),
        (MULTISHIFT_ACTION_WILSON, wilson),
        (MULTISHIFT_ACTION_CLOVER, clover),
        (MULTISHIFT_ACTION_STAGGERED, Action::staggered(mass)),
    ];
    if csw != 0.0 && matches!(action, MULTISHIFT_ACTION_WILSON | MULTISHIFT_ACTION_STAGGERED) {
        return Err(Failure::invalid("`csw` belongs to the clover action"));
    }
    choice(action, "action", &actions)
}

/// A Dirac operator with its own copy of the links. `layout` is that of its fermion fields.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_dirac_new(
    gauge: Option<&multishift_gauge>,
    options: *const multishift_dirac_options,
    layout: *const multishift_layout,
    error: Option<&mut multishift_error>,
) -> Option<Box<multishift_operator>> {
    create(error, || {
        // SAFETY: the header's contract.
        let (options, (layout, single)) =
            unsafe { (settings(options, "options")?, read_layout(layout)?) };
        let (mut action, system) = (action_of(&options)?, system_of(options.system)?);
        if !options.boundary.is_null() {
            // SAFETY: the header's contract.
            action = action.boundary(unsafe { four(options.boundary, "boundary") }?);
        }
        let mut dirac = Box::new(Dirac::new(&required(gauge, "gauge")?.0, action)?);
        dirac.set_layout(layout)?;
        dirac.set_system(system)?;
        Ok(multishift_operator::Dirac { dirac, single })
    })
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
pub extern "C" fn multishift_dirac_set_system(
    op: Option<&mut multishift_operator>,
    system: c_int,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    call(error, || Ok(dirac_of(op)?.0.set_system(system_of(system)?)?))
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
