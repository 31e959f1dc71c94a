//! First guesses. A shift that keeps its guess has a residual of its own, so it is solved alone.

use num_complex::Complex64;

use super::source::section_sizes;
use super::{Solve, Term};
use crate::error::{Error, Result};
use crate::field::Array;
use crate::solver::vectors::Seed;

impl Solve<'_> {
    /// Makes a guess the term's solution if it is better than zero, at the cost of one application.
    pub fn try_guess(&mut self, term: &mut Term, guess: Array) -> Result<()> {
        let (vector, unit) = (self.plan.fixed.correction, self.source.unit);
        self.vectors.switch_to(Seed::exact(term.sigma));
        self.vectors.problem.port().import(guess, self.vectors.bytes(vector));
        let Some(sizes) = section_sizes(&mut self.vectors, vector) else {
            let message =
                format!("the guess for shift {} holds a number that is not finite", term.index);
            return Err(Error::invalid(message));
        };
        if self.source.norm > 0.0 && sizes != [0.0; 2] {
            if unit != 1.0 {
                self.vectors.map(vector, |_, x| x / unit);
            }
            self.adopt_guess(term);
        }
        Ok(())
    }

    /// Makes the vector of the correction the term's solution, if it is better than zero.
    pub(super) fn adopt_guess(&mut self, term: &mut Term) {
        let spare = self.spare();
        let residual = self.try_step(term, Complex64::ONE, spare);
        if residual < 1.0 {
            term.guessed = true;
            self.accept(term, residual, spare);
        }
    }

    /// Drops the unfinished guesses, unless solving from each is less work than one shared run.
    ///
    /// The work of a shift is taken to be the share of its digits that it still has to gain.
    pub fn weigh_guesses(&mut self, terms: &mut [Term]) {
        let to_go = |term: &Term| 1.0 - term.true_residual().ln() / term.tolerance.ln();
        let work: f64 = terms.iter().filter(|term| !term.converged()).map(to_go).sum();
        if work > 1.0 {
            for term in terms.iter_mut().filter(|t| !t.converged() && self.goal(t).is_some()) {
                (term.residual, term.guessed) = (None, false);
            }
        }
    }
}
