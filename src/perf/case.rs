//! What can be timed.

use std::fmt;

use crate::dirac::{Action, System};
use crate::lattice::Parity;
use crate::names::named;
use crate::solver::{Method, Precision, Precondition, Symmetry};

/// The numbers of shifts at which a method is timed, unless others are named.
const SHIFTS: [usize; 5] = [1, 4, 8, 16, 32];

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
    /// D for HISQ quarks.
    Hisq,
    /// D for asqtad quarks.
    Asqtad,
    /// The HISQ D†D on the even sites, which is MILC's system.
    HisqNormal,
    /// D with a clover term and a twisted mass.
    Twisted,
    /// γ5 D with a clover term.
    Hermitian,
}

named!(Matrix, "operator": Wilson "wilson", Clover "clover", Staggered "staggered", Schur "schur",
    Linear "linear", Normal "normal", SchurNormal "schur-normal", Hisq "hisq", Asqtad "asqtad",
    HisqNormal "hisq-normal", Twisted "twisted", Hermitian "hermitian");

/// How a [`Matrix`] is set up.
pub(super) struct Setting {
    pub action: Action,
    pub system: System,
    pub parity: Option<Parity>,
    pub precondition: Precondition,
}

impl Matrix {
    /// Every operator.
    pub const ALL: &[Self] = &[
        Self::Wilson,
        Self::Clover,
        Self::Staggered,
        Self::Schur,
        Self::Linear,
        Self::Normal,
        Self::SchurNormal,
        Self::Hisq,
        Self::Asqtad,
        Self::HisqNormal,
        Self::Twisted,
        Self::Hermitian,
    ];

    /// The clover operator, or its normal form for a method that needs a Hermitian one.
    pub(super) fn suiting(method: Method) -> Self {
        if method.fits(Symmetry::Gamma5) { Self::Clover } else { Self::Normal }
    }

    /// The masses are near critical on random links, so that no solve ends while it is timed.
    pub(super) fn setting(self) -> Setting {
        let plain = |action| Setting {
            action,
            system: System::Dirac,
            parity: None,
            precondition: Precondition::None,
        };
        let (clover, hisq) = (plain(Action::clover(-1.95, 0.5)), plain(Action::hisq(0.01, 0.0)));
        match self {
            Self::Wilson => plain(Action::wilson(-1.97)),
            Self::Staggered => plain(Action::staggered(0.01)),
            Self::Asqtad => plain(Action::asqtad(0.01, 1.0)),
            Self::Twisted => plain(clover.action.twisted_mass(0.01)),
            Self::Hisq => hisq,
            Self::HisqNormal => {
                Setting { system: System::Normal, parity: Some(Parity::Even), ..hisq }
            }
            Self::Clover => clover,
            Self::Schur => Setting { precondition: Precondition::EvenOdd, ..clover },
            Self::Linear => Setting { precondition: Precondition::Linear, ..clover },
            Self::Normal => Setting { system: System::Normal, ..clover },
            Self::SchurNormal => Setting { system: System::SchurNormal, ..clover },
            Self::Hermitian => Setting { system: System::Hermitian, ..clover },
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
    /// `Mixed` iterates as `Single` does, and `Auto` as `Double`.
    pub precision: Precision,
    /// The window, or `None` for the solver's own choice.
    pub window: Option<usize>,
    /// The sources that share each sweep. Times and costs are those of one.
    pub columns: usize,
}

impl Case {
    /// One application, in double precision.
    pub fn operator(matrix: Matrix) -> Self {
        Self { matrix, iteration: None, precision: Precision::Double, window: None, columns: 1 }
    }

    /// One iteration with every shift live, in double precision.
    pub fn iteration(matrix: Matrix, method: Method, shifts: usize) -> Self {
        Self { iteration: Some((method, shifts)), ..Self::operator(matrix) }
    }

    /// Each of `methods`, where `None` is the operator alone, on each of `matrices` and with each
    /// number of `shifts`, in double precision. Some may not fit: see [`Bench::check`].
    ///
    /// An empty list stands for the standard choice: every operator alone but `Asqtad` and
    /// `Hermitian`, which run the kernels of `Hisq` and `Clover`; and every method on
    /// [`Matrix::Clover`], or else on [`Matrix::Normal`], with 1, 4, 8, 16 and 32 shifts.
    ///
    /// [`Bench::check`]: super::Bench::check
    pub fn select(matrices: &[Matrix], methods: &[Option<Method>], shifts: &[usize]) -> Vec<Self> {
        fn or<'a, T>(named: &'a [T], standard: &'a [T]) -> &'a [T] {
            if named.is_empty() { standard } else { named }
        }

        let all: Vec<_> = [None].into_iter().chain(Method::ALL.iter().copied().map(Some)).collect();
        let mut distinct = Matrix::ALL.to_vec();
        distinct.retain(|matrix| !matches!(matrix, Matrix::Asqtad | Matrix::Hermitian));
        let mut cases = Vec::new();
        for &method in or(methods, &all) {
            let Some(method) = method else {
                cases.extend(or(matrices, &distinct).iter().copied().map(Self::operator));
                continue;
            };
            for &matrix in or(matrices, &[Matrix::suiting(method)]) {
                let with = |&shifts: &usize| Self::iteration(matrix, method, shifts);
                cases.extend(or(shifts, &SHIFTS).iter().map(with));
            }
        }
        cases
    }
}

/// The kernel's name, without its precision: `clover`, or `cg on normal, 16 shifts`.
impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.iteration {
            None if self.columns == 1 => return self.matrix.fmt(f),
            None => write!(f, "{}", self.matrix)?,
            Some((method, shifts)) => {
                let plural = if shifts == 1 { "" } else { "s" };
                write!(f, "{method} on {}, {shifts} shift{plural}", self.matrix)?;
                self.window.map_or(Ok(()), |window| write!(f, ", window {window}"))?;
            }
        }
        if self.columns > 1 { write!(f, ", {} columns", self.columns) } else { Ok(()) }
    }
}
