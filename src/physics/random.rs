//! Random numbers that belong to a place on the lattice, not to the thread or lane that draws them.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

/// A generator whose output `rand` keeps the same on every platform and in every version.
pub(super) type Generator = Xoshiro256PlusPlus;

/// What the numbers are for. A noise source must not repeat those of a gauge field with its seed.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Links,
    Noise,
}

/// Numbered, independent generators from one seed.
#[derive(Clone, Copy)]
pub(super) struct Streams(u64);

impl Streams {
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        // Scrambled, so that consecutive seeds do not share their streams.
        let mut scrambler = Generator::seed_from_u64(seed);
        Self([scrambler.next_u64(), scrambler.next_u64()][purpose as usize])
    }

    /// The streams from number `count` on.
    pub fn skip(self, count: u64) -> Self {
        Self(self.0.wrapping_add(count))
    }

    #[inline]
    pub fn get(self, number: usize) -> Generator {
        Generator::seed_from_u64(self.skip(number as u64).0)
    }
}
