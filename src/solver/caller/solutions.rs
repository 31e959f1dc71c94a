//! The solutions that a solve leaves behind.

use std::marker::PhantomData;
use std::sync::Arc;

use num_complex::Complex;

use super::Placed;
use super::solver::shared;
use crate::error::{Error, Result};
use crate::field::{ArrayMut, Buffer};
use crate::simd::Real;
use crate::solver::Report;
use crate::solver::operator::{Bytes, Port};
use crate::solver::plan::Slots;

/// The solutions of a solve, which stay in the solver's memory until they are copied out.
///
/// Meanwhile the operator is free to be applied or changed. They keep the layout of their source.
pub struct Solutions<'a, T> {
    port: Arc<dyn Port>,
    report: &'a Report,
    memory: Bytes<'a>,
    slots: Slots,
    unit: f64,
    len: usize,
    real: PhantomData<T>,
}

impl<'a, T: Real> Solutions<'a, T> {
    /// For arrays of `len` numbers.
    pub(in crate::solver) fn new(
        port: Arc<dyn Port>,
        report: &'a Report,
        memory: &'a mut Buffer<f64>,
        Placed { slots, unit }: Placed,
        len: usize,
    ) -> Self {
        Self { port, report, memory: shared(memory), slots, unit, len, real: PhantomData }
    }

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
