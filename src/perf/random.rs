//! The random fields on which cases are timed. They are the same on every engine.

use num_complex::Complex64;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use crate::error::Result;
use crate::field::{GaugeField, Link, Matrix};
use crate::lattice::index_of;
use crate::simd::Pair;
use crate::team::Engine;

/// Links in SU(3) to rounding, as in a 64-bit file.
pub(super) fn gauge(engine: &Engine, dims: [usize; 4]) -> Result<GaugeField> {
    let mut gauge = GaugeField::zeros(engine, dims)?;
    gauge.update(|site, mu, _| random_link((4 * index_of(dims, site) + mu) as u64));
    Ok(gauge)
}

pub(super) fn source(len: usize, seed: u64) -> Vec<Complex64> {
    let mut random = SmallRng::seed_from_u64(seed);
    (0..len).map(|_| random_complex(&mut random)).collect()
}

fn random_complex(random: &mut SmallRng) -> Complex64 {
    Complex64::new(random.random_range(-1.0..1.0), random.random_range(-1.0..1.0))
}

fn random_link(seed: u64) -> Link {
    let random = &mut SmallRng::seed_from_u64(seed);
    let unit =
        |v: [Complex64; 3]| v.map(|z| z / v.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt());
    let cross = |a, b| -> [Complex64; 3] {
        let [a, b]: [[Pair<f64>; 3]; 2] = bytemuck::cast([a, b]);
        bytemuck::cast(Matrix::third_row(&a, &b))
    };
    let [a, other] = [(); 2].map(|()| unit([(); 3].map(|()| random_complex(random))));
    let b = unit(cross(a, other));
    [a, b, cross(a, b)]
}
