//! Plain linear algebra for the tests to check against.

use num_complex::Complex64 as C;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

pub struct Random(SmallRng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(SmallRng::seed_from_u64(seed))
    }

    /// From 0 to `count - 1`.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    /// With both parts from -1 to 1.
    pub fn complex(&mut self) -> C {
        C::new(self.0.random_range(-1.0..1.0), self.0.random_range(-1.0..1.0))
    }

    pub fn vector(&mut self, len: usize) -> Vec<C> {
        (0..len).map(|_| self.complex()).collect()
    }
}

pub fn dot(a: &[C], b: &[C]) -> C {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

/// ‖found - expected‖ / ‖expected‖.
pub fn distance(found: &[C], expected: &[C]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let error: f64 = found.iter().zip(expected).map(|(a, b)| (a - b).norm_sqr()).sum();
    (error / dot(expected, expected).re).sqrt()
}

/// A square matrix, row by row.
#[derive(Clone)]
pub struct Dense(pub Vec<Vec<C>>);

impl Dense {
    pub fn zeros(n: usize) -> Self {
        Self(vec![vec![C::ZERO; n]; n])
    }

    /// (A + σ)⁻¹ b, by Gaussian elimination with partial pivoting.
    pub fn solve(&self, sigma: C, b: &[C]) -> Vec<C> {
        let n = b.len();
        let mut rows = self.0.clone();
        for (i, row) in rows.iter_mut().enumerate() {
            row[i] += sigma;
            row.push(b[i]);
        }
        for k in 0..n {
            let best = (k..n).max_by(|&i, &j| rows[i][k].norm().total_cmp(&rows[j][k].norm()));
            rows.swap(k, best.unwrap());
            let pivot = rows[k].clone();
            for (_, row) in rows.iter_mut().enumerate().filter(|&(i, _)| i != k) {
                let factor = row[k] / pivot[k];
                (k..=n).for_each(|j| row[j] -= factor * pivot[j]);
            }
        }
        (0..n).map(|i| rows[i][n] / rows[i][i]).collect()
    }
}
