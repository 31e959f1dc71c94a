//! What a file of solutions says about them.

use std::fmt::Display;

use num_complex::Complex64;

use super::text::{element, spaced};
use crate::lattice::Dims;

/// The shape of what a [`SolutionWriter`](super::SolutionWriter) writes, and how it was solved.
///
/// SciDAC files record all of it. A NumPy file has room for the shape alone.
#[derive(Clone, Debug)]
#[must_use]
pub struct Metadata {
    pub(super) dims: Dims,
    pub(super) components: usize,
    systems: Systems,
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
        Self { dims, components, systems: Systems::Masses(masses.to_vec()), notes: Vec::new() }
    }

    /// The solutions of one right-hand side: for each shift, a single column.
    pub fn solutions(dims: [usize; 4], components: usize, shifts: &[Complex64]) -> Self {
        Self { dims, components, systems: Systems::Shifts(shifts.to_vec()), notes: Vec::new() }
    }

    /// The name of the action.
    pub fn action(self, name: impl Display) -> Self {
        self.note("action", name)
    }

    /// The clover coefficient.
    pub fn csw(self, csw: f64) -> Self {
        self.note("csw", csw)
    }

    /// The mass of the operator to which the shifts are added. A propagator has its own.
    pub fn mass(self, mass: f64) -> Self {
        if self.is_propagator() { self } else { self.note("mass", mass) }
    }

    /// The name of the system to which the shifts are added.
    pub fn system(self, name: impl Display) -> Self {
        self.note("system", name)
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
        if self.is_propagator() { self.components } else { 1 }
    }

    /// The XML elements that describe one mass or shift.
    pub(super) fn elements(&self, system: usize) -> Vec<String> {
        let mut elements = match &self.systems {
            Systems::Masses(masses) => vec![element("mass", masses[system])],
            Systems::Shifts(shifts) => {
                vec![element("shift", spaced([shifts[system].re, shifts[system].im]))]
            }
        };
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
