//! A host's operator beside ours.

use std::ffi::{c_char, c_int, c_void};

use super::arguments::{Destination, Growing, array, check_array};
use super::layout::in_precision;
use super::operator::{dirac_of, multishift_operator};
use super::status::{c_text, call, multishift_error, multishift_status};
use crate::{Comparison, Difference};

/// The host's operator is -A.
pub const MULTISHIFT_DIFFERS_IN_SIGN: c_int = 1;
/// It is a positive multiple of A.
pub const MULTISHIFT_DIFFERS_IN_NORMALIZATION: c_int = 2;
/// It is A plus a number. On D itself, that is a difference of masses.
pub const MULTISHIFT_DIFFERS_BY_SHIFT: c_int = 4;
/// It is A†. For Wilson quarks that is also the opposite sign of every γ_μ, and for staggered ones
/// the opposite sign of the hopping term.
pub const MULTISHIFT_DIFFERS_BY_ADJOINT: c_int = 8;
/// Its hopping term has the opposite sign.
pub const MULTISHIFT_DIFFERS_IN_HOPPING_SIGN: c_int = 16;
/// Its twisted mass has the opposite sign.
pub const MULTISHIFT_DIFFERS_IN_TWISTED_MASS_SIGN: c_int = 32;
/// Its hops across some edges differ.
pub const MULTISHIFT_DIFFERS_IN_BOUNDARY: c_int = 64;
/// None of the others accounts for the difference.
pub const MULTISHIFT_DIFFERS_OTHERWISE: c_int = 128;

/// How a host's operator M differs from our A.
#[repr(C)]
pub struct multishift_comparison {
    pub size: usize,
    /// A sum of `MULTISHIFT_DIFFERS_` constants. Zero if the distance is at most 1e-11, or 1e-5 for
    /// arrays of floats.
    pub differences: c_int,
    /// Bit μ is set if the boundary differs in that direction.
    pub boundaries: c_int,
    /// ‖M x - A x‖ / ‖A x‖.
    pub distance: f64,
    /// Apart from the other differences, M = scale (A + shift).
    pub scale: f64,
    pub shift: f64,
    /// For each direction a complex number: the host's forward hop across the edge over ours.
    pub boundary_factors: [f64; 8],
    /// All this as a sentence, in UTF-8.
    pub summary: [c_char; 1024],
}

// SAFETY: see the fields.
unsafe impl Growing for multishift_comparison {}

/// Compares `hosts_output`, which the host's operator has made of a random `input`, with A `input`.
/// The status is `MULTISHIFT_OK` whether or not they agree: see the report's `differences`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn multishift_dirac_compare(
    op: Option<&mut multishift_operator>,
    input: *const c_void,
    hosts_output: *const c_void,
    length: usize,
    report: *mut multishift_comparison,
    error: Option<&mut multishift_error>,
) -> multishift_status {
    // SAFETY: the header's contract.
    call(error, || unsafe {
        let (dirac, single) = dirac_of(op)?;
        check_array(report, 1, "report")?;
        let destination = Destination::new(report, "report")?;
        let comparison = in_precision!(*single, Z => {
            let input = array(input.cast::<Z>(), length, "input")?;
            dirac.compare(input, array(hosts_output.cast(), length, "hosts_output")?)?
        });
        destination.fill(report_of(&comparison));
        Ok(())
    })
}

fn report_of(comparison: &Comparison) -> multishift_comparison {
    let mut report = multishift_comparison {
        distance: comparison.distance,
        scale: 1.0,
        boundary_factors: [1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0],
        summary: c_text(&comparison.to_string()),
        ..Growing::cleared()
    };
    for &difference in &comparison.differences {
        report.differences |= match difference {
            Difference::Sign => {
                report.scale = -report.scale;
                MULTISHIFT_DIFFERS_IN_SIGN
            }
            Difference::Normalization(scale) => {
                report.scale *= scale;
                MULTISHIFT_DIFFERS_IN_NORMALIZATION
            }
            Difference::Shift(shift) => {
                report.shift = shift;
                MULTISHIFT_DIFFERS_BY_SHIFT
            }
            Difference::Boundary { direction, factor } => {
                report.boundaries |= 1 << direction;
                report.boundary_factors[2 * direction..][..2]
                    .copy_from_slice(&[factor.re, factor.im]);
                MULTISHIFT_DIFFERS_IN_BOUNDARY
            }
            Difference::Adjoint => MULTISHIFT_DIFFERS_BY_ADJOINT,
            Difference::HoppingSign => MULTISHIFT_DIFFERS_IN_HOPPING_SIGN,
            Difference::TwistedMassSign => MULTISHIFT_DIFFERS_IN_TWISTED_MASS_SIGN,
            Difference::Unexplained => MULTISHIFT_DIFFERS_OTHERWISE,
        };
    }
    report
}
