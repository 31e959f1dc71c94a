//! Multi-shift Krylov solvers. They know nothing of lattices.
//!
//! From the top: `solve` and `sum` face the caller; `verify` checks and corrects each solution;
//! `krylov` runs one of the `methods`; `vectors` fuses its statements into the sweeps of a `problem`.

mod custom;
mod flat;
mod krylov;
mod methods;
mod options;
mod problem;
mod rational;
mod report;
mod solve;
mod source;
mod sum;
#[cfg(test)]
mod tests;
mod vectors;
mod verify;
mod workspace;

pub use custom::{Apply, CustomOperator};
pub use methods::Method;
pub(crate) use options::MAX_DEGREE;
pub use options::{Options, Precision, Precondition};
pub use problem::Operator;
pub(crate) use problem::{
    Application, Bytes, Choice, Form, Port, Problem, Request, Space, Spectrum, Steps, Symmetry,
    copy_scaled,
};
pub use rational::Rational;
pub use report::{Outcome, Progress, RationalReport, Report, ShiftReport};
pub use solve::{Solutions, Solver};
pub(crate) use vectors::Tally;
