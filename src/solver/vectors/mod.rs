//! Vector statements that are queued, and then run inside the operator's next sweep.
//!
//! What is queued before an [`apply`](Vectors::apply) runs on each block just ahead of the stencil,
//! and what is queued after it runs just behind. Nothing runs until inner products are asked for.

mod combine;
mod gram;
mod program;
mod tally;

use std::ops::ControlFlow;

use num_complex::Complex64;

pub(super) use combine::MAX_ROWS;
use gram::SUMS;
pub(super) use gram::{Gram, Products};
pub(super) use program::Program;
pub(crate) use tally::Tally;

use super::operator::{Application, Apply, Bytes, Form, Problem, Route, Space, Steps};
use crate::simd::Float;

/// A vector of the workspace: its offset in bytes, a multiple of a cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Vector(pub usize);

/// Bounds on the lists of a solve, so that a longer solve than the last need not grow them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Room {
    pub shifts: usize,
    /// The seed's vectors that a window keeps.
    pub kept: usize,
    /// The vectors of any run, with the fixed ones and the solutions.
    pub vectors: usize,
    /// The blocks of a vector.
    pub blocks: usize,
    /// The time slices.
    pub slices: usize,
    /// The rows of the Lanczos matrix that are recorded.
    pub rows: usize,
}

/// The operator `scale (B + shift)` of one form and precision.
#[derive(Clone, Copy, Debug)]
pub(super) struct Seed {
    pub route: Route,
    pub scale: f64,
    pub shift: Complex64,
    /// The power of two by which every vector is stored too large. Inner products do not show it.
    pub lens: f64,
}

impl Seed {
    /// A + σ itself.
    pub fn exact(sigma: Complex64) -> Self {
        Self {
            route: Route { form: Form::PLAIN, float: Float::F64 },
            scale: 1.0,
            shift: sigma,
            lens: 1.0,
        }
    }
}

/// The application in the queue.
#[derive(Clone, Copy)]
struct Pending {
    apply: Apply,
    input: Vector,
    output: Vector,
}

/// An operator, the memory of the vectors, and the queue.
pub(super) struct Vectors<'a> {
    pub problem: &'a mut dyn Problem,
    memory: Bytes<'a>,
    program: &'a mut Program,
    seed: Seed,
    space: Space,
    pending: Option<Pending>,
    /// Whether this rank's caller wants to end the solve, and whether a sum has shown that any does.
    /// A cancel need not travel among the ranks.
    pub watchers_agree: bool,
    wants_to_cancel: bool,
    cancelled: bool,
    pub tally: Tally,
    /// The operator's applications in `f32`.
    pub single_applications: f64,
}

impl<'a> Vectors<'a> {
    pub fn new(problem: &'a mut dyn Problem, memory: Bytes<'a>, program: &'a mut Program) -> Self {
        program.clear();
        let space = problem.space(Form::PLAIN, Float::F64);
        Self {
            problem,
            memory,
            program,
            seed: Seed::exact(Complex64::ZERO),
            space,
            pending: None,
            watchers_agree: false,
            wants_to_cancel: false,
            cancelled: false,
            tally: Tally::default(),
            single_applications: 0.0,
        }
    }

    pub fn seed(&self) -> Seed {
        self.seed
    }

    pub fn space(&self) -> Space {
        self.space
    }

    /// Finishes what is queued, and goes on with another operator.
    pub fn switch_to(&mut self, seed: Seed) {
        self.finish();
        (self.seed, self.space) = (seed, self.problem.space(seed.route.form, seed.route.float));
    }

