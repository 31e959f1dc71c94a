//! Kernels that do nothing but arithmetic, or nothing but read. Each returns the work it has done.
//!
//! No one loop is fastest on every CPU, so each comes in several shapes, of which the best counts.

use std::hint::black_box;

use crate::simd::{CACHE_LINE, Kernel, Lanes, Real, prefetch};

/// Independent chains of arithmetic in registers.
#[derive(Clone, Copy)]
pub(super) struct Arithmetic {
    /// Whether additions run beside the multiply-adds. Zen has pipes of their own for them.
    pub with_additions: bool,
    /// 0 suits 16 registers, 1 suits 32, and 2 scalars that the compiler packs on its own.
    pub shape: usize,
}

impl Arithmetic {
    pub const SHAPES: usize = 3;
    /// The operations of one call: about half a millisecond.
    const LENGTH: usize = 1 << 21;
}

impl<T: Real> Kernel<T> for Arithmetic {
    /// Flops.
    type Output = usize;

    #[inline(always)]
    fn run<V: Lanes>(self) -> usize {
        match (self.with_additions, self.shape) {
            (false, 0) => chains::<V, 12, 0>(),
            (false, 1) => chains::<V, 24, 0>(),
            (false, _) => chains::<V, 48, 0>(),
            (true, 0) => chains::<V, 8, 6>(),
            (true, 1) => chains::<V, 16, 12>(),
            (true, _) => chains::<V, 10, 4>(),
        }
    }
}

#[inline(always)]
fn chains<V: Lanes, const FUSED: usize, const ADDED: usize>() -> usize {
    // Values that the compiler cannot see keep it from merging the chains.
    let half = black_box(V::of(0.5));
    let (mut fused, mut added) = (black_box([half; FUSED]), black_box([half; ADDED]));
    let steps = Arithmetic::LENGTH / (FUSED + ADDED);
    for _ in 0..steps {
        for x in &mut fused {
            // This tends to 1, so it never meets a slow number.
            *x = half.plus(*x, half);
        }
        for x in &mut added {
            *x = *x + half;
        }
    }
    black_box((fused, added));
    steps * (2 * FUSED + ADDED) * V::WIDTH
}

/// Reads an array as several streams side by side, as the stencil does.
pub(super) struct Read<'a> {
    pub data: &'a [f64],
    pub streams: usize,
    pub prefetch: bool,
    pub repeats: usize,
}

impl Read<'_> {
    /// The streams, and whether they are prefetched.
    pub const SHAPES: [(usize, bool); 6] =
        [(1, false), (2, true), (4, false), (4, true), (8, false), (8, true)];
    /// The bytes by which a prefetch runs ahead.
    const AHEAD: usize = 1024;
}

impl Kernel<f64> for Read<'_> {
    /// The bytes read, and the sum of their numbers.
    type Output = (usize, f64);

    #[inline(always)]
    fn run<V: Lanes>(self) -> (usize, f64) {
        let chunks: &[[V; 8]] = bytemuck::cast_slice(self.data).as_chunks().0;
        // An odd length keeps the streams out of each other's cache sets.
        let length = match chunks.len() / self.streams {
            0 => 0,
            length => (length - 1) | 1,
        };
        let mut sums = [V::of(0.0); 8];
        for _ in 0..self.repeats {
            for step in 0..length {
                for stream in 0..self.streams {
                    let chunk = &chunks[stream * length + step];
                    if self.prefetch {
                        for line in (0..size_of_val(chunk)).step_by(CACHE_LINE) {
                            prefetch(chunk.as_ptr().wrapping_byte_add(Self::AHEAD + line));
                        }
                    }
                    for i in 0..8 {
                        sums[i] = sums[i] + chunk[i];
                    }
                }
            }
        }
        let mut total = 0.0;
        for sum in sums {
            total += sum.total();
        }
        (self.repeats * self.streams * length * size_of::<[V; 8]>(), total)
    }
}
