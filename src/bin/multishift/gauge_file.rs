//! The options of every command that opens a gauge file.

use std::path::Path;

use multishift::io::{Axes, GaugeInfo, ReadOptions, read_gauge};
use multishift::{Engine, ErrorKind, GaugeField};

use crate::{Result, console, lists};

#[derive(clap::Args)]
pub struct GaugeFile {
    /// The extents, for a gauge file that does not hold them
    #[arg(long, value_name = "X,Y,Z,T", value_parser = lists::dims, allow_hyphen_values = true)]
    pub dims: Option<[usize; 4]>,
    /// The axes of NumPy or bare links, such as mu,t,z,y,x, or t,x,y,z,mu:txyz if direction 0 is t
    /// [default: t,z,y,x,mu, or what the plaquette shows]
    #[arg(long, value_name = "ORDER")]
    axes: Option<Axes>,
    /// Project the links onto SU(3); without this they are used as stored
    #[arg(long)]
    pub reunitarize: bool,
    /// Go on, with a warning, past a wrong checksum, plaquette or link trace in the gauge file
    #[arg(long, alias = "ignore-checksums")]
    ignore_checksum: bool,
}

impl GaugeFile {
    /// Reads and verifies the file, and prints the reader's warnings.
    pub fn read(&self, engine: &Engine, path: &Path) -> Result<(GaugeField, GaugeInfo)> {
        let options = ReadOptions::new()
            .dims(self.dims)
            .axes(self.axes)
            .reunitarize(self.reunitarize)
            .ignore_checksums(self.ignore_checksum);
        let (gauge, info) = read_gauge(engine, path, &options).map_err(|error| {
            let advice = match error.kind() {
                ErrorKind::Checksum => "; --ignore-checksum reads it all the same",
                ErrorKind::InvalidArgument if is_about_ranks(&error) => "",
                ErrorKind::InvalidArgument if self.dims.is_none() => "; give --dims X,Y,Z,T",
                ErrorKind::InvalidArgument => "; check --dims",
                ErrorKind::AxisOrder if self.axes.is_none() => "; name their order with --axes",
                ErrorKind::AxisOrder => "; check --axes",
                _ => "",
            };
            format!("{error}{advice}")
        })?;
        if info.dims_inferred {
            let extents = console::extents(gauge.dims());
            console::note(format!("the file lacks its extents; its links show {extents}"));
        }
        for warning in &info.warnings {
            let advice = if warning.contains(" axes ") { "; --axes names the order" } else { "" };
            console::warn(format!("{}: {warning}{advice}", path.display()));
        }
        Ok((gauge, info))
    }
}

/// Other extents are no remedy for ranks that do not fit the file, or each other.
fn is_about_ranks(error: &multishift::Error) -> bool {
    let message = error.to_string();
    ["ranks cannot cut", "the rank grid", "ranks disagree"]
        .iter()
        .any(|cause| message.contains(cause))
}
