//! What a caller can ask of a solve.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::names::named;
use crate::simd::Float;
use crate::solver::{MAX_COLUMNS, Method};

/// The highest degree of a polynomial preconditioner.
pub(crate) const MAX_DEGREE: usize = 15;
const MAX_WINDOW: usize = 256;

/// A way to make the system cheaper. Only a [`Dirac`](crate::Dirac) operator has any.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precondition {
    /// Whichever is expected to be fastest.
    #[default]
    Auto,
    /// The system as it stands.
    None,
    /// The polynomial of degree 1, which halves the iterations.
    Linear,
    /// The polynomial of this degree, from 1 to 15, that keeps the system a shifted one.
    Polynomial(usize),
    /// The Schur complement on the even sites, for one real shift after another.
    EvenOdd,
}

impl fmt::Display for Precondition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.pad("auto"),
            Self::None => f.pad("none"),
            Self::Linear => f.pad("linear"),
            Self::Polynomial(degree) => f.pad(&format!("polynomial:{degree}")),
            Self::EvenOdd => f.pad("even-odd"),
        }
    }
}

impl FromStr for Precondition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = text.trim().to_ascii_lowercase();
        let degree = name.strip_prefix("polynomial:").and_then(|n| n.trim().parse().ok());
        [Self::Auto, Self::None, Self::Linear, Self::EvenOdd]
            .into_iter()
            .find(|choice| choice.to_string() == name)
            .or(degree.map(Self::Polynomial))
            .ok_or_else(|| {
                Error::invalid(format!(
                    "unknown preconditioner '{text}'; choose from auto, none, linear, \
                     polynomial:N, even-odd"
                ))
            })
    }
}

/// The precision of the iteration. True residuals are always taken in double precision.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// `f64` throughout.
    Double,
    /// `f32` iterations and solutions, which reach residuals of about 1e-7.
    Single,
    /// `f32` iterations wherever they help, with each solution held to its tolerance in `f64`.
    Mixed,
    /// `Mixed` where that is expected to be faster, and `Double` elsewhere.
    #[default]
    Auto,
}

impl Precision {
    /// The numbers in which a method iterates, unless its run mixes them.
    pub(crate) fn of_iteration(self) -> Float {
        if matches!(self, Self::Double | Self::Auto) { Float::F64 } else { Float::F32 }
    }

    /// The numbers to which a solution is rounded.
    pub(crate) fn of_solution(self) -> Float {
        if self == Self::Single { Float::F32 } else { Float::F64 }
    }
}

named!(Precision, "precision": Auto "auto", Double "double", Single "single", Mixed "mixed");

/// The settings of a [`Solver`](crate::Solver). Their values are checked when it solves.
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(in crate::solver) method: Method,
    pub(in crate::solver) precondition: Precondition,
    pub(in crate::solver) precision: Precision,
    tolerance: f64,
    tolerances: Option<Vec<f64>>,
    /// None, one for all shifts, or one for each.
    slice_tolerances: Vec<f64>,
    pub(in crate::solver) eigenvalue_tolerance: f64,
    pub(in crate::solver) giving_up: bool,
    pub(in crate::solver) watchers_agree: bool,
    pub(in crate::solver) max_iterations: usize,
    pub(in crate::solver) window: Option<usize>,
    pub(in crate::solver) refinement: bool,
    pub(in crate::solver) memory_limit: usize,
    pub(in crate::solver) columns: Option<usize>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            precondition: Precondition::Auto,
            precision: Precision::Auto,
            tolerance: 1e-10,
            tolerances: None,
            slice_tolerances: Vec::new(),
            eigenvalue_tolerance: 1e-3,
            giving_up: true,
            watchers_agree: false,
            max_iterations: 100_000,
            window: None,
            refinement: true,
            memory_limit: usize::MAX,
            columns: None,
        }
    }
}

impl Options {
    /// A tolerance of 1e-10, with all else chosen for the system.
    pub fn new() -> Self {
        Self::default()
    }

    /// The Krylov method. One that does not fit the system is refused.
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// The preconditioner.
    pub fn precondition(mut self, precondition: Precondition) -> Self {
        self.precondition = precondition;
        self
    }

    /// The precision of the iteration.
    pub fn precision(mut self, precision: Precision) -> Self {
        self.precision = precision;
        self
    }

