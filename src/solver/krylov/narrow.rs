//! Takes a run from double to single precision without leaving its Krylov space.
//!
//! Rounding errs in proportion to what is still to be solved. So every vector of the run is rounded
//! where it lies, unknown to the method, and the later steps of each solution are added up apart, in
//! the half of a slot that this frees. One shift, the anchor, can go further than `f32` reaches: its
//! residual is kept in double precision too, and replaces the recursion's now and then (reliable
//! updates: Sleijpen and van der Vorst, Computing 56 (1996) 141).

use num_complex::Complex64;

use super::{Run, Shift, Stop, Task, hardest, inverse};
use crate::simd::{CACHE_LINE, Float};
use crate::solver::Outcome;
use crate::solver::operator::{Apply, Mixing, Route};
use crate::solver::plan::{Slots, model};
use crate::solver::vectors::{Seed, Vector, Vectors};

/// Vectors in `f32` are stored this many times too large, which centres their squares in its range.
const LENS: f64 = (1u64 << 40) as f64;
/// The least residual whose square `f32` then still holds.
pub(super) const DEEPEST_SINGLE: f64 = 1e-24;
/// The vectors that an anchor takes from the arena.
pub(crate) const ANCHOR_VECTORS: usize = 2;
/// A run that has gained this many digits knows its pace better than the operator does.
const TELLING_DIGITS: f64 = 3.0;
/// With so many inner products lost in the rounding of `f32`, it is no accident. BiCGstab's are like
/// that beyond the critical mass.
const FEW_LOST_PRODUCTS: usize = 2;

/// How a run in double precision may change to single.
#[derive(Clone, Copy)]
pub(crate) struct Narrowing {
    pub mixing: Mixing,
    /// Whether it changes even where too few sweeps are left to repay that.
    pub insists: bool,
    /// A vector that the run may overwrite.
    pub spare: Vector,
}

/// The shift whose residual is kept in double precision.
#[derive(Clone, Copy)]
pub(super) struct Anchor {
    pub shift: usize,
    /// As of the last update.
    pub residual: Vector,
    pub product: Vector,
    /// The largest norm of the residual since then.
    pub peak: f64,
    /// The iterations that its shift had then taken.
    pub updated_at: usize,
}

/// A run's way through the precisions.
#[derive(Clone, Copy)]
pub(super) struct Descent {
    pub narrowing: Narrowing,
    pub arena: Slots,
    pub anchor: Option<Anchor>,
    /// The norm of the source, and the count of sweeps, when the run began.
    pub first_norm: f64,
    pub first_sweep: usize,
    /// The inner products that `f32` has lost in its rounding, or would have.
    pub lost_products: usize,
}

impl Descent {
    /// For a run whose source has not yet been touched. An anchor's vectors leave the arena.
    pub fn new(task: &Task, vectors: &Vectors) -> Option<Self> {
        let narrowing = task.narrowing.filter(|_| task.keep_best.is_none())?;
        let (mut arena, mut anchor) = (task.arena, None);
        if narrowing.mixing == Mixing::Anchored && task.recipe.takes_new_residual {
            let index = hardest(task.goals, task.spectrum)?.index;
            let shift = task.goals.iter().position(|goal| goal.index == index)?;
            let [residual, product] = arena.take_last::<ANCHOR_VECTORS>();
            anchor = Some(Anchor { shift, residual, product, peak: 0.0, updated_at: 0 });
        }
        let first_sweep = vectors.tally.sweeps;
        Some(Self { narrowing, arena, anchor, first_norm: 0.0, first_sweep, lost_products: 0 })
    }
}

impl Run<'_, '_> {
    /// The run's descent, if it has changed to single precision.
    pub(super) fn narrowed(&self) -> Option<Descent> {
        self.descent.filter(|_| self.vectors.space().float == Float::F32)
    }

    /// Call between iterations, when each vector that is not free has a value.
    pub(super) fn narrow_if_due(&mut self) {
        let Some(descent) = self.descent.filter(|_| self.narrowed().is_none()) else { return };
        if descent.narrowing.mixing > Mixing::Late || self.is_ripe(descent) {
            self.narrow(descent);
        }
    }

