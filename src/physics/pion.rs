//! The pion correlator and its effective mass.

use num_complex::Complex64;

use super::{Source, components};
use crate::error::Result;
use crate::field::GaugeField;
use crate::lattice::{Dims, Part};
use crate::ranks::Ranks;
use crate::team::Engine;

/// The correlator C(t) = Σ |D⁻¹ b|² over space and over the spins and colours of sink and source,
/// gathered one column of the propagator at a time.
#[derive(Clone, Debug)]
pub struct Pion {
    dims: Dims,
    origin: usize,
    correlator: Vec<f64>,
}

impl Pion {
    /// A correlator of zeros, with t counted from the source's time slice.
    pub fn new(dims: [usize; 4], source: Source) -> Result<Self> {
        source.check(dims)?;
        Ok(Self { dims, origin: source.time_slice(), correlator: vec![0.0; dims[3]] })
    }

    /// Adds the solution for one column.
    pub fn add(&mut self, column: &[Complex64]) -> Result<()> {
        let part = Part::new(&Ranks::default(), self.dims)?;
        components(part, column.len())?;
        let planes = column.chunks(column.len() / planes(part)).map(squared_norm);
        self.add_planes(&Ranks::default(), part, &planes.collect::<Vec<_>>());
        Ok(())
    }

    /// The same on an engine's threads and ranks. Each rank gives its part, and gets the whole sum.
    pub fn add_on(&mut self, engine: &Engine, column: &[Complex64]) -> Result<()> {
        let part = Part::new(engine.ranks(), self.dims)?;
        engine.ranks().agree(components(part, column.len()))?;
        let (mut squares, len) = (vec![0.0; planes(part)], column.len() / planes(part));
        engine.team().for_chunks(&mut squares, 1, |plane, square| {
            square[0] = squared_norm(&column[plane * len..][..len]);
        });
        self.add_planes(engine.ranks(), part, &squares);
        Ok(())
    }

    fn add_planes(&mut self, ranks: &Ranks, part: Part, squares: &[f64]) {
        let (extent, mut sums) = (self.dims[3], vec![0.0; self.dims[3]]);
        for (t, slice) in (part.origin()[3]..).zip(squares.chunks(part.extents()[2])) {
            sums[(t + extent - self.origin) % extent] = slice.iter().sum();
        }
        ranks.sum(&mut sums);
        self.correlator.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
    }

    /// The lattice's time slice that C(t) is summed over.
    pub fn slice_at(&self, t: usize) -> usize {
        (t % self.dims[3] + self.origin) % self.dims[3]
    }

    /// C(t), for t from 0 to T - 1.
    pub fn correlator(&self) -> &[f64] {
        &self.correlator
    }

    /// For t from 0 to T - 2, the m for which cosh m(t - T/2) has the ratio C(t)/C(t + 1), if there
    /// is one. This suits a lattice that is periodic or antiperiodic in time.
    pub fn cosh_masses(&self) -> Vec<Option<f64>> {
        let middle = self.dims[3] as f64 / 2.0;
        let mass = |(t, fall): (usize, Option<f64>)| {
            cosh_mass(fall?, (t as f64 - middle).abs(), ((t + 1) as f64 - middle).abs())
        };
        self.log_masses().into_iter().enumerate().map(mass).collect()
    }

    /// For t from 0 to T - 2, ln C(t)/C(t + 1), if it is finite. This suits a lattice that is open
    /// in time.
    pub fn log_masses(&self) -> Vec<Option<f64>> {
        let falls = self.correlator.windows(2).map(|c| c[0].ln() - c[1].ln());
        falls.map(|fall| fall.is_finite().then_some(fall)).collect()
    }
}

/// The time slices whose links forward in time are all zero, as openQCD stores an open boundary.
///
/// If there is one, nothing travels around the lattice, whatever the boundary factor. On several
/// ranks, all must call this, and all get the same answer.
pub fn open_slices(gauge: &GaugeField) -> Vec<usize> {
    let mut joined = vec![0.0; gauge.dims()[3]];
    for site in gauge.part().sites() {
        if joined[site[3]] == 0.0 && gauge.link(site, 3) != [[Complex64::ZERO; 3]; 3] {
            joined[site[3]] = 1.0;
        }
    }
    gauge.engine().ranks().sum(&mut joined);
    (0..joined.len()).filter(|&t| joined[t] == 0.0).collect()
}

/// The planes of x and y. Each is summed on its own, so that no bit depends on the threads.
fn planes(part: Part) -> usize {
    part.extents()[2] * part.extents()[3]
}

/// In six sums, one for each real number of a colour vector, so that the additions overlap.
fn squared_norm(field: &[Complex64]) -> f64 {
    let mut sums = [0.0; 6];
    for vector in bytemuck::cast_slice::<_, [f64; 6]>(field) {
        for k in 0..6 {
            sums[k] += vector[k] * vector[k];
        }
    }
    sums.iter().sum()
}

/// Solves ln cosh(m from) - ln cosh(m to) = fall, where the two distances differ by 1 or are equal.
fn cosh_mass(fall: f64, from: f64, to: f64) -> Option<f64> {
    let (fall, far, near) = if from > to { (fall, from, to) } else { (-fall, to, from) };
    if far == near || fall < 0.0 {
        return None;
    }
    // ln cosh x = x + tail(x) - ln 2, in which nothing overflows.
    let tail = |x: f64| (-2.0 * x).exp().ln_1p();
    let (mut low, mut high) = (fall, fall + std::f64::consts::LN_2);
    for _ in 0..60 {
        let m = 0.5 * (low + high);
        *if m + tail(m * far) - tail(m * near) < fall { &mut low } else { &mut high } = m;
    }
    Some(low)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pion(correlator: Vec<f64>) -> Pion {
        Pion { dims: [2, 2, 2, correlator.len()], origin: 0, correlator }
    }

    #[test]
    fn columns_add_up_and_time_counts_from_the_source() {
        let mut pion = Pion::new([2, 3, 2, 3], Source::Wall(2)).unwrap();
        let column: Vec<_> = (0..108).map(|i| Complex64::new(f64::from(i / 36), 1.0)).collect();
        pion.add(&column).unwrap();
        pion.add(&column).unwrap();
        assert_eq!(pion.correlator(), [72.0 * 5.0, 72.0, 72.0 * 2.0]);
        assert!(pion.add(&column[3..]).is_err());
    }

    #[test]
    fn one_state_gives_its_mass_at_every_time() {
        for (extent, mass) in [(2, 0.7), (8, 0.01), (9, 0.5), (64, 20.0)] {
            let state = |t: usize| 3.0 * f64::cosh(mass * (t as f64 - extent as f64 / 2.0));
            let masses = pion((0..extent).map(state).collect()).cosh_masses();
            assert_eq!(masses.len(), extent - 1);
            for (t, found) in masses.into_iter().enumerate() {
                // Two slices on either side of the middle are equal, whatever the mass.
                assert_eq!(found.is_none(), 2 * t + 1 == extent);
                assert!(found.is_none_or(|found| (found / mass - 1.0).abs() < 1e-10));
            }
        }
        let masses = pion(vec![8.0, 4.0, 2.0]).log_masses();
        assert!(masses.iter().all(|m| (m.unwrap() - std::f64::consts::LN_2).abs() < 1e-15));
    }

    #[test]
    fn a_ratio_that_no_mass_explains_has_none() {
        assert_eq!(pion(vec![1.0, 2.0, 0.0, f64::INFINITY]).cosh_masses(), [None; 3]);
    }
}
