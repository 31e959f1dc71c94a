//! What the solver's model of costs needs to know of a Dirac operator.

use std::f64::consts::LN_10;

use num_complex::Complex64;

use super::System;
use super::system::Traits;
use crate::solver::{Form, Load, Mixing, Model, Precision, Request};

/// On fewer sites than this, a sweep's time is not that of its numbers.
const LEAST_SITES: usize = 2048;
/// The largest mass or shift whose powers leave the vectors room in the range of `f32`.
const LARGEST_SINGLE: f64 = 1e6;
/// A sweep of a form that all shifts share, over an even-odd one.
const SHARED_SWEEP: f64 = 2.0;
/// Squaring an operator also squares the gain of its Schur complement's condition number.
const SQUARED_SHARED_SWEEP: f64 = 2.6;
/// The norm of D by which a method converges, over the radius of its hopping term.
const CG_NORM: f64 = 1.6;
const BICGSTAB_NORM: f64 = 0.85;
/// The least singular value of a Wilson Schur complement, over that of D.
const SCHUR_GAP: f64 = 1.2;
/// A finite volume keeps singular values about this far from zero, over its number of sites.
const VOLUME_GAP: f64 = 250.0;
const LARGEST_VOLUME_GAP: f64 = 0.06;

impl Traits {
    /// What the request allows, unless `Auto` can gain nothing on this lattice.
    pub fn boldest_mixing(&self, request: &Request) -> Mixing {
        let sizes = request.shifts.iter().map(|shift| shift.norm());
        let in_range = sizes
            .chain([self.action.mass, self.action.twisted_mass])
            .all(|size| size.abs() < LARGEST_SINGLE);
        let is_small = self.dims.iter().product::<usize>() < LEAST_SITES;
        match request.precision {
            Precision::Auto if is_small || !in_range => Mixing::Off,
            _ => request.mixing.min(request.method.boldest_mixing()),
        }
    }

    /// The costs of sharing a `form`, where the `corrector` would serve one shift alone.
    pub fn model<'a>(
        &self,
        request: &Request<'a>,
        form: Form,
        corrector: Form,
    ) -> Model<impl Iterator<Item = Load> + Clone + use<'a>> {
        let traits = *self;
        let loads = request.shifts.iter().zip(request.tolerances.iter().cycle());
        let loads = loads.map(move |(&shift, tolerance): (_, &f64)| Load {
            pace: traits.pace(shift),
            digits: (-tolerance.log10()).clamp(1.0, 16.0),
        });
        let shared_sweep = match self.system {
            _ if !form.is_shared() || corrector.is_shared() || form.section.is_some() => 1.0,
            System::Hermitian => SQUARED_SHARED_SWEEP,
            _ => SHARED_SWEEP,
        };
        Model {
            loads,
            shared_sweep,
            mixing: request.mixing,
            insists: request.precision == Precision::Mixed,
            max_iterations: request.max_iterations,
        }
    }

    /// Roughly the sweeps in which a shift gains a digit: they go as 1 over the least singular value.
    pub fn pace(&self, shift: Complex64) -> f64 {
        let action = &self.action;
        let finite = VOLUME_GAP / self.dims.iter().product::<usize>() as f64;
        let gap = |shift: Complex64| {
            let gap = action.definition().gap(action.mass + shift.re, self.plaquette);
            gap.hypot(action.twisted_mass + shift.im).hypot(finite.min(LARGEST_VOLUME_GAP))
        };
        let (own, radius) = (gap(Complex64::ZERO), action.family().radius);
        let squared = |least: f64| (least * least + shift).norm().sqrt();
        let least = match self.system {
            System::Normal => squared(own),
            System::SchurNormal if self.is_staggered() => squared(own) * own / radius.max(own),
            System::SchurNormal => squared(SCHUR_GAP * own),
            System::Hermitian => gap(Complex64::I * shift.im),
            System::Dirac => gap(shift),
        };
        let is_squared =
            self.is_staggered() || self.system != System::Dirac || action.twisted_mass != 0.0;
        let norm = radius * if is_squared { CG_NORM } else { BICGSTAB_NORM };
        0.5 * LN_10 * (norm / least.max(1e-8) + 1.0)
    }
}
