//! How far links are from SU(3), and the way back to it.

use std::sync::OnceLock;

use bytemuck::Zeroable;

use super::input::bad_file;
use crate::error::Result;
use crate::field::{GaugeField, Link, inner, special_unitary};
use crate::lattice::Site;
use crate::ranks::Ranks;

/// The largest modulus of an entry of U U† - 1.
#[inline]
pub(super) fn deviation(link: &Link) -> f64 {
    let mut largest = 0.0_f64;
    for i in 0..3 {
        for j in 0..=i {
            let unit = if i == j { 1.0 } else { 0.0 };
            largest = largest.max((inner(&link[i], &link[j]) - unit).norm_sqr());
        }
    }
    largest.sqrt()
}

/// A link in a message.
pub(super) fn describe_link([x, y, z, t]: Site, mu: usize) -> String {
    format!("the {} link at ({x},{y},{z},{t})", ["x", "y", "z", "t"][mu])
}

/// A tally of the links of a field.
#[derive(Clone, Copy, Default)]
pub(super) struct Unitarity {
    /// The largest deviation of a link that is not zero.
    pub deviation: f64,
    /// The links that are zero, as on an open boundary.
    pub zeros: usize,
    /// Those of them that do not cross an edge of the lattice.
    pub holes: usize,
    /// The other links that are further from unitary than rounding explains.
    pub strays: usize,
}

impl Unitarity {
    /// Single precision, and some drift on top of it.
    const ROUNDING: f64 = 1e-4;

    pub fn of(gauge: &GaugeField) -> Self {
        let mut tally = Self::default();
        for site in gauge.part().sites() {
            (0..4)
                .for_each(|mu| tally.add(&gauge.link(site, mu), site[mu] + 1 == gauge.dims()[mu]));
        }
        tally.join_ranks(gauge.engine().ranks());
        tally
    }

    pub fn join(&mut self, other: Self) {
        self.deviation = self.deviation.max(other.deviation);
        self.zeros += other.zeros;
        self.holes += other.holes;
        self.strays += other.strays;
    }

    pub fn join_ranks(&mut self, ranks: &Ranks) {
        let mut counts = [self.zeros, self.holes, self.strays].map(|count| count as f64);
        ranks.sum(&mut counts);
        [self.zeros, self.holes, self.strays] = counts.map(|count| count as usize);
        self.deviation = ranks.gather(self.deviation).into_iter().fold(0.0, f64::max);
    }

    #[inline]
    pub fn add(&mut self, link: &Link, crosses_edge: bool) {
        if *link == Link::zeroed() {
            self.zeros += 1;
            self.holes += usize::from(!crosses_edge);
        } else {
            let deviation = deviation(link);
            self.deviation = self.deviation.max(deviation);
            self.strays += usize::from(deviation > Self::ROUNDING);
        }
    }
}

/// Orthonormalizes the first two rows of each link and rebuilds the third. Zero links stay zero.
pub(super) fn reunitarize(gauge: &mut GaugeField) -> Result<()> {
    let singular = OnceLock::new();
    gauge.update(|site, mu, link| {
        let projected = if link == Link::zeroed() { Some(link) } else { special_unitary(&link) };
        projected.unwrap_or_else(|| {
            singular.get_or_init(|| describe_link(site, mu));
            link
        })
    });
    gauge.engine().ranks().agree(singular.get().map_or(Ok(()), |link| {
        Err(bad_file(format!("{link} is singular, so it cannot be reunitarized")))
    }))
}
