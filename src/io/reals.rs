//! Binary numbers, in either precision and byte order.

use std::fmt;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Endian {
    Big,
    Little,
}

impl Endian {
    pub const BOTH: [Self; 2] = [Self::Big, Self::Little];

    /// The whole 32-bit words of `bytes`.
    #[inline]
    pub fn words(self, bytes: &[u8]) -> impl Iterator<Item = u32> {
        bytes.as_chunks().0.iter().map(move |&word| match self {
            Self::Big => u32::from_be_bytes(word),
            Self::Little => u32::from_le_bytes(word),
        })
    }

    /// The first `N` words of a header, with zeros for those that it lacks.
    pub fn integers<const N: usize>(self, bytes: &[u8]) -> [usize; N] {
        let mut words = self.words(bytes);
        std::array::from_fn(|_| words.next().unwrap_or(0) as usize)
    }

    /// The byte order in which a file starts with `magic`.
    pub fn of_magic(bytes: &[u8], magic: u32) -> Option<Self> {
        Self::BOTH.into_iter().find(|endian| endian.words(bytes).next() == Some(magic))
    }
}

/// How a file stores a real number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Encoding {
    /// 32 or 64.
    pub bits: u32,
    pub endian: Endian,
}

impl Encoding {
    pub const fn big(bits: u32) -> Self {
        Self { bits, endian: Endian::Big }
    }

    pub const fn little(bits: u32) -> Self {
        Self { bits, endian: Endian::Little }
    }

    /// The same precision in the other byte order.
    pub fn swapped(self) -> Self {
        if self.endian == Endian::Big { Self::little(self.bits) } else { Self::big(self.bits) }
    }

    /// The bytes of one number.
    pub fn size(self) -> usize {
        self.bits as usize / 8
    }

    /// Fills `values` from the start of `bytes`, as far as both go.
    #[inline]
    pub fn decode(self, bytes: &[u8], values: &mut [f64]) {
        fn each<const N: usize>(bytes: &[u8], values: &mut [f64], read: impl Fn([u8; N]) -> f64) {
            values.iter_mut().zip(bytes.as_chunks().0).for_each(|(x, &bytes)| *x = read(bytes));
        }
        match (self.bits, self.endian) {
            (32, Endian::Big) => each(bytes, values, |x| f32::from_be_bytes(x).into()),
            (32, Endian::Little) => each(bytes, values, |x| f32::from_le_bytes(x).into()),
            (_, Endian::Big) => each(bytes, values, f64::from_be_bytes),
            (_, Endian::Little) => each(bytes, values, f64::from_le_bytes),
        }
    }

    /// The number at the start of `bytes`.
    pub fn number(self, bytes: &[u8]) -> f64 {
        let mut value = [0.0];
        self.decode(bytes, &mut value);
        value[0]
    }

    /// Appends `values` to `bytes`.
    #[inline]
    pub fn encode(self, values: &[f64], bytes: &mut Vec<u8>) {
        let values = values.iter();
        match (self.bits, self.endian) {
            (32, Endian::Big) => bytes.extend(values.flat_map(|&x| (x as f32).to_be_bytes())),
            (32, Endian::Little) => bytes.extend(values.flat_map(|&x| (x as f32).to_le_bytes())),
            (_, Endian::Big) => bytes.extend(values.flat_map(|x| x.to_be_bytes())),
            (_, Endian::Little) => bytes.extend(values.flat_map(|x| x.to_le_bytes())),
        }
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let end = if self.endian == Endian::Big { "big" } else { "little" };
        write!(f, "{}-bit {end}-endian", self.bits)
    }
}
