//! Plain models of Chroma, MILC and openQCD: where each keeps its numbers, and its operators.
//!
//! docs/hosts.md names the source files from which these conventions come.

use std::array::from_fn;
use std::collections::HashMap;

use multishift::{Complex64, Layout, SiteOrder};

pub type Site = [usize; 4];
type Gamma = [[Complex64; 4]; 4];

const X: usize = 0;
const Y: usize = 1;
const Z: usize = 2;
const T: usize = 3;

const O: Complex64 = Complex64::ZERO;
const P: Complex64 = Complex64::ONE;
const M: Complex64 = Complex64::new(-1.0, 0.0);
const I: Complex64 = Complex64::I;
const J: Complex64 = Complex64::new(0.0, -1.0);

/// γx, γy, γz and γt of QDP++ and of MILC.
const USQCD_GAMMAS: [Gamma; 4] = [
    [[O, O, O, I], [O, O, I, O], [O, J, O, O], [J, O, O, O]],
    [[O, O, O, M], [O, O, P, O], [O, P, O, O], [M, O, O, O]],
    [[O, O, I, O], [O, O, O, J], [J, O, O, O], [O, I, O, O]],
    [[O, O, P, O], [O, O, O, P], [P, O, O, O], [O, P, O, O]],
];

/// γ1, γ2, γ3 and γ0 of openQCD.
const OPENQCD_GAMMAS: [Gamma; 4] = [
    [[O, O, O, J], [O, O, J, O], [O, I, O, O], [I, O, O, O]],
    [[O, O, O, M], [O, O, P, O], [O, P, O, O], [M, O, O, O]],
    [[O, O, J, O], [O, O, O, I], [I, O, O, O], [O, J, O, O]],
    [[O, O, M, O], [O, O, O, M], [M, O, O, O], [O, M, O, O]],
];

pub struct Host {
    pub layout: Layout,
    pub dims: Site,
    /// In the order of memory.
    pub sites: Vec<Site>,
    /// The start and the direction of each link, in the order of memory.
    pub links: Vec<(Site, usize)>,
    gammas: [Gamma; 4],
    /// The sign of γ in the projector of a forward hop.
    forward: f64,
    /// The directions in the order in which the staggered phases build up.
    phase_order: [usize; 4],
}

impl Host {
    pub fn chroma(dims: Site) -> Self {
        let sites = even_first(walk([0; 4], dims, [1; 4], [T, Z, Y, X]));
        let links = (0..4).flat_map(|mu| sites.iter().map(move |&site| (site, mu))).collect();
        let (layout, gammas) = (Layout::chroma(), USQCD_GAMMAS);
        Self { layout, dims, sites, links, gammas, forward: -1.0, phase_order: [X, Y, Z, T] }
    }

    pub fn milc(dims: Site) -> Self {
        let like = Self::chroma(dims);
        let links = like.sites.iter().flat_map(|&site| (0..4).map(move |mu| (site, mu))).collect();
        Self { layout: Layout::milc(), links, forward: 1.0, phase_order: [T, X, Y, Z], ..like }
    }

    /// Version 2.4 if there is a thread block, and otherwise 2.0.
    pub fn openqcd(dims: Site, thread_block: Option<Site>) -> Self {
        let (mut layout, mut parts) = (Layout::openqcd(), vec![([0; 4], dims)]);
        if let Some(block) = thread_block {
            layout = layout.sites(SiteOrder::OpenQcdThreads(block));
            let long = block.map(|extent| extent / 2 + extent / 2 % 2);
            parts.clear();
            for thread in walk([0; 4], dims, block, [T, X, Y, Z]) {
                for half in walk([0; 4], [2; 4], [1; 4], [T, X, Y, Z]) {
                    let corner = from_fn(|mu| thread[mu] + half[mu] * long[mu]);
                    parts.push((corner, from_fn(|mu| [long[mu], block[mu] - long[mu]][half[mu]])));
                }
            }
        }
        let mut sites = Vec::new();
        for (corner, extents) in parts {
            let mut cache = extents.map(|n| [4, 3, 2].into_iter().find(|d| n % d == 0).unwrap());
            cache[T] = extents[T];
            for start in walk(corner, extents, cache, [T, X, Y, Z]) {
                sites.extend(walk(start, cache, [1; 4], [T, X, Y, Z]));
            }
        }
        let sites = even_first(sites);
        let around = |&x: &Site| [T, X, Y, Z].map(|mu| [(x, mu), (moved(dims, x, mu, -1), mu)]);
        let links = sites[sites.len() / 2..].iter().flat_map(around).flatten().collect();
        Self { layout, sites, links, gammas: OPENQCD_GAMMAS, ..Self::chroma(dims) }
    }

