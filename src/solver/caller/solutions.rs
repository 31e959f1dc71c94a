//! The solutions that a solve leaves behind.

use std::marker::PhantomData;
use std::sync::Arc;

use num_complex::Complex;

use crate::error::{Error, Result};
use crate::field::ArrayMut;
use crate::simd::Real;
use crate::solver::Report;
use crate::solver::operator::{Bytes, Port};
use crate::solver::plan::Slots;

/// The solutions of a solve, which stay in the solver's memory until they are copied out.
///
/// Meanwhile the operator is free to be applied or changed. They keep the layout of their source.
pub struct Solutions<'a, T> {
    pub(super) port: Arc<dyn Port>,
    pub(super) report: &'a Report,
    pub(super) memory: Bytes<'a>,
    pub(super) slots: Slots,
    pub(super) unit: f64,
    pub(super) len: usize,
    pub(super) real: PhantomData<T>,
}

impl<T: Real> Solutions<'_, T> {
    /// How the solve went.
    pub fn report(&self) -> &Report {
        self.report
    }

    /// Copies the solution for the shift with this index into an array like the source.
    pub fn write(&self, shift: usize, solution: &mut [Complex<T>]) -> Result<()> {
        let count = self.report.shifts.len();
        if shift >= count {
            return Err(Error::invalid(format!("there is no shift {shift} among {count}")));
        }
        self.port.check_len(solution.len(), "the solution")?;
        let vector = self.memory.slice(self.slots.get(shift).0..self.memory.len());
        self.port.export(vector, self.unit, ArrayMut::of(solution));
        Ok(())
    }

    /// The solution for the shift with this index, in a new array.
    pub fn to_vec(&self, shift: usize) -> Result<Vec<Complex<T>>> {
        let mut solution = vec![Complex::default(); self.len];
        self.write(shift, &mut solution)?;
        Ok(solution)
    }
}

impl<T> std::fmt::Debug for Solutions<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solutions").field("report", self.report).finish_non_exhaustive()
    }
}
