//! The two precisions.

/// `f32` or `f64`: the precision of a caller's array.
pub trait Real: sealed::Number {}

impl Real for f32 {}
impl Real for f64 {}

/// The type of a field's numbers, where it is known only at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Float {
    F32,
    F64,
}

impl Float {
    pub fn bytes(self) -> usize {
        match self {
            Self::F32 => size_of::<f32>(),
            Self::F64 => size_of::<f64>(),
        }
    }

    /// The distance from 1 to the next number.
    pub fn epsilon(self) -> f64 {
        match self {
            Self::F32 => f32::EPSILON.into(),
            Self::F64 => f64::EPSILON,
        }
    }

    /// The nearest number of this type.
    #[inline]
    pub fn round(self, value: f64) -> f64 {
        match self {
            Self::F32 => f64::from(value as f32),
            Self::F64 => value,
        }
    }
}

mod sealed {
    pub trait Number: bytemuck::Pod + Default + Send + Sync + std::fmt::Debug {
        /// The distance from 1 to the next number.
        const EPSILON: f64;
        /// Whether this is `f32`.
        const SINGLE: bool;

        /// The nearest number to `value`.
        fn narrow(value: f64) -> Self;
        /// This number, exactly.
        fn widen(self) -> f64;
    }

    impl Number for f32 {
        const EPSILON: f64 = f32::EPSILON as f64;
        const SINGLE: bool = true;

        #[inline(always)]
        fn narrow(value: f64) -> Self {
            value as f32
        }

        #[inline(always)]
        fn widen(self) -> f64 {
            self.into()
        }
    }

    impl Number for f64 {
        const EPSILON: f64 = f64::EPSILON;
        const SINGLE: bool = false;

        #[inline(always)]
        fn narrow(value: f64) -> Self {
            value
        }

        #[inline(always)]
        fn widen(self) -> f64 {
            self
        }
    }
}
