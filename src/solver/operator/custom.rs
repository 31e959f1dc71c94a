//! A caller's own operator, as one function on plain arrays.

use std::sync::Arc;

use num_complex::{Complex, Complex32, Complex64};

use super::custom_function::{Function, Typed};
use super::custom_port::{BLOCK, Flat, Lanes};
use super::{
    Application, Apply, Bytes, Choice, Form, Mixing, Operator, Port, Problem, Request, Space,
    Steps, Symmetry,
};
use crate::error::{Error, Result};
use crate::field::Buffer;
use crate::simd::{Float, Real};
use crate::solver::Precondition;
use crate::team::Engine;

type Sum<'a> = Box<dyn FnMut(&mut [f64]) + 'a>;

/// Any square matrix, given as a function that applies it.
///
/// ```
/// use multishift::{Complex64, CustomOperator, Engine, Options, Solver};
///
/// let mut diagonal = CustomOperator::new(&Engine::new()?, 3, |_, x, y| {
///     (0..3).for_each(|i| y[i] = (i + 1) as f64 * x[i]);
/// })?
/// .positive_definite();
/// let mut solver = Solver::new(Options::new());
/// let solutions = solver.solve(&mut diagonal, &[0.0, 1.0], &[Complex64::ONE; 3])?;
/// assert!((solutions.to_vec(1)?[2] - 0.25).norm() < 1e-10);
/// # Ok::<(), multishift::Error>(())
/// ```
pub struct CustomOperator<'a> {
    port: Arc<Flat>,
    function: Box<dyn Function + 'a>,
    sum: Option<Sum<'a>>,
    symmetry: Symmetry,
    /// γ5, laid out like a vector. For a Hermitian operator it is one block of ones.
    signs: Buffer<f64>,
    calls: usize,
}

impl<'a> CustomOperator<'a> {
    /// An operator on `len` complex numbers. `function(what, x, y)` must set every element of `y`.
    ///
    /// It is called on the thread that solves. The vector work runs on the engine.
    pub fn new(
        engine: &Engine,
        len: usize,
        function: impl FnMut(Apply, &[Complex64], &mut [Complex64]) + 'a,
    ) -> Result<Self> {
        Self::on_arrays_of(engine, len, function)
    }

    /// As [`new`](Self::new), for a function on `f32` arrays.
    ///
    /// Solutions are rounded to `f32`, and their true residuals are taken with this function, so
    /// they reach about 1e-7 and say nothing beyond. The solver's own vectors stay `f64`.
    pub fn new_f32(
        engine: &Engine,
        len: usize,
        function: impl FnMut(Apply, &[Complex32], &mut [Complex32]) + 'a,
    ) -> Result<Self> {
        Self::on_arrays_of(engine, len, function)
    }

    fn on_arrays_of<T: Real>(
        engine: &Engine,
        len: usize,
        function: impl FnMut(Apply, &[Complex<T>], &mut [Complex<T>]) + 'a,
    ) -> Result<Self> {
        let mut signs = Buffer::zeros(engine.team(), 2 * BLOCK, 1, "γ5")?;
        signs.fill(1.0);
        let lanes = Lanes { width: engine.backend().width::<f64>(), len };
        Ok(Self {
            port: Arc::new(Flat { engine: engine.clone(), lanes }),
            function: Box::new(Typed::new(engine, len, Box::new(function))?),
            sum: None,
            symmetry: Symmetry::General,
            signs,
            calls: 0,
        })
    }

    /// Declares that A is Hermitian and positive definite, which admits every method.
    #[must_use]
    pub fn positive_definite(self) -> Self {
        self.hermitian_with(Symmetry::Positive)
    }

    /// Declares that A is Hermitian, which admits every method but CG.
    #[must_use]
    pub fn hermitian(self) -> Self {
        self.hermitian_with(Symmetry::Hermitian)
    }

    fn hermitian_with(mut self, symmetry: Symmetry) -> Self {
        self.signs.fill(1.0);
        self.symmetry = symmetry;
        self
    }

