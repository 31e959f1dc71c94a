//! The one kernel for linear combinations: from a single update to a whole window of all shifts.
//!
//! It is a tall, thin matrix product. The sums of up to four targets stay in registers while the
//! columns stream past, and all combinations take their turn on a strip while it is in L1.

use std::cell::Cell;
use std::collections::HashSet;
use std::ops::Range;

use num_complex::Complex64;

use super::tally::Pass;
use super::{Room, Vector};
use crate::simd::{CACHE_LINE, Float, Kernel, Lanes, Pair, Real, prefetch};
use crate::solver::operator::Bytes;

/// The most targets of one combination.
pub(crate) const MAX_ROWS: usize = 4;
/// The registers of a unit: three complex numbers in each lane.
const UNIT: usize = 6;
/// The bytes of each vector that all combinations work on before they move along.
const STRIP: usize = 768;
/// More statements than any method queues for its seed between two passes.
const SEED_STATEMENTS: usize = 16;

/// Statements `targets = Σ coefficients column`, in order.
#[derive(Default)]
pub(super) struct Combinations {
    list: Vec<Combination>,
    /// Terms: a column's offset, then its coefficient for each target in the vectors' precision.
    words: Vec<u64>,
    /// Each vector that is read or written, once.
    streams: Vec<Vector>,
    known: HashSet<Vector>,
}

struct Combination {
    targets: [Vector; MAX_ROWS],
    rows: usize,
    /// The terms with the real parts of the coefficients, and those with the imaginary parts.
    /// Real coefficients thus cost half.
    parts: [Range<usize>; 2],
}

impl Combinations {
    pub fn clear(&mut self) {
        self.list.clear();
        self.words.clear();
        self.streams.clear();
        self.known.clear();
    }

    /// Makes an empty list ready for a flush of every shift, and the seed's statements around it.
    pub fn reserve(&mut self, room: Room) {
        let statements = room.shifts + SEED_STATEMENTS;
        let terms = room.shifts * (MAX_ROWS + room.kept) + SEED_STATEMENTS * MAX_ROWS;
        self.list.reserve(statements);
        self.words.reserve(2 * terms * (1 + MAX_ROWS));
        self.streams.reserve(room.vectors);
        self.known.reserve(room.vectors);
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub fn push(
        &mut self,
        float: Float,
        targets: &[Vector],
        columns: impl Iterator<Item = (Vector, [Complex64; MAX_ROWS])> + Clone,
        pass: &mut Pass,
    ) {
        let rows = targets.len();
        let parts = [false, true].map(|imaginary| {
            let start = self.words.len();
            for (vector, coefficients) in columns.clone() {
                let part = &coefficients.map(|c| if imaginary { c.im } else { c.re })[..rows];
                if part.iter().any(|&c| c != 0.0) {
                    self.words.push(vector.0 as u64);
                    self.words.extend(part.iter().map(|&c| encode(c, float)));
                    self.note(vector);
                    pass.read(vector);
                    pass.products += rows;
                }
            }
            start..self.words.len()
        });
        for &target in targets {
            self.note(target);
            pass.write(target);
        }
        let targets = std::array::from_fn(|row| targets[row.min(rows - 1)]);
        self.list.push(Combination { targets, rows, parts });
    }

    fn note(&mut self, vector: Vector) {
        if self.known.insert(vector) {
            self.streams.push(vector);
        }
    }
}

fn encode(coefficient: f64, float: Float) -> u64 {
    match float {
        Float::F32 => bytemuck::cast([flushed(coefficient); 2]),
        Float::F64 => coefficient.to_bits(),
    }
}

/// Subnormal factors are slow, and add nothing.
fn flushed(coefficient: f64) -> f32 {
    Some(coefficient as f32).filter(|c| !c.is_subnormal()).unwrap_or(0.0)
}

#[inline(always)]
fn decode<V: Lanes>(word: &u64) -> V {
    V::splat(bytemuck::cast_slice(std::slice::from_ref(word))[0])
}

pub(super) struct Combine<'a> {
    pub list: &'a Combinations,
    pub memory: Bytes<'a>,
    pub block: Range<usize>,
}

