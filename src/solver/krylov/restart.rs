//! Runs a method to the end: picks the seed, and starts again after a breakdown or a wrong seed.
//!
//! All residuals lie along the seed's, so a restart from it keeps the shifts in one Krylov space.

use num_complex::Complex64;

use super::narrow::Descent;
use super::stopping::History;
use super::{Budget, Goal, Narrowing, Patience, Run, Scratch, Shift, Stop, X};
use crate::solver::caller::report::Outcome;
use crate::solver::methods::{Recipe, mr};
use crate::solver::operator::{Form, Route, Spectrum, Symmetry};
use crate::solver::plan::Slots;
use crate::solver::vectors::{Seed, Vector, Vectors};

/// A run ends after this many breakdowns in a row with next to no iteration between them.
const MAX_FUTILE_RESTARTS: usize = 6;

/// The shift that moves the spectrum nearest to zero.
pub(crate) fn hardest(goals: &[Goal], spectrum: Spectrum) -> Option<&Goal> {
    let distance = |goal: &Goal| (spectrum.centre + goal.eta).norm();
    // Tiny shifts vanish beside the centre, so their own order breaks the tie.
    goals
        .iter()
        .min_by(|a, b| distance(a).total_cmp(&distance(b)).then(a.eta.re.total_cmp(&b.eta.re)))
}

/// The seed that serves `eta` best. A method that needs a symmetry needs a real one.
fn seed_for(eta: Complex64, recipe: &Recipe, symmetry: Symmetry) -> Complex64 {
    match symmetry {
        _ if recipe.needs == Symmetry::General || eta.im == 0.0 => eta,
        Symmetry::Positive => eta.re.max(0.0).into(),
        _ => eta.re.into(),
    }
}

/// Shifted systems with one source.
pub(crate) struct Task<'t> {
    pub recipe: &'t Recipe,
    pub route: Route,
    pub spectrum: Spectrum,
    pub goals: &'t [Goal],
    /// The vectors to work in. The first holds the source.
    pub arena: Slots,
    pub window: usize,
    pub patience: Patience,
    /// For a lone goal with a window of 1: a vector in which to save the best iterate.
    pub keep_best: Option<Vector>,
    /// For a route in double precision. The arena must then have a slot for each goal.
    pub narrowing: Option<Narrowing>,
}

/// Solves as far as the recursion can tell. Returns the factor that the solutions still lack, and
/// the goals' shifts with their histories.
pub(crate) fn solve_shifted<'s, 'a>(
    task: &Task,
    vectors: &mut Vectors<'a>,
    budget: &mut Budget<'a>,
    scratch: &'s mut Scratch,
) -> (f64, &'s [Shift]) {
    let Scratch { shifts, window, free, ritz, profile } = scratch;
    let shifts = &mut shifts[..task.goals.len()];
    for (shift, &goal) in shifts.iter_mut().zip(task.goals) {
        (shift.goal, shift.history, shift.c) = (goal, History::new(), Complex64::ONE);
        (shift.own[0], shift.rows, shift.later_steps) = (goal.solution, 1, None);
        shift.reset_columns(0);
    }
    window.clear();

    // A power of two brings the operator to order 1, and changes no bit of the result.
    let eta = hardest(task.goals, task.spectrum).map_or(Complex64::ZERO, |goal| goal.eta);
    let size = (task.spectrum.centre + eta).norm().max(task.spectrum.radius);
    let scale = if size.is_normal() { (-size.log2().floor().min(1020.0)).exp2() } else { 1.0 };
    let symmetry = vectors.problem.symmetry(task.route.form);
    let shift = seed_for(eta, task.recipe, symmetry);
    vectors.switch_to(Seed { route: task.route, scale, shift, lens: 1.0 });
    let mut len = [vectors.space().reals() as f64 / 2.0];
    vectors.problem.sum_over_ranks(&mut len);

    let mut run = Run {
        wait: budget.wait(task.patience, symmetry, len[0]),
        salt: budget.spent() as u64,
        started_at: budget.spent(),
        descent: Descent::new(task, vectors),
        vectors,
        budget,
        shifts,
        window,
        free,
        ritz,
        profile,
        window_length: task.window,
        residual: task.arena.get(0),
        seed_norm: 1.0,
        root_len: len[0].sqrt(),
        best: task.keep_best.map(|saved| (saved, f64::INFINITY)),
    };
    run.until_done(task);
    (scale, &scratch.shifts[..task.goals.len()])
}

