//! The right-hand sides of a propagator.

use std::f64::consts::FRAC_1_SQRT_2;
use std::fmt;
use std::str::FromStr;

use num_complex::Complex64;
use rand::RngExt;

use super::components;
use super::random::{Purpose, Streams};
use crate::error::{Error, Result};
use crate::lattice::{Part, checked_volume, describe, index_of};
use crate::ranks::Ranks;

/// One complex number at each site. Column c of a propagator has it in component c, which is
/// 3 × spin + colour, and zero in the others.
///
/// As text it is `point[:x,y,z,t]`, `wall[:t]` or `noise[:seed]`, with 0 for what is left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// 1 at the site with these coordinates in x, y, z and t.
    Point([usize; 4]),
    /// 1 at every site of this time slice.
    Wall(usize),
    /// (±1 ± i)/√2 at every site of the lattice. The signs follow from this seed and the site's
    /// number alone.
    Noise(u64),
}

impl Source {
    /// The time slice from which a correlator is counted: 0 for noise.
    pub fn time_slice(&self) -> usize {
        match *self {
            Self::Point([.., t]) | Self::Wall(t) => t,
            Self::Noise(_) => 0,
        }
    }

    /// Refuses a source that lies outside a lattice of these extents.
    pub fn check(&self, dims: [usize; 4]) -> Result<()> {
        checked_volume(dims)?;
        let inside = match *self {
            Self::Point(site) => (0..4).all(|mu| site[mu] < dims[mu]),
            _ => self.time_slice() < dims[3],
        };
        if !inside {
            return Err(Error::invalid(format!(
                "the source {self} lies outside the {} lattice, whose coordinates count from 0",
                describe(dims)
            )));
        }
        Ok(())
    }

    /// Overwrites a fermion field with one column's source.
    pub fn fill(&self, dims: [usize; 4], column: usize, field: &mut [Complex64]) -> Result<()> {
        self.fill_part(Part::new(&Ranks::default(), dims)?, column, field)
    }

    /// The same for a rank's part of the field, which does not depend on how the lattice is split.
    pub fn fill_part(&self, part: Part, column: usize, field: &mut [Complex64]) -> Result<()> {
        let dims = part.whole();
        self.check(dims)?;
        let count = components(part, field.len())?;
        if column >= count {
            let last = count - 1;
            return Err(Error::invalid(format!("the columns are 0 to {last}, not {column}")));
        }
        field.fill(Complex64::ZERO);
        let mut set = |site, value| field[count * part.number(site) + column] = value;
        match *self {
            Self::Point(site) if part.holds(site) => set(site, Complex64::ONE),
            Self::Point(_) => {}
            Self::Wall(t) => {
                let own = t.checked_sub(part.origin()[3]).filter(|&t| t < part.extents()[3]);
                let sites = own.into_iter().flat_map(|t| part.layers(3, t..t + 1));
                sites.for_each(|site| set(site, Complex64::ONE));
            }
            Self::Noise(seed) => {
                // One stream runs through the whole lattice, so the others' sites are drawn too.
                let (mut random, mut drawn) = (Streams::new(seed, Purpose::Noise).get(0), 0);
                let mut real = || if random.random() { FRAC_1_SQRT_2 } else { -FRAC_1_SQRT_2 };
                for site in part.sites() {
                    let number = index_of(dims, site);
                    (2 * drawn..2 * number).for_each(|_| _ = real());
                    set(site, Complex64::new(real(), real()));
                    drawn = number + 1;
                }
            }
        }
        Ok(())
    }
}

impl Default for Source {
    /// The point at the origin.
    fn default() -> Self {
        Self::Point([0; 4])
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Point([x, y, z, t]) => write!(f, "point:{x},{y},{z},{t}"),
            Self::Wall(t) => write!(f, "wall:{t}"),
            Self::Noise(seed) => write!(f, "noise:{seed}"),
        }
    }
}

