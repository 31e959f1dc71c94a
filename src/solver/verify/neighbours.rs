//! A guess for a shift that is solved alone: the combination of earlier solutions whose residual is
//! least. Finding it takes no application, since (A + σ) xⱼ = b + (σ - σⱼ) xⱼ.

use num_complex::Complex64;

use super::{Solve, Term};
use crate::solver::vectors::{Products, Seed};

/// The latest solutions that are combined.
const MOST: usize = 8;
/// The relative error of an inner product.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

type Matrix = [[Complex64; MOST]; MOST];

#[derive(Default)]
pub(in crate::solver) struct Neighbours {
    /// A ring.
    terms: [Option<Term>; MOST],
    added: usize,
    /// The solutions among the added ones whose products have been taken.
    measured: usize,
    /// ⟨xᵢ, xⱼ⟩.
    products: Matrix,
    /// ⟨b, xⱼ⟩.
    with_source: [Complex64; MOST],
}

impl Neighbours {
    /// Takes in a finished term, whose solution must stay where it is.
    pub fn add(&mut self, term: &Term) {
        if term.residual.is_some() && term.converged() {
            self.terms[self.added % MOST] = Some(*term);
            self.added += 1;
        }
    }

    fn terms(&self) -> impl Iterator<Item = (usize, Term)> + Clone + use<> {
        self.terms.into_iter().flatten().enumerate()
    }

    /// The coefficients that minimize ‖b - Σ cⱼ (A + σ) xⱼ‖, given ‖b‖².
    fn coefficients(&self, sigma: Complex64, square: f64) -> [Complex64; MOST] {
        let (mut matrix, mut right) = (Matrix::default(), [Complex64::ZERO; MOST]);
        for (i, row) in self.terms() {
            let left = (sigma - row.sigma).conj();
            right[i] = square + left * self.with_source[i].conj();
            for (j, column) in self.terms() {
                let with_x = self.with_source[j] + left * self.products[i][j];
                matrix[i][j] = right[i] + (sigma - column.sigma) * with_x;
            }
            // Large coefficients would magnify the solutions' own residuals, and rounding.
            let size = square + left.norm_sqr() * self.products[i][i].re;
            matrix[i][i] += ROUNDING * size + square * row.true_residual().powi(2);
        }
        solve_definite(matrix, right, self.added.min(MOST))
    }
}

/// Gaussian elimination on the first `size` rows. One that rounding has left no pivot is left out.
fn solve_definite(mut matrix: Matrix, mut x: [Complex64; MOST], size: usize) -> [Complex64; MOST] {
    let reciprocal = |pivot: Complex64| if pivot.re > 0.0 { pivot.re.recip() } else { 0.0 };
    for k in 0..size {
        for i in k + 1..size {
            let (factor, row, right) = (matrix[i][k] * reciprocal(matrix[k][k]), matrix[k], x[k]);
            (k..size).for_each(|j| matrix[i][j] -= factor * row[j]);
            x[i] -= factor * right;
        }
    }
    for k in (0..size).rev() {
        let known: Complex64 = (k + 1..size).map(|j| matrix[k][j] * x[j]).sum();
        x[k] = (x[k] - known) * reciprocal(matrix[k][k]);
    }
    x
}

impl Solve<'_> {
    /// Gives a term that has no solution yet the best combination of its neighbours'.
    pub fn guess_from(&mut self, neighbours: &mut Neighbours, term: &mut Term) {
        let is_new = term.residual.is_none() && term.shared.is_none();
        let may_run = self.options.refinement && self.budget.exhausted().is_none();
        if !is_new || !may_run || neighbours.added == 0 {
            return;
        }
        self.vectors.switch_to(Seed::exact(term.sigma));
        self.measure_neighbours(neighbours);
        let coefficients = neighbours.coefficients(term.sigma, self.source.norm.powi(2));
        if coefficients.iter().all(|c| c.is_finite()) {
            let mut sum = [(Complex64::ZERO, term.x); MOST];
            neighbours.terms().for_each(|(j, other)| sum[j] = (coefficients[j], other.x));
            self.vectors.set(self.plan.fixed.correction, &sum);
            self.adopt_guess(term);
        }
    }

    fn measure_neighbours(&mut self, neighbours: &mut Neighbours) {
        let first = neighbours.measured.max(neighbours.added.saturating_sub(MOST));
        for i in (first..neighbours.added).map(|count| count % MOST) {
            let Some(new) = neighbours.terms[i] else { continue };
            // The source takes the place of the new solution itself.
            let others = neighbours.terms.map(|term| term.map_or(new.x, |term| term.x));
            let other = |j: usize| if j == i { self.source.vector } else { others[j] };
            for j in (0..neighbours.added.min(MOST)).step_by(2) {
                let products = Products::complex([new.x, other(j), other(j + 1)]);
                let [gram] = self.vectors.measure([products]);
                for (j, product) in [(j, gram.dot(0, 1)), (j + 1, gram.dot(0, 2))] {
                    (neighbours.products[i][j], neighbours.products[j][i]) =
                        (product, product.conj());
                    if j == i {
                        neighbours.with_source[i] = product.conj();
                    }
                }
                neighbours.products[i][i] = gram.dot(0, 0);
            }
        }
        neighbours.measured = neighbours.added;
    }
}