    fn pace(&self, shift: &Shift, descent: Descent) -> f64 {
        let digits = (descent.first_norm / shift.residual).log10();
        let seen = (self.vectors.tally.sweeps - descent.first_sweep) as f64 / digits.max(1.0);
        if digits < TELLING_DIGITS { seen.max(shift.goal.pace) } else { seen }
    }

    fn drift(&self, shift: &Shift, descent: Descent) -> f64 {
        model::drift(self.pace(shift, descent))
    }

    /// Whether single precision can take every live shift to its target, and is worth changing to.
    fn is_ripe(&mut self, descent: Descent) -> bool {
        let live = || self.shifts.iter().filter(|shift| shift.history.is_live());
        let in_reach = |shift: &Shift| {
            shift.residual * self.drift(shift, descent) <= shift.goal.slack * shift.goal.target
                && shift.goal.target > DEEPEST_SINGLE
        };
        let to_go = |s: &Shift| self.pace(s, descent) * (s.residual / s.goal.target).log10();
        // The drift of a sum shows only in a solution that is stored.
        if !live().all(in_reach) || live().all(|shift| shift.goal.weight.is_some()) {
            return false;
        }
        let sweeps = live().map(to_go).fold(0.0, f64::max);
        let wins =
            model::repays(sweeps, live().count()) && descent.lost_products < FEW_LOST_PRODUCTS;
        (descent.narrowing.insists || wins) && self.slices_are_ripe(descent)
    }

    /// The same for each slice. A shift that is not ready gets less slack, and is looked at again.
    fn slices_are_ripe(&mut self, descent: Descent) -> bool {
        for index in 0..self.shifts.len() {
            let shift = &self.shifts[index];
            let Some(bound) = shift.goal.slice_bound.filter(|_| shift.history.is_live()) else {
                continue;
            };
            if shift.history.iterations == 0 {
                return false;
            }
            let drift = self.drift(shift, descent);
            let excess = drift * self.excess(index, bound) / model::SLACK;
            if excess > 1.0 {
                let shift = &mut self.shifts[index];
                let ripe_at = shift.residual / (2.0 * excess).min(1e3);
                shift.goal.slack = ripe_at * drift / shift.goal.target;
                return false;
            }
        }
        true
    }

    fn narrow(&mut self, Descent { narrowing, arena, anchor, .. }: Descent) {
        self.flush();
        if let Some(anchor) = anchor {
            self.vectors.set(anchor.residual, &[(self.shifts[anchor.shift].c, self.residual)]);
        }
        let wide = self.vectors.seed();
        let route = Route { float: Float::F32, ..wide.route };
        self.vectors.switch_to(Seed { route, lens: LENS, ..wide });
        for vector in arena.iter().filter(|vector| !self.free.contains(vector)) {
            self.vectors.convert((vector, Float::F64), LENS, (narrowing.spare, Float::F32));
            self.vectors.set(vector, &[(1.0, narrowing.spare)]);
        }
        let half = self.vectors.space().bytes().next_multiple_of(CACHE_LINE);
        let mut sum = None;
        for (shift, slot) in self.shifts.iter_mut().zip(arena.iter()).filter(|(s, _)| s.rows > 0) {
            let own = Vector(slot.0 + half);
            shift.own[0] = if shift.goal.weight.is_some() { *sum.get_or_insert(own) } else { own };
            if shift.own[0] == own {
                shift.later_steps = Some(own);
                self.vectors.set::<f64>(own, &[]);
            }
        }
    }

    /// The same operator in double precision.
    pub(super) fn wide_seed(&self) -> Seed {
        let seed = self.vectors.seed();
        Seed { route: Route { float: Float::F64, ..seed.route }, lens: 1.0, ..seed }
    }

    /// Copies a vector in `f32` into the spare one, in `f64`.
    pub(super) fn widen(&mut self, vector: Vector, descent: Descent) -> Vector {
        let spare = descent.narrowing.spare;
        self.vectors.convert((vector, Float::F32), LENS.recip(), (spare, Float::F64));
        spare
    }

