//! Fat and long links as plain sums over every path, with nothing shared with the smearing.

use std::array::from_fn;

use num_complex::Complex64 as C;

use super::reference::{Colour, adjoint, product};
use crate::dirac::Action;
use crate::lattice::{Dims, Site, index_of, site_at, step};

pub type Links = Vec<[Colour; 4]>;
/// A direction, and whether the step is forward.
type Step = (usize, bool);

fn combine(a: f64, x: Colour, b: f64, y: Colour) -> Colour {
    from_fn(|i| from_fn(|j| a * x[i][j] + b * y[i][j]))
}

/// The product of the links along a path.
pub fn walk(dims: Dims, links: &Links, mut site: Site, path: &[Step]) -> Colour {
    let mut total = from_fn(|i| from_fn(|j| f64::from(i == j).into()));
    for &(mu, forward) in path {
        let next = step(dims, site, mu, forward);
        let link = links[index_of(dims, if forward { site } else { next })][mu];
        (total, site) = (product(total, if forward { link } else { adjoint(link) }), next);
    }
    total
}

/// The ways out of the line of `mu` with their weights, given for 0 to 3 steps and for Lepage's.
fn detours(mu: usize, weights: [f64; 5]) -> Vec<(Vec<Step>, f64)> {
    let aside = || (0..4).filter(move |&nu| nu != mu).flat_map(|nu| [(nu, true), (nu, false)]);
    let mut all = vec![(vec![], weights[0])];
    let mut done = 0;
    while let Some((out, _)) = all.get(done).cloned() {
        for next in aside().filter(|next| out.iter().all(|taken: &Step| taken.0 != next.0)) {
            all.push(([&out[..], &[next]].concat(), weights[out.len() + 1]));
        }
        done += 1;
    }
    assert_eq!(all.len(), 1 + 6 + 24 + 48);
    all.extend(aside().map(|next| (vec![next; 2], weights[4])));
    all
}

fn each_link(dims: Dims, link: impl Fn(Site, usize) -> Colour) -> Links {
    (0..dims.iter().product()).map(|index| from_fn(|mu| link(site_at(dims, index), mu))).collect()
}

fn fatten(dims: Dims, links: &Links, weights: [f64; 5]) -> Links {
    let paths = [0, 1, 2, 3].map(|mu| {
        let close = |(out, weight): (Vec<Step>, f64)| {
            let back = out.iter().rev().map(|&(nu, forward)| (nu, !forward));
            (out.iter().copied().chain([(mu, true)]).chain(back).collect::<Vec<_>>(), weight)
        };
        detours(mu, weights).into_iter().map(close).collect::<Vec<_>>()
    });
    each_link(dims, |site, mu| {
        paths[mu].iter().fold([[C::ZERO; 3]; 3], |sum, (path, weight)| {
            combine(1.0, sum, *weight, walk(dims, links, site, path))
        })
    })
}

/// By the iteration of Schulz, which needs no inverse.
fn unitary(v: Colour) -> Colour {
    let norm = v.as_flattened().iter().map(C::norm_sqr).sum::<f64>().sqrt();
    let start = combine(norm.recip(), v, 0.0, v);
    (0..40).fold(start, |x, _| combine(1.5, x, -0.5, product(x, product(adjoint(x), x))))
}

/// The links of the hops of one step, and those of three steps if the action has any.
pub fn hops(dims: Dims, thin: &Links, action: &Action) -> Vec<(usize, Links)> {
    let Some(naik) = action.definition().fattening().map(|fattening| fattening.naik) else {
        return vec![(1, thin.clone())];
    };
    let (links, weights) = if action.name() == "HISQ" {
        let first = fatten(dims, thin, [1.0 / 8.0, 1.0 / 16.0, 1.0 / 64.0, 1.0 / 384.0, 0.0]);
        let epsilon = -24.0 * naik - 1.0;
        let weights = [1.0 + epsilon / 8.0, 1.0 / 16.0, 1.0 / 64.0, 1.0 / 384.0, -1.0 / 8.0];
        (first.into_iter().map(|links| links.map(unitary)).collect(), weights)
    } else {
        // One over the square of u₀.
        let w = -24.0 * naik;
        (thin.clone(), [5.0 / 8.0, w / 16.0, w * w / 64.0, w * w * w / 384.0, -w * w / 16.0])
    };
    let long = each_link(dims, |site, mu| {
        walk(dims, &links, site, &[(mu, true); 3]).map(|row| row.map(|z| naik * z))
    });
    vec![(1, fatten(dims, &links, weights)), (3, long)]
}
