//! The extents of a file that does not state them, from its plaquettes.
//!
//! In standard order a site's neighbours in y, z and t lie Lx, Lx Ly and Lx Ly Lz sites further on.
//! With the right stride four links close a plaquette, and with a wrong one they are unrelated. So
//! each stride in turn is the divisor of the volume with the largest mean plaquette. The
//! result must then close up across every edge, as that of a cut file does not.

use bytemuck::{Zeroable, cast};

use super::header::{Header, Payload};
use super::input::{Input, bad_file};
use crate::error::{Error, ErrorKind, Result};
use crate::field::{Link, Matrix};
use crate::lattice::{Dims, MAX_EXTENT, checked_volume, describe, index_of, site_at, step};

const SAMPLES: usize = 512;
/// The standard errors by which the best stride must beat every other.
const CERTAINTY: f64 = 6.0;
/// A smaller lead may be rounding, as on a constant field.
const LEAST_LEAD: f64 = 1e-6;

/// The extents for a header that lacks some or all: those `given`, or else what the file shows.
pub(super) fn supply(
    input: &Input,
    header: &Header,
    given: Option<Dims>,
    warnings: &mut Vec<String>,
) -> Result<Dims> {
    let sites = header.payload.sites();
    if sites < 16 {
        return Err(bad_file(format!("the file is cut short (truncated): it holds {sites} sites")));
    }
    let shown = match by_division(header) {
        Some(dims) => Some(dims),
        None => infer(input, &*header.payload)?,
    };
    let dims = given.or(shown).ok_or_else(|| {
        Error::invalid(format!(
            "the file holds {sites} sites but not the extents, and its links do not show them, \
             perhaps because it is cut short"
        ))
    })?;
    let (name, volume) = (describe(dims), checked_volume(dims)?);
    if volume != sites {
        return Err(Error::invalid(format!(
            "the extents {name} make {volume} sites, but the file holds {sites}"
        )));
    }
    for ((axis, extent), stated) in "xyzt".chars().zip(dims).zip(header.extents) {
        if let Some(stated) = stated.filter(|&stated| stated != extent) {
            let kind =
                if given.is_some() { ErrorKind::InvalidArgument } else { ErrorKind::BadFile };
            let message = format!("the header's extent in {axis}, {stated}, does not fit {name}");
            return Err(Error::new(kind, message));
        }
    }
    if let Some(shown) = shown.filter(|&shown| shown != dims).map(describe) {
        warnings
            .push(format!("the extents {name} were given, but the plaquette points to {shown}"));
    }
    Ok(dims)
}

/// A lone missing extent follows from the length, if a check will show that the file is whole.
fn by_division(header: &Header) -> Option<Dims> {
    let (sites, stated) = (header.payload.sites(), header.extents);
    let known = stated.iter().flatten().try_fold(1_usize, |volume, &n| volume.checked_mul(n))?;
    let dims = stated.map(|extent| extent.unwrap_or(sites / known.max(1)));
    let checked = header.checksum.is_some() || header.plaquette.is_some();
    (checked && stated.iter().flatten().count() == 3 && checked_volume(dims).ok()? == sites)
        .then_some(dims)
}

/// The extents, if the links leave no doubt.
fn infer(input: &Input, payload: &dyn Payload) -> Result<Option<Dims>> {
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
    Ok((checked_volume(dims).is_ok() && closes_up(input, payload, dims)?).then_some(dims))
}

/// Whether in each direction the plaquettes are clearly there, and as large across the edge.
fn closes_up(input: &Input, payload: &dyn Payload, dims: Dims) -> Result<bool> {
    for mu in 0..4 {
        let (mut slice, count) = (dims, payload.sites() / dims[mu]);
        slice[mu] = 1;
        let on_slice = |coordinate: usize| -> Result<Vec<f64>> {
            let planes = samples(count).flat_map(|n| [1, 2, 3].map(|k| (n, (mu + k) % 4)));
            let measure = |(n, nu): (usize, usize)| {
                let mut site = site_at(slice, n);
                site[mu] = coordinate;
                let corners = [site, step(dims, site, mu, true), step(dims, site, nu, true)];
                plaquette(input, payload, corners.map(|corner| index_of(dims, corner)), mu, nu)
            };
            planes.map(measure).collect()
        };
        let (inside, edge) = (on_slice(0)?, on_slice(dims[mu] - 1)?);
        let nothing = vec![0.0; edge.len()];
        if !beats(&inside, &nothing) || !beats(&edge, &nothing) || beats(&inside, &edge) {
            return Ok(false);
        }
    }
    Ok(true)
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

/// Plaquettes in the plane of x and `nu`, whose neighbours are `stride` apart.
fn plaquettes(
    input: &Input,
    payload: &dyn Payload,
    lx: usize,
    nu: usize,
    stride: usize,
) -> Result<Vec<f64>> {
    let measure = |site: usize| {
        plaquette(input, payload, [site, site - site % lx + (site + 1) % lx, site + stride], 0, nu)
    };
    samples(payload.sites()).map(measure).collect()
}

/// Numbers below `count`. A prime step visits each once, and falls in step with no extent.
pub(super) fn samples(count: usize) -> impl Iterator<Item = usize> {
    (0..SAMPLES.min(count)).map(move |n| (n as u64 * 2_654_435_761 % count as u64) as usize)
}

/// Re tr / 3 of one plaquette, from a site and its neighbours in `mu` and in `nu`.
fn plaquette(
    input: &Input,
    payload: &dyn Payload,
    sites: [usize; 3],
    mu: usize,
    nu: usize,
) -> Result<f64> {
    let mut links = [<[Link; 4]>::zeroed(); 3];
    for (site, links) in sites.into_iter().zip(links.chunks_mut(1)) {
        payload.read(input, site % payload.sites(), links, &mut ())?;
    }
    let [here, ahead, beside] = cast::<_, [[Matrix<f64>; 4]; 3]>(links);
    Ok((here[mu] * ahead[nu] * (here[nu] * beside[mu]).adjoint()).real_trace() / 3.0)
}

/// Whether the first samples are larger than the second beyond doubt.
pub(super) fn beats(best: &[f64], other: &[f64]) -> bool {
    let count = best.len() as f64;
    let leads = best.iter().zip(other).map(|(best, other)| best - other);
    let mean = leads.clone().sum::<f64>() / count;
    let variance = leads.map(|lead| (lead - mean).powi(2)).sum::<f64>() / (count - 1.0);
    mean > LEAST_LEAD && mean > CERTAINTY * (variance / count).sqrt()
}
