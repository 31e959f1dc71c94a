//! Fat and long links: sums of paths, and the projection onto U(3).
//!
//! With S_ν for the two staples around a field of links in the direction ν, the 3-, 5- and 7-link
//! paths of a direction are Σ_ν S_ν(c₃ U + Σ_ρ S_ρ(c₅ U + c₇ S_σ U)), over distinct directions. So
//! three passes with twelve pairs of staples give all 78 paths.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::cast_slice_mut;

use super::{GaugeField, Matrix, Paths};
use crate::error::{Error, Result};
use crate::lattice::{index_of, site_at};
use crate::simd::{Kernel, Lanes};

/// The tiles of one job.
const RUN: usize = 16;

/// The weight of each path in a fat link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Weights {
    pub link: f64,
    pub staple: f64,
    pub five: f64,
    pub seven: f64,
    /// Two steps aside, one along and two back.
    pub lepage: f64,
}

/// How an action makes its fat and long links.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fattening {
    /// If set, the thin links are first fattened with these weights and made unitary.
    pub first_level: Option<Weights>,
    pub weights: Weights,
    /// A long link is this times three links in a row.
    pub naik: f64,
}

/// The fields in which links are smeared.
pub(crate) struct Smearing {
    pub fat: GaugeField,
    /// Holds the innermost staples, until the long links take their place.
    pub long: GaugeField,
    outer: GaugeField,
    /// The links of a first level of smearing, if there are two.
    first_level: Option<GaugeField>,
}

impl Smearing {
    /// No path leaves the line of its link, or runs along it, by more steps than this.
    pub const MARGIN: usize = 2;

    /// Fields of the shape of `thin`, which on several ranks must have that margin.
    pub fn new(thin: &GaugeField) -> Result<Self> {
        let (fat, long, outer) = (thin.zeros_like()?, thin.zeros_like()?, thin.zeros_like()?);
        Ok(Self { fat, long, outer, first_level: None })
    }

    /// Makes the fat and the long links. Fails if a link of the first level is singular.
    pub fn run(&mut self, thin: &GaugeField, fattening: Fattening) -> Result<()> {
        let Fattening { first_level, weights, naik } = fattening;
        let unitary = first_level.map(|weights| self.unitary_level(thin, weights)).transpose()?;
        let links = unitary.as_ref().unwrap_or(thin);
        self.fatten(links, weights);
        self.long.each_tile(Long { thin: links, naik });
        self.first_level = unitary;
        Ok(())
    }

    fn unitary_level(&mut self, thin: &GaugeField, weights: Weights) -> Result<GaugeField> {
        let mut unitary = self.first_level.take().map_or_else(|| thin.zeros_like(), Ok)?;
        self.fatten(thin, weights);
        let singular = AtomicUsize::new(usize::MAX);
        unitary.each_tile(Project { fat: &self.fat, singular: &singular });
        thin.engine().ranks().agree(match singular.into_inner() {
            usize::MAX => Ok(()),
            link => Err(Error::invalid(format!(
                "the smeared {} link at the site {:?} is singular, so it has no projection onto \
                 U(3); check that the thin links are unitary and carry no staggered phases",
                ["x", "y", "z", "t"][link % 4],
                site_at(thin.dims(), link / 4)
            ))),
        })?;
        unitary.fill_margin();
        Ok(unitary)
    }

    fn fatten(&mut self, thin: &GaugeField, weights: Weights) {
        let Self { fat, long: inner, outer, .. } = self;
        for mu in 0..4 {
            let level = Level { thin, below: thin, weights, mu, depth: Depth::Inner };
            inner.each_tile(level);
            outer.each_tile(Level { below: inner, depth: Depth::Middle, ..level });
            fat.each_tile(Level { below: outer, depth: Depth::Outer, ..level });
        }
    }
}

/// Writes some of a tile's four matrices, from other fields.
trait Rule: Copy + Sync {
    fn write<V: Lanes>(self, tile: usize, links: &mut [Matrix<V>; 4]);
}

impl GaugeField {
    fn each_tile<R: Rule>(&mut self, rule: R) {
        struct Run<'a, R>(R, usize, &'a mut [f64]);

        impl<R: Rule> Kernel<f64> for Run<'_, R> {
            type Output = ();

