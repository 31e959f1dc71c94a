//! `multishift info`: what a gauge file holds, and what was checked.

use std::path::PathBuf;

use multishift::io::Check;
use serde_json::{Value, json};

use crate::gauge_file::GaugeFile;
use crate::globals::Globals;
use crate::{Result, Status, console};

#[derive(clap::Args)]
pub struct Args {
    /// A NERSC, ILDG, SciDAC, MILC, openQCD, DDalphaAMG, HiRep, Bridge++ text or NumPy file, or bare
    /// links
    gauge: PathBuf,
    #[command(flatten)]
    file: GaugeFile,
}

pub fn run(args: Args, globals: &Globals) -> Result<Status> {
    let (gauge, info) = args.file.read(&globals.engine()?, &args.gauge)?;

    let mut unitarity = format!("{:.1e} (largest entry of |U U† - 1|)", info.unitarity);
    if args.file.reunitarize {
        unitarity += &format!(", reunitarized from {:.1e}", info.stored_unitarity);
    }
    let inferred = if info.dims_inferred { ", inferred" } else { "" };
    let mut rows = vec![
        ("format", format!("{} ({})", info.format, info.storage)),
        ("extents", format!("{} (x, y, z, t){inferred}", console::extents(gauge.dims()))),
        ("plaquette", format!("{:.12}", info.plaquette)),
        ("link trace", format!("{:.12}", info.link_trace)),
        ("unitarity", unitarity),
    ];
    rows.extend(info.axes.map(|axes| ("axes", axes.to_string())));
    if info.zero_links > 0 {
        rows.push(("zero links", info.zero_links.to_string()));
    }
    rows.extend(info.checks.iter().map(|check| ("checked", verdict(check))));
    if !info.checks.iter().any(|check| check.name.contains("checksum")) {
        rows.push(("checksum", "none in the file".to_owned()));
    }
    let lines: Vec<_> = rows.iter().map(|(name, value)| format!("{name:<12}{value}")).collect();

    let json = json!({
        "format": info.format.to_string(),
        "dims": gauge.dims(),
        "plaquette": info.plaquette,
        "link_trace": info.link_trace,
        "bits": info.bits,
        "storage": info.storage,
        "dims_inferred": info.dims_inferred,
        "axes": info.axes.map(|axes| axes.to_string()),
        "unitarity": info.unitarity,
        "stored_unitarity": info.stored_unitarity,
        "zero_links": info.zero_links,
        "checks": info.checks.iter().map(check_json).collect::<Vec<_>>(),
        "warnings": info.warnings,
        "ranks": globals.ranks().count(),
        "rank_grid": gauge.part().grid(),
    });
    globals.print(&lines.join("\n"), &json)?;
    Ok(Status::Done)
}

fn verdict(Check { name, recorded, computed, passed, .. }: &Check) -> String {
    if *passed {
        format!("{name} {recorded}: ok")
    } else {
        format!("{name} {recorded}: MISMATCH, the data give {computed}")
    }
}

fn check_json(Check { name, recorded, computed, passed, .. }: &Check) -> Value {
    json!({ "name": name, "recorded": recorded, "computed": computed, "passed": passed })
}
