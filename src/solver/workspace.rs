//! The memory of a solve: how much it needs, known before it starts, and where each vector lies.

use num_complex::Complex64;

use super::problem::{Choice, Form, Problem, Request, Space, Symmetry};
use super::vectors::{Room, Vector};
use super::{Options, Precision};
use crate::error::{Error, ErrorKind, Result};
use crate::field::{Buffer, available_memory, describe_bytes};

/// The source, a residual, and two vectors in which solutions are formed and tried.
const FIXED_VECTORS: usize = 4;

/// Vectors at equal distances.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slots {
    first: usize,
    stride: usize,
    count: usize,
}

impl Slots {
    /// Each vector starts 13 cache lines further into a page than the last. Otherwise the dozens
    /// that a window reads side by side would all compete for the same cache sets.
    fn stride(space: Space) -> usize {
        space.bytes().next_multiple_of(4096) + 13 * 64
    }

    pub fn get(self, index: usize) -> Vector {
        assert!(index < self.count);
        Vector(self.first + index * self.stride)
    }

    pub fn iter(self) -> impl DoubleEndedIterator<Item = Vector> {
        (0..self.count).map(move |index| self.get(index))
    }

    fn end(self) -> usize {
        self.first.saturating_add(self.count.saturating_mul(self.stride))
    }
}

/// What a solve has to hold.
pub(super) struct Demand<'a> {
    pub request: Request<'a>,
    /// The solutions that are stored.
    pub solutions: usize,
}

impl<'a> Demand<'a> {
    /// Refuses options and shifts that make no sense.
    pub fn of(options: &'a Options, shifts: &'a [Complex64]) -> Result<Self> {
        options.check(shifts.len())?;
        if let Some(bad) = shifts.iter().find(|shift| !shift.is_finite()) {
            return Err(Error::invalid(format!("the shift {bad} is not finite")));
        }
        let &Options { method, precondition, precision, max_iterations, .. } = options;
        let tolerances = options.tolerance_list();
        let request = Request {
            method,
            precondition,
            precision,
            shifts,
            tolerances,
            max_iterations,
            section: None,
        };
        Ok(Self { request, solutions: shifts.len() })
    }
}

/// The workspace: the fixed vectors, the solutions, and an arena that each run divides anew.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    pub window: usize,
    pub shortened: bool,
    pub fixed: Slots,
    pub solutions: Slots,
    choices: [Choice; 2],
    arena_bytes: usize,
    /// What the operator has yet to allocate.
    missing_bytes: usize,
}

impl Plan {
    /// A plan that serves any source, with the longest window that fits beside `held` bytes.
    pub fn new(
        problem: &dyn Problem,
        options: &Options,
        demand: &Demand,
        held: usize,
    ) -> Result<Self> {
        let choices = choices(problem, demand)?;
        let shifts = demand.request.shifts.len();
        let wish = match options.window {
            _ if choices.iter().all(|choice| !choice.form.is_shared()) => 1,
            Some(window) => window,
            None => default_window(shifts, choices[0].method.recipe().kept_vectors),
        };
        let mut plan = Self::with_window(problem, demand, choices, wish);
        // The system is asked only when memory has to grow. A tenth is left for all else.
        let grows = plan.workspace_bytes() > held || plan.missing_bytes > 0;
        let available = grows.then(available_memory).flatten();
        let room =
            available.map_or(usize::MAX, |bytes| bytes / 10 * 9 + held).min(options.memory_limit);
        while plan.bytes() > room && plan.window > 1 {
            plan = Self::with_window(problem, demand, choices, plan.window * 2 / 3);
            plan.shortened = true;
        }
        if plan.bytes() > room {
            let (need, room) = (describe_bytes(plan.bytes()), describe_bytes(room));
            let message = format!("the solve needs {need} of memory, and only {room} is available");
            return Err(Error::new(ErrorKind::OutOfMemory, message));
        }
        Ok(plan)
    }

