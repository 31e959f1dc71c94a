//! What the solvers ask of an operator. They see flat arrays, cut into blocks.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;

use super::{Method, Precision, Precondition};
use crate::error::Result;
use crate::field::{Array, ArrayMut};
use crate::simd::{Backend, Kernel};
use crate::team::{Engine, Pinned, Shared};

/// A matrix A that a [`Solver`](super::Solver) can invert: a [`Dirac`](crate::Dirac) operator, or
/// your own in a [`CustomOperator`](super::CustomOperator).
#[expect(private_bounds, reason = "only this crate implements it")]
pub trait Operator: Problem {}

/// The memory of one vector, in either precision.
pub(crate) type Bytes<'a> = Shared<'a, u8>;

/// The shape of the vectors that an operator acts on.
///
/// A vector is one or two sections of equal blocks; the last block of a section may be short. A
/// block is whole units of three complex registers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Space {
    pub backend: Backend,
    pub single: bool,
    pub sections: usize,
    pub section_bytes: usize,
    pub block_bytes: usize,
}

impl Space {
    pub fn bytes(self) -> usize {
        self.sections * self.section_bytes
    }

    pub fn reals(self) -> usize {
        self.bytes() / if self.single { size_of::<f32>() } else { size_of::<f64>() }
    }

    pub fn blocks_per_section(self) -> usize {
        self.section_bytes.div_ceil(self.block_bytes)
    }

    pub fn blocks(self) -> usize {
        self.sections * self.blocks_per_section()
    }

    pub fn block(self, index: usize) -> Range<usize> {
        let count = self.blocks_per_section();
        let (first, start) = (index / count * self.section_bytes, index % count * self.block_bytes);
        first + start..first + (start + self.block_bytes).min(self.section_bytes)
    }

    pub fn epsilon(self) -> f64 {
        if self.single { f32::EPSILON.into() } else { f64::EPSILON }
    }

    pub fn run<R, K: Kernel<f32, Output = R> + Kernel<f64, Output = R>>(self, kernel: K) -> R {
        if self.single {
            self.backend.run::<f32, K>(kernel)
        } else {
            self.backend.run::<f64, K>(kernel)
        }
    }
}

/// A way to turn (A + σ) x = b into another shifted system, (B + η) y = c, with the same residual.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Form {
    /// Never `Auto`.
    pub precondition: Precondition,
    /// The one section on which b is not zero, where B does not mix the sections.
    pub section: Option<usize>,
}

impl Form {
    pub const PLAIN: Self = Self::of(Precondition::None);

    pub const fn of(precondition: Precondition) -> Self {
        Self { precondition, section: None }
    }

    /// Whether B and c are the same for all shifts, so that they share a Krylov space.
    pub fn is_shared(self) -> bool {
        self.precondition != Precondition::EvenOdd
    }
}

/// How an operator wants to be solved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Choice {
    pub method: Method,
    pub form: Form,
    /// The best form for one shift alone, in which solutions are refined.
    pub corrector: Form,
}

/// What the caller asks for. `section` is the only one that the source fills, if any.
pub(crate) struct Request<'a> {
    pub method: Method,
    pub precondition: Precondition,
    pub precision: Precision,
    pub shifts: &'a [Complex64],
    /// One for each shift, or one for all.
    pub tolerances: &'a [f64],
    pub max_iterations: usize,
    pub section: Option<usize>,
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

/// `output = (scale B + shift) input`, or the same with B†.
pub(crate) struct Application<'a> {
    pub form: Form,
    pub single: bool,
    pub adjoint: bool,
    pub scale: f64,
    pub shift: Complex64,
    pub input: Bytes<'a>,
    pub output: Bytes<'a>,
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
    fn space(&self, form: Form, single: bool) -> Space;
    fn symmetry(&self, form: Form) -> Symmetry;
    /// Settles each `Auto`, or says why the request does not fit.
    fn choose(&self, request: &Request) -> Result<Choice>;

    /// Applies the operator, with each step called once on every block.
    fn sweep(&mut self, application: &Application, steps: &dyn Steps);
    /// The work since the operator was made, in applications of the plain Dirac operator.
    fn applications(&self) -> f64;

    fn port(&self) -> Arc<dyn Port>;

    /// Where the eigenvalues of B lie, if that is known without applying it.
    fn spectrum(&self, _form: Form) -> Option<Spectrum> {
        None
    }

    /// Pins the calling thread for a solve. An operator that runs a caller's code must not, since
    /// any thread which that code starts would inherit the one core.
    fn pin_caller(&self) -> Option<Pinned> {
        None
    }

    /// Every sum of the solvers passes through here.
    fn sum_over_ranks(&mut self, _sums: &mut [f64]) {}

    /// The memory that `reserve` has yet to allocate for these forms and precisions.
    fn missing_bytes(&self, _forms: &[(Form, bool)]) -> usize {
        0
    }

    /// Allocates what the form needs.
    fn reserve(&mut self, _form: Form, _single: bool) -> Result<()> {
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
        self.convert(form, (y, false), 1.0, (x, false));
    }

    /// Copies `factor` times a vector of the form. Each side says whether it is in single precision.
    fn convert(&self, form: Form, from: (Bytes, bool), factor: f64, to: (Bytes, bool)) {
        copy_scaled(self.engine(), self.space(form, false), from.0, factor, to.0);
    }
}

/// `to = factor from`, in double precision. A factor of zero clears `to`, whatever `from` holds.
pub(crate) fn copy_scaled(engine: &Engine, space: Space, from: Bytes, factor: f64, to: Bytes) {
    let (from, to) = (from.cast::<f64>(), to.cast::<f64>());
    engine.team().split(space.bytes() / size_of::<f64>(), &|run| {
        for (from, to) in from.slice(run.clone()).cells().iter().zip(to.slice(run).cells()) {
            to.set(if factor == 0.0 { 0.0 } else { factor * from.get() });
        }
    });
}
