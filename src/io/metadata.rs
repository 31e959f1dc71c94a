//! What a file of solutions says about them.

use std::fmt::Display;

use num_complex::Complex64;

use super::text::{element, spaced};
use crate::lattice::{Dims, Parity};

/// The shape of what a [`SolutionWriter`](super::SolutionWriter) writes, and how it was solved.
///
/// SciDAC files record all of it. A NumPy file has room for the shape alone.
#[derive(Clone, Debug)]
#[must_use]
pub struct Metadata {
    pub(super) dims: Dims,
    pub(super) components: usize,
    systems: Systems,
    columns: usize,
    naik_epsilons: Vec<f64>,
    twisted_masses: Vec<f64>,
    /// XML elements, by name.
    notes: Vec<(&'static str, String)>,
}

#[derive(Clone, Debug)]
enum Systems {
    Masses(Vec<f64>),
    Shifts(Vec<Complex64>),
}

impl Metadata {
    /// A propagator: for each mass, one column for each of a site's `components`, which are 12,
    /// or 3 for staggered fermions.
    pub fn propagator(dims: [usize; 4], components: usize, masses: &[f64]) -> Self {
        Self::new(dims, components, Systems::Masses(masses.to_vec()), components)
    }

    /// The solutions of one right-hand side: for each shift, a single column.
    pub fn solutions(dims: [usize; 4], components: usize, shifts: &[Complex64]) -> Self {
        Self::new(dims, components, Systems::Shifts(shifts.to_vec()), 1)
    }

    fn new(dims: Dims, components: usize, systems: Systems, columns: usize) -> Self {
        let (naik_epsilons, twisted_masses, notes) = Default::default();
        Self { dims, components, systems, columns, naik_epsilons, twisted_masses, notes }
    }

    /// Another number of columns for a propagator, which has at least one.
    pub fn with_columns(self, columns: usize) -> Self {
        if self.is_propagator() { Self { columns: columns.max(1), ..self } } else { self }
    }

    /// The name of the action.
    pub fn action(self, name: impl Display) -> Self {
        self.note("action", name)
    }

    /// The clover coefficient.
    pub fn csw(self, csw: f64) -> Self {
        self.note("csw", csw)
    }

    /// The tadpole factor of asqtad.
    pub fn u0(self, u0: f64) -> Self {
        self.note("u0", u0)
    }

    /// The Naik ε of HISQ: one for all masses or shifts, or one for each.
    pub fn naik_epsilons(self, epsilons: &[f64]) -> Self {
        Self { naik_epsilons: epsilons.to_vec(), ..self }
    }

    /// The μ of D + iμγ5: one for all masses or shifts, or one for each.
    pub fn twisted_masses(self, mus: &[f64]) -> Self {
        Self { twisted_masses: mus.to_vec(), ..self }
    }

    /// The only sites that have the twisted mass.
    pub fn twisted_sites(self, parity: Parity) -> Self {
        self.note("twistedSites", parity)
    }

    /// The mass of the operator to which the shifts are added. A propagator has its own.
    pub fn mass(self, mass: f64) -> Self {
        if self.is_propagator() { self } else { self.note("mass", mass) }
    }

    /// The name of the system to which the shifts are added.
    pub fn system(self, name: impl Display) -> Self {
        self.note("system", name)
    }

    /// The only sites on which the system lives.
    pub fn parity(self, parity: Parity) -> Self {
        self.note("parity", parity)
    }

    /// The θ of twisted boundaries in x, y, z and t.
    pub fn twist(self, theta: [f64; 4]) -> Self {
        self.note("twist", spaced(theta))
    }

    /// The factors on the hops across the edges in x, y, z and t.
    pub fn boundary(self, factors: [f64; 4]) -> Self {
        self.note("boundary", spaced(factors))
    }

    /// The source, in words.
    pub fn source(self, text: impl Display) -> Self {
        self.note("source", text)
    }

    /// The gauge field, in words, such as the name of its file.
    pub fn gauge(self, text: impl Display) -> Self {
        self.note("gauge", text)
    }

    fn note(mut self, name: &'static str, value: impl Display) -> Self {
        // QIO keeps a file's XML in a buffer of 32 KiB, and escaping can make text five times as long.
        const LONGEST: usize = 1000;
        self.notes.retain(|(other, _)| *other != name);
        self.notes.push((name, element(name, format!("{:.LONGEST$}", value.to_string()))));
        self
    }

    pub(super) fn is_propagator(&self) -> bool {
        matches!(self.systems, Systems::Masses(_))
    }

    pub(super) fn is_staggered(&self) -> bool {
        self.components == 3
    }

    /// The number of masses or shifts.
    pub(super) fn systems(&self) -> usize {
        match &self.systems {
            Systems::Masses(masses) => masses.len(),
            Systems::Shifts(shifts) => shifts.len(),
        }
    }

    pub(super) fn columns(&self) -> usize {
        self.columns
    }

    /// The XML elements that describe one mass or shift.
    pub(super) fn elements(&self, system: usize) -> Vec<String> {
        let mut elements = match &self.systems {
            Systems::Masses(masses) => vec![element("mass", masses[system])],
            Systems::Shifts(shifts) => {
                vec![element("shift", spaced([shifts[system].re, shifts[system].im]))]
            }
        };
        let own = |name, values: &[f64]| match values {
            [all] => Some(element(name, all)),
            each => each.get(system).map(|value| element(name, value)),
        };
        elements.extend(own("naikEpsilon", &self.naik_epsilons));
        elements.extend(own("twistedMass", &self.twisted_masses));
        elements.extend(self.notes.iter().map(|(_, element)| element.clone()));
        if self.is_staggered() {
            elements.push(element("normalization", "D = m + hopping/2"));
            elements.push(element("staggeredPhases", "x y z t"));
        } else {
            elements.push(element("normalization", "D = 4 + m - hopping/2 + clover"));
            elements.push(element("gammaBasis", "DeGrand-Rossi"));
        }
        elements
    }
}
