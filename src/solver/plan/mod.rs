//! The memory of a solve: how much it needs, known before it starts, and where each vector lies.

pub(super) mod model;
mod routes;
mod slots;

use num_complex::Complex64;

pub(super) use routes::Routes;
pub(super) use slots::{Fixed, Slots};

use super::krylov::{ANCHOR_VECTORS, RECORDED_ROWS, Row, Shift};
use super::operator::{Choice, Form, Mixing, Problem, Request, Route, Space, Symmetry};
use super::vectors::Room;
use super::{Method, Options};
use crate::error::{Error, ErrorKind, Result};
use crate::field::{Buffer, Region, available_memory, describe_bytes};
use crate::simd::Float;

/// The workspace: the fixed vectors, the solutions, and an arena that each run divides anew.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    pub window: usize,
    pub shortened: bool,
    /// The boldest that the memory allows.
    pub mixing: Mixing,
    pub fixed: Fixed,
    pub solutions: Slots,
    /// Bounds on the lists of any run.
    pub room: Room,
    /// For a source that fills everything, and for one that fills one section.
    routes: [Routes; 2],
    arena_bytes: usize,
    /// What the operator has yet to allocate.
    missing_bytes: usize,
}

impl Plan {
    /// A plan that serves any source and stores so many `solutions`, with
    /// the longest window that fits beside `held` bytes.
    pub fn new(
        problem: &dyn Problem,
        options: &Options,
        request: &Request,
        solutions: usize,
        held: usize,
    ) -> Result<Self> {
        if options.has_slice_rule() && problem.slices() == 0 {
            return Err(Error::unsupported(
                "a custom operator has no time slices to hold to a tolerance",
            ));
        }
        let choose = |section| problem.choose(&Request { section, ..*request });
        let choices = [choose(None)?, choose(Some(0))?];
        let shifts = request.shifts.len();
        let wish = match options.window {
            _ if choices.iter().all(|choice| !choice.form.is_shared()) => 1,
            Some(window) => window,
            None => default_window(shifts, choices[0].method.recipe().kept_vectors),
        };
        let mut plan = Self::with_window(problem, request, solutions, choices, wish);
        let ranks = problem.engine().ranks();
        // The system is asked only when memory has to grow. A tenth is left for all else.
        let grows = plan.workspace_bytes() > held || plan.missing_bytes > 0;
        let available = grows.then(|| available_memory(ranks.on_node())).flatten();
        let room =
            available.map_or(usize::MAX, |bytes| bytes / 10 * 9 + held).min(options.memory_limit);
        if request.mixing != Mixing::Off && ranks.any(plan.bytes() > room) {
            let request = Request { mixing: Mixing::Off, ..*request };
            return Self::new(problem, options, &request, solutions, held);
        }
        while plan.bytes() > room && plan.window > 1 {
            plan = Self::with_window(problem, request, solutions, choices, plan.window * 2 / 3);
            plan.shortened = true;
        }
        ranks.agree((plan.bytes() <= room).then_some(()).ok_or_else(|| {
            let cause = match room == options.memory_limit {
                true => format!("the memory limit is {room} bytes"),
                false => format!("only {} is available", describe_bytes(room)),
            };
            let message =
                format!("the solve needs {} of memory, and {cause}", describe_bytes(plan.bytes()));
            Error::new(ErrorKind::OutOfMemory, message)
        }))?;
        if ranks.count() > 1 && ranks.any(plan.shortened) {
            let window = ranks.gather(plan.window as f64).into_iter().fold(f64::MAX, f64::min);
            plan = Self::with_window(problem, request, solutions, choices, window as usize);
            plan.shortened = true;
        }
        Ok(plan)
    }