    fn with_window(
        problem: &dyn Problem,
        demand: &Demand,
        choices: [Choice; 2],
        window: usize,
    ) -> Self {
        let Request { shifts, precision, .. } = demand.request;
        let stride = Slots::stride(problem.space(Form::PLAIN, false));
        let fixed = Slots { first: 0, stride, count: FIXED_VECTORS };
        let solutions = Slots { first: fixed.end(), stride, count: demand.solutions };
        let all_forms = choices.map(|choice| forms(problem, choice, precision));
        let (mut arena_bytes, missing_bytes) =
            (stride, problem.missing_bytes(all_forms.as_flattened()));
        for (choice, forms) in choices.into_iter().zip(all_forms) {
            for (run, (form, single)) in forms.into_iter().enumerate() {
                let (count, window) =
                    if run == 0 && form.is_shared() { (shifts.len(), window) } else { (1, 1) };
                let vectors = arena_vectors(choice, shifts, count, window);
                let stride = Slots::stride(problem.space(form, single));
                arena_bytes = arena_bytes.max(vectors.saturating_mul(stride));
            }
        }
        Self { window, shortened: false, fixed, solutions, choices, arena_bytes, missing_bytes }
    }

    fn workspace_bytes(&self) -> usize {
        self.solutions.end().saturating_add(self.arena_bytes)
    }

    pub fn bytes(&self) -> usize {
        self.workspace_bytes().saturating_add(self.missing_bytes)
    }

    pub fn arena(&self, space: Space) -> Slots {
        let stride = Slots::stride(space);
        Slots { first: self.solutions.end(), stride, count: self.arena_bytes / stride }
    }

    pub fn room(&self, problem: &dyn Problem, demand: &Demand) -> Room {
        let mut room = Room { shifts: demand.request.shifts.len(), ..Room::default() };
        for choice in self.choices {
            // An iteration that breaks down has kept its vectors without ageing the window.
            room.kept = room.kept.max((self.window + 1) * choice.method.recipe().kept_vectors);
            for (form, single) in forms(problem, choice, demand.request.precision) {
                let arena = self.arena(problem.space(form, single));
                room.vectors = room.vectors.max(FIXED_VECTORS + self.solutions.count + arena.count);
                room.blocks = room.blocks.max(problem.space(form, single).blocks());
            }
        }
        room.blocks = room.blocks.max(problem.space(Form::PLAIN, false).blocks());
        room
    }

    /// Allocates whatever `memory` and the operator lack.
    pub fn reserve(
        &self,
        problem: &mut dyn Problem,
        demand: &Demand,
        memory: &mut Buffer<f64>,
    ) -> Result<()> {
        let len = self.workspace_bytes() / size_of::<f64>();
        if memory.len() < len {
            *memory = Buffer::default();
            let sections = self.workspace_bytes() / self.fixed.stride
                * problem.space(Form::PLAIN, false).sections;
            *memory = Buffer::zeros(problem.engine().team(), len, sections, "the solve")?;
        }
        for choice in self.choices {
            for (form, single) in forms(problem, choice, demand.request.precision) {
                problem.reserve(form, single)?;
            }
        }
        Ok(())
    }
}

/// The choices for a source that fills everything, and for one that fills one section.
fn choices(problem: &dyn Problem, demand: &Demand) -> Result<[Choice; 2]> {
    let choose = |section| problem.choose(&Request { section, ..demand.request });
    Ok([choose(None)?, choose(Some(0))?])
}

/// The form and the precision of the first run, of refinement, of refinement for a shift that the
/// corrector cannot take, and of the last resort.
pub(super) fn forms(
    problem: &dyn Problem,
    choice: Choice,
    precision: Precision,
) -> [(Form, bool); 4] {
    let single = precision != Precision::Double;
    let whole = Form::of(choice.form.precondition);
    let last = if choice.method.fits(problem.symmetry(Form::PLAIN)) { Form::PLAIN } else { whole };
    [
        (choice.form, single),
        (choice.corrector, single),
        (whole, single),
        (last, precision == Precision::Single),
    ]
}

/// The vectors of a run on `count` of the `shifts`, apart from their solutions.
fn arena_vectors(choice: Choice, shifts: &[Complex64], count: usize, window: usize) -> usize {
    let recipe = choice.method.recipe();
    let seed_is_a_shift = recipe.needs == Symmetry::General || shifts.iter().all(|s| s.im == 0.0);
    let direct = recipe.updates_seed_directly && window == 1 && seed_is_a_shift;
    match count.saturating_sub(usize::from(direct)) {
        0 => recipe.seed_vectors,
        riders => {
            recipe.seed_vectors + riders * (recipe.shift_vectors - 1) + window * recipe.kept_vectors
                - 1
        }
    }
}

/// A flush streams each shift's vectors once, so the window grows with the shifts. Past 32 kept
/// vectors, the strip of them that a flush works on no longer fits the L1 cache.
fn default_window(shifts: usize, kept_vectors: usize) -> usize {
    if shifts < 2 { 1 } else { (2 * shifts).clamp(4, 32 / kept_vectors) }
}
