//! The extents of a file that does not state them, from its plaquettes.
//!
//! In standard order a site's neighbours in y, z and t lie Lx, Lx Ly and Lx Ly Lz sites further on.
//! With the right stride four links close a plaquette, and with a wrong one they are unrelated. So
//! each stride in turn is the divisor of the volume with the largest mean plaquette.

use bytemuck::{Zeroable, cast};

use super::header::Payload;
use super::input::Input;
use crate::error::Result;
use crate::field::{Link, Matrix};
use crate::lattice::{Dims, MAX_EXTENT, checked_volume};

const SAMPLES: usize = 512;
/// The standard errors by which the best stride must beat every other.
const CERTAINTY: f64 = 6.0;
/// A smaller lead may be rounding, as on a constant field.
const LEAST_LEAD: f64 = 1e-6;

/// The extents, if the links leave no doubt.
pub(super) fn infer(input: &Input, payload: &dyn Payload) -> Result<Option<Dims>> {
    let mut dims = [1; 4];
    let (mut stride, mut rest) = (1, payload.sites());
    for mu in 0..3 {
        let mut trials = Vec::new();
        for extent in extents_of(rest, 3 - mu) {
            dims[mu] = extent;
            trials.push((extent, plaquettes(input, payload, dims[0], mu + 1, stride * extent)?));
        }
        let total = |samples: &[f64]| samples.iter().sum::<f64>();
        trials.sort_by(|a, b| total(&b.1).total_cmp(&total(&a.1)));
        match trials.split_first() {
            Some(((extent, best), others)) if others.iter().all(|other| beats(best, &other.1)) => {
                (dims[mu], stride, rest) = (*extent, stride * extent, rest / extent);
            }
            _ => return Ok(None),
        }
    }
    dims[3] = rest;
    Ok(checked_volume(dims).is_ok().then_some(dims))
}

/// The divisors of `volume` that leave room for `further` extents.
fn extents_of(volume: usize, further: usize) -> Vec<usize> {
    let divisors = |n: usize| (2..=MAX_EXTENT.min(n / 2)).filter(move |d| n.is_multiple_of(*d));
    // The smallest divisor is a prime, so this counts prime factors.
    let factors = |n: usize| {
        std::iter::successors(Some(n), |&n| divisors(n).next().map(|prime| n / prime)).count()
    };
    divisors(volume).filter(|extent| factors(volume / extent) >= further).collect()
}

/// Re tr / 3 of plaquettes in the plane of x and `nu`, whose neighbours are `stride` apart.
fn plaquettes(
    input: &Input,
    payload: &dyn Payload,
    lx: usize,
    nu: usize,
    stride: usize,
) -> Result<Vec<f64>> {
    let volume = payload.sites();
    let links_at = |site: usize| {
        let mut links = [<[Link; 4]>::zeroed()];
        payload.read(input, site % volume, &mut links, &mut ())?;
        Ok(links[0].map(cast::<Link, Matrix<f64>>))
    };
    let plaquette = |sample: usize| {
        // A prime step visits each site once, and falls in step with no extent.
        let site = (sample as u64 * 2_654_435_761 % volume as u64) as usize;
        let here = links_at(site)?;
        let (ahead, beside) =
            (links_at(site - site % lx + (site + 1) % lx)?, links_at(site + stride)?);
        Ok((here[0] * ahead[nu] * (here[nu] * beside[0]).adjoint()).real_trace() / 3.0)
    };
    (0..SAMPLES.min(volume)).map(plaquette).collect()
}

fn beats(best: &[f64], other: &[f64]) -> bool {
    let count = best.len() as f64;
    let leads = best.iter().zip(other).map(|(best, other)| best - other);
    let mean = leads.clone().sum::<f64>() / count;
    let variance = leads.map(|lead| (lead - mean).powi(2)).sum::<f64>() / (count - 1.0);
    mean > LEAST_LEAD && mean > CERTAINTY * (variance / count).sqrt()
}