    /// Adds a shift's later steps to its solution, and returns them. The seed must be wide.
    fn gather(&mut self, index: usize, descent: Descent) -> Option<Vector> {
        let steps = self.widen(self.shifts[index].later_steps?, descent);
        let solution = self.shifts[index].goal.solution;
        self.vectors.set(solution, &[(1.0, solution), (1.0, steps)]);
        Some(steps)
    }

    /// At the end of a run, after its last flush: leaves every solution whole.
    pub(super) fn gather_all(&mut self) {
        let Some(descent) = self.narrowed() else { return };
        self.vectors.switch_to(self.wide_seed());
        for index in 0..self.shifts.len() {
            self.gather(index, descent);
        }
    }

    /// Whether a run in `f32` keeps breaking down, with no digit gained since it last started.
    pub(super) fn lacks_digits(&mut self) -> bool {
        self.narrowed().is_some_and(|descent| descent.lost_products >= FEW_LOST_PRODUCTS)
            && self.shifts().any(|shift| shift.residual > shift.history.start / 10.0)
    }

    /// Makes a reliable update, if one is due.
    pub(super) fn hold_anchor(&mut self) -> Result<(), Stop> {
        let Some(descent) = self.narrowed() else { return Ok(()) };
        let Some(mut anchor) = descent.anchor else { return Ok(()) };
        let shift = &self.shifts[anchor.shift];
        let (recursive, goal) = (shift.residual, shift.goal);
        anchor.peak = anchor.peak.max(recursive);
        let harmless = anchor.peak * self.drift(shift, descent) <= goal.slack * goal.target;
        let is_stale = shift.history.iterations >= anchor.updated_at + model::UPDATE_WITHIN;
        // The rule for slices is judged by the solution in double precision.
        let due = match goal.slice_bound {
            Some(_) if recursive <= goal.target => true,
            None if harmless => false,
            _ => recursive < model::UPDATE_AT * anchor.peak || is_stale && self.is_positive(),
        };
        let mut result = Ok(());
        if due && shift.history.is_live() {
            let norm = self.update_anchor(anchor, descent);
            let shift = &mut self.shifts[anchor.shift];
            if norm.is_nan() || norm > 2.0 * recursive {
                // The recursion has lost touch. It starts again, if it has gained anything.
                result = Err(Stop::WrongSeed);
                if norm.is_nan() || norm > anchor.peak / 2.0 {
                    shift.history.outcome = Some(Outcome::Stagnation);
                }
            }
            (shift.residual, anchor.peak) = (norm, norm);
            anchor.updated_at = shift.history.iterations;
        }
        self.descent = Some(Descent { anchor: Some(anchor), ..descent });
        result
    }

    /// Replaces the seed's residual by the anchor's, and returns the norm of that.
    ///
    /// Only the new steps are applied to. So the residual can fall below the rounding of the
    /// source, as it does in double precision, and as the tail of a heavy propagator needs.
    fn update_anchor(&mut self, anchor: Anchor, descent: Descent) -> f64 {
        if self.window.age > 0 {
            self.flush();
        }
        self.ritz.pause();
        let Anchor { shift: index, residual, product, .. } = anchor;
        let (narrow, Shift { c, goal, own, .. }) = (self.vectors.seed(), &self.shifts[index]);
        let (to_seed, eta, later_steps) = (inverse(*c), goal.eta, own[0]);
        self.vectors.switch_to(Seed { shift: eta, ..self.wide_seed() });
        if let Some(steps) = self.gather(index, descent) {
            self.vectors.apply(Apply::Operator, steps, product);
            self.vectors.set(residual, &[(1.0, residual), (-1.0, product)]);
        }
        self.vectors.set::<Complex64>(product, &[(to_seed, residual)]);
        let norm = self.vectors.norm(residual);
        self.vectors.switch_to(narrow);
        self.vectors.convert((product, Float::F64), LENS, (self.residual, Float::F32));
        self.vectors.set::<f64>(later_steps, &[]);
        norm
    }
}
