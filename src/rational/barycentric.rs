//! The form in which an approximation is found, and its partial fractions.
//!
//! r(x) = Σ αⱼ/(x - tⱼ) / Σ βⱼ/(x - tⱼ) is well conditioned on any interval if the nodes tⱼ are
//! extremes of the error.

use super::Rational;
use super::wide::{Wide, wide};

#[derive(Clone, Debug)]
pub(super) struct Barycentric {
    pub nodes: Vec<f64>,
    pub numerator: Vec<Wide>,
    pub denominator: Vec<Wide>,
}

/// Σ wⱼ/(x - tⱼ) and its derivative.
struct Sum {
    value: Wide,
    slope: Wide,
}

impl Barycentric {
    pub fn at(&self, x: f64) -> Wide {
        let (mut above, mut below) = (wide(0.0), wide(0.0));
        for (j, &node) in self.nodes.iter().enumerate() {
            if x == node {
                return self.numerator[j] / self.denominator[j];
            }
            let factor = wide(1.0) / Wide::exact_sum(x, -node);
            above = above + self.numerator[j] * factor;
            below = below + self.denominator[j] * factor;
        }
        above / below
    }

    /// 1/r.
    pub fn inverse(&self) -> Self {
        let Self { nodes, numerator, denominator } = self.clone();
        Self { nodes, numerator: denominator, denominator: numerator }
    }

    /// The terms by ascending shift, if all poles are real, simple and below `low`.
    pub fn partial_fractions(&self, low: f64, scale: f64) -> Option<Rational> {
        let mut poles = Vec::new();
        let mut start = wide(low - 1e-3 * scale);
        for _ in 1..self.nodes.len() {
            let pole = self.next_pole(start, &poles, low)?;
            start = pole - wide(1e-5 * (low - pole.rounded()));
            poles.push(pole);
        }
        poles.sort_by(|a, b| b.rounded().total_cmp(&a.rounded()));
        let residue =
            |&x| self.sum(&self.numerator, x).value / self.sum(&self.denominator, x).slope;
        let residues: Vec<_> = poles.iter().map(|pole| residue(pole).rounded()).collect();
        let shifts: Vec<_> = poles.iter().map(|pole| -pole.rounded()).collect();
        let total = |weights: &[Wide]| weights.iter().copied().sum::<Wide>();
        let constant = total(&self.numerator) / total(&self.denominator);
        let sound = -shifts[0] < low && shifts.is_sorted_by(|a, b| a < b);
        Rational::new(constant.rounded(), &residues, &shifts).ok().filter(|_| sound)
    }

    /// Newton's method on the denominator's polynomial, with the `known` roots divided out. If all
    /// its roots are real and to the left of `x`, it walks down to the nearest.
    fn next_pole(&self, mut x: Wide, known: &[Wide], low: f64) -> Option<Wide> {
        let mut last = f64::INFINITY;
        for _ in 0..2000 {
            let Sum { value, slope } = self.sum(&self.denominator, x);
            let nodes: Wide = self.nodes.iter().map(|&node| wide(1.0) / (x - wide(node))).sum();
            let known: Wide = known.iter().map(|&root| wide(1.0) / (x - root)).sum();
            let step = value / (slope + value * (nodes - known));
            x = x - step;
            let size = (step.rounded() / (low - x.rounded())).abs();
            if size < 1e-20 || (size < 1e-12 && size >= last) {
                return Some(x);
            }
            last = size;
        }
        None
    }

    fn sum(&self, weights: &[Wide], x: Wide) -> Sum {
        let (mut value, mut slope) = (wide(0.0), wide(0.0));
        for (&weight, &node) in weights.iter().zip(&self.nodes) {
            let factor = wide(1.0) / (x - wide(node));
            value = value + weight * factor;
            slope = slope - weight * factor * factor;
        }
        Sum { value, slope }
    }
}
