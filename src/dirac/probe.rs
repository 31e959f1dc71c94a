//! The applications and sums of a comparison, on fields in the host's own layout.

use num_complex::{Complex, Complex64};

use super::Dirac;
use crate::error::{Error, Result};
use crate::lattice::{Site, parity_of};
use crate::simd::Real;
use crate::solver::Problem;

pub(super) type Field = Vec<Complex64>;

/// The most steps in one direction that any system takes: two Naik hops.
const REACH: usize = 6;

/// An operator that a host may have in place of ours.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Relative {
    Same,
    Adjoint,
    OppositeHops,
    OppositeTwist,
}

pub(super) struct Probe<'a> {
    dirac: &'a mut Dirac,
    /// The site of each colour vector in the arrays, if the operator acts on it.
    sites: Vec<Option<Site>>,
    input: Field,
    hosts_output: Field,
}

/// Where on the whole lattice the colour vectors of an array of `len` numbers lie.
fn sites_of(dirac: &Dirac, len: usize) -> Vec<Option<Site>> {
    let (transfer, part, whole) = (&dirac.transfer, dirac.part(), dirac.field_len());
    let first = if transfer.parity == Some(1) { (whole - len) / 3 } else { 0 };
    let mut sites = vec![None; len / 3];
    for site in part.sites() {
        if transfer.parity.is_none_or(|parity| parity == parity_of(site)) {
            let places = transfer.layout.colour_vectors(&part, site, transfer.spins);
            for (place, _) in &places[..transfer.spins] {
                sites[place - first] = Some(site);
            }
        }
    }
    sites
}

impl<'a> Probe<'a> {
    pub fn new<T: Real>(
        dirac: &'a mut Dirac,
        input: &[Complex<T>],
        hosts_output: &[Complex<T>],
    ) -> Result<Self> {
        dirac.port().check_len(input.len(), "the input")?;
        if hosts_output.len() != input.len() {
            let (given, len) = (hosts_output.len(), input.len());
            let message = format!("the output has {given} complex numbers, and the input {len}");
            return Err(Error::invalid(message));
        }
        let sites = sites_of(dirac, input.len());
        let [input, hosts_output] = [input, hosts_output].map(|array| {
            let wide = |z: &Complex<T>| Complex64::new(z.re.widen(), z.im.widen());
            weighted(&sites, array.iter().map(wide).collect(), |_| 1.0)
        });
        let spins = dirac.transfer.spins;
        let is_blank = |(site, values): &(&[Option<Site>], &[Complex64])| {
            site[0].is_some() && values.iter().all(|&z| z == Complex64::ZERO)
        };
        let blank = sites.chunks(spins).zip(input.chunks(3 * spins)).filter(is_blank).count();
        let mut sums = [blank as f64, dot(&input, &input).re, dot(&hosts_output, &hosts_output).re];
        dirac.sum_over_ranks(&mut sums);
        let fault = match sums {
            [_, square, _] if !square.is_finite() => "the input is not finite",
            [_, _, square] if !square.is_finite() => "the host's output is not finite",
            [blank, square, _] if blank > 0.0 || square == 0.0 => {
                "the input is zero on some sites, where it would hide a difference; make it random"
            }
            _ => return Ok(Self { dirac, sites, input, hosts_output }),
        };
        Err(Error::invalid(fault))
    }

    pub fn input(&self) -> &Field {
        &self.input
    }

    pub fn relatives(&self) -> Vec<Relative> {
        let mut relatives = vec![Relative::Same, Relative::Adjoint, Relative::OppositeHops];
        if self.dirac.traits.action.twisted_mass != 0.0 {
            relatives.push(Relative::OppositeTwist);
        }
        relatives
    }

    pub fn apply(&mut self, relative: Relative) -> Result<Field> {
        self.apply_to(relative, self.input.clone())
    }

