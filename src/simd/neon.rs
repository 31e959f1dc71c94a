//! NEON.

use std::arch::aarch64::*;

use bytemuck::cast;
use pulp::aarch64::Neon;

use super::lanes::register;
use super::{Kernel, Lanes, Real};

register!(Double2(float64x2_t) of f64, Neon, 32, |v, _bit| vextq_f64::<1>(v, v));

register!(Single4(float32x4_t) of f32, Neon, 32, |v, bit| match bit {
    1 => vrev64q_f32(v),
    _ => vextq_f32::<2>(v, v),
});

// Each kernel stays a function of its own, as on x86-64, so that its assembly can be read.
#[inline(never)]
pub(super) fn neon<T: Real, K: Kernel<T>>(token: Neon, kernel: K) -> K::Output {
    token.vectorize(
        #[inline(always)]
        || if const { T::SINGLE } { kernel.run::<Single4>() } else { kernel.run::<Double2>() },
    )
}
