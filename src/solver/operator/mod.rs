//! What the solvers ask of an operator.

mod custom;
mod custom_function;
mod custom_port;
mod forms;
mod space;

use std::sync::Arc;

use num_complex::Complex64;

pub use custom::CustomOperator;
pub(crate) use forms::{Choice, Form, Mixing, Request, Route, Spectrum, Symmetry};
pub(crate) use space::{Bytes, Space, copy_scaled};

use crate::error::Result;
use crate::field::{Array, ArrayMut};
use crate::simd::Float;
use crate::team::{Engine, Pinned};

/// A matrix A that a [`Solver`](super::Solver) can invert: a [`Dirac`](crate::Dirac) operator, or
/// your own in a [`CustomOperator`].
#[expect(private_bounds, reason = "only this crate implements it")]
pub trait Operator: Problem {}

/// What a [`CustomOperator`]'s function is asked for.
///
/// There will never be a third case, so a `match` on it needs no default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Apply {
    /// y = A x.
    Operator,
    /// y = A† x. Only `Bicg`, `Bioresu`, `Qmr2` and `Qmr3` ask for it.
    Adjoint,
}

/// `output = (scale B + shift) input`, or the same with B†.
pub(crate) struct Application<'a> {
    pub form: Form,
    pub float: Float,
    pub apply: Apply,
    pub scale: f64,
    pub shift: Complex64,
    pub input: Bytes<'a>,
    pub output: Bytes<'a>,
}

impl<'a> Application<'a> {
    /// `output = B input`.
    pub fn plain(Route { form, float }: Route, input: Bytes<'a>, output: Bytes<'a>) -> Self {
        Self {
            form,
            float,
            apply: Apply::Operator,
            scale: 1.0,
            shift: Complex64::ZERO,
            input,
            output,
        }
    }
}

/// Work that rides in an operator's sweep. Each step touches only its own block of any vector.
pub(crate) trait Steps: Sync {
    /// Whether `before` does anything.
    fn has_before(&self) -> bool;
    /// Runs before the operator reads or writes this block.
    fn before(&self, block: usize);
    /// Runs once the block's output is complete. It does not write the input. `gamma5` holds the
    /// sign of each real number of the block, if the operator has that symmetry.
    fn after(&self, block: usize, gamma5: &[u8]);
}

/// One column's part in a sweep.
#[derive(Clone, Copy)]
pub(crate) struct Sweep<'a> {
    pub application: &'a Application<'a>,
    pub steps: Option<&'a dyn Steps>,
}

/// How many columns can share a sweep, and how many should.
#[derive(Clone, Copy)]
pub(crate) struct Sharing {
    pub most: usize,
    pub best: usize,
}

/// The way between a caller's arrays and an operator's vectors. It does not borrow the operator.
pub(crate) trait Port: Send + Sync {
    /// Refuses a caller's array of the wrong length. `what` names it.
    fn check_len(&self, len: usize, what: &str) -> Result<()>;
    /// Copies a caller's array into a vector of the plain form.
    fn import(&self, array: Array, vector: Bytes);
    /// Copies `factor` times a vector of the plain form into a caller's array.
    fn export(&self, vector: Bytes, factor: f64, array: ArrayMut);
}

/// An operator with all its forms. The defaults are those of one that has only the plain form.
pub(crate) trait Problem {
    fn engine(&self) -> &Engine;
    fn space(&self, form: Form, float: Float) -> Space;
    fn symmetry(&self, form: Form) -> Symmetry;
    /// Settles each `Auto`, or says why the request does not fit.
    fn choose(&self, request: &Request) -> Result<Choice>;

    /// Applies the operator, with each step called once on every block.
    fn sweep(&mut self, application: &Application, steps: &dyn Steps);
    /// The work since the operator was made, in applications of the plain Dirac operator.
    fn applications(&self) -> f64;

    fn port(&self) -> Arc<dyn Port>;

    fn columns(&self) -> Sharing {
        Sharing { most: 1, best: 1 }
    }

    /// Has `reserve` allocate for this many columns from now on.
    fn set_columns(&mut self, _count: usize) {}

    /// Applies one form in one precision to several columns. An even-odd form is that of the shift
    /// `posed`. It is called only if `columns` allows several.
    fn sweep_together(&mut self, _sweeps: &[Sweep], _posed: Complex64) {
        unreachable!("this operator takes one column at a time");
    }

    /// Where the eigenvalues of B lie, if that is known without applying it.
    fn spectrum(&self, _form: Form) -> Option<Spectrum> {
        None
    }

    /// Roughly the sweeps in which a shift gains a digit. Only an operator that mixes is asked.
    fn pace(&self, _sigma: Complex64) -> f64 {
        1.0
    }

    /// The numbers in which the plain form can take a vector, however it is stored.
    fn digits(&self) -> Float {
        Float::F64
    }

    /// Clears the elements of a vector of the plain form that belong to no element of an array.
    fn clear_padding(&self, _vector: Bytes) {}

    /// Pins the calling thread for a solve. An operator that runs a caller's code must not, since
    /// any thread which that code starts would inherit the one core.
    fn pin_caller(&self) -> Option<Pinned> {
        None
    }

    /// Every sum of the solvers passes through here.
    fn sum_over_ranks(&mut self, _sums: &mut [f64]) {}

    /// The time slices of the whole lattice, over all ranks. An operator without a lattice has none.
    fn slices(&self) -> usize {
        0
    }

    /// Writes the squared norm, on each slice, of this rank's part of a vector in double precision.
    /// The solver adds up the ranks. The bits must not depend on the threads.
    fn slice_squares(&self, _form: Form, _vector: Bytes, _squares: &mut [f64]) {}

    /// Multiplies each slice of a vector of the plain form, in double precision, by its factor.
    fn scale_slices(&self, _vector: Bytes, _factors: &[f64]) {}

    /// The memory that `reserve` has yet to allocate for these routes.
    fn missing_bytes(&self, _routes: &[Route]) -> usize {
        0
    }

    /// Allocates what the form needs.
    fn reserve(&mut self, _form: Form, _float: Float) -> Result<()> {
        Ok(())
    }

    /// η for a shift σ, if the form can take it.
    fn shift(&self, _form: Form, sigma: Complex64) -> Option<Complex64> {
        Some(sigma)
    }

    /// Gets B ready, and returns c in double precision: a part of `b`, or of `spare`.
    fn pose<'a>(
        &mut self,
        _: Form,
        _sigma: Complex64,
        b: Bytes<'a>,
        _spare: Bytes<'a>,
    ) -> Bytes<'a> {
        b
    }

    /// Writes the x that belongs to `y`, which is in double precision and may be overwritten.
    fn recover(&mut self, form: Form, _sigma: Complex64, _b: Bytes, y: Bytes, x: Bytes) {
        self.convert(form, (y, Float::F64), 1.0, (x, Float::F64));
    }

    /// Copies `factor` times a vector of the form. At most one side is in `f32`.
    fn convert(&self, form: Form, from: (Bytes, Float), factor: f64, to: (Bytes, Float)) {
        copy_scaled(self.engine(), self.space(form, Float::F64), from.0, factor, to.0);
    }
}