impl Run<'_, '_> {
    fn until_done(&mut self, task: &Task) {
        let mut futile = 0;
        while futile < MAX_FUTILE_RESTARTS {
            let before = self.budget.spent();
            let r = self.start(task);
            // Only the plain form has the spectrum of A, or on one section a part of it.
            if (Form { section: None, ..task.route.form }) == Form::PLAIN {
                self.ritz.open();
            }
            let Err(stop) = (task.recipe.solve)(self, r);
            let seed = self.vectors.seed();
            self.ritz.close(seed.scale, seed.shift.re);
            if stop == Stop::Done || stop == Stop::Breakdown && self.lacks_digits() {
                break;
            }
            futile = if self.budget.spent() < before + 3 { futile + 1 } else { 0 };
            self.close_gaps();
            if stop == Stop::WrongSeed {
                self.choose_seed(task);
            } else {
                // The γ5 forms would break down again on the same residual, so change it.
                let r = self.start(task);
                if mr::steps(self, r, futile.max(1)) == Err(Stop::Done) {
                    break;
                }
            }
        }

        let outcome = self.budget.exhausted().unwrap_or(Outcome::Stagnation);
        self.shifts().for_each(|shift| shift.history.outcome = Some(outcome));
        self.flush();
        self.gather_all();
        if let (Some((saved, best)), [shift]) = (self.best, &*self.shifts)
            && best.is_finite()
        {
            self.vectors.set(shift.goal.solution, &[(1.0, saved)]);
        }
        self.vectors.finish();
    }

    /// Gives every live shift a fresh state, and returns the seed's residual, normalized.
    fn start(&mut self, task: &Task) -> Vector {
        if self.shifts.iter().any(|shift| shift.history.iterations > 0) {
            self.flush();
        }
        let r = self.residual;
        let norm = self.vectors.norm(r);
        self.vectors.set(r, &[(norm.recip(), r)]);
        self.window.clear();
        self.free.clear();
        let arena = self.descent.map_or(task.arena, |descent| descent.arena);
        self.free.extend(arena.iter().rev().filter(|&vector| vector != r));
        self.shifts.iter_mut().for_each(|shift| shift.rows = shift.rows.min(1));
        (self.seed_norm, self.started_at) = (1.0, self.budget.spent());
        self.salt += 1;

        for shift in self.shifts() {
            shift.c *= norm;
            shift.residual = shift.c.norm();
            shift.history.start = shift.residual;
        }
        self.judge();
        if let Some(descent) = self.descent.as_mut().filter(|descent| descent.first_norm == 0.0) {
            descent.first_norm = norm;
            if self.shifts().next().is_some() {
                self.narrow_if_due();
            }
        }

        let seed = self.vectors.seed();
        let mut seed_is_free = task.recipe.updates_seed_directly && task.window == 1;
        for shift in self.shifts.iter_mut() {
            // The difference of two enormous shifts may overflow before it is scaled.
            shift.sigma = seed.scale * shift.goal.eta - seed.scale * seed.shift;
            (shift.q, shift.gap) = (Complex64::ONE, Default::default());
            let live = shift.history.is_live();
            shift.is_seed = live && seed_is_free && shift.goal.eta == seed.shift;
            seed_is_free &= !shift.is_seed;
            if live {
                shift.rows = if shift.is_seed { 1 } else { task.recipe.shift_vectors };
                for own in &mut shift.own[1..shift.rows] {
                    *own = self.free.pop().expect("the arena has room for every shift");
                }
                shift.reset_columns(usize::from(shift.history.iterations > 0));
            }
        }
        r
    }

    /// Moves each solution to the iterate whose residual lies along the seed's.
    fn close_gaps(&mut self) {
        self.shifts().for_each(|shift| shift.add(X, shift.gap));
    }

    /// Makes the shift that is furthest from its target the seed.
    fn choose_seed(&mut self, task: &Task) {
        let to_go = |shift: &Shift| shift.residual / shift.goal.target;
        let worst = self.shifts().max_by(|a, b| to_go(a).total_cmp(&to_go(b)));
        if let Some(eta) = worst.map(|shift| shift.goal.eta) {
            let shift = seed_for(eta, task.recipe, self.vectors.problem.symmetry(task.route.form));
            self.vectors.switch_to(Seed { shift, ..self.vectors.seed() });
        }
    }
}