    /// Declares that γ5 A γ5 = A†, where γ5 is diagonal with these signs. It admits the γ5 methods.
    pub fn gamma5_hermitian(mut self, signs: &[f64]) -> Result<Self> {
        self.port.check_len(signs.len(), "γ5")?;
        if let Some(bad) = signs.iter().find(|sign| sign.abs() != 1.0) {
            return Err(Error::invalid(format!("an element of γ5 must be 1 or -1, not {bad}")));
        }
        let len = 2 * self.port.lanes.padded().next_multiple_of(BLOCK);
        self.signs = Buffer::zeros(self.port.engine.team(), len, 1, "γ5")?;
        for (index, &sign) in signs.iter().enumerate() {
            self.port.lanes.places(index).into_iter().for_each(|place| self.signs[place] = sign);
        }
        self.symmetry = Symmetry::Gamma5;
        Ok(self)
    }

    /// For a vector that is spread over MPI ranks: `sum` must replace each number by its sum over
    /// all ranks, with the same bits on each. All ranks then take the same decisions.
    ///
    /// On an engine that has [`Ranks`](crate::Ranks), the sum is over those without this.
    #[must_use]
    pub fn sum_over_ranks(mut self, sum: impl FnMut(&mut [f64]) + 'a) -> Self {
        self.sum = Some(Box::new(sum));
        self
    }
}

impl std::fmt::Debug for CustomOperator<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("CustomOperator").field("len", &self.port.lanes.len).finish_non_exhaustive()
    }
}

impl Operator for CustomOperator<'_> {}

impl Problem for CustomOperator<'_> {
    fn engine(&self) -> &Engine {
        &self.port.engine
    }

    fn space(&self, _: Form, _: Float) -> Space {
        let [section_bytes, block_bytes] =
            [self.port.lanes.padded(), BLOCK].map(|n| n * size_of::<Complex64>());
        Space {
            backend: self.port.engine.backend(),
            float: Float::F64,
            sections: 1,
            section_bytes,
            block_bytes,
        }
    }

    fn symmetry(&self, _: Form) -> Symmetry {
        self.symmetry
    }

    fn choose(&self, request: &Request) -> Result<Choice> {
        let &Request { precondition, precision, .. } = request;
        if !matches!(precondition, Precondition::Auto | Precondition::None) {
            let message =
                format!("a custom operator has no {precondition} preconditioner; use none");
            return Err(Error::unsupported(message));
        }
        if precision.of_iteration() == Float::F32 && self.digits() == Float::F64 {
            let message = format!("a custom operator has no {precision} precision; use double");
            return Err(Error::unsupported(message));
        }
        let method =
            request.method.settle(self.symmetry, || "this operator, as declared,".into())?;
        Ok(Choice { method, form: Form::PLAIN, corrector: Form::PLAIN, mixing: Mixing::Off })
    }

    fn sweep(&mut self, application: &Application, steps: &dyn Steps) {
        let (space, signs) = (self.space(Form::PLAIN, Float::F64), &self.signs);
        let signs = bytemuck::cast_slice::<f64, u8>(signs);
        let after = |block| steps.after(block, &signs[space.block(block).start % signs.len()..]);
        self.function.sweep(&self.port, application, &|block| steps.before(block), &after);
        self.calls += 1;
    }

    fn digits(&self) -> Float {
        self.function.float()
    }

    fn clear_padding(&self, vector: Bytes) {
        let lanes = self.port.lanes;
        for index in lanes.len..lanes.padded() {
            lanes.set(vector.cast().cells(), index, Complex64::ZERO);
        }
    }

    fn applications(&self) -> f64 {
        self.calls as f64
    }

    fn port(&self) -> Arc<dyn Port> {
        self.port.clone()
    }

    fn sum_over_ranks(&mut self, sums: &mut [f64]) {
        match &mut self.sum {
            Some(sum) => sum(sums),
            None => self.port.engine.ranks().sum(sums),
        }
    }
}
