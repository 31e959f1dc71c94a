//! The operator as one column sees it: sweeps and sums pause the solve, and all else passes through.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::sync::Arc;

use corosensei::Yielder;
use corosensei::stack::DefaultStack;
use num_complex::Complex64;

use crate::error::{Error, ErrorKind, Result};
use crate::simd::Float;
use crate::solver::Progress;
use crate::solver::operator::{
    Application, Bytes, Choice, Form, Port, Problem, Request, Route, Sharing, Space, Spectrum,
    Steps, Sweep, Symmetry,
};
use crate::team::{Engine, Pinned};

/// As much as a new thread gets. Only the pages that are used take memory.
const STACK_BYTES: usize = 2 << 20;

/// The stack of one column's solve.
pub(in crate::solver) struct Stack(pub(super) DefaultStack);

// SAFETY: between solves a stack is only a mapping of memory, with nothing alive on it.
unsafe impl Send for Stack {}
// SAFETY: as above, and a shared reference gives no access to it.
unsafe impl Sync for Stack {}

impl Stack {
    pub(super) fn new() -> Result<Self> {
        let refuse =
            |error| Error::new(ErrorKind::OutOfMemory, format!("cannot map a stack: {error}"));
        DefaultStack::new(STACK_BYTES).map(Self).map_err(refuse)
    }
}

/// Why a column has paused. What it refers to lives only until the column goes on.
pub(super) enum Wish<'a> {
    /// With the shift for which an even-odd form was posed.
    Sweep(Sweep<'a>, Complex64),
    Sum(&'a mut [f64]),
    Watch(&'a Progress),
}

/// What a paused column is told.
#[derive(Clone, Copy)]
pub(super) struct Answer {
    /// Its share of a sweep's work.
    pub applications: f64,
    pub flow: ControlFlow<()>,
}

pub(super) type Pause<'a> = Yielder<Answer, Wish<'a>>;

/// Pauses until the wish has been met.
pub(super) fn wait<'a>(pause: &Pause<'a>, wish: Wish) -> Answer {
    // SAFETY: this call does not return, and so the borrows last, until the column is resumed.
    // `take_turns` gives up the wish before that.
    pause.suspend(unsafe { std::mem::transmute::<Wish<'_>, Wish<'a>>(wish) })
}

pub(super) struct Column<'c, 'a, 'p> {
    problem: &'c RefCell<&'p mut dyn Problem>,
    pause: &'c Pause<'a>,
    engine: Engine,
    posed: Complex64,
    applications: f64,
}

impl<'c, 'a, 'p> Column<'c, 'a, 'p> {
    pub fn new(problem: &'c RefCell<&'p mut dyn Problem>, pause: &'c Pause<'a>) -> Self {
        let engine = problem.borrow().engine().clone();
        Self { problem, pause, engine, posed: Complex64::ZERO, applications: 0.0 }
    }

    /// Runs something that applies the operator for this column alone.
    fn alone<R>(&mut self, work: impl FnOnce(&mut dyn Problem) -> R) -> R {
        let problem = &mut **self.problem.borrow_mut();
        let before = problem.applications();
        let result = work(problem);
        self.applications += problem.applications() - before;
        result
    }
}

/// Passes methods through to the shared operator.
macro_rules! pass_through {
    ($(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        fn $name(&self, $($argument: $type),*) $(-> $result)? {
            self.problem.borrow().$name($($argument),*)
        }
    )*};
}

// A method that was left to its default here would be wrong in silence.
#[deny(clippy::missing_trait_methods)]
impl Problem for Column<'_, '_, '_> {
    pass_through! {
        fn space(form: Form, float: Float) -> Space;
        fn symmetry(form: Form) -> Symmetry;
        fn choose(request: &Request) -> Result<Choice>;
        fn port() -> Arc<dyn Port>;
        fn spectrum(form: Form) -> Option<Spectrum>;
        fn pace(sigma: Complex64) -> f64;
        fn digits() -> Float;
        fn clear_padding(vector: Bytes);
        fn slices() -> usize;
        fn slice_squares(form: Form, vector: Bytes, squares: &mut [f64]);
        fn scale_slices(vector: Bytes, factors: &[f64]);
        fn missing_bytes(routes: &[Route]) -> usize;
        fn shift(form: Form, sigma: Complex64) -> Option<Complex64>;
        fn convert(form: Form, from: (Bytes, Float), factor: f64, to: (Bytes, Float));
        fn columns() -> Sharing;
    }

    fn engine(&self) -> &Engine {
        &self.engine
    }

    /// The caller is pinned once, for all columns.
    fn pin_caller(&self) -> Option<Pinned> {
        None
    }

    fn applications(&self) -> f64 {
        self.applications
    }

    fn sweep(&mut self, application: &Application, steps: &dyn Steps) {
        let posed = if application.form.is_shared() { Complex64::ZERO } else { self.posed };
        let sweep = Sweep { application, steps: Some(steps) };
        self.applications += wait(self.pause, Wish::Sweep(sweep, posed)).applications;
    }

    fn sum_over_ranks(&mut self, sums: &mut [f64]) {
        if self.engine.ranks().count() > 1 {
            wait(self.pause, Wish::Sum(sums));
        }
    }

    fn sweep_together(&mut self, sweeps: &[Sweep], posed: Complex64) {
        self.alone(|problem| problem.sweep_together(sweeps, posed));
    }

    fn set_columns(&mut self, count: usize) {
        self.problem.borrow_mut().set_columns(count);
    }

    fn reserve(&mut self, form: Form, float: Float) -> Result<()> {
        self.problem.borrow_mut().reserve(form, float)
    }

    fn pose<'b>(
        &mut self,
        form: Form,
        sigma: Complex64,
        b: Bytes<'b>,
        spare: Bytes<'b>,
    ) -> Bytes<'b> {
        self.posed = sigma;
        self.alone(|problem| problem.pose(form, sigma, b, spare))
    }

    fn recover(&mut self, form: Form, sigma: Complex64, b: Bytes, y: Bytes, x: Bytes) {
        self.alone(|problem| problem.recover(form, sigma, b, y, x));
    }
}
