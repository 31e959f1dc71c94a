//! The classic roofline model, and what keeps a case from its roof.

use super::{Cost, Level};
use crate::names::named;

/// A case is at a ceiling if it reaches this share of it.
const AT_CEILING: f64 = 0.7;
/// Two times count as equal within this factor.
const ALIKE: f64 = 1.25;

/// The lower of the peak, and of a case's intensity times the bandwidth of the level that holds it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Roof {
    /// The rate at which the case would meet that ceiling.
    pub gflops: f64,
    /// The level whose bandwidth is that ceiling, or `None` if it is the peak arithmetic.
    pub level: Option<Level>,
}

impl Roof {
    pub(super) fn over(cost: Cost, sites: usize, peak: f64, levels: &[Level]) -> Self {
        let slope =
            |level: Level| Self { gflops: level.bandwidth * cost.intensity(), level: Some(level) };
        let slope = home(cost, sites, levels).map(slope).filter(|roof| roof.gflops < peak);
        slope.unwrap_or(Self { gflops: peak, level: None })
    }

    /// The ceiling that sets it: `arithmetic`, or the name of a level. The case may be far below it,
    /// and held back by another [`Limit`].
    pub fn bound(&self) -> &'static str {
        self.level.map_or("arithmetic", |level| level.name)
    }
}

/// The nearest level that, with those before it, holds all that a pass reads.
pub(super) fn home(cost: Cost, sites: usize, levels: &[Level]) -> Option<Level> {
    let mut rest = cost.bytes_read / cost.passes * sites as f64;
    levels.iter().copied().find(|level| {
        rest -= level.capacity.map_or(f64::INFINITY, |bytes| bytes as f64);
        rest <= 0.0
    })
}

/// What a case's time goes into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// It is near the peak.
    Arithmetic,
    /// It is near the bandwidth of the level that holds it, and so waits for its data.
    Bandwidth,
    /// It is about as slow on a lattice that fits the cache.
    Core,
    /// It takes about its time in cache and then that of its traffic: the two fail to overlap.
    Overlap,
    /// It takes longer even than both: it waits for single loads, or moves more than is counted.
    Stalls,
}

named!(Limit, "limit": Arithmetic "arithmetic", Bandwidth "bandwidth", Core "core",
    Overlap "overlap", Stalls "stalls");

/// Nanoseconds for a site.
#[derive(Clone, Copy)]
pub(super) struct Times {
    pub measured: f64,
    /// That of the flops at the peak.
    pub arithmetic: f64,
    /// That of the bytes at their level's bandwidth.
    pub traffic: f64,
    pub in_cache: Option<f64>,
}

impl Times {
    pub fn limit(self) -> Option<Limit> {
        let Self { measured, arithmetic, traffic, in_cache } = self;
        if arithmetic.max(traffic) >= AT_CEILING * measured {
            return Some(if traffic > arithmetic { Limit::Bandwidth } else { Limit::Arithmetic });
        }
        in_cache.map(|in_cache| match measured / ALIKE {
            time if time <= in_cache => Limit::Core,
            time if time <= in_cache + traffic => Limit::Overlap,
            _ => Limit::Stalls,
        })
    }
}
