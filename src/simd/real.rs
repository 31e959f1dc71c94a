//! The two precisions.

/// `f32` or `f64`: the precision of a caller's array.
pub trait Real: sealed::Number {}

impl Real for f32 {}
impl Real for f64 {}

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
