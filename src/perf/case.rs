//! What can be timed.

use crate::dirac::{Action, System};
use crate::names::named;
use crate::solver::{Method, Precision, Precondition};

/// An operator that is timed, alone or in a method's iteration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Matrix {
    /// D for Wilson quarks.
    Wilson,
    /// D with a clover term.
    Clover,
    /// D for staggered quarks.
    Staggered,
    /// The clover operator's Schur complement D̂.
    Schur,
    /// The clover operator with the linear preconditioner: two hops.
    Linear,
    /// D†D with a clover term.
    Normal,
    /// D̂†D̂ with a clover term.
    SchurNormal,
}

named!(Matrix, "operator": Wilson "wilson", Clover "clover", Staggered "staggered", Schur "schur",
    Linear "linear", Normal "normal", SchurNormal "schur-normal");

impl Matrix {
    /// The masses are near critical on random links, so that no solve ends while it is timed.
    pub(super) fn setting(self) -> (Action, System, Precondition) {
        let clover = Action::clover(-1.95, 0.5);
        match self {
            Self::Wilson => (Action::wilson(-1.97), System::Dirac, Precondition::None),
            Self::Staggered => (Action::staggered(0.01), System::Dirac, Precondition::None),
            Self::Clover => (clover, System::Dirac, Precondition::None),
            Self::Schur => (clover, System::Dirac, Precondition::EvenOdd),
            Self::Linear => (clover, System::Dirac, Precondition::Linear),
            Self::Normal => (clover, System::Normal, Precondition::None),
            Self::SchurNormal => (clover, System::SchurNormal, Precondition::None),
        }
    }
}

/// One application of an operator, or one iteration of a method on it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Case {
    /// The operator.
    pub matrix: Matrix,
    /// The method and its number of live shifts, or `None` for the operator alone.
    pub iteration: Option<(Method, usize)>,
    /// `Mixed` iterates as `Single` does.
    pub precision: Precision,
    /// The window, or `None` for the solver's own choice.
    pub window: Option<usize>,
}

impl Case {
    /// One application, in double precision.
    pub fn operator(matrix: Matrix) -> Self {
        Self { matrix, iteration: None, precision: Precision::Double, window: None }
    }

    /// One iteration with every shift live, in double precision.
    pub fn iteration(matrix: Matrix, method: Method, shifts: usize) -> Self {
        Self { iteration: Some((method, shifts)), ..Self::operator(matrix) }
    }
}
