//! The hops that cross to another rank.
//!
//! The sender projects its spinor and multiplies by the link, so half a spinor travels, and the
//! receiver only adds. The sites of a face lie in any lanes, so they are gathered into registers.

use std::array::from_mut;

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;

use super::links::add_column;
use super::{Field, Stencil};
use crate::field::Matrix;
use crate::simd::{Backend, Kernel, Lanes, Pair, Real, unroll};
use crate::solver::{Bytes, Space};

/// What a hop in one direction does in spin.
#[derive(Clone, Copy)]
pub(crate) enum Projector {
    /// Row n of the half spinor is ψ_n + u ψ_p, for the partner p and the unit u given here.
    Half([(usize, Complex64); 2]),
    /// There is no spin, only this sign.
    Sign(f64),
}

/// A site in the tiles.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub tile: u32,
    pub lane: u8,
}

impl Place {
    /// The site's numbers in a field, `width` apart.
    #[inline(always)]
    fn numbers<T>(self, field: &[T], first_tile: usize, reals: usize, width: usize) -> &[T] {
        let first = (self.tile as usize - first_tile) * reals * width + usize::from(self.lane);
        &field[first..][..(reals - 1) * width + 1]
    }
}

/// A term that has come for a site.
#[derive(Clone, Copy)]
pub(crate) struct Arrival {
    pub place: Place,
    /// The hop that it stands for: `2 mu` forward, or `2 mu + 1` backward.
    pub hop: u8,
    /// Its number in the inbox.
    pub term: u32,
}

/// Writes the terms of some sites, one after another.
pub(crate) struct Depart<'a> {
    pub projector: Projector,
    pub input: Field<'a>,
    pub places: &'a [Place],
    /// A register of matrices for each group of as many sites.
    pub matrices: &'a [u8],
    pub terms: Bytes<'a>,
}

impl<T: Real> Kernel<T> for Depart<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        match self.projector {
            Projector::Half(rule) => self.terms::<V, 4, 2>(
                #[inline(always)]
                |psi, row, c| psi[row][c].plus(Pair::of(rule[row].1), psi[rule[row].0][c]),
            ),
            Projector::Sign(sign) => self.terms::<V, 1, 1>(
                #[inline(always)]
                |chi, _, c| chi[0][c].scale(V::of(sign)),
            ),
        }
    }
}

impl Depart<'_> {
    /// `project` gives one colour of one of the `ROWS` that travel, from a site's `SPINS`.
    #[inline(always)]
    fn terms<V: Lanes, const SPINS: usize, const ROWS: usize>(
        &self,
        project: impl Fn(&[[Pair<V>; 3]; SPINS], usize, usize) -> Pair<V>,
    ) {
        let terms = self.terms.cast::<V::Real>().cells().chunks(6 * ROWS * V::WIDTH);
        let groups = self.places.chunks(V::WIDTH).zip(cast_slice::<u8, Matrix<V>>(self.matrices));
        let input = self.input.bytes.cast::<V::Real>().cells();
        let mut psi = [[Pair::<V>::zero(); 3]; SPINS];
        for ((places, Matrix([a, b, c])), terms) in groups.zip(terms) {
            let numbers = cast_slice_mut::<_, V::Real>(&mut psi);
            for (lane, place) in places.iter().enumerate() {
                let site = place.numbers(input, self.input.first_tile, 6 * SPINS, V::WIDTH);
                for k in 0..6 * SPINS {
                    numbers[k * V::WIDTH + lane] = site[k * V::WIDTH].get();
                }
            }
            let mut products = [[Pair::<V>::zero(); 3]; ROWS];
            for (row, product) in products.iter_mut().enumerate() {
                unroll!(j in [0, 1, 2] {
                    add_column(from_mut(product), [a, b, c], false, j, [project(&psi, row, j)]);
                });
            }
            let numbers = cast_slice::<_, V::Real>(&products);
            for (lane, term) in terms.chunks_exact(6 * ROWS).take(places.len()).enumerate() {
                for k in 0..6 * ROWS {
                    term[k].set(numbers[k * V::WIDTH + lane]);
                }
            }
        }
    }
}

/// Adds the terms that have come for the stencil's tiles to the hopping term in the output.
pub(super) fn arrive(space: Space, stencil: &Stencil, projector: fn(usize, bool) -> Projector) {
    if !stencil.arrivals.is_empty() && stencil.hop.input.is_some() {
        let projectors = std::array::from_fn(|hop| projector(hop, stencil.hop.dagger));
        let kernel = Arrive { stencil, projectors, width: space.width() };
        Space { backend: Backend::Scalar, ..space }.run(kernel);
    }
}

/// It runs on one lane, in a field of `width` lanes.
struct Arrive<'a> {
    stencil: &'a Stencil<'a>,
    projectors: [Projector; 8],
    width: usize,
}

impl<T: Real> Kernel<T> for Arrive<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        if const { V::WIDTH > 1 } {
            unreachable!("arrivals are added one lane at a time");
        }
        let Self { stencil, width, .. } = self;
        let inbox = cast_slice::<u8, [Pair<V>; 3]>(stencil.inbox);
        let output = stencil.hop.output;
        let numbers = output.bytes.cast::<V>().cells();
        for &Arrival { place, hop, term } in stencil.arrivals {
            let add = |spins: usize, spin: usize, colours: [Pair<V>; 3]| {
                let vector = (place.tile as usize - output.first_tile) * spins + spin;
                let sum = &numbers[6 * vector * width + usize::from(place.lane)..][..=5 * width];
                for (c, z) in colours.iter().enumerate() {
                    let (re, im) = (&sum[2 * c * width], &sum[(2 * c + 1) * width]);
                    re.set(re.get() + z.re);
                    im.set(im.get() + z.im);
                }
            };
            let Projector::Half(rule) = self.projectors[usize::from(hop)] else {
                add(1, 0, inbox[term as usize]);
                continue;
            };
            for (row, (partner, unit)) in rule.into_iter().enumerate() {
                let half = inbox[2 * term as usize + row];
                add(4, row, half);
                add(4, partner, half.map(|z| Pair::of(unit).conj_mul(z)));
            }
        }
    }
}