impl<T: Real> Kernel<T> for Combine<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        let Combinations { list, words, streams, .. } = self.list;
        let memory = self.memory.cast::<V>().cells();
        let (start, end) = (self.block.start / size_of::<V>(), self.block.end / size_of::<V>());
        let fits = |vector: &Vector| {
            vector.0.is_multiple_of(size_of::<V>())
                && vector.0 / size_of::<V>() + end <= memory.len()
        };
        assert!(streams.iter().all(fits) && (end - start).is_multiple_of(UNIT));
        let strip = STRIP / size_of::<V>();
        let share = streams.len().div_ceil(list.len());
        for first in (start..end).step_by(strip) {
            let registers = first..(first + strip).min(end);
            // There are too many streams for the hardware to follow, so each combination
            // fetches its share of them for the next strip.
            let mut shares = streams.chunks(share);
            for combination in list {
                let job = Job { combination, words, memory, ahead: shares.next().unwrap_or(&[]) };
                let registers = registers.clone();
                match (combination.rows, V::REGISTERS) {
                    (1, _) => job.run::<1, 3>(registers),
                    (2, _) => job.run::<2, 3>(registers),
                    (3, 32..) => job.run::<3, 3>(registers),
                    (3, _) => job.run::<3, 1>(registers),
                    (_, 32..) => job.run::<4, 3>(registers),
                    _ => job.run::<4, 1>(registers),
                }
            }
        }
    }
}

struct Job<'a, V> {
    combination: &'a Combination,
    words: &'a [u64],
    memory: &'a [Cell<V>],
    ahead: &'a [Vector],
}

impl<V: Lanes> Job<'_, V> {
    #[inline(always)]
    fn run<const ROWS: usize, const PAIRS: usize>(&self, registers: Range<usize>) {
        let [real, imaginary] = &self.combination.parts;
        let (real, imaginary) = (&self.words[real.clone()], &self.words[imaginary.clone()]);
        for unit in registers.step_by(UNIT) {
            for stream in self.ahead {
                let next =
                    self.memory.as_ptr().wrapping_add(unit).wrapping_byte_add(stream.0 + STRIP);
                for line in 0..(UNIT * size_of::<V>()).div_ceil(CACHE_LINE) {
                    prefetch(next.wrapping_byte_add(line * CACHE_LINE));
                }
            }
            for at in (unit..unit + UNIT).step_by(2 * PAIRS) {
                let mut sums = [[Pair::zero(); PAIRS]; ROWS];
                self.add::<ROWS, PAIRS, false>(&mut sums, real, at);
                self.add::<ROWS, PAIRS, true>(&mut sums, imaginary, at);
                for row in 0..ROWS {
                    let target = self.registers(self.combination.targets[row].0, at, 2 * PAIRS);
                    for pair in 0..PAIRS {
                        target[2 * pair].set(sums[row][pair].re);
                        target[2 * pair + 1].set(sums[row][pair].im);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn add<const ROWS: usize, const PAIRS: usize, const IMAGINARY: bool>(
        &self,
        sums: &mut [[Pair<V>; PAIRS]; ROWS],
        mut terms: &[u64],
        at: usize,
    ) {
        while let Some((term, rest)) = terms.split_at_checked(1 + ROWS) {
            let column = self.registers(term[0] as usize, at, 2 * PAIRS);
            for pair in 0..PAIRS {
                let (re, im) = (column[2 * pair].get(), column[2 * pair + 1].get());
                for row in 0..ROWS {
                    let (c, sum) = (decode::<V>(&term[1 + row]), &mut sums[row][pair]);
                    *sum = if IMAGINARY {
                        Pair { re: sum.re.minus(c, im), im: sum.im.plus(c, re) }
                    } else {
                        sum.plus_scaled(c, Pair { re, im })
                    };
                }
            }
            terms = rest;
        }
    }

    /// `count` registers of a vector, from number `at` on, all within the block.
    #[inline(always)]
    fn registers(&self, vector: usize, at: usize, count: usize) -> &[Cell<V>] {
        // SAFETY: every vector of a combination is among the streams, and `Combine::run` has checked
        // that their blocks are aligned and in memory. A check here would cost a quarter of a flush.
        unsafe { std::slice::from_raw_parts(self.memory.as_ptr().add(at).byte_add(vector), count) }
    }
}
