//! What a method works with. It states the recurrences; memory, fusion and stopping happen here.

use num_complex::Complex64;

use super::narrow::Descent;
use super::ritz::Recorder;
use super::slices::Profile;
use super::window::Window;
use super::{Budget, Column, Row, Shift};
use crate::simd::Float;
use crate::solver::caller::report::Outcome;
use crate::solver::operator::{Apply, Symmetry};
use crate::solver::vectors::{Gram, MAX_ROWS, Products, Room, Vector, Vectors, uniform};

/// Why a method returns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stop {
    /// No shift is live, or no iteration is left.
    Done,
    /// The next step would divide by zero.
    Breakdown,
    /// The seed is of no more use to the shifts that are left.
    WrongSeed,
}

/// The lists of a run, which keep their capacity for the next.
#[derive(Default)]
pub(crate) struct Scratch {
    pub(super) shifts: Vec<Shift>,
    pub(super) window: Window,
    pub(super) free: Vec<Vector>,
    pub ritz: Recorder,
    pub profile: Profile,
}

impl Scratch {
    pub(in crate::solver) fn reserve(&mut self, room: Room) {
        self.shifts.resize_with(self.shifts.len().max(room.shifts), Shift::default);
        for shift in &mut self.shifts[..room.shifts] {
            shift.columns.clear();
            shift.columns.reserve(MAX_ROWS + room.kept);
        }
        self.window.reserve(room);
        self.free.clear();
        self.free.reserve(room.vectors);
        self.ritz.reserve(room.rows);
        self.profile.resize(room.slices);
    }
}

pub(crate) struct Run<'r, 'a> {
    pub(super) vectors: &'r mut Vectors<'a>,
    pub(super) budget: &'r mut Budget<'a>,
    pub(super) shifts: &'r mut [Shift],
    pub(super) window: &'r mut Window,
    pub(super) free: &'r mut Vec<Vector>,
    pub(super) ritz: &'r mut Recorder,
    pub(super) profile: &'r mut Profile,
    pub(super) window_length: usize,
    /// The iterations for which a residual may stand still.
    pub(super) wait: usize,
    /// The seed's residual at the last `proceed`, from which a restart goes on.
    pub(super) residual: Vector,
    /// Its norm, relative to the last start or restart.
    pub(super) seed_norm: f64,
    /// The square root of the number of elements of a vector, over all ranks.
    pub(super) root_len: f64,
    /// The iterations that had been spent at the last start or restart.
    pub(super) started_at: usize,
    /// Changes the shadow residual from one attempt to the next.
    pub(super) salt: u64,
    /// For a lone shift with a window of 1: where its best iterate is saved, and its residual.
    pub(super) best: Option<(Vector, f64)>,
    /// Set if the run may change to single precision.
    pub(super) descent: Option<Descent>,
}

impl Run<'_, '_> {
    /// A vector with no value yet.
    pub fn vector(&mut self) -> Vector {
        self.free.pop().expect("each method declares how many vectors it needs")
    }

    /// A pseudo-random vector of length about 1, which no symmetry makes orthogonal to a residual.
    pub fn shadow(&mut self) -> Vector {
        let (shadow, salt) = (self.vector(), self.salt);
        let size = self.vectors.seed().lens / self.root_len;
        let salt = (salt << 40).wrapping_add(self.vectors.salt_of_rank());
        self.vectors.map(shadow, |index, _| size * uniform(salt.wrapping_add(index as u64)));
        shadow
    }

    /// The new value of `vector`: in its place, or in another if the window still needs the old.
    #[must_use]
    pub fn update<C: Into<Complex64> + Copy, const N: usize>(
        &mut self,
        vector: Vector,
        terms: [(C, Vector); N],
    ) -> Vector {
        let needed = self.shifts.iter().any(|shift| shift.rows > 0 && !shift.is_seed);
        let target = if needed && self.window.retire(vector) { self.vector() } else { vector };
        self.vectors.set(target, &terms);
        target
    }

    /// `output = A input`, where A is the seed's operator.
    pub fn apply(&mut self, input: Vector, output: Vector) {
        self.vectors.apply(Apply::Operator, input, output);
    }

