//! The best approximation to a product of powers, by degree or by accuracy.

use super::barycentric::Barycentric;
use super::bound::error_bound;
use super::remez::{Fit, NEGLIGIBLE, Remez};
use super::{Powers, Rational, check_accuracy, check_degree};
use crate::error::{Error, Result};

const MAX_DEGREE: usize = 64;
/// The search for a degree ends after so many that have no approximation in partial fractions.
const MAX_FAILURES: usize = 6;

/// The rational function with the least relative error against some [`Powers`] on an interval.
#[derive(Clone, Debug)]
pub struct Approximation {
    function: Rational,
    exact: Powers,
    form: Barycentric,
    low: f64,
    high: f64,
}

impl Approximation {
    /// r(x), with its interval and its error bound. The shifts ascend.
    pub fn function(&self) -> &Rational {
        &self.function
    }

    /// 1/r(x), with the same interval, and its own error bound against 1/f.
    ///
    /// Fails if its poles are complex or repeated, or if rounding leaves no digit of its sum.
    pub fn inverse(&self) -> Result<Rational> {
        terms(&self.form.inverse(), &self.exact.inverse(), self.low, self.high)
            .map_err(|error| Error::invalid(format!("for the inverse function, {error}")))
    }
}

impl Powers {
    /// The best approximation between `low` and `high` with `degree` terms, from 1 to 64.
    ///
    /// `low` may be 0 if no offset is. Fails if the poles are complex or repeated, or if the degree
    /// is far more than double precision can use.
    pub fn approximate(&self, low: f64, high: f64, degree: usize) -> Result<Approximation> {
        let remez = self.remez(low, high)?;
        check_degree(degree, MAX_DEGREE)?;
        let enough = remez.degree_for(NEGLIGIBLE);
        let fit = (degree <= enough + enough / 4).then(|| remez.fit(degree)).flatten();
        match fit {
            Some(fit) => self.rounded(fit, low, high),
            None if degree > enough => Err(Error::invalid(format!(
                "the degree {degree} is more than double precision can use between {low:e} and \
                 {high:e}: at degree {enough} only rounding is left"
            ))),
            None => Err(not_found(degree)),
        }
    }

    /// [`Powers::approximate`] of the lowest degree whose error bound is at most `accuracy`.
    pub fn approximate_within(&self, low: f64, high: f64, accuracy: f64) -> Result<Approximation> {
        let remez = self.remez(low, high)?;
        check_accuracy(accuracy)?;
        let unreached = |cause: String| {
            Error::invalid(format!(
                "the accuracy {accuracy:e} cannot be reached between {low:e} and {high:e}: {cause}"
            ))
        };
        if accuracy < 5.0 * f64::EPSILON {
            return Err(unreached("it is below the rounding of double precision".into()));
        }
        let (mut best, mut failures) = (f64::INFINITY, Vec::new());
        for degree in first_degree(&remez, accuracy)..=MAX_DEGREE {
            let fit = remez.fit(degree).ok_or_else(|| not_found(degree));
            let error = fit.as_ref().map_or(f64::INFINITY, |fit| fit.error);
            match fit.and_then(|fit| self.rounded(fit, low, high)) {
                Ok(found) => {
                    let bound = found.function.error_bound().unwrap_or(f64::INFINITY);
                    if bound <= accuracy {
                        return Ok(found);
                    }
                    best = best.min(bound);
                    // A higher degree lowers the error, but not the rounding.
                    if error <= accuracy && bound - error > accuracy {
                        return Err(unreached(format!(
                            "rounding in the sum of the terms is {:.1e} at degree {degree}",
                            bound - error
                        )));
                    }
                }
                Err(failure) => failures.push(failure),
            }
            if failures.len() == MAX_FAILURES {
                break;
            }
        }
        Err(unreached(match failures.first() {
            Some(failure) => failure.to_string(),
            None => format!("the highest degree, {MAX_DEGREE}, has the error {best:.1e}"),
        }))
    }

    fn remez(&self, low: f64, high: f64) -> Result<Remez<'_>> {
        if !(0.0 <= low && low < high && high <= 1e100) {
            return Err(Error::invalid(format!(
                "the interval must have 0 <= low < high <= 1e100, not {low:e} and {high:e}"
            )));
        }
        if low + self.least_offset() < 1e-100 {
            return Err(Error::invalid(format!(
                "the interval must start at 1e-100 or above, not at {low:e}, unless every offset is positive"
            )));
        }
        Ok(Remez::new(self, low, high))
    }

    fn rounded(&self, Fit { form, .. }: Fit, low: f64, high: f64) -> Result<Approximation> {
        let function = terms(&form, self, low, high)?;
        Ok(Approximation { function, exact: self.clone(), form, low, high })
    }
}

/// A degree below which none has the accuracy, since the best error falls with the degree.
fn first_degree(remez: &Remez, accuracy: f64) -> usize {
    let mut degree = remez.degree_for(accuracy).min(MAX_DEGREE);
    while degree > 1 {
        degree = match remez.fit(degree - 1) {
            Some(fit) if fit.error > accuracy => break,
            Some(fit) => {
                let share = (accuracy.ln() / fit.error.ln() * (degree - 1) as f64).ceil();
                (share as usize).clamp(1, degree - 1)
            }
            None => degree * 3 / 4,
        };
    }
    degree
}

fn not_found(degree: usize) -> Error {
    Error::invalid(format!(
        "no best approximation of degree {degree} without a pole on the interval was found; \
         try another degree, or approximate the factors one by one"
    ))
}

fn terms(form: &Barycentric, exact: &Powers, low: f64, high: f64) -> Result<Rational> {
    let degree = form.nodes.len() - 1;
    let Some(rational) = form.partial_fractions(low, low + exact.least_offset()) else {
        return Err(Error::invalid(format!(
            "the best approximation of degree {degree} has poles that are complex, repeated or \
             above the interval; try another degree, or approximate the factors one by one"
        )));
    };
    let bound = error_bound(&rational, exact, low, high);
    if bound >= 1.0 {
        return Err(Error::invalid(format!(
            "the terms of degree {degree} have no right digit in double precision; narrow the interval"
        )));
    }
    Ok(Rational { error_bound: Some(bound), interval: Some(low..=high), ..rational })
}
