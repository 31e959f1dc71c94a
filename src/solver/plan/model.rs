//! What the ways to a tolerance should cost, and how far single precision can be trusted.
//!
//! A cost is in sweeps of the best form for one shift, in double precision. A **pace** is the sweeps
//! that gain one digit. Only sizes and sums that all ranks share go in, and no timing.

use crate::solver::operator::Mixing;

/// The cost of a sweep in single precision.
const SINGLE: f64 = 0.5;
/// The factor by which single precision delays a run that gains all its digits in it.
const DELAY: f64 = 1.03;
/// The digits that a shift loses with its Krylov space, when it is finished alone.
const RESTART_DIGITS: f64 = 1.0;
/// What a shift adds to each sweep of a shared run.
const RIDER: f64 = 0.05;
/// A run for one shift alone, beyond its sweeps: posing it, recovering and checking the solution.
const RUN: f64 = 6.0;
/// Moving one vector to the other precision.
const CONVERSION: f64 = 0.5;
/// Making the operator in single precision.
const SETUP: f64 = 10.0;

/// The drift of a perfectly conditioned system, in roundings, and its growth with the pace squared.
/// On clover and staggered quarks that is 0.1 to 0.2 for CG. BiCGstab's peaks can make it 1.
const LEAST_DRIFT: f64 = 4.0;
const DRIFT_GROWTH: f64 = 0.22;
/// The same from the start of a solve, where the source is not yet mostly low modes: with the pace.
const FIRST_DRIFT_GROWTH: f64 = 0.4;
/// The share of a target that a run may lose to single precision.
pub(in crate::solver) const SLACK: f64 = 0.35;
/// An anchored residual is computed anew when it has fallen to this share of its peak.
pub(in crate::solver) const UPDATE_AT: f64 = 1e-2;
/// On a positive system also after so many iterations. On a plateau the solution grows, and an
/// update that had to mend all that rounding at once would cost CG the low modes that it has found.
pub(in crate::solver) const UPDATE_WITHIN: usize = 100;
/// The most digits that a guess from other solutions gains.
const GUESS_DIGITS: f64 = 6.0;
/// The digits that it is worth, over those of rational interpolation on a half-plane.
const GUESS_WORTH: f64 = 1.3;
/// With more shifts than this, their guesses are not estimated.
const MOST_GUESSES: usize = 64;

/// How far the true residual parts from the recursive one in single precision, as a share of the
/// residual at which that began. It grows with the condition number, which the pace tells.
pub(in crate::solver) fn drift(pace: f64) -> f64 {
    f64::from(f32::EPSILON) * (LEAST_DRIFT + DRIFT_GROWTH * pace * pace)
}

/// The relative residual below which a run in single precision from its start gains nothing.
pub(in crate::solver) fn floor(pace: f64) -> f64 {
    (f64::from(f32::EPSILON) * (LEAST_DRIFT + FIRST_DRIFT_GROWTH * pace)).min(UPDATE_AT)
}

/// Whether so many sweeps in single precision repay the conversions of a run with `shifts`.
pub(in crate::solver) fn repays(sweeps: f64, shifts: usize) -> bool {
    (1.0 - SINGLE) * sweeps > conversions(shifts)
}

fn conversions(shifts: usize) -> f64 {
    CONVERSION * (2 * shifts + 3) as f64
}

/// One shift's work.
#[derive(Clone, Copy)]
pub(crate) struct Load {
    pub pace: f64,
    pub digits: f64,
}

impl Load {
    fn sweeps(self) -> f64 {
        self.pace * self.digits
    }

    fn less(self, digits: f64) -> Self {
        Self { digits: (self.digits - digits).max(0.0), ..self }
    }

    /// The digits that it gains in single precision without a new residual.
    fn reach(self) -> f64 {
        (SLACK / drift(self.pace)).log10().clamp(0.0, self.digits)
    }

    /// The digits that it gains in single precision from the start.
    fn first_reach(self) -> f64 {
        (-floor(self.pace).log10()).min(self.digits)
    }

    /// The cost of a run that is in single precision for its last digits.
    fn late(self) -> f64 {
        self.sweeps() - (1.0 - SINGLE) * self.pace * self.reach() + conversions(1)
    }

    fn anchored(self) -> f64 {
        let updates = self.less(self.reach()).digits / -UPDATE_AT.log10();
        let cost = SINGLE * DELAY * self.sweeps() + updates.ceil() * (1.0 + 2.0 * CONVERSION);
        if drift(self.pace) < UPDATE_AT { cost + conversions(1) } else { f64::INFINITY }
    }

