//! What was solved, as the table, the JSON, the plot and the files of solutions tell it.

use multishift::GaugeField;
use multishift::io::Metadata;
use serde_json::{Value, json};

use super::Fermions;
use crate::console;

pub struct Setup {
    /// The file's name, or how the field was generated.
    pub gauge: String,
    pub dims: [usize; 4],
    plaquette: f64,
    pub fermions: Fermions,
    source: String,
}

impl Setup {
    pub fn new(
        name: impl ToString,
        gauge: &GaugeField,
        fermions: Fermions,
        source: impl ToString,
    ) -> Self {
        let (dims, plaquette) = (gauge.dims(), gauge.plaquette());
        Self { gauge: name.to_string(), dims, plaquette, fermions, source: source.to_string() }
    }

    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let Self { gauge, plaquette, .. } = self;
        vec![
            (
                "gauge",
                format!("{gauge}, {}, plaquette {plaquette:.8}", console::extents(self.dims)),
            ),
            ("action", self.fermions.to_string()),
            ("source", self.source.clone()),
        ]
    }

    pub fn json(&self) -> Value {
        json!({
            "gauge": self.gauge,
            "dims": self.dims,
            "plaquette": self.plaquette,
            "action": self.fermions.name(),
            "csw": self.fermions.csw,
            "boundary": self.fermions.boundary,
            "source": self.source,
        })
    }

    pub fn describe(&self, metadata: Metadata) -> Metadata {
        let Fermions { csw, boundary, .. } = self.fermions;
        let metadata = metadata.action(self.fermions.name()).csw(csw).boundary(boundary);
        metadata.source(&self.source).gauge(&self.gauge)
    }
}
