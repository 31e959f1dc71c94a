//! Takes a source in: checks it, and brings it to a size at which no norm can overflow.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::error::{Error, Result};
use crate::field::Array;
use crate::simd::Float;
use crate::solver::vectors::{Vector, Vectors};

/// The caller's b is `unit` times the vector.
#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Source {
    pub vector: Vector,
    /// A power of two.
    pub unit: f64,
    pub norm: f64,
    /// The only section that is not zero, if there are two.
    pub section: Option<usize>,
    /// The numbers of the caller's arrays.
    pub float: Float,
}

impl Source {
    pub fn import(vectors: &mut Vectors, array: Array, vector: Vector) -> Result<Self> {
        vectors.problem.port().import(array, vectors.bytes(vector));
        let sums = section_sizes(vectors, vector)
            .ok_or_else(|| Error::invalid("the source holds a number that is not finite"))?;
        let size = (sums[0] + sums[1]).min(f64::MAX);
        let exponent = if size > 0.0 { size.log2().floor().min(1023.0) } else { 0.0 };
        let unit = if exponent.abs() > 20.0 { exponent.exp2() } else { 1.0 };
        if unit != 1.0 {
            vectors.map(vector, |_, x| x / unit);
        }
        let section = (0..2).find(|&s| vectors.space().sections == 2 && sums[1 - s] == 0.0);
        Ok(Self { vector, unit, norm: vectors.norm(vector), section, float: array.float() })
    }

    /// Rounds a solution to exactly what the caller will get, with at most the digits of `digits`.
    pub fn round(&self, vectors: &mut Vectors, x: Vector, digits: Float) {
        let Self { unit, float, .. } = *self;
        if unit != 1.0 || float == Float::F32 || digits == Float::F32 {
            vectors.map(x, |_, x| float.round(digits.round(x) * unit) / unit);
        }
    }
}

/// About the largest magnitude in each section, unless a number on some rank is not finite.
pub(super) fn section_sizes(vectors: &mut Vectors, vector: Vector) -> Option<[f64; 2]> {
    let [first, second] = [0, 1].map(|section| largest(vectors, vector, section));
    // Ranks can only add. The sum of their largest numbers is as good a measure as the largest.
    let mut sums = [first, second, f64::from(!(first.is_finite() && second.is_finite()))];
    vectors.problem.sum_over_ranks(&mut sums);
    (sums[2] == 0.0).then_some([sums[0], sums[1]])
}

/// The largest magnitude in a section, or NaN if there is one. Zero if there is no such section.
fn largest(vectors: &Vectors, vector: Vector, section: usize) -> f64 {
    let space = vectors.space();
    if section >= space.sections {
        return 0.0;
    }
    let bytes = section * space.section_bytes..(section + 1) * space.section_bytes;
    let numbers = vectors.bytes(vector).slice(bytes).cast::<f64>();
    // Magnitudes are in the order of their bits, with NaN above infinity.
    let largest = AtomicU64::new(0);
    vectors.problem.engine().team().split(numbers.len(), &|run| {
        let bits = numbers.slice(run).cells().iter().map(|x| x.get().abs().to_bits());
        largest.fetch_max(bits.max().unwrap_or(0), Relaxed);
    });
    f64::from_bits(largest.into_inner())
}