    /// The better way for this shift alone, with so many iterations left.
    pub(in crate::solver) fn mixing(self, iterations: usize) -> Mixing {
        let affordable = 2.0 * self.sweeps() < iterations as f64;
        let wins = affordable && self.anchored() < self.late();
        if wins { Mixing::Anchored } else { Mixing::Late }
    }
}

/// The shifts of a solve.
pub(crate) struct Model<L> {
    pub loads: L,
    /// The cost of a sweep of the form that the shifts share.
    pub shared_sweep: f64,
    /// The boldest that is allowed.
    pub mixing: Mixing,
    /// Whether the caller insists on some single precision.
    pub insists: bool,
    pub max_iterations: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Estimate {
    pub mixing: Mixing,
    pub cost: f64,
}

impl<L: Iterator<Item = Load> + Clone> Model<L> {
    /// The best way to solve in one Krylov space.
    pub fn together(&self) -> Estimate {
        let (count, sweep) = (self.loads.clone().count(), self.shared_sweep);
        let hardest = self.loads.clone().max_by(|a, b| a.sweeps().total_cmp(&b.sweeps()));
        let hardest = hardest.unwrap_or(Load { pace: 1.0, digits: 1.0 });
        let double = sweep * hardest.sweeps() + RIDER * self.sum(Load::sweeps);
        let (share, moves) = (hardest.reach() / hardest.digits, sweep * conversions(count));
        let late = double * (1.0 - (1.0 - SINGLE) * share) + moves;

        let rest = |load: Load| {
            let lost = if load.first_reach() < load.digits { RESTART_DIGITS } else { 0.0 };
            self.alone(load.less(load.first_reach() - lost), Mixing::Anchored)
        };
        let share = hardest.first_reach() / hardest.digits;
        let early = SINGLE * share * double + moves + self.sum(rest);
        let riders = SINGLE * share * RIDER * self.sum(Load::sweeps);
        let seed = sweep * (hardest.anchored() - conversions(1));
        let anchored = seed + riders + moves + self.sum(rest) - rest(hardest);
        let unless_short = |cost| if self.has_iterations() { cost } else { f64::INFINITY };
        self.cheapest([
            (Mixing::Off, double),
            (Mixing::Late, late),
            (Mixing::Early, unless_short(early)),
            (Mixing::Anchored, unless_short(anchored)),
        ])
    }

    /// The best way to solve one shift after another, each from a guess by the easier ones.
    pub fn apart(&self) -> Estimate {
        let count = self.loads.clone().count();
        let guessed = |(index, load): (usize, Load)| {
            let others = self.loads.clone().enumerate().take(MOST_GUESSES);
            let before =
                others.filter(|(other, easier)| (easier.pace, *other) < (load.pace, index));
            let left =
                before.map(|(_, easier)| (load.pace - easier.pace) / (load.pace + easier.pace));
            load.less((-GUESS_WORTH * left.product::<f64>().log10()).min(GUESS_DIGITS))
        };
        let cost = |mixing| {
            let loads = self.loads.clone().enumerate().map(guessed);
            loads.map(|load| self.alone(load, mixing)).sum::<f64>() - RUN
        };
        let best = self.cheapest([Mixing::Off, Mixing::Anchored].map(|way| (way, cost(way))));
        if count == 1 || self.has_iterations() { best } else { Estimate { cost: f64::MAX, ..best } }
    }

    /// Runs for one shift at a time share the limit on iterations, so they must be well within it.
    fn has_iterations(&self) -> bool {
        2.0 * self.sum(Load::sweeps) < self.max_iterations as f64
    }

    fn sum(&self, each: impl Fn(Load) -> f64) -> f64 {
        self.loads.clone().map(each).sum()
    }

    fn alone(&self, load: Load, mixing: Mixing) -> f64 {
        let mixed = load.late().min(load.anchored());
        match mixing {
            _ if load.digits == 0.0 => 0.0,
            Mixing::Off => RUN + load.sweeps(),
            _ => RUN + load.sweeps().min(mixed),
        }
    }

    fn cheapest<const N: usize>(&self, ways: [(Mixing, f64); N]) -> Estimate {
        let least = if self.insists { Mixing::Late.min(self.mixing) } else { Mixing::Off };
        let allowed = ways.into_iter().filter(|(way, _)| (least..=self.mixing).contains(way));
        let estimates = allowed.map(|(mixing, cost)| Estimate {
            mixing,
            cost: if mixing == Mixing::Off { cost } else { cost + SETUP },
        });
        let none = Estimate { mixing: least, cost: f64::MAX };
        estimates.min_by(|a, b| a.cost.total_cmp(&b.cost)).unwrap_or(none)
    }
}