            #[inline(always)]
            fn run<V: Lanes>(self) {
                for (tile, links) in (self.1..).zip(cast_slice_mut(self.2)) {
                    self.0.write::<V>(tile, links);
                }
            }
        }

        let (engine, backend) = (self.engine().clone(), self.geometry().backend());
        let chunk = RUN * self.tiles_mut().len() / self.geometry().tiles();
        engine.team().for_chunks(self.tiles_mut(), chunk, |run, links| {
            backend.run(Run(rule, run * RUN, links));
        });
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Depth {
    /// Place σ gets c₅ U + c₇ S_σ U.
    Inner,
    /// Place ν gets c₃ U, and the staples in the two other directions around the inner level.
    Middle,
    /// Place μ gets the fat link.
    Outer,
}

/// One level of staples around the links in the direction `mu`.
#[derive(Clone, Copy)]
struct Level<'a> {
    thin: &'a GaugeField,
    below: &'a GaugeField,
    weights: Weights,
    mu: usize,
    depth: Depth,
}

impl Rule for Level<'_> {
    #[inline(always)]
    fn write<V: Lanes>(self, tile: usize, links: &mut [Matrix<V>; 4]) {
        let Self { weights, mu, depth, .. } = self;
        let (thin, below) = (self.thin.paths::<V>(), self.below.paths::<V>());
        let (of_link, of_staples) = match depth {
            Depth::Inner => (weights.five, weights.seven),
            Depth::Middle => (weights.staple, 1.0),
            Depth::Outer => (weights.link, 1.0),
        };
        for place in (0..4).filter(|&place| (place == mu) == (depth == Depth::Outer)) {
            let mut sum = Matrix::zero();
            for hop in (0..8).filter(|hop| hop / 2 != mu) {
                let nu = hop / 2;
                let around = match depth {
                    Depth::Inner if nu == place => mu,
                    Depth::Middle if nu != place => 6 - mu - nu - place,
                    Depth::Outer => nu,
                    _ => continue,
                };
                let next = thin.neighbour(tile, hop);
                let mut middle = below.link(next.tile(), around);
                if depth == Depth::Outer && weights.lepage != 0.0 {
                    let further = thin.product(next.tile(), [hop, 2 * mu, hop ^ 1]);
                    middle = middle + further.scale(V::of(weights.lepage));
                }
                sum = sum + staple(&thin, tile, mu, hop, middle.exchange(next.exchange()));
            }
            links[place] = thin.link(tile, mu).scale(V::of(of_link)) + sum.scale(V::of(of_staples));
        }
    }
}

/// A step aside by `hop`, then `middle` in the direction `mu`, and a step back.
#[inline(always)]
fn staple<V: Lanes>(
    thin: &Paths<V>,
    tile: usize,
    mu: usize,
    hop: usize,
    middle: Matrix<V>,
) -> Matrix<V> {
    let end = thin.neighbour(tile, 2 * mu);
    let back = thin.product(end.tile(), [hop]).exchange(end.exchange()).adjoint();
    thin.product(tile, [hop]) * middle * back
}

#[derive(Clone, Copy)]
struct Long<'a> {
    thin: &'a GaugeField,
    naik: f64,
}

impl Rule for Long<'_> {
    #[inline(always)]
    fn write<V: Lanes>(self, tile: usize, links: &mut [Matrix<V>; 4]) {
        for (mu, link) in links.iter_mut().enumerate() {
            *link = self.thin.paths::<V>().product(tile, [2 * mu; 3]).scale(V::of(self.naik));
        }
    }
}

#[derive(Clone, Copy)]
struct Project<'a> {
    fat: &'a GaugeField,
    /// The first link that fails, in the standard order.
    singular: &'a AtomicUsize,
}

impl Rule for Project<'_> {
    #[inline(always)]
    fn write<V: Lanes>(self, tile: usize, links: &mut [Matrix<V>; 4]) {
        for (mu, link) in links.iter_mut().enumerate() {
            let singular;
            (*link, singular) = self.fat.paths::<V>().link(tile, mu).unitary_factor();
            for lane in (0..V::WIDTH).filter(|lane| singular >> lane & 1 == 1) {
                if let Some(site) = self.fat.geometry().own_site(tile, lane) {
                    self.singular.fetch_min(4 * index_of(self.fat.dims(), site) + mu, Relaxed);
                }
            }
        }
    }
}