    fn with_window(
        problem: &dyn Problem,
        request: &Request,
        solutions: usize,
        choices: [Choice; 2],
        window: usize,
    ) -> Self {
        let shifts = request.shifts;
        let plain = problem.space(Form::PLAIN, Float::F64);
        let stride = Slots::stride(plain);
        let routes = choices.map(|choice| Routes::new(problem, choice, request));
        let mut plan = Self {
            window,
            shortened: false,
            mixing: request.mixing,
            fixed: Fixed::at_start(stride),
            solutions: Slots { first: Fixed::COUNT * stride, stride, count: solutions },
            room: Room { shifts: shifts.len(), blocks: plain.blocks(), ..Room::default() },
            routes,
            arena_bytes: stride,
            missing_bytes: problem.missing_bytes(routes.map(Routes::with_narrowed).as_flattened()),
        };
        if problem.symmetry(Form::PLAIN) >= Symmetry::Hermitian {
            plan.room.rows = RECORDED_ROWS;
        }
        plan.room.slices = problem.slices();
        let mut least_stride = stride;
        for routes in routes {
            // An iteration that breaks down has kept its vectors without ageing the window.
            let kept = routes.methods().map(|method| (window + 1) * method.recipe().kept_vectors);
            plan.room.kept = kept.fold(plan.room.kept, usize::max);
            for (run, Route { form, float }) in routes.all().into_iter().enumerate() {
                let (count, window) =
                    if run == 0 && form.is_shared() { (shifts.len(), window) } else { (1, 1) };
                let alone = routes.methods().map(|method| arena_vectors(method, shifts, 1, 1));
                let first = arena_vectors(routes.method, shifts, count, window);
                let mut vectors = alone.fold(first, usize::max);
                let space = problem.space(form, float);
                if routes.narrows(Route { form, float }) {
                    vectors = vectors.max(count) + ANCHOR_VECTORS;
                    let narrow = problem.space(form, Float::F32);
                    plan.room.blocks = plan.room.blocks.max(narrow.blocks());
                    least_stride = least_stride.min(Slots::stride(space) / 2);
                }
                plan.arena_bytes =
                    plan.arena_bytes.max(vectors.saturating_mul(Slots::stride(space)));
                plan.room.blocks = plan.room.blocks.max(space.blocks());
                least_stride = least_stride.min(Slots::stride(space));
            }
        }
        plan.room.vectors = Fixed::COUNT + solutions + plan.arena_bytes / least_stride;
        plan
    }

    pub fn workspace_bytes(&self) -> usize {
        self.solutions.end().saturating_add(self.arena_bytes)
    }

    pub fn bytes(&self) -> usize {
        let lists = self.room.rows * size_of::<Row>() + self.room.shifts * size_of::<Shift>();
        self.workspace_bytes().saturating_add(self.missing_bytes + lists)
    }

    pub fn arena(&self, space: Space) -> Slots {
        let stride = Slots::stride(space);
        Slots { first: self.solutions.end(), stride, count: self.arena_bytes / stride }
    }

    /// Allocates whatever `memory` and the operator lack, on every rank.
    pub fn reserve(&self, problem: &mut dyn Problem, memory: &mut Buffer<f64>) -> Result<()> {
        let allocated = self.allocate(problem, memory);
        problem.engine().ranks().agree(allocated)
    }

    fn allocate(&self, problem: &mut dyn Problem, memory: &mut Buffer<f64>) -> Result<()> {
        let len = self.workspace_bytes() / size_of::<f64>();
        if memory.len() < len {
            *memory = Buffer::default();
            let region = |bytes: usize, space: Space, in_a_slot: usize| Region {
                len: bytes / size_of::<f64>(),
                section: Slots::stride(space) / (in_a_slot * space.sections) / size_of::<f64>(),
            };
            // The first run does nearly all the work, so the arena is placed for its vectors.
            let Routes { first: Route { form, float }, mixing, .. } = self.routes[0];
            // If it changes to `f32` at its start, each half of a slot holds one.
            let in_a_slot = if mixing > Mixing::Late { 2 } else { 1 };
            let regions = [
                region(self.solutions.end(), problem.space(Form::PLAIN, Float::F64), 1),
                region(self.arena_bytes, problem.space(form, float), in_a_slot),
            ];
            *memory = Buffer::in_regions(problem.engine().team(), &regions, "the solve")?;
        }
        for Route { form, float } in self.routes.into_iter().flat_map(Routes::with_narrowed) {
            problem.reserve(form, float)?;
        }
        Ok(())
    }
}

/// The vectors of a run on `count` of the `shifts`, apart from their solutions.
pub(super) fn arena_vectors(
    method: Method,
    shifts: &[Complex64],
    count: usize,
    window: usize,
) -> usize {
    let recipe = method.recipe();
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