impl FromStr for Source {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (kind, rest) = text.split_once(':').map_or((text, None), |(a, b)| (a, Some(b)));
        let (source, form) = match kind.trim().to_ascii_lowercase().as_str() {
            "point" => (numbers(rest).map(Self::Point), "point:x,y,z,t, with whole numbers from 0"),
            "wall" => {
                (numbers(rest).map(|[t]| Self::Wall(t)), "wall:t, with a whole number from 0")
            }
            "noise" => (
                numbers(rest).map(|[seed]| Self::Noise(seed)),
                "noise:seed, with a whole number from 0 to 2^64 - 1",
            ),
            _ => (None, "point[:x,y,z,t], wall[:t] or noise[:seed]"),
        };
        source.ok_or_else(|| Error::invalid(format!("'{text}' is not a source; write {form}")))
    }
}

/// Exactly `N` comma-separated numbers, or zeros if there is no list.
fn numbers<T: FromStr + Default + Copy, const N: usize>(list: Option<&str>) -> Option<[T; N]> {
    let Some(list) = list else { return Some([T::default(); N]) };
    let values: Option<Vec<T>> = list.split(',').map(|item| item.trim().parse().ok()).collect();
    values?.try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    const DIMS: [usize; 4] = [2, 3, 4, 5];

    /// The entries that are not zero, after filling a dirty field.
    fn support(source: Source, count: usize, column: usize) -> Vec<(usize, Complex64)> {
        let mut field = vec![Complex64::I; 120 * count];
        source.fill(DIMS, column, &mut field).unwrap();
        field.into_iter().enumerate().filter(|(_, value)| *value != Complex64::ZERO).collect()
    }

    #[test]
    fn points_and_walls_are_one_on_their_sites() {
        let site = 1 + 2 * (2 + 3 * (3 + 4 * 4));
        assert_eq!(support(Source::Point([1, 2, 3, 4]), 12, 7), [(12 * site + 7, Complex64::ONE)]);
        let wall: Vec<_> = (48..72).map(|site| (3 * site + 1, Complex64::ONE)).collect();
        assert_eq!(support(Source::Wall(2), 3, 1), wall);
    }

    #[test]
    fn noise_has_unit_modulus_everywhere_and_is_the_same_in_each_column() {
        let noise = support(Source::Noise(5), 12, 0);
        assert_eq!(noise.len(), 120);
        assert!(noise.iter().all(|(i, value)| i % 12 == 0 && (value.norm() - 1.0).abs() < 1e-15));
        for power in 1..4 {
            assert!(noise.iter().map(|(_, z)| z.powi(power)).sum::<Complex64>().norm() < 35.0);
        }
        let moved: Vec<_> = noise.iter().map(|&(i, value)| (i + 11, value)).collect();
        assert_eq!(support(Source::Noise(5), 12, 11), moved);
        assert_ne!(support(Source::Noise(6), 12, 0), noise);
    }

    #[test]
    fn what_does_not_fit_the_lattice_is_refused() {
        let mut field = vec![Complex64::ZERO; 360];
        assert!(Source::Point([2, 0, 0, 0]).fill(DIMS, 0, &mut field).is_err());
        assert!(Source::Wall(5).fill(DIMS, 0, &mut field).is_err());
        assert!(Source::Wall(0).fill(DIMS, 3, &mut field).is_err());
        assert!(Source::Wall(0).fill(DIMS, 0, &mut field[1..]).is_err());
    }

    #[test]
    fn text_round_trips_and_bad_text_is_refused() {
        for source in [Source::Point([1, 2, 3, 4]), Source::Wall(7), Source::Noise(u64::MAX)] {
            assert_eq!(source.to_string().parse::<Source>().unwrap(), source);
        }
        assert_eq!(" Point ".parse::<Source>().unwrap(), Source::default());
        assert_eq!("point: 1, 0, 0, 2".parse::<Source>().unwrap(), Source::Point([1, 0, 0, 2]));
        for text in ["", "point:", "point:1,2,3", "wall:-1", "wall:1,2", "noise:x", "smeared"] {
            assert!(text.parse::<Source>().is_err(), "{text}");
        }
    }
}
