//! The vectors that the solvers see: flat arrays, cut into blocks.

use std::ops::Range;

use crate::simd::{Backend, Float, Kernel};
use crate::team::{Engine, Shared};

/// The memory of one vector, in either precision.
pub(crate) type Bytes<'a> = Shared<'a, u8>;

/// The shape of the vectors that an operator acts on.
///
/// A vector is one or two sections of equal blocks; the last block of a section may be short. A
/// block is whole units of three complex registers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Space {
    pub backend: Backend,
    pub float: Float,
    pub sections: usize,
    pub section_bytes: usize,
    pub block_bytes: usize,
}

impl Space {
    pub fn bytes(self) -> usize {
        self.sections * self.section_bytes
    }

    pub fn reals(self) -> usize {
        self.bytes() / self.float.bytes()
    }

    /// The lanes of a register.
    pub fn width(self) -> usize {
        match self.float {
            Float::F32 => self.backend.width::<f32>(),
            Float::F64 => self.backend.width::<f64>(),
        }
    }

    pub fn blocks_per_section(self) -> usize {
        self.section_bytes.div_ceil(self.block_bytes)
    }

    pub fn blocks(self) -> usize {
        self.sections * self.blocks_per_section()
    }

    pub fn block(self, index: usize) -> Range<usize> {
        let count = self.blocks_per_section();
        let (first, start) = (index / count * self.section_bytes, index % count * self.block_bytes);
        first + start..first + (start + self.block_bytes).min(self.section_bytes)
    }

    pub fn run<R, K: Kernel<f32, Output = R> + Kernel<f64, Output = R>>(self, kernel: K) -> R {
        match self.float {
            Float::F32 => self.backend.run::<f32, K>(kernel),
            Float::F64 => self.backend.run::<f64, K>(kernel),
        }
    }
}

/// `to = factor from`, in double precision. A factor of zero clears `to`, whatever `from` holds.
pub(crate) fn copy_scaled(engine: &Engine, space: Space, from: Bytes, factor: f64, to: Bytes) {
    let (from, to) = (from.cast::<f64>(), to.cast::<f64>());
    engine.team().split(space.bytes() / size_of::<f64>(), &|run| {
        for (from, to) in from.slice(run.clone()).cells().iter().zip(to.slice(run).cells()) {
            to.set(if factor == 0.0 { 0.0 } else { factor * from.get() });
        }
    });
}
