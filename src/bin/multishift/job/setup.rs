//! What was solved, as the table, the JSON, the plot and the files of solutions tell it.

use multishift::io::Metadata;
use multishift::physics::open_slices;
use multishift::{GaugeField, System};
use serde_json::{Value, json};

use super::{Fermions, joined};
use crate::console;

pub struct Setup {
    /// The file's name, or how the field was generated.
    pub gauge: String,
    pub dims: [usize; 4],
    grid: [usize; 4],
    plaquette: f64,
    pub fermions: Fermions,
    source: String,
    /// The first time slice whose links forward in time are all zero.
    open_slice: Option<usize>,
}

impl Setup {
    pub fn new(
        name: impl ToString,
        gauge: &GaugeField,
        fermions: Fermions,
        source: impl ToString,
    ) -> Self {
        let (dims, plaquette) = (gauge.dims(), gauge.plaquette());
        let open_slice = open_slices(gauge).first().copied();
        Self {
            gauge: name.to_string(),
            dims,
            grid: gauge.part().grid(),
            plaquette,
            fermions,
            source: source.to_string(),
            open_slice,
        }
    }

    /// Whether nothing travels around the lattice in time.
    pub fn is_open(&self) -> bool {
        self.fermions.boundary[3] == 0.0 || self.open_slice.is_some()
    }

    /// Whether no hop leads from this time slice to the next.
    pub fn is_cut_after(&self, slice: usize) -> bool {
        self.open_slice == Some(slice)
            || (self.fermions.boundary[3] == 0.0 && slice + 1 == self.dims[3])
    }

    /// Says where the system is not the one that a user may take it for.
    pub fn give_notes(&self, system: System) {
        if let Some(t) = self.open_slice {
            console::note(format_args!(
                "the time links of slice {t} are zero, so the boundary is open; openQCD's boundary \
                 terms (cF, and quark fields that vanish on the boundary slices) are not in this operator"
            ));
        }
        if system == System::SchurNormal && self.fermions.is_staggered() {
            console::note(
                "the staggered Schur complement is normal already, so schur-normal squares it and takes \
                 far more work; the system of RHMC is --system normal",
            );
        }
    }

    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let Self { gauge, plaquette, .. } = self;
        let mut facts = vec![
            (
                "gauge",
                format!("{gauge}, {}, plaquette {plaquette:.8}", console::extents(self.dims)),
            ),
            ("action", self.fermions.to_string()),
            ("source", self.source.clone()),
        ];
        if self.ranks() > 1 {
            facts.push(("ranks", format!("{}, as {}", self.ranks(), console::extents(self.grid))));
        }
        facts
    }

    fn ranks(&self) -> usize {
        self.grid.iter().product()
    }

    pub fn json(&self) -> Value {
        joined([
            json!({ "gauge": self.gauge, "dims": self.dims, "plaquette": self.plaquette }),
            self.fermions.json(),
            json!({ "source": self.source, "ranks": self.ranks(), "rank_grid": self.grid }),
        ])
    }

    pub fn describe(&self, metadata: Metadata) -> Metadata {
        self.fermions.describe(metadata).source(&self.source).gauge(&self.gauge)
    }
}