    /// The sum over μ of the forward and backward hops, each with its projector.
    pub fn wilson_hops(&self, links: &[Complex64], psi: &[Complex64]) -> Vec<Complex64> {
        self.hops(links, psi, 4, |_, mu, sign, s, r| {
            f64::from(s == r) + sign * self.forward * self.gammas[mu][s][r]
        })
    }

    /// The sum over μ of η_μ times the forward hop less the backward one.
    pub fn staggered_hops(&self, links: &[Complex64], chi: &[Complex64]) -> Vec<Complex64> {
        self.hops(links, chi, 1, |site, mu, sign, _, _| {
            let earlier = self.phase_order.iter().take_while(|&&nu| nu != mu);
            earlier.fold(sign, |eta, &nu| if site[nu] % 2 == 1 { -eta } else { eta }).into()
        })
    }

    /// Time is antiperiodic. `weight` takes a site, a direction, a sign and two spins.
    fn hops(
        &self,
        links: &[Complex64],
        field: &[Complex64],
        spins: usize,
        weight: impl Fn(Site, usize, f64, usize, usize) -> Complex64,
    ) -> Vec<Complex64> {
        let values: HashMap<_, _> = self.sites.iter().zip(field.chunks(3 * spins)).collect();
        let matrices: HashMap<_, _> = self.links.iter().zip(links.chunks(9)).collect();
        let mut result = vec![O; field.len()];
        for (&site, sum) in self.sites.iter().zip(result.chunks_mut(3 * spins)) {
            for (mu, step) in (0..4).flat_map(|mu| [(mu, 1), (mu, -1)]) {
                let next = moved(self.dims, site, mu, step);
                let start = if step == 1 { site } else { next };
                let edge = if mu == T && start[T] == self.dims[T] - 1 { -1.0 } else { 1.0 };
                let (u, there) = (matrices[&(start, mu)], values[&next]);
                for (row, column) in
                    (0..3 * spins).flat_map(|i| (0..3 * spins).map(move |j| (i, j)))
                {
                    let (a, b) = (row % 3, column % 3);
                    let colour = if step == 1 { u[3 * a + b] } else { u[3 * b + a].conj() };
                    let spin = weight(site, mu, step as f64, row / 3, column / 3);
                    sum[row] += edge * spin * colour * there[column];
                }
            }
        }
        result
    }
}

/// The points of a box at intervals of `stride`, with the first direction of `nesting` slowest.
pub fn walk(corner: Site, extents: Site, stride: Site, nesting: [usize; 4]) -> Vec<Site> {
    nesting.into_iter().fold(vec![corner], |points, mu| {
        let line = |point: Site| {
            let offsets = (0..extents[mu]).step_by(stride[mu]);
            offsets.map(move |offset| from_fn(|nu| point[nu] + if nu == mu { offset } else { 0 }))
        };
        points.into_iter().flat_map(line).collect()
    })
}

fn even_first(mut sites: Vec<Site>) -> Vec<Site> {
    sites.sort_by_key(|site| site.iter().sum::<usize>() % 2);
    sites
}

fn moved(dims: Site, mut site: Site, mu: usize, step: isize) -> Site {
    site[mu] = (site[mu] + dims[mu]).wrapping_add_signed(step) % dims[mu];
    site
}
