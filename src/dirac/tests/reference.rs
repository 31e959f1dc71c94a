//! The operators written site by site from their formulae, with nothing shared with the kernels.

use std::array::from_fn;
use std::cell::RefCell;

use num_complex::Complex64 as C;

use super::paths::{Links, hops, walk};
use crate::dirac::{Action, System};
use crate::field::{GaugeField, Layout};
use crate::lattice::{Dims, Site, index_of, parity_of, site_at, step};
use crate::team::Engine;
use crate::testing::{Dense, Random};

pub type Colour = [[C; 3]; 3];
type Spin = [[C; 4]; 4];

const O: C = C::ZERO;
const L: C = C::ONE;
const I: C = C::I;
const M: C = C::new(-1.0, 0.0);
const J: C = C::new(0.0, -1.0);

pub const GAMMA: [Spin; 4] = [
    [[O, O, O, I], [O, O, I, O], [O, J, O, O], [J, O, O, O]],
    [[O, O, O, M], [O, O, L, O], [O, L, O, O], [M, O, O, O]],
    [[O, O, I, O], [O, O, O, J], [J, O, O, O], [O, I, O, O]],
    [[O, O, L, O], [O, O, O, L], [L, O, O, O], [O, L, O, O]],
];

pub fn product<const N: usize>(a: [[C; N]; N], b: [[C; N]; N]) -> [[C; N]; N] {
    from_fn(|i| from_fn(|j| (0..N).map(|k| a[i][k] * b[k][j]).sum()))
}

pub fn adjoint(a: Colour) -> Colour {
    from_fn(|i| from_fn(|j| a[j][i].conj()))
}

/// An SU(3) matrix: the unit matrix for a `roughness` of 0, and nearly any for a large one.
pub fn random_su3(random: &mut Random, roughness: f64) -> Colour {
    let mut row = |i: usize| from_fn(|j| f64::from(i == j) + roughness * random.complex());
    let normalized = |v: [C; 3]| v.map(|z| z / v.iter().map(C::norm_sqr).sum::<f64>().sqrt());
    let (a, mut b) = (normalized(row(0)), row(1));
    for _ in 0..2 {
        let overlap: C = (0..3).map(|k| a[k].conj() * b[k]).sum();
        b = normalized(from_fn(|k| b[k] - overlap * a[k]));
    }
    [a, b, from_fn(|k| (a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]).conj())]
}

#[derive(Clone)]
pub struct Reference {
    pub dims: Dims,
    pub links: Links,
    pub action: Action,
    /// The links from which the hops were last made, and those hops.
    hops: RefCell<(Links, Vec<(usize, Links)>)>,
}

impl Reference {
    pub fn random(dims: Dims, action: Action, roughness: f64, random: &mut Random) -> Self {
        let volume: usize = dims.iter().product();
        Self {
            dims,
            action,
            links: (0..volume).map(|_| from_fn(|_| random_su3(random, roughness))).collect(),
            hops: RefCell::default(),
        }
    }

    /// Makes the links non-unitary, as smeared ones are.
    pub fn smudged(mut self, random: &mut Random) -> Self {
        let entries = self.links.as_flattened_mut().as_flattened_mut().as_flattened_mut();
        entries.iter_mut().for_each(|z| *z += 0.05 * random.complex());
        self
    }

    pub fn entries(&self) -> &[C] {
        self.links.as_flattened().as_flattened().as_flattened()
    }

    pub fn gauge(&self, engine: &Engine) -> GaugeField {
        GaugeField::from_slice(engine, self.dims, self.entries(), Layout::new()).unwrap()
    }

    pub fn len(&self) -> usize {
        self.links.len() * self.action.components()
    }

    pub fn is_staggered(&self) -> bool {
        self.action.components() == 3
    }

    /// The sign of γ5 on an element of a field.
    pub fn sign(&self, element: usize) -> f64 {
        let negative =
            if self.is_staggered() { self.parity(element) == 1 } else { element % 12 >= 6 };
        if negative { -1.0 } else { 1.0 }
    }

    pub fn gamma5(&self, x: &[C]) -> Vec<C> {
        x.iter().enumerate().map(|(i, z)| self.sign(i) * z).collect()
    }

    /// Where a hop of some steps leads, and the factor that it gains at the edges.
    fn travel(&self, mut site: Site, mu: usize, forward: bool, steps: usize) -> (Site, C) {
        let angle = std::f64::consts::PI * self.action.twist[mu];
        let mut factor = L;
        for _ in 0..steps {
            if site[mu] == if forward { self.dims[mu] - 1 } else { 0 } {
                factor *= self.action.boundary[mu] * C::cis(if forward { angle } else { -angle });
            }
            site = step(self.dims, site, mu, forward);
        }
        (site, factor)
    }

    fn field_strength(&self, site: Site, mu: usize, nu: usize) -> Colour {
        let turn = [(mu, true), (nu, true), (mu, false), (nu, false)];
        let leaves: [Colour; 4] = from_fn(|first| {
            walk(self.dims, &self.links, site, &[0, 1, 2, 3].map(|k| turn[(first + k) % 4]))
        });
        from_fn(|a| from_fn(|b| leaves.iter().map(|q| (q[a][b] - q[b][a].conj()) / 8.0).sum()))
    }

