//! A new value for the links of one tile and direction, by the method of Cabibbo and Marinari.
//!
//! With S the sum of its six staples, a link U has the weight exp(β/3 Re tr U S†). It is multiplied
//! from the left by an element r of each of three SU(2) subgroups in turn. Only the part w of U S†
//! that is a multiple of an element of the subgroup matters to r, whose weight is
//! exp(β/3 Re tr r w).

use std::slice::{from_mut, from_ref};

use bytemuck::{cast_slice, cast_slice_mut};

use super::random::{Generator, Streams};
use super::su2;
use crate::field::{GaugeField, Matrix};
use crate::lattice::index_of;
use crate::simd::{Kernel, Lanes, MAX_WIDTH, Pair, Unfused, unroll};

/// The rows on which each subgroup acts.
const SUBGROUPS: [[usize; 2]; 3] = [[0, 1], [1, 2], [0, 2]];

/// Added to w, so that one which vanishes still has a direction. It changes no other.
const NUDGE: f64 = 1e-150;

/// How r is chosen.
#[derive(Clone, Copy)]
pub(super) enum Move {
    /// At random from its weight, with one stream for each link in standard order.
    HeatBath { beta: f64, streams: Streams },
    /// As far from the identity as it can be at the same action.
    Overrelaxation,
}

/// Writes the tile's new links to `result`, and leaves the field as it is.
pub(super) struct LinkUpdate<'a> {
    pub field: &'a GaugeField,
    pub tile: usize,
    pub mu: usize,
    pub how: Move,
    pub result: &'a mut [f64],
}

impl Kernel<f64> for LinkUpdate<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        // The chain is chaotic, so one fused rounding would give each back end a field of its own.
        self.update::<Unfused<V>>();
    }
}

impl LinkUpdate<'_> {
    #[inline(always)]
    fn update<V: Lanes>(self) {
        let Self { field, tile, mu, how, result } = self;
        let paths = field.paths::<V>();
        let mut staples = Matrix::zero();
        for nu in 0..4 {
            if nu != mu {
                unroll!(backward in [0, 1] {
                    let staple = [2 * nu + backward, 2 * mu, 2 * nu + 1 - backward];
                    paths.prefetch(tile + 1, staple);
                    staples = staples + paths.product(tile, staple);
                });
            }
        }
        let mut link = paths.link(tile, mu);
        let mut plaquettes = link * staples.adjoint();
        let mut generators = [const { None }; MAX_WIDTH];
        unroll!(subgroup in [0, 1, 2] {
                   let rows = SUBGROUPS[subgroup];
                   let w = Quaternion::part_of(&plaquettes, rows);
                   let r = match how {
                       Move::Overrelaxation => w.adjoint().times(w.adjoint()).over(w.determinant()),
                       Move::HeatBath { beta, streams } => {
                           let mut drawn = [V::of(0.0); 4];
                           let determinants = w.determinant();
                           for lane in 0..V::WIDTH {
                               let random = generators[lane].get_or_insert_with(|| {
                                   // What is drawn for another rank's site is not kept.
        let site = field.geometry().own_site(tile, lane).unwrap_or_default();
                                   streams.get(4 * index_of(field.dims(), site) + mu)
                               });
                               let determinant = cast_slice(from_ref(&determinants))[lane];
                               for (all, one) in drawn.iter_mut().zip(draw(beta, determinant, random)) {
                                   cast_slice_mut(from_mut(all))[lane] = one;
                               }
                           }
                           Quaternion::new(drawn).times(w.adjoint())
                       }
                   };
                   r.rotate(&mut link, rows);
                   r.rotate(&mut plaquettes, rows);
               });
        cast_slice_mut(result)[0] = link;
    }
}

/// The x/k for which r = x w†/k has the right weight, where k² is the determinant of w.
fn draw(beta: f64, determinant: f64, random: &mut Generator) -> [f64; 4] {
    let k = determinant.sqrt();
    su2::draw(beta / 1.5 * k, random).map(|x| x / k)
}

/// The matrix with the rows (a, b) and (-b*, a*): a real multiple of an SU(2) matrix.
#[derive(Clone, Copy)]
struct Quaternion<V> {
    a: Pair<V>,
    b: Pair<V>,
}

impl<V: Lanes> Quaternion<V> {
    #[inline(always)]
    fn new(x: [V; 4]) -> Self {
        Self { a: Pair { re: x[0], im: x[3] }, b: Pair { re: x[2], im: x[1] } }
    }

    /// The projection of the 2×2 block in rows and columns `i` and `j`.
    #[inline(always)]
    fn part_of(Matrix(m): &Matrix<V>, [i, j]: [usize; 2]) -> Self {
        Self {
            a: (m[i][i] + m[j][j].conj()).scale(V::of(0.5)) + Pair::real(V::of(NUDGE)),
            b: (m[i][j] - m[j][i].conj()).scale(V::of(0.5)),
        }
    }

    #[inline(always)]
    fn adjoint(self) -> Self {
        Self { a: self.a.conj(), b: Pair::zero() - self.b }
    }

    #[inline(always)]
    fn determinant(self) -> V {
        self.a.conj_mul(self.a).plus_conj(self.b, self.b).re
    }

    #[inline(always)]
    fn over(self, divisor: V) -> Self {
        let factor = V::of(1.0) / divisor;
        Self { a: self.a.scale(factor), b: self.b.scale(factor) }
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self {
            a: self.a * other.a - other.b.conj_mul(self.b),
            b: (self.a * other.b).plus_conj(other.a, self.b),
        }
    }

    /// Multiplies rows `i` and `j` from the left.
    #[inline(always)]
    fn rotate(self, Matrix(m): &mut Matrix<V>, [i, j]: [usize; 2]) {
        for k in 0..3 {
            let (upper, lower) = (m[i][k], m[j][k]);
            m[i][k] = (self.a * upper).plus(self.b, lower);
            m[j][k] = self.a.conj_mul(lower) - self.b.conj_mul(upper);
        }
    }
}
