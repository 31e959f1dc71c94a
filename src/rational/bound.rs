//! A bound on the relative error of rounded coefficients that holds on a whole interval.
//!
//! Let -a be the nearest pole or branch point, and u = ln(x + a). The error is analytic for
//! |Im u| < π. So on a cell of width 1/2 in u, its Chebyshev interpolant of degree 24 misses it by
//! less than 1e-18 times the size of the terms. That polynomial is sampled densely, and its
//! coefficients limit how far it can rise between two samples.

use std::f64::consts::PI;

use super::wide::{Wide, wide};
use super::{Powers, Rational};

const CELL: f64 = 0.5;
const DEGREE: usize = 24;
const SAMPLES: usize = 2048;

/// The bound, with room for the rounding in [`Rational::evaluate`]. All poles lie below `low`.
pub(super) fn error_bound(r: &Rational, function: &Powers, low: f64, high: f64) -> f64 {
    let distance = low + r.shifts().iter().copied().fold(function.least_offset(), f64::min);
    let width = ((high - low) / distance).ln_1p();
    let cells = (width / CELL).ceil().max(1.0);
    let cosines = |count: usize| (0..=count).map(move |k| (PI * k as f64 / count as f64).cos());
    let samples: Vec<_> = cosines(SAMPLES).collect();
    let on_cell = |cell: usize| {
        let (mut errors, mut terms_size) = (Vec::new(), 0.0_f64);
        for node in cosines(DEGREE) {
            let x = low + distance * (width * (cell as f64 + (1.0 + node) / 2.0) / cells).exp_m1();
            let terms = r.residues().iter().zip(r.shifts());
            let terms = terms.map(|(&residue, &shift)| wide(residue) / Wide::exact_sum(x, shift));
            let (terms, exact) = (terms.chain([wide(r.constant())]), function.at(x));
            errors.push((terms.clone().sum::<Wide>() / exact - wide(1.0)).rounded());
            terms_size = terms_size.max((terms.map(Wide::abs).sum::<Wide>() / exact).rounded());
        }
        // Twice what the sum can lose, which also covers the interpolant's miss.
        let rounding = (r.shifts().len() + 4) as f64 * f64::EPSILON * terms_size;
        // The nodes and the polynomial are themselves rounded.
        (1.0 + 1e-8) * polynomial_bound(&errors, &samples) + rounding
    };
    let bounds = (0..cells as usize).map(on_cell);
    bounds.map(|bound| if bound.is_nan() { f64::INFINITY } else { bound }).fold(0.0, f64::max)
}

/// Of the polynomial with these values at Chebyshev's extreme points.
fn polynomial_bound(values: &[f64], samples: &[f64]) -> f64 {
    let weight = |k: usize| if k == 0 || k == DEGREE { 0.5 } else { 1.0 };
    let coefficients: [f64; DEGREE + 1] = std::array::from_fn(|k| {
        let term = |j: usize| weight(j) * values[j] * (PI * (j * k) as f64 / DEGREE as f64).cos();
        weight(k) * (0..=DEGREE).map(term).sum::<f64>() * 2.0 / DEGREE as f64
    });
    let clenshaw = |&x: &f64| {
        let (mut next, mut after) = (0.0, 0.0);
        for coefficient in coefficients[1..].iter().rev() {
            (next, after) = (coefficient - after + 2.0 * x * next, next);
        }
        (coefficients[0] - after + x * next).abs()
    };
    // As a function of the angle, an extreme is within half a step of a sample.
    let curvature: f64 =
        coefficients.iter().zip(0..).map(|(c, k)| f64::from(k * k) * c.abs()).sum();
    samples.iter().map(clenshaw).fold(0.0, f64::max)
        + curvature * (PI / SAMPLES as f64).powi(2) / 8.0
}
