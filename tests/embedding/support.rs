//! Fields to test on, and distances between them.

use multishift::physics::HeatBath;
use multishift::{Complex32, Complex64, Dirac, Engine, GaugeField};
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

pub const DIMS: [usize; 4] = [4, 2, 4, 6];

pub fn engine(threads: usize) -> Engine {
    Engine::builder().threads(threads).pinning(false).build().unwrap()
}

pub fn quenched(engine: &Engine, seed: u64) -> GaugeField {
    HeatBath::new(6.0).sweeps(3).seed(seed).generate(engine, DIMS).unwrap()
}

/// Numbers whose parts are uniform between -1 and 1.
pub fn noise(len: usize, seed: u8) -> Vec<Complex64> {
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
    let mut part = || f64::from(random.next_u32()) / 2_f64.powi(31) - 1.0;
    (0..len).map(|_| Complex64::new(part(), part())).collect()
}

pub fn narrow(field: &[Complex64]) -> Vec<Complex32> {
    field.iter().map(|z| Complex32::new(z.re as f32, z.im as f32)).collect()
}

pub fn widen(field: &[Complex32]) -> Vec<Complex64> {
    field.iter().map(|z| Complex64::new(z.re.into(), z.im.into())).collect()
}

/// ‖a - b‖ / ‖b‖.
pub fn distance(a: &[Complex64], b: &[Complex64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let difference: f64 = a.iter().zip(b).map(|(a, b)| (a - b).norm_sqr()).sum();
    (difference / b.iter().map(Complex64::norm_sqr).sum::<f64>()).sqrt()
}

/// y + a x.
pub fn plus(y: &[Complex64], a: impl Into<Complex64>, x: &[Complex64]) -> Vec<Complex64> {
    let a = a.into();
    y.iter().zip(x).map(|(y, x)| y + a * x).collect()
}

pub fn applied(dirac: &mut Dirac, x: &[Complex64]) -> Vec<Complex64> {
    let mut y = vec![Complex64::I; x.len()];
    dirac.apply(x, &mut y).unwrap();
    y
}

/// ‖b - (A + σ) x‖ / ‖b‖.
pub fn residual(dirac: &mut Dirac, shift: f64, x: &[Complex64], b: &[Complex64]) -> f64 {
    distance(&plus(&applied(dirac, x), shift, x), b)
}
