//! γ5 as a pattern of signs, for the solvers' inner products.

use bytemuck::cast_slice_mut;

use crate::simd::Float;

#[derive(Clone, Copy)]
pub(crate) enum Signs {
    Plus,
    Minus,
    /// Plus on the first two spins.
    Chirality,
}

impl Signs {
    pub const ALL: [Self; 3] = [Self::Plus, Self::Minus, Self::Chirality];

    /// Writes the sign of each number of a tile.
    pub fn fill(self, float: Float, tile: &mut [u8]) {
        let signs: [f32; 2] = match self {
            Self::Plus => [1.0, 1.0],
            Self::Minus => [-1.0, -1.0],
            Self::Chirality => [1.0, -1.0],
        };
        for (half, sign) in tile.chunks_mut(tile.len() / 2).zip(signs) {
            match float {
                Float::F32 => cast_slice_mut(half).fill(sign),
                Float::F64 => cast_slice_mut(half).fill(f64::from(sign)),
            }
        }
    }
}
