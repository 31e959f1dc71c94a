//! The forms in which an operator can be solved, and how it chooses among them.

use num_complex::Complex64;

use crate::error::{Error, Result};
use crate::ranks::Ranks;
use crate::simd::Float;
use crate::solver::{Method, Options, Precision, Precondition};

/// A way to turn (A + σ) x = b into another shifted system, (B + η) y = c, with the same residual.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Form {
    /// Never `Auto`.
    pub precondition: Precondition,
    /// The one section on which b is not zero, where B does not mix the sections.
    pub section: Option<usize>,
    /// Whether B is the preconditioned operator times its adjoint.
    pub squared: bool,
}

impl Form {
    pub const PLAIN: Self = Self::of(Precondition::None);

    pub const fn of(precondition: Precondition) -> Self {
        Self { precondition, section: None, squared: false }
    }

    /// Whether B and c are the same for all shifts, so that they share a Krylov space.
    pub fn is_shared(self) -> bool {
        self.precondition != Precondition::EvenOdd
    }
}

/// A form, in the precision in which it is iterated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Route {
    pub form: Form,
    pub float: Float,
}

/// How a run in double precision uses single, from the most cautious way to the boldest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Mixing {
    Off,
    /// From the point on at which single precision reaches every target.
    Late,
    /// From the start, and only as far as it reaches. Each shift is then finished alone.
    Early,
    /// The same, but reliable updates take the hardest shift all the way.
    Anchored,
}

/// How an operator wants to be solved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Choice {
    pub method: Method,
    pub form: Form,
    /// The best form for one shift alone, in which solutions are refined.
    pub corrector: Form,
    /// Of the shared run. Unless it is off, runs for one shift mix as suits each.
    pub mixing: Mixing,
}

/// What the caller asks for. `section` is the only one that the source fills, if any.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub method: Method,
    pub precondition: Precondition,
    pub precision: Precision,
    /// The boldest that is allowed.
    pub mixing: Mixing,
    pub shifts: &'a [Complex64],
    /// One for each shift, or one for all.
    pub tolerances: &'a [f64],
    pub max_iterations: usize,
    pub section: Option<usize>,
}

impl<'a> Request<'a> {
    /// Refuses options and shifts that make no sense, or on which the ranks disagree.
    pub fn new(ranks: &Ranks, options: &'a Options, shifts: &'a [Complex64]) -> Result<Self> {
        ranks.same("the shifts", format_args!("{shifts:?}"))?;
        ranks.same("the options", format_args!("{options:?}"))?;
        options.check(shifts.len())?;
        if let Some(bad) = shifts.iter().find(|shift| !shift.is_finite()) {
            return Err(Error::invalid(format!("the shift {bad} is not finite")));
        }
        let &Options { method, precondition, precision, max_iterations, .. } = options;
        let tolerances = options.tolerance_list();
        let section = None;
        // Only refinement makes it safe to guess how far single precision reaches.
        let mixes = matches!(precision, Precision::Auto | Precision::Mixed) && options.refinement;
        let mixing = if mixes { Mixing::Anchored } else { Mixing::Off };
        Ok(Self {
            method,
            precondition,
            precision,
            mixing,
            shifts,
            tolerances,
            max_iterations,
            section,
        })
    }
}

/// Each implies those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Symmetry {
    General,
    /// γ5 B γ5 = B† for a diagonal matrix γ5 of signs.
    Gamma5,
    Hermitian,
    Positive,
}

/// A disc that holds most of the eigenvalues. It need only be roughly right.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spectrum {
    pub centre: Complex64,
    pub radius: f64,
}