    /// Calls `element` with the row, the column and the value of each term of D.
    pub fn elements(&self, mut element: impl FnMut(usize, usize, C)) {
        let (action, spins) = (self.action, self.action.components() / 3);
        if self.hops.borrow().0 != self.links {
            self.hops.replace((self.links.clone(), hops(self.dims, &self.links, &action)));
        }
        let (csw, hops) = (action.definition().csw(), &self.hops.borrow().1);
        for here in 0..self.links.len() {
            let site = site_at(self.dims, here);
            let mut term = |there: Site, spin: Spin, colour: Colour| {
                for n in 0..spins * spins * 9 {
                    let [a, b, s, t] = site_at([3, 3, spins, spins], n);
                    let column = (index_of(self.dims, there) * spins + t) * 3 + b;
                    element((here * spins + s) * 3 + a, column, spin[s][t] * colour[a][b]);
                }
            };
            let diagonal = if self.is_staggered() { action.mass } else { 4.0 + action.mass };
            let twisted = action.twisted_sites.is_none_or(|only| only.index() == parity_of(site));
            let mu = if twisted { action.twisted_mass } else { 0.0 };
            let spin =
                |f: &dyn Fn(usize, usize) -> C| -> Spin { from_fn(|s| from_fn(|t| f(s, t))) };
            term(
                site,
                spin(&|s, t| f64::from(s == t) * C::new(diagonal, if s < 2 { mu } else { -mu })),
                from_fn(|a| from_fn(|b| f64::from(a == b).into())),
            );
            for mu in 0..4 {
                for ((steps, links), sign) in hops.iter().flat_map(|hop| [(hop, 1.0), (hop, -1.0)])
                {
                    let (next, edges) = self.travel(site, mu, sign > 0.0, *steps);
                    let link = match sign > 0.0 {
                        true => links[here][mu],
                        false => adjoint(links[index_of(self.dims, next)][mu]),
                    };
                    let eta = (-1.0_f64).powi(site[..mu].iter().sum::<usize>() as i32);
                    let factor = |s: usize, t: usize| match self.is_staggered() {
                        true => edges / 2.0 * sign * eta,
                        false => -edges / 2.0 * (f64::from(s == t) - sign * GAMMA[mu][s][t]),
                    };
                    term(next, spin(&factor), link);
                }
                for nu in (mu + 1..4).filter(|_| csw != 0.0) {
                    let sigma = product(GAMMA[mu], GAMMA[nu]);
                    term(
                        site,
                        spin(&|s, t| -csw / 2.0 * sigma[s][t]),
                        self.field_strength(site, mu, nu),
                    );
                }
            }
        }
    }

    /// D x, or D† x.
    pub fn apply(&self, adjoint: bool, x: &[C]) -> Vec<C> {
        let mut y = vec![O; x.len()];
        self.elements(|i, j, d| if adjoint { y[j] += d.conj() * x[i] } else { y[i] += d * x[j] });
        y
    }

    /// A x, where `parity` is that of a Schur complement.
    pub fn system(&self, system: System, parity: usize, x: &[C]) -> Vec<C> {
        match system {
            System::Dirac => self.apply(false, x),
            System::Hermitian => self.gamma5(&self.apply(false, x)),
            System::Normal => self.apply(true, &self.apply(false, x)),
            System::SchurNormal => self.schur(parity, true, &self.schur(parity, false, x)),
        }
    }

    pub fn dense(&self) -> Dense {
        let mut matrix = Dense::zeros(self.len());
        self.elements(|i, j, d| matrix.0[i][j] += d);
        matrix
    }

    pub fn parity(&self, element: usize) -> usize {
        parity_of(site_at(self.dims, element / self.action.components()))
    }

    /// A field with its sites of the other parity set to zero.
    pub fn on_parity(&self, parity: usize, x: &[C]) -> Vec<C> {
        x.iter().enumerate().map(|(i, &z)| if self.parity(i) == parity { z } else { O }).collect()
    }

    /// D̂ x or D̂† x for the part of x on one parity.
    pub fn schur(&self, parity: usize, adjoint: bool, x: &[C]) -> Vec<C> {
        let n = self.action.components();
        let mut blocks = vec![Dense::zeros(n); self.links.len()];
        self.elements(|i, j, d| {
            if i / n == j / n {
                let (row, column, d) = if adjoint { (j, i, d.conj()) } else { (i, j, d) };
                blocks[i / n].0[row % n][column % n] += d;
            }
        });
        let first = self.apply(adjoint, &self.on_parity(parity, x));
        let other = self.on_parity(1 - parity, &first);
        let solved: Vec<C> =
            blocks.iter().zip(other.chunks(n)).flat_map(|(block, b)| block.solve(O, b)).collect();
        let difference: Vec<C> =
            first.iter().zip(self.apply(adjoint, &solved)).map(|(a, b)| a - b).collect();
        self.on_parity(parity, &difference)
    }
}
