//! What each format's reader finds out, so that one routine can load and verify them all.

use super::checks::{Check, Checksum, Origin, Recorded, hex};
use super::input::{Input, bad_file};
use super::order::Order;
use super::text::quoted;
use super::{Axes, Format};
use crate::error::Result;
use crate::field::Link;
use crate::lattice::{Dims, checked_volume};

/// The links of a file, in groups of four. In most formats a group is a site.
pub(super) trait Payload: Sync {
    /// The number of groups, which is the volume.
    fn sites(&self) -> usize;

    /// The precision of the numbers.
    fn bits(&self) -> u32;

    /// How the numbers are stored, in a few words.
    fn describe(&self) -> String;

    /// Fills `sites` from number `first` on, and passes their bytes to `checksum`.
    fn read(
        &self,
        input: &Input,
        first: usize,
        sites: &mut [[Link; 4]],
        checksum: &mut dyn Checksum,
    ) -> Result<()>;
}

/// What names a configuration, as far as a file tells.
#[derive(Clone, Debug, Default)]
pub(super) struct Labels {
    pub ensemble: Option<String>,
    pub description: Option<String>,
    pub sequence_number: Option<u32>,
    pub logical_name: Option<String>,
}

pub(super) struct Header {
    pub format: Format,
    /// Only a file in standard order may lack any.
    pub extents: [Option<usize>; 4],
    pub payload: Box<dyn Payload>,
    pub order: Order,
    /// For a plain array, the axes that `order` follows.
    pub axes: Option<Axes>,
    /// The sum to compute, and the file's value in hexadecimal words.
    pub checksum: Option<(Box<dyn Checksum>, String)>,
    pub plaquette: Option<Recorded>,
    pub link_trace: Option<Recorded>,
    pub labels: Labels,
    pub warnings: Vec<String>,
}

impl Header {
    /// Links in standard order, with nothing recorded about them.
    pub fn new(format: Format, dims: Option<Dims>, payload: impl Payload + 'static) -> Self {
        Self {
            format,
            extents: dims.map_or([None; 4], |dims| dims.map(Some)),
            payload: Box::new(payload),
            order: Order::standard(),
            axes: None,
            checksum: None,
            plaquette: None,
            link_trace: None,
            labels: Labels::default(),
            warnings: Vec::new(),
        }
    }

    /// Holds all that the file records against the links. What a sound file may have wrong is not a
    /// check, but a warning.
    pub fn verify(
        &self,
        plaquette: f64,
        link_trace: f64,
        warnings: &mut Vec<String>,
    ) -> Vec<Check> {
        let mut checks = Vec::new();
        if let Some((sum, recorded)) = &self.checksum {
            let check = sum.check(recorded);
            if !check.passed && check.recorded.split(' ').all(|word| word == hex(&[0])) {
                warnings.push(format!(
                    "the {} is zero, as some programs leave it, so it could not be verified",
                    check.name
                ));
            } else {
                checks.push(check);
            }
        }
        let intact = checks.iter().any(|checksum| checksum.passed);
        let values = [
            ("plaquette", &self.plaquette, plaquette),
            ("link trace", &self.link_trace, link_trace),
        ];
        for (name, recorded, computed) in values {
            let Some(recorded) = recorded else { continue };
            let check = recorded.check(name, computed);
            if !check.passed && intact && recorded.origin == Origin::Copied {
                warnings.push(format!(
                "the recorded {name}, {}, is stale: the links give {}, and their checksum is right",
                check.recorded, check.computed
            ));
            } else {
                checks.push(check);
            }
        }
        checks
    }

    pub fn dims(&self) -> Option<Dims> {
        complete(self.extents)
    }
}

/// The volume of a header's extents. If they are absurd, that is the file's fault.
pub(super) fn stated_volume(dims: Dims) -> Result<usize> {
    checked_volume(dims).map_err(|error| bad_file(error.to_string()))
}

/// The extents that a header prints.
pub(super) fn printed_extents(texts: [Option<&str>; 4]) -> Result<[Option<usize>; 4]> {
    let parse = |text: &str| {
        text.parse().map_err(|_| {
            bad_file(format!("the header gives {} as an extent of the lattice", quoted(text)))
        })
    };
    let [x, y, z, t] = texts.map(|text| text.map(parse).transpose());
    Ok([x?, y?, z?, t?])
}

/// All four extents, unless one is missing.
pub(super) fn complete([x, y, z, t]: [Option<usize>; 4]) -> Option<Dims> {
    Some([x?, y?, z?, t?])
}