    fn apply_to(&mut self, relative: Relative, input: Field) -> Result<Field> {
        let (dirac, mut output) = (&mut *self.dirac, vec![Complex64::ZERO; input.len()]);
        match relative {
            Relative::Same => dirac.apply(&input, &mut output)?,
            Relative::Adjoint => dirac.apply_adjoint(&input, &mut output)?,
            // Every hop changes a site's parity.
            Relative::OppositeHops => {
                let sign = |site| [1.0, -1.0][parity_of(site)];
                dirac.apply(&weighted(&self.sites, input, sign), &mut output)?;
                output = weighted(&self.sites, output, sign);
            }
            Relative::OppositeTwist => {
                let mu = dirac.traits.action.twisted_mass;
                dirac.set_twisted_mass(-mu)?;
                let applied = dirac.apply(&input, &mut output);
                dirac.set_twisted_mass(mu).and(applied)?;
            }
        }
        Ok(output)
    }

    /// What the forward and the backward hops across one edge add to the result. They are the hops
    /// between slices that are nearer each other across the edge than inside the lattice.
    pub fn edge_hops(&mut self, relative: Relative, mu: usize) -> Result<[Field; 2]> {
        let extent = self.dirac.dims()[mu];
        let mut hops = [(); 2].map(|()| vec![Complex64::ZERO; self.input.len()]);
        for from in (0..extent).filter(|&from| from < REACH || from + REACH >= extent) {
            let slice = weighted(&self.sites, self.input.clone(), |site| (site[mu] == from).into());
            let reached = self.apply_to(relative, slice)?;
            let crosses = |site: Site| (2 * site[mu].abs_diff(from) > extent).into();
            let sum = &mut hops[usize::from(2 * from >= extent)];
            sum.iter_mut().zip(weighted(&self.sites, reached, crosses)).for_each(|(a, b)| *a += b);
        }
        Ok(hops)
    }

    pub fn norm(&mut self, field: &Field) -> f64 {
        let mut square = [dot(field, field).re];
        self.dirac.sum_over_ranks(&mut square);
        square[0].sqrt()
    }

    /// The norm of what a combination of fields leaves of the host's output.
    pub fn remainder(&mut self, fields: &[&Field], weights: &[Complex64]) -> f64 {
        let mut rest = self.hosts_output.clone();
        for (field, weight) in fields.iter().zip(weights) {
            rest.iter_mut().zip(*field).for_each(|(rest, z)| *rest -= weight * z);
        }
        self.norm(&rest)
    }

    /// The weights with the least remainder. A field that adds nothing to the earlier ones gets 0.
    pub fn fit(&mut self, fields: &[&Field]) -> Vec<Complex64> {
        let count = fields.len();
        let mut rows = Vec::new();
        for a in fields {
            let columns = fields.iter().copied().chain([&self.hosts_output]);
            let mut row: Vec<Complex64> = columns.map(|b| dot(a, b)).collect();
            self.dirac.sum_over_ranks(bytemuck::cast_slice_mut(&mut row));
            rows.push(row);
        }
        // Gauss-Jordan on the normal equations, which are positive and so need no pivoting.
        let squares: Vec<f64> = (0..count).map(|i| rows[i][i].re).collect();
        for i in 0..count {
            let pivot = rows[i][i].re;
            let inverse = if pivot > 1e-10 * squares[i] { 1.0 / pivot } else { 0.0 };
            let unit: Vec<Complex64> = rows[i].iter().map(|z| z * inverse).collect();
            for row in &mut rows {
                let factor = row[i];
                row.iter_mut().zip(&unit).for_each(|(z, u)| *z -= factor * u);
            }
            rows[i] = unit;
        }
        rows.iter().map(|row| row[count]).collect()
    }
}

/// Multiplies each site by its weight, and clears those on which the operator does not act.
fn weighted(sites: &[Option<Site>], mut field: Field, weight: impl Fn(Site) -> f64) -> Field {
    for (site, values) in sites.iter().zip(field.chunks_mut(3)) {
        let weight = site.map(&weight);
        values.iter_mut().for_each(|z| *z = weight.map_or(Complex64::ZERO, |weight| *z * weight));
    }
    field
}

/// Summed in runs, so that its rounding error stays small on any lattice.
fn dot(a: &Field, b: &Field) -> Complex64 {
    let run = |(a, b): (&[Complex64], &[Complex64])| -> Complex64 {
        a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
    };
    a.chunks(4096).zip(b.chunks(4096)).map(run).sum()
}
