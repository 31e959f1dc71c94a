//! MINRES-M: the least residual of every shift, for a Hermitian A that need not be definite (Paige
//! and Saunders, SIAM J. Numer. Anal. 12 (1975) 617; Freund, Numer. Math. 57 (1990) 285).
//!
//! It is QMR-M on orthonormal Lanczos vectors, where the quasi-residual is the residual. It never
//! divides by ⟨r, A r⟩, which a spectrum that is symmetric about zero makes vanish.

use super::lanczos::{Left, process};
use super::qmr3::{QMR3_GAMMA5, rotate, start_rotating};
use super::{Recipe, Stopped};
use crate::solver::krylov::Run;
use crate::solver::operator::Symmetry;
use crate::solver::vectors::Vector;

pub(super) const MINRES: Recipe = Recipe { solve, needs: Symmetry::Hermitian, ..QMR3_GAMMA5 };

fn solve(run: &mut Run, r: Vector) -> Stopped {
    run.shifts().for_each(start_rotating);
    process(run, r, Left::Same, |shift, column| {
        rotate(shift, column);
        shift.residual = shift.tau.norm();
    })
}