    /// The largest true residual ‖b - (A + σ) x‖ / ‖b‖ that counts as converged, for every shift.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        (self.tolerance, self.tolerances) = (tolerance, None);
        self
    }

    /// A tolerance for each shift, in the order of the shifts. A single one serves them all.
    pub fn tolerances(mut self, tolerances: &[f64]) -> Self {
        if let [tolerance] = *tolerances {
            return self.tolerance(tolerance);
        }
        self.tolerances = Some(tolerances.to_vec());
        self
    }

    /// Also holds each solution to ‖r(t)‖ ≤ `tolerance` ‖x(t)‖ on every time slice. Off by default.
    ///
    /// Without it, the far slices of a heavy propagator may be all error. 1e-7 gives correlators to
    /// better than 1e-6. Solutions in `f32` reach about 1e-6. Only a [`Dirac`](crate::Dirac)
    /// operator has slices. See [`Report::loose_slices`](crate::Report::loose_slices).
    pub fn slice_tolerance(self, tolerance: f64) -> Self {
        self.slice_tolerances(&[tolerance])
    }

    /// A [`slice_tolerance`](Self::slice_tolerance) for each shift. A single one serves them all,
    /// and none switches the rule off.
    pub fn slice_tolerances(mut self, tolerances: &[f64]) -> Self {
        self.slice_tolerances = tolerances.to_vec();
        self
    }

    /// The relative accuracy of [`Solver::spectrum`](crate::Solver::spectrum). 1e-3 by default.
    pub fn eigenvalue_tolerance(mut self, tolerance: f64) -> Self {
        self.eigenvalue_tolerance = tolerance;
        self
    }

    /// Whether a shift whose residual stands still for very long is given up. On by default.
    ///
    /// When off, a run lasts until the iteration limit, unless it diverges or breaks down for good.
    /// A solution that rounding keeps from its tolerance still ends in stagnation.
    pub fn giving_up(mut self, giving_up: bool) -> Self {
        self.giving_up = giving_up;
        self
    }

    /// Promises that the watchers of a solve on all ranks give the same answer at each iteration,
    /// as those do that judge by the residuals alone. A cancel then takes effect at once, and not
    /// an iteration later. If they do not agree, the ranks may hang. Off by default.
    pub fn watchers_agree(mut self, agree: bool) -> Self {
        self.watchers_agree = agree;
        self
    }

    /// The most iterations for one source, restarts and refinement included. 100 000 by default.
    pub fn max_iterations(mut self, limit: usize) -> Self {
        self.max_iterations = limit;
        self
    }

    /// The number of iterations, from 1 to 256, whose updates of the shifts are made at once.
    ///
    /// A longer window moves less memory and needs more. By default it is chosen from the number
    /// of shifts. It is shortened if memory is short.
    pub fn window(mut self, iterations: usize) -> Self {
        self.window = Some(iterations);
        self
    }

    /// Whether a solution that misses its tolerance is improved further. On by default.
    ///
    /// When off, the method's own iterate comes back, still with its true residual.
    pub fn refinement(mut self, refinement: bool) -> Self {
        self.refinement = refinement;
        self
    }

    /// How many sources of [`Solver::solve_many`](crate::Solver::solve_many) share a sweep, from 1
    /// to 16. By default it is chosen for the operator. It is lowered if memory is short.
    pub fn columns(mut self, count: usize) -> Self {
        self.columns = Some(count);
        self
    }

    /// The most bytes that a solve may need, where the system has more. An engine's
    /// [`Ranks`](crate::Ranks) share their node's memory without it.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.memory_limit = bytes;
        self
    }

    pub(in crate::solver) fn tolerance_of(&self, shift: usize) -> f64 {
        self.tolerances.as_ref().map_or(self.tolerance, |each| each[shift])
    }

    pub(in crate::solver) fn has_slice_rule(&self) -> bool {
        !self.slice_tolerances.is_empty()
    }

    pub(in crate::solver) fn slice_tolerance_of(&self, shift: usize) -> Option<f64> {
        self.slice_tolerances.get(shift).or(self.slice_tolerances.first()).copied()
    }

    /// The tolerance of each shift, or the one of all.
    pub(in crate::solver) fn tolerance_list(&self) -> &[f64] {
        self.tolerances.as_deref().unwrap_or(std::slice::from_ref(&self.tolerance))
    }

    pub(in crate::solver) fn check(&self, shifts: usize) -> Result<()> {
        let refuse = |message| Err(Error::invalid(message));
        if let Some(given) = self.tolerances.as_ref().map(Vec::len).filter(|&n| n != shifts) {
            return refuse(format!("{given} tolerances do not fit {shifts} shifts"));
        }
        if let Some(given) = Some(self.slice_tolerances.len()).filter(|&n| n > 1 && n != shifts) {
            return refuse(format!("{given} slice tolerances do not fit {shifts} shifts"));
        }
        let others = self.slice_tolerances.iter().copied().chain([self.eigenvalue_tolerance]);
        let mut tolerances = (0..shifts).map(|shift| self.tolerance_of(shift)).chain(others);
        if let Some(bad) = tolerances.find(|t| !(t.is_finite() && *t > 0.0)) {
            return refuse(format!("a tolerance must be a positive number, not {bad}"));
        }
        if let Some(bad) = self.columns.filter(|count| !(1..=MAX_COLUMNS).contains(count)) {
            return refuse(format!("the columns must number from 1 to {MAX_COLUMNS}, not {bad}"));
        }
        if let Some(bad) = self.window.filter(|k| !(1..=MAX_WINDOW).contains(k)) {
            return refuse(format!("the window must be from 1 to {MAX_WINDOW}, not {bad}"));
        }
        match self.precondition {
            Precondition::Polynomial(n) if !(1..=MAX_DEGREE).contains(&n) => {
                refuse(format!("the polynomial's degree must be from 1 to {MAX_DEGREE}, not {n}"))
            }
            _ => Ok(()),
        }
    }
}