    /// The memory from the start of a vector on. It is up to date only after [`Self::finish`].
    pub fn bytes(&self, vector: Vector) -> Bytes<'a> {
        self.memory.slice(vector.0..self.memory.len())
    }

    /// Queues `target = Σ coefficient vector`. A vector whose coefficient is zero is not read.
    pub fn set<C: Into<Complex64> + Copy>(&mut self, target: Vector, terms: &[(C, Vector)]) {
        let column = |&(c, vector): &(C, Vector)| (vector, [c.into(); MAX_ROWS]);
        self.combine(&[target], terms.iter().map(column));
    }

    /// Queues `targets[i] = Σ coefficients[i] vector`. All are read before any is written.
    pub fn combine(
        &mut self,
        targets: &[Vector],
        columns: impl Iterator<Item = (Vector, [Complex64; MAX_ROWS])> + Clone,
    ) {
        assert!(self.pending.is_none_or(|pending| !targets.contains(&pending.input)));
        self.program.push(self.space.float, targets, columns);
    }

    /// Queues the application of the operator, or of its adjoint.
    pub fn apply(&mut self, apply: Apply, input: Vector, output: Vector) {
        if self.pending.is_some() {
            self.finish();
        }
        assert_ne!(input, output);
        self.program.mark_application(input, output);
        self.pending = Some(Pending { apply, input, output });
    }

    /// Runs the queue, and takes these inner products in the same pass.
    pub fn measure<const N: usize>(&mut self, products: [Products; N]) -> [Gram; N] {
        let (space, seed, memory) = (self.space, self.seed, self.memory);
        let application = self.pending.take().map(|Pending { apply, input, output }| Application {
            form: seed.route.form,
            float: seed.route.float,
            apply,
            scale: seed.scale,
            shift: seed.scale
                * if apply == Apply::Adjoint { seed.shift.conj() } else { seed.shift },
            input: self.bytes(input),
            output: self.bytes(output),
        });
        self.program.count(&products, space, application.is_some(), &mut self.tally);
        let steps = self.program.steps(memory, space, &products);
        let applications = self.problem.applications();
        match application {
            Some(application) => self.problem.sweep(&application, &steps),
            None => self.problem.engine().team().split(space.blocks(), &|blocks| {
                for block in blocks {
                    steps.before(block);
                    steps.after(block, &[]);
                }
            }),
        }
        if space.float == Float::F32 {
            self.single_applications += self.problem.applications() - applications;
        }
        let mut sums = self.program.totals::<N>();
        sums.as_flattened_mut().iter_mut().for_each(|sum| *sum /= seed.lens * seed.lens);
        if N > 0 {
            self.sum_over_ranks(&mut sums);
        }
        self.program.clear();
        sums.map(|sums| Gram::new(sums, space.float.epsilon()))
    }

    /// Among an engine's ranks, a wish to cancel rides along as one more number.
    fn sum_over_ranks<const N: usize>(&mut self, sums: &mut [[f64; SUMS]; N]) {
        const MOST: usize = 4;
        const { assert!(N <= MOST) };
        let (sums, mut all) = (sums.as_flattened_mut(), [0.0; MOST * SUMS + 1]);
        if self.problem.engine().ranks().count() == 1 {
            return self.problem.sum_over_ranks(sums);
        }
        let len = sums.len();
        all[..len].copy_from_slice(sums);
        all[len] = f64::from(self.wants_to_cancel);
        self.problem.sum_over_ranks(&mut all[..=len]);
        sums.copy_from_slice(&all[..len]);
        self.cancelled = all[len] > 0.0;
    }

    /// Takes a watcher's answer, and tells whether all ranks end the solve now.
    pub fn cancels(&mut self, answer: ControlFlow<()>) -> bool {
        self.wants_to_cancel |= answer.is_break();
        if self.watchers_agree || self.problem.engine().ranks().count() == 1 {
            self.wants_to_cancel
        } else {
            self.cancelled
        }
    }

    /// Added to the keys of [`uniform`], it gives each of an engine's ranks numbers of its own.
    pub fn salt_of_rank(&self) -> u64 {
        (self.problem.engine().ranks().rank() as u64).wrapping_mul(0x2545_f491_4f6c_dd1d)
    }

    pub fn norm(&mut self, vector: Vector) -> f64 {
        let [gram] = self.measure([Products::real([vector])]);
        gram.norm(0)
    }

    /// The norm of a vector in double precision on each time slice.
    pub fn slice_norms(&mut self, vector: Vector, norms: &mut [f64]) {
        self.finish();
        self.problem.slice_squares(self.seed.route.form, self.bytes(vector), norms);
        self.problem.sum_over_ranks(norms);
        norms.iter_mut().for_each(|square| *square = square.sqrt());
    }

    /// Copies `factor` times a vector of the seed's form into another precision, at once.
    pub fn convert(&mut self, from: (Vector, Float), factor: f64, to: (Vector, Float)) {
        self.finish();
        let [from, to] = [from, to].map(|(vector, float)| (self.bytes(vector), float));
        self.problem.convert(self.seed.route.form, from, factor, to);
    }

    /// Runs the queue.
    pub fn finish(&mut self) {
        if self.pending.is_some() || !self.program.is_empty() {
            self.measure([]);
        }
    }

    /// Replaces each real number of a vector by a function of its index and value, at once.
    pub fn map(&mut self, vector: Vector, new: impl Fn(usize, f64) -> f64 + Sync) {
        self.finish();
        let (float, numbers) = (self.space.float, self.bytes(vector));
        let count = self.space.reals();
        self.problem.engine().team().split(count, &|run| {
            if float == Float::F32 {
                let cells = numbers.cast::<f32>().slice(run.clone()).cells();
                run.zip(cells).for_each(|(i, x)| x.set(new(i, x.get().into()) as f32));
            } else {
                let cells = numbers.cast::<f64>().slice(run.clone()).cells();
                run.zip(cells).for_each(|(i, x)| x.set(new(i, x.get())));
            }
        });
    }
}

/// A number from -1 to 1 for each key, by the finalizer of SplitMix64.
pub(super) fn uniform(key: u64) -> f64 {
    let mut z = key.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    f64::from((z >> 32) as i32) / f64::from(i32::MAX)
}
