//! Multi-shift Krylov solvers. They know nothing of lattices.
//!
//! The folders, in the order in which a solve passes them:
//!
//! | folder | its job |
//! | --- | --- |
//! | `caller` | what callers hold: the solver, its options, solutions and reports |
//! | `columns` | runs the solves of several sources side by side, so that they share sweeps |
//! | `plan` | the routes that a solve may take, and the memory for them |
//! | `verify` | takes the source in, starts runs, and checks and corrects each solution |
//! | `krylov` | one run of one of the `methods`: shifts, window, stopping and restarts |
//! | `vectors` | fuses a method's statements into sweeps |
//! | `operator` | what an operator provides, and a caller's own |

mod caller;
mod columns;
mod krylov;
mod methods;
mod operator;
mod plan;
#[cfg(test)]
mod tests;
mod vectors;
mod verify;

pub(crate) use caller::options::MAX_DEGREE;
pub use caller::options::{Options, Precision, Precondition};
pub use caller::report::{
    Outcome, Progress, RationalReport, Report, RitzValues, ShiftReport, SpectrumReport,
};
pub use caller::solutions::Solutions;
pub use caller::solver::Solver;
pub use columns::Columns;
pub(crate) use columns::MAX_COLUMNS;
pub use methods::Method;
pub(crate) use operator::{
    Application, Bytes, Choice, Form, Mixing, Port, Problem, Request, Route, Sharing, Space,
    Spectrum, Steps, Sweep, Symmetry, copy_scaled,
};
pub use operator::{Apply, CustomOperator, Operator};
pub(crate) use plan::model::{Load, Model};
pub(crate) use vectors::Tally;
