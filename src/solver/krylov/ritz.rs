//! The Lanczos matrix T of a Hermitian operator, and its extreme eigenvalues: the Ritz values.

use crate::solver::RitzValues;

/// A run records no more rows than this. Later ones could only widen the interval.
pub(crate) const RECORDED_ROWS: usize = 16384;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub diagonal: f64,
    /// The square of the element that joins this row to the one before. Not read in the first.
    pub coupling: f64,
}

/// An end of the spectrum.
#[derive(Clone, Copy)]
pub(crate) enum End {
    Lowest,
    Highest,
}

impl End {
    /// The factor on T that makes this end the lowest.
    fn sign(self) -> f64 {
        match self {
            Self::Lowest => 1.0,
            Self::Highest => -1.0,
        }
    }
}

/// The extreme eigenvalue of a T that has rows, by bisection, rounded to lie just outside.
pub(crate) fn ritz_value(rows: &[Row], end: End) -> f64 {
    let sign = end.sign();
    let least = rows.iter().map(|row| sign * row.diagonal).fold(f64::INFINITY, f64::min);
    let reach = rows[1..].iter().map(|row| row.coupling).fold(0.0, f64::max).sqrt();
    // T - λ is positive definite if all its pivots are positive.
    let is_below = |lambda: f64| {
        let mut pivot = sign * rows[0].diagonal - lambda;
        pivot > 0.0
            && rows[1..].iter().all(|row| {
                pivot = sign * row.diagonal - lambda - row.coupling / pivot;
                pivot > 0.0
            })
    };
    let (mut below, mut above) = (least - 2.5 * reach, least);
    for _ in 0..56 {
        let middle = 0.5 * (below + above);
        *if is_below(middle) { &mut below } else { &mut above } = middle;
    }
    sign * below
}

/// The size of the last component of the unit eigenvector for the [`ritz_value`] `theta`.
///
/// It is one step of inverse iteration from the first row, in which the pivots are all positive.
pub(crate) fn last_component(rows: &[Row], end: End, theta: f64) -> f64 {
    let own = |row: &Row| end.sign() * (row.diagonal - theta);
    // Squares, with the component in hand taken as 1.
    let (mut pivot, mut last, mut norm) = (own(&rows[rows.len() - 1]), 1.0, 1.0);
    for pair in rows.windows(2).rev() {
        let ratio = pair[1].coupling / (pivot * pivot);
        (last, norm) = (ratio * last, 1.0 + ratio * norm);
        pivot = own(&pair[0]) - pair[1].coupling / pivot;
    }
    (last / norm).sqrt()
}

/// Gathers T from a method's coefficients, in a list that never grows.
#[derive(Default)]
pub(crate) struct Recorder {
    rows: Vec<Row>,
    open: bool,
    /// Whether a run has gone on with coefficients that told nothing, since the last `take`.
    has_missed_rows: bool,
    /// Of all stretches between restarts since the last `take`.
    found: Option<RitzValues>,
}

impl Recorder {
    pub fn reserve(&mut self, rows: usize) {
        self.rows.clear();
        self.rows.reserve_exact(rows);
        (self.open, self.has_missed_rows, self.found) = (false, false, None);
    }

    pub(super) fn open(&mut self) {
        self.open = true;
    }

    /// Takes no further row in this stretch.
    pub(super) fn pause(&mut self) {
        self.open = false;
    }

    /// Once the Krylov space is as good as exhausted, the coefficients are those of rounding.
    pub(super) fn push(&mut self, row: Row, epsilon: f64) {
        let sound = |last: &Row| {
            let least = 1e5 * epsilon * (last.diagonal.powi(2) + last.coupling);
            row.coupling.is_finite() && row.coupling > least
        };
        let tells = row.diagonal.is_finite() && self.rows.last().is_none_or(sound);
        self.has_missed_rows |= self.open && !tells;
        self.open &= tells && self.rows.len() < self.rows.capacity();
        if self.open {
            self.rows.push(if self.rows.is_empty() { Row { coupling: 0.0, ..row } } else { row });
        }
    }

    /// Ends a stretch, in which T was that of `scale (A + shift)`.
    pub(super) fn close(&mut self, scale: f64, shift: f64) {
        if !self.rows.is_empty() {
            let [lowest, highest] =
                [End::Lowest, End::Highest].map(|end| ritz_value(&self.rows, end) / scale - shift);
            let old = self.found.unwrap_or(RitzValues { lowest, highest });
            let (lowest, highest) = (old.lowest.min(lowest), old.highest.max(highest));
            self.found = Some(RitzValues { lowest, highest });
        }
        self.rows.clear();
        self.open = false;
    }

    /// What has been found, unless a run has gone further than its coefficients tell.
    pub fn complete(&self) -> Option<RitzValues> {
        self.found.filter(|_| !self.has_missed_rows)
    }

    pub fn take(&mut self) -> Option<RitzValues> {
        self.has_missed_rows = false;
        self.found.take()
    }
}
