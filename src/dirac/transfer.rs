//! Moves fields between tiles and callers' arrays.

use std::sync::Arc;

use num_complex::Complex;

use crate::error::{Error, Result};
use crate::field::{Array, ArrayMut, Basis, Layout};
use crate::lattice::Geometry;
use crate::simd::Real;
use crate::solver::{Bytes, Port};
use crate::team::{Engine, Shared};

/// A fermion field in double precision, and the caller's layout of it.
#[derive(Clone)]
pub(super) struct Transfer {
    pub engine: Engine,
    pub geometry: Arc<Geometry>,
    pub layout: Layout,
    pub spins: usize,
    /// The only parity that the field holds.
    pub parity: Option<usize>,
    /// Whether the operator has the host's own staggered phases, so that no sign changes.
    pub hosts_phases: bool,
}

impl Port for Transfer {
    fn check_len(&self, len: usize, what: &str) -> Result<()> {
        let (part, components) = (self.geometry.part(), 3 * self.spins);
        let whole = components * part.volume();
        let half = self.parity.filter(|_| self.layout.even_sites_first());
        if len == whole || half.is_some_and(|parity| len == components * part.sites_of(parity)) {
            return Ok(());
        }
        Err(Error::invalid(format!(
            "{what} has {len} complex numbers, and a fermion field {whole}"
        )))
    }

    fn import(&self, array: Array, vector: Bytes) {
        match array {
            Array::Single(array) => self.import_as(array, vector),
            Array::Double(array) => self.import_as(array, vector),
        }
    }

    fn export(&self, vector: Bytes, factor: f64, array: ArrayMut) {
        match array {
            ArrayMut::Single(array) => self.export_as(vector, factor, array),
            ArrayMut::Double(array) => self.export_as(vector, factor, array),
        }
    }
}

impl Transfer {
    /// The colour vector of a whole field at which an array of `len` numbers starts.
    fn first_vector(&self, len: usize) -> usize {
        if self.parity == Some(1) {
            self.spins * self.geometry.part().volume() - len / 3
        } else {
            0
        }
    }

    fn import_as<T: Real>(&self, array: &[Complex<T>], field: Bytes) {
        let first = self.first_vector(array.len());
        let (array, field) =
            (bytemuck::cast_slice::<_, T>(array).as_chunks::<6>().0, field.cast::<f64>());
        let width = self.geometry.width();
        if self.geometry.volume() > self.geometry.part().volume() {
            // Idle sites are joined to nothing, so what starts as zero on them stays zero.
            let len = self.geometry.tiles_on(self.parity).len() * 6 * self.spins * width;
            self.engine
                .team()
                .split(len, &|run| field.cells()[run].iter().for_each(|x| x.set(0.0)));
        }
        self.each_colour_vector(self.parity, |ours, theirs, sign| {
            let ours = &field.cells()[ours..=ours + 5 * width];
            for (k, value) in array[theirs - first].iter().enumerate() {
                ours[k * width].set(sign * value.widen());
            }
        });
    }

    fn export_as<T: Real>(&self, field: Bytes, factor: f64, array: &mut [Complex<T>]) {
        let whole = array.len() == 3 * self.spins * self.geometry.part().volume();
        let first = self.first_vector(array.len());
        // SAFETY: a layout gives each colour vector a place of its own, and each is written once.
        let array =
            unsafe { Shared::new(bytemuck::cast_slice_mut::<_, T>(array).as_chunks_mut::<6>().0) };
        let (field, width) = (field.cast::<f64>(), self.geometry.width());
        self.each_colour_vector(self.parity, |ours, theirs, sign| {
            let ours = &field.cells()[ours..=ours + 5 * width];
            array.cells()[theirs - first]
                .set(std::array::from_fn(|k| T::narrow(sign * factor * ours[k * width].get())));
        });
        if let Some(parity) = self.parity.filter(|_| whole) {
            self.each_colour_vector(Some(1 - parity), |_, theirs, _| {
                array.cells()[theirs].set(Default::default())
            });
        }
    }

    /// Calls `job` with the first real number of each colour vector in the field, its place in the
    /// caller's array, and the sign between the two.
    fn each_colour_vector(&self, parity: Option<usize>, job: impl Fn(usize, usize, f64) + Sync) {
        let &Self { ref geometry, layout, spins, .. } = self;
        let layout = if self.hosts_phases { layout.basis(Basis::default()) } else { layout };
        let (tiles, width) = (geometry.tiles_on(parity), geometry.width());
        let part = geometry.part();
        // A thread takes the same slab of both parities, which share the caller's cache lines.
        let (parities, count) =
            (if parity.is_some() { 1 } else { geometry.parities() }, geometry.tiles_of(0).len());
        self.engine.team().split(count, &|run| {
            for tile in
                run.flat_map(|index| (0..parities).map(move |p| tiles.start + p * count + index))
            {
                for lane in 0..width {
                    let Some(site) = geometry.own_site(tile, lane) else { continue };
                    let places = layout.colour_vectors(&part, site, spins);
                    for (spin, &(theirs, sign)) in places[..spins].iter().enumerate() {
                        job(((tile - tiles.start) * spins + spin) * 6 * width + lane, theirs, sign);
                    }
                }
            }
        });
    }
}
