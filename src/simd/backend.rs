//! Choosing an instruction set, and running a kernel on it.

use super::{Lanes, Real};
use crate::error::{Error, Result};
use crate::names::named;

/// An instruction set for the kernels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Simd {
    /// The widest that the CPU has.
    #[default]
    Auto,
    /// One lane, on any CPU.
    Scalar,
    /// 256 bits with fused multiply-add, on x86-64.
    Avx2,
    /// 512 bits, on x86-64.
    Avx512,
    /// 128 bits, on AArch64.
    Neon,
}

named!(Simd, "instruction set": Auto "auto", Scalar "scalar", Avx2 "avx2", Avx512 "avx512", Neon "neon");

impl Simd {
    /// The instruction sets that this CPU has, widest first.
    pub fn available() -> Vec<Simd> {
        Backend::available().map(Backend::simd).collect()
    }
}

/// A computation on numbers of type `T`, written for any register of them.
pub(crate) trait Kernel<T: Real> {
    type Output;

    /// `V::Real` is `T`. Mark the implementation `#[inline(always)]`.
    fn run<V: Lanes>(self) -> Self::Output;
}

/// An instruction set, with the proof that this CPU has it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Backend {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    /// Plain arrays of this many bytes.
    #[cfg(test)]
    Emulated(usize),
}

impl Backend {
    /// The back ends of this CPU, widest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Self::Neon),
            Some(Self::Scalar),
        ]
        .into_iter()
        .flatten()
    }

    /// The back ends of this CPU, and an emulation of each register size that it lacks.
    #[cfg(test)]
    pub fn under_test() -> Vec<Self> {
        let lacks = |&bytes: &usize| Self::available().all(|b| b.width::<f64>() * 8 != bytes);
        let emulated = super::emulated::SIZES.into_iter().filter(lacks).map(Self::Emulated);
        Self::available().chain(emulated).collect()
    }

    pub fn select(simd: Simd) -> Result<Self> {
        Self::available().find(|backend| simd == Simd::Auto || backend.simd() == simd).ok_or_else(
            || {
                let names: Vec<_> = Simd::available().iter().map(Simd::to_string).collect();
                Error::unsupported(format!("this CPU has no {simd}; it has {}", names.join(", ")))
            },
        )
    }

    /// This back end, or the widest narrower one that needs at most `lanes` lanes.
    pub fn at_most<T: Real>(self, lanes: usize) -> Self {
        let mut candidates = std::iter::once(self).chain(Self::available());
        candidates.find(|backend| backend.width::<T>() <= lanes).unwrap_or(Self::Scalar)
    }

    pub fn simd(self) -> Simd {
        match self {
            Self::Scalar => Simd::Scalar,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => Simd::Avx2,
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => Simd::Avx512,
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => Simd::Neon,
            #[cfg(test)]
            Self::Emulated(_) => Simd::Scalar,
        }
    }

    /// The number of lanes.
    pub fn width<T: Real>(self) -> usize {
        struct Width;

        impl<T: Real> Kernel<T> for Width {
            type Output = usize;

            fn run<V: Lanes>(self) -> usize {
                V::WIDTH
            }
        }

        self.run::<T, _>(Width)
    }

    pub fn run<T: Real, K: Kernel<T>>(self, kernel: K) -> K::Output {
        match self {
            Self::Scalar => super::scalar::scalar(kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(token) => super::x86::avx2(token, kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(token) => super::x86::avx512(token, kernel),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(token) => super::neon::neon(token, kernel),
            #[cfg(test)]
            Self::Emulated(bytes) => super::emulated::emulated(bytes, kernel),
        }
    }
}