    pub fn apply_adjoint(&mut self, input: Vector, output: Vector) {
        self.vectors.apply(Apply::Adjoint, input, output);
    }

    pub fn measure<const N: usize>(&mut self, products: [Products; N]) -> [Gram; N] {
        self.vectors.measure(products)
    }

    /// Whether the inner product of two vectors with these norms is lost in its own rounding.
    pub fn vanishes(&mut self, product: Complex64, norms: f64) -> bool {
        let noise = norms * (16.0 / self.root_len).min(4.0);
        let is_lost =
            |float: Float| !(product.is_finite() && product.norm() > float.epsilon() * noise);
        if let Some(descent) = &mut self.descent {
            descent.lost_products += usize::from(is_lost(Float::F32));
        }
        is_lost(self.vectors.space().float)
    }

    /// The present value of a seed vector, for the shifts' updates in this iteration.
    pub fn keep(&mut self, vector: Vector) -> Column {
        self.window.keep(vector, self.shifts)
    }

    /// As `keep`, for a vector that only the seed's own solution needs.
    pub fn keep_for_seed(&mut self, vector: Vector) -> Column {
        let needed = self.shifts().any(|shift| shift.is_seed);
        if needed { self.keep(vector) } else { Column::default() }
    }

    /// Whether the seed's operator is known to be positive definite.
    pub fn is_positive(&self) -> bool {
        let seed = self.vectors.seed();
        self.vectors.problem.symmetry(seed.route.form) == Symmetry::Positive && seed.shift.re >= 0.0
    }

    /// Takes the next row of a Hermitian operator's Lanczos matrix.
    pub fn record(&mut self, row: Row) {
        self.ritz.push(row, self.vectors.space().float.epsilon());
    }

    /// The live shifts.
    pub fn shifts(&mut self) -> impl Iterator<Item = &mut Shift> {
        self.shifts.iter_mut().filter(|shift| shift.history.is_live())
    }

    /// Call when every shift has its new residual, and before the seed's residual is overwritten.
    pub fn end_iteration(&mut self, seed_norm: f64) {
        self.seed_norm = seed_norm;
        self.budget.spend(self.shifts, self.vectors);
        self.judge();
        self.window.age += 1;
        if self.window.age >= self.window_length {
            self.flush();
        }
        if let (Some((saved, best)), [shift]) = (&mut self.best, &*self.shifts)
            && shift.residual < *best
        {
            *best = shift.residual;
            self.vectors.set(*saved, &[(1.0, shift.goal.solution)]);
        }
    }

    /// Call between iterations, with the seed's residual, of which each shift's is c times.
    pub fn proceed(&mut self, residual: Vector) -> Result<(), Stop> {
        self.residual = residual;
        let held = self.hold_anchor();
        self.inspect_slices();
        if self.shifts().next().is_none() || self.budget.exhausted().is_some() {
            return Err(Stop::Done);
        }
        held?;
        if self.budget.spent() > self.started_at {
            self.narrow_if_due();
        }
        // A seed far ahead of a shift will underflow, and one that has failed misleads them all.
        let far_ahead = self.seed_norm / self.vectors.space().float.epsilon().sqrt();
        let behind = self.shifts().any(|shift| shift.residual > far_ahead * shift.history.start);
        if behind || self.seed_has_failed() { Err(Stop::WrongSeed) } else { Ok(()) }
    }

    fn seed_has_failed(&self) -> bool {
        let mut seeds = self.shifts.iter().filter(|shift| shift.sigma == Complex64::ZERO);
        seeds.any(|shift| shift.history.outcome == Some(Outcome::Stagnation))
    }

    pub(super) fn judge(&mut self) {
        let (wait, epsilon) = (self.wait, self.vectors.space().float.epsilon());
        for shift in self.shifts() {
            shift.history.judge(shift.residual, &shift.goal, wait, epsilon);
        }
    }

    pub(super) fn flush(&mut self) {
        self.window.flush(self.shifts, self.vectors, self.free);
    }
}
