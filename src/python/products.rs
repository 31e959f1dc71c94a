//! Dense and sparse matrices times vectors, on an engine's threads.
//!
//! One thread sums a whole row, so no bit depends on the number of threads.

use std::iter::Sum;
use std::ops::{AddAssign, Mul};

use bytemuck::{Pod, Zeroable};

use crate::{Apply, Complex64, Engine};

/// The entries of a matrix that a thread takes at a time. Fewer are not worth waking a thread for.
const CHUNK: usize = 1 << 14;

/// The sums that a dense row keeps apart, so that their additions overlap.
const SUMS: usize = 8;

/// An entry of a matrix, or an element of a vector.
pub trait Number: Pod + Send + Sync + AddAssign + Sum {
    fn conjugate(self) -> Self;
}

impl Number for f64 {
    fn conjugate(self) -> Self {
        self
    }
}

impl Number for Complex64 {
    fn conjugate(self) -> Self {
        self.conj()
    }
}

/// Where the entries stand.
#[derive(Clone, Copy)]
pub enum Pattern<'a> {
    /// Row by row.
    Dense,
    Narrow(Compressed<'a, i32>),
    Wide(Compressed<'a, i64>),
}

/// The compressed sparse row format.
#[derive(Clone, Copy)]
pub struct Compressed<'a, I> {
    /// The first entry of each row, and the end of the last.
    pub starts: &'a [I],
    pub columns: &'a [I],
}

impl Pattern<'_> {
    /// Whether this places so many entries within a square matrix of so many rows.
    pub fn fits(self, rows: usize, entries: usize) -> bool {
        match self {
            Self::Dense => rows.checked_mul(rows) == Some(entries),
            Self::Narrow(pattern) => pattern.fits(rows, entries),
            Self::Wide(pattern) => pattern.fits(rows, entries),
        }
    }

    /// y = A x or A† x, for the matrix with these `entries`, which must fit.
    ///
    /// The adjoint, which no default method asks for, runs on one thread.
    pub fn multiply<A, X>(self, engine: &Engine, apply: Apply, entries: &[A], x: &[X], y: &mut [X])
    where
        A: Number + Mul<X, Output = X>,
        X: Number,
    {
        let len = x.len();
        let dense = |row: usize| &entries[row * len..][..len];
        let work = entries.len();
        match (apply, self) {
            (Apply::Operator, Self::Dense) => gather(engine, work, y, |row| dot(dense(row), x)),
            (Apply::Operator, Self::Narrow(p)) => gather(engine, work, y, p.dot(entries, x)),
            (Apply::Operator, Self::Wide(p)) => gather(engine, work, y, p.dot(entries, x)),
            (Apply::Adjoint, Self::Dense) => scatter(x, y, |r| dense(r).iter().enumerate()),
            (Apply::Adjoint, Self::Narrow(p)) => scatter(x, y, |row| p.row(entries, row)),
            (Apply::Adjoint, Self::Wide(p)) => scatter(x, y, |row| p.row(entries, row)),
        }
    }
}

impl<'a, I: Copy + Into<i64> + Sync> Compressed<'a, I> {
    fn fits(self, rows: usize, entries: usize) -> bool {
        let Self { starts, columns } = self;
        starts.len() == rows + 1
            && starts.is_sorted_by_key(|&start| index(start))
            && index(starts[rows]) <= entries.min(columns.len())
            && columns[..index(starts[rows])].iter().all(|&column| index(column) < rows)
    }

    #[inline(always)]
    fn row<A>(self, entries: &'a [A], row: usize) -> impl Iterator<Item = (usize, &'a A)> {
        let range = index(self.starts[row])..index(self.starts[row + 1]);
        self.columns[range.clone()].iter().map(|&column| index(column)).zip(&entries[range])
    }

    fn dot<A, X>(self, entries: &'a [A], x: &'a [X]) -> impl Fn(usize) -> X + Sync
    where
        A: Number + Mul<X, Output = X>,
        X: Number,
    {
        move |row| self.row(entries, row).map(|(column, &entry)| entry * x[column]).sum()
    }
}

/// A negative number becomes too large for any array.
#[inline(always)]
fn index(number: impl Into<i64>) -> usize {
    number.into() as usize
}

#[inline(always)]
fn dot<A: Number + Mul<X, Output = X>, X: Number>(row: &[A], x: &[X]) -> X {
    let ((row, row_end), (x, x_end)) = (row.as_chunks::<SUMS>(), x.as_chunks::<SUMS>());
    let mut sums = [X::zeroed(); SUMS];
    for (row, x) in row.iter().zip(x) {
        (0..SUMS).for_each(|k| sums[k] += row[k] * x[k]);
    }
    row_end.iter().zip(x_end).map(|(&entry, &x)| entry * x).chain(sums).sum()
}

/// Sets each element of `y` to the product of its row.
fn gather<X: Number>(engine: &Engine, work: usize, y: &mut [X], dot: impl Fn(usize) -> X + Sync) {
    let fill = |first: usize, y: &mut [X]| (first..).zip(y).for_each(|(row, y)| *y = dot(row));
    if work <= CHUNK {
        return fill(0, y);
    }
    engine.for_chunks(y, y.len() * CHUNK / work, fill);
}

/// Adds up the conjugates of the rows, each times its element of `x`.
fn scatter<'a, A, X, R>(x: &[X], y: &mut [X], row: impl Fn(usize) -> R)
where
    A: Number + Mul<X, Output = X>,
    X: Number,
    R: Iterator<Item = (usize, &'a A)>,
{
    y.fill(Zeroable::zeroed());
    for (index, &x) in x.iter().enumerate() {
        row(index).for_each(|(column, entry)| y[column] += entry.conjugate() * x);
    }
}
