//! AVX2 and AVX-512.

use std::arch::x86_64::*;

use bytemuck::cast;
use pulp::x86::{V3, V4};

use super::lanes::register;
use super::{Kernel, Lanes, Real};

register!(Double4(__m256d) of f64, V3, 16, |v, bit| match bit {
    1 => _mm256_permute_pd::<0b0101>(v),
    _ => _mm256_permute2f128_pd::<1>(v, v),
});

register!(Single8(__m256) of f32, V3, 16, |v, bit| match bit {
    1 => _mm256_permute_ps::<0b10_11_00_01>(v),
    2 => _mm256_permute_ps::<0b01_00_11_10>(v),
    _ => _mm256_permute2f128_ps::<1>(v, v),
});

register!(Double8(__m512d) of f64, V4, 32, |v, bit| {
    let lanes = _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7);
    _mm512_permutexvar_pd(_mm512_xor_si512(lanes, _mm512_set1_epi64(bit as i64)), v)
});

register!(Single16(__m512) of f32, V4, 32, |v, bit| {
    let lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    _mm512_permutexvar_ps(_mm512_xor_si512(lanes, _mm512_set1_epi32(bit as i32)), v)
});

pub(super) fn avx2<T: Real, K: Kernel<T>>(token: V3, kernel: K) -> K::Output {
    token.vectorize(
        #[inline(always)]
        || if const { T::SINGLE } { kernel.run::<Single8>() } else { kernel.run::<Double4>() },
    )
}

pub(super) fn avx512<T: Real, K: Kernel<T>>(token: V4, kernel: K) -> K::Output {
    token.vectorize(
        #[inline(always)]
        || if const { T::SINGLE } { kernel.run::<Single16>() } else { kernel.run::<Double8>() },
    )
}
