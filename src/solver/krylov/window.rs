//! The window: the shifts' vectors are brought up to date only once in several iterations.
//!
//! Each update is linear in a shift's own vectors and the seed's. So the seed's vectors are kept,
//! the shifts gather coefficients, and a flush applies them all in one reading of every vector.

use num_complex::Complex64;

use super::{Column, Shift};
use crate::solver::vectors::{MAX_ROWS, Room, Vector, Vectors};

#[derive(Default)]
pub(super) struct Window {
    /// The seed's vectors that the shifts' coefficients refer to.
    kept: Vec<Vector>,
    /// Kept vectors that the seed has moved on from. They are free after the flush.
    retired: Vec<Vector>,
    /// The terms of a weighted sum of solutions.
    sum: Vec<(Complex64, Vector)>,
    /// The iterations since the last flush.
    pub age: usize,
}

impl Window {
    pub fn clear(&mut self) {
        self.kept.clear();
        self.retired.clear();
        self.age = 0;
    }

    pub fn reserve(&mut self, room: Room) {
        self.clear();
        self.sum.clear();
        self.kept.reserve(room.kept);
        self.retired.reserve(room.kept);
        self.sum.reserve(room.vectors);
    }

    pub fn keep(&mut self, vector: Vector, shifts: &mut [Shift]) -> Column {
        self.kept.push(vector);
        for shift in shifts.iter_mut().filter(|shift| shift.history.is_live()) {
            shift.columns.push([Complex64::ZERO; MAX_ROWS]);
        }
        Column(MAX_ROWS + self.kept.len() - 1)
    }

    /// If `vector` is kept, takes it over from the seed, which must then write elsewhere.
    pub fn retire(&mut self, vector: Vector) -> bool {
        let kept = self.kept.contains(&vector);
        self.retired.extend(kept.then_some(vector));
        kept
    }

    /// Queues all that the shifts are owed. One that is done gets its solution only, and drops out.
    pub fn flush(&mut self, shifts: &mut [Shift], vectors: &mut Vectors, free: &mut Vec<Vector>) {
        self.flush_sum(shifts, vectors);
        for shift in shifts.iter_mut().filter(|shift| shift.rows > 0) {
            let live = shift.history.is_live();
            let first = usize::from(shift.goal.weight.is_some());
            let targets = &shift.own[first..if live { shift.rows } else { 1 }];
            if !targets.is_empty() {
                let columns = shift.own.iter().chain(&self.kept).zip(&shift.columns);
                let from_first = |(&vector, &column): (&Vector, &[Complex64; MAX_ROWS])| {
                    (vector, std::array::from_fn(|row| column[(row + first) % MAX_ROWS]))
                };
                vectors.combine(targets, columns.map(from_first));
            }
            if !live {
                free.extend(&shift.own[1..shift.rows]);
            }
            shift.rows = if live { shift.rows } else { 0 };
            shift.reset_columns(shift.rows);
        }
        free.append(&mut self.retired);
        self.clear();
    }

    /// Adds the steps of all weighted solutions to their common sum.
    fn flush_sum(&mut self, shifts: &[Shift], vectors: &mut Vectors) {
        self.sum.clear();
        self.sum.extend(self.kept.iter().map(|&vector| (Complex64::ZERO, vector)));
        let mut total = None;
        for shift in shifts.iter().filter(|shift| shift.rows > 0) {
            let Some(weight) = shift.goal.weight else { continue };
            let step = |j: usize| weight * vectors.seed().scale * shift.columns[j][0];
            (MAX_ROWS..shift.columns.len()).for_each(|j| self.sum[j - MAX_ROWS].0 += step(j));
            self.sum.extend((1..shift.rows).map(|j| (step(j), shift.own[j])));
            total = Some(shift.own[0]);
        }
        if let Some(total) = total {
            self.sum.push((Complex64::ONE, total));
            vectors.set(total, &self.sum);
        }
    }
}
