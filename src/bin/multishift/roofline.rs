//! `multishift roofline`: the kernels against the measured limits of this machine.

use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use multishift::io::Output;
use multishift::perf::Machine;
use multishift::{Method, Precision};
use serde_json::{Value, json};

use crate::globals::Globals;
use crate::survey::{Defaults, Selection, Sheet};
use crate::{Result, Status, console, plot, table};

const DEFAULTS: Defaults = Defaults {
    lattices: &[([8, 8, 8, 8], true), ([16, 16, 16, 32], true)],
    methods: &[None, Some(Method::Cg), Some(Method::Bicgstab)],
    shifts: &[1, 4],
    precisions: &[Precision::Double, Precision::Single],
    rounds: 1,
    duration: Duration::from_millis(60),
};

const AFTER_HELP: &str = "\
By default: every operator, and cg and bicgstab at 1 and 4 shifts, on 8,8,8,8 and 16,16,16,32; in
double and single precision, in 1 round of 0.06 seconds a case.";

/// The ceilings are measured for this long after the cases, and once in this time between them.
const PROBING: Duration = Duration::from_millis(700);

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    /// Draw the roofs and the kernels under them
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    selection: Selection,
}

pub fn run(args: Args, globals: &Globals) -> Result<Status> {
    let picture = args.plot.map(|path| Output::create(path, &[])).transpose()?;
    let engines = [globals.engine()?];
    let (mut machine, mut last) = (Machine::new(&engines[0])?, Instant::now());
    let sheets = args.selection.run(&DEFAULTS, &engines, |_| {
        if last.elapsed() > PROBING {
            machine.measure(Duration::ZERO);
            last = Instant::now();
        }
    })?;
    machine.measure(PROBING);

    let (mut text, mut json) = ceilings(&machine, engines[0].threads());
    let mut kernels = Vec::new();
    for sheet in &sheets {
        let headings =
            Sheet::HEADINGS.into_iter().chain(["flop/byte", "roof", "bound by", "reached"]);
        let mut lines = vec![headings.map(String::from).collect()];
        for row in &sheet.rows {
            let (timing, (mut cells, mut kernel)) = (row.timing(), sheet.describe(row));
            let (intensity, roof) = (timing.cost.intensity(), machine.roof(&timing));
            let reached = timing.gflops() / roof.gflops;
            if reached > 1.0 {
                console::warn(format_args!(
                    "{} ran above its roof: the machine was busy whenever its limits were measured",
                    row.case
                ));
            }
            cells.extend([format!("{intensity:.2}"), format!("{:.1}", roof.gflops)]);
            cells.extend([roof.bound().into(), format!("{:.0}%", 100.0 * reached)]);
            kernel["intensity"] = json!(intensity);
            kernel["roof_gflops"] = json!(roof.gflops);
            kernel["bound"] = json!(roof.bound());
            kernel["fraction_of_roof"] = json!(reached);
            lines.push(cells);
            kernels.push(kernel);
        }
        text += &format!("\n{}\n{}", sheet.title(), table::columns(&lines));
    }
    json["kernels"] = kernels.into();

    if let Some(mut picture) = picture {
        let written = picture.write_all(plot::roofline::draw(&machine, &sheets)?.as_bytes());
        written.map_err(|error| format!("cannot write {}: {error}", picture.path().display()))?;
        picture.commit()?;
    }
    globals.print(&text, &json)?;
    Ok(Status::Done)
}

fn ceilings(machine: &Machine, threads: usize) -> (String, Value) {
    let mut lines = vec![["simd", "precision", "multiply-adds", "peak"].map(String::from).to_vec()];
    let mut peaks = Vec::new();
    for peak in machine.peaks() {
        let [simd, precision] = [peak.simd.to_string(), peak.precision.to_string()];
        peaks.push(json!({
            "simd": simd,
            "precision": precision,
            "multiply_add_gflops": peak.multiply_add,
            "gflops": peak.gflops,
        }));
        let [alone, mixed] = [peak.multiply_add, peak.gflops].map(|rate| format!("{rate:.1}"));
        lines.push(vec![simd, precision, alone, mixed]);
    }
    let team = table::count(threads, "thread");
    let mut text = format!("arithmetic in GFLOP/s, {team}\n{}", table::columns(&lines));

    let mut lines = vec![["level", "KiB", "probed KiB", "GB/s"].map(String::from).to_vec()];
    let mut levels = Vec::new();
    for level in machine.levels() {
        levels.push(json!({
            "name": level.name,
            "capacity_bytes": level.capacity,
            "probed_bytes": level.probed_bytes,
            "gbytes_per_second": level.bandwidth,
        }));
        let [capacity, probed] = [level.capacity, Some(level.probed_bytes)]
            .map(|bytes| bytes.map_or("-".into(), |bytes| (bytes >> 10).to_string()));
        lines.push(vec![level.name.into(), capacity, probed, format!("{:.1}", level.bandwidth)]);
    }
    text += &format!("\nread bandwidth, {team}\n{}", table::columns(&lines));
    (text, json!({ "threads": threads, "peaks": peaks, "levels": levels }))
}
