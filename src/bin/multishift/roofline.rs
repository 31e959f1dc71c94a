//! `multishift roofline`: the kernels against the measured limits of this machine.

use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use multishift::io::Output;
use multishift::perf::{Bench, Limit, Machine, Roof, Timing};
use multishift::{ErrorKind, Method, Precision};
use serde_json::{Value, json};

use crate::globals::Globals;
use crate::survey::{Defaults, Row, Selection, Sheet};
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
By default: ten operators, and cg and bicgstab at 1 and 4 shifts, on 8,8,8,8 and 16,16,16,32; in
double and single precision, in 1 round of 0.06 seconds a case.";

/// The ceilings are measured for this long after the cases, and once in this time between them.
const PROBING: Duration = Duration::from_millis(700);

/// The time for a case on a lattice that fits the cache, unless it is among those selected.
const IN_CACHE: Duration = Duration::from_millis(30);

const LEGEND: &str = "
reached   the share of the roof, which is on the line named as the ceiling
in cache  ns/site of the same case on a lattice that fits the cache
limit     bandwidth, arithmetic: near that ceiling. core: about as slow in cache.
          overlap: the time in cache and that of the traffic add up. stalls: slower even than both
";

/// A case against the ceilings.
pub struct Kernel {
    pub name: String,
    pub timing: Timing,
    pub roof: Roof,
    in_cache: Option<InCache>,
    pub limit: Option<Limit>,
}

struct InCache {
    dims: [usize; 4],
    timing: Timing,
}

impl Kernel {
    fn new(machine: &Machine, row: &Row, in_cache: Option<InCache>) -> Self {
        let (name, timing) = (row.case.to_string(), row.timing());
        let limit = machine.limit(&timing, in_cache.as_ref().map(|small| &small.timing));
        Self { name, roof: machine.roof(&timing), timing, in_cache, limit }
    }

    pub fn reached(&self) -> f64 {
        self.timing.gflops() / self.roof.gflops
    }

    const HEADINGS: [&str; 6] = ["flop/byte", "roof", "ceiling", "reached", "in cache", "limit"];

    /// Adds to what a sheet says of its row.
    fn describe(&self, cells: &mut Vec<String>, json: &mut Value) {
        let (intensity, roof) = (self.timing.cost.intensity(), self.roof);
        let in_cache = self.in_cache.as_ref().map(|small| small.timing.median());
        let limit = self.limit.map(|limit| limit.to_string());
        json["intensity"] = json!(intensity);
        json["roof_gflops"] = json!(roof.gflops);
        json["bound"] = json!(roof.bound());
        json["fraction_of_roof"] = json!(self.reached());
        json["in_cache_dims"] = json!(self.in_cache.as_ref().map(|small| small.dims));
        json["in_cache_ns_per_site"] = json!(in_cache);
        json["limit"] = json!(limit);
        cells.extend([
            format!("{intensity:.2}"),
            format!("{:.1}", roof.gflops),
            roof.bound().into(),
            format!("{:.0}%", 100.0 * self.reached()),
            in_cache.map_or("-".into(), |time| format!("{time:.1}")),
            limit.unwrap_or("-".into()),
        ]);
    }
}

/// A row's case on a lattice that fits the cache, if it runs there with the same lanes.
fn in_cache(
    machine: &Machine,
    sheets: &[Sheet],
    sheet: &Sheet,
    row: &Row,
) -> Result<Option<InCache>> {
    let own = row.timing();
    let dims = machine.lattice_in_cache(row.case, &own).unwrap_or(sheet.dims);
    let mut rows = sheets.iter().filter(|other| other.dims == dims).flat_map(|other| &other.rows);
    let timing = match rows.find(|other| other.case == row.case) {
        _ if dims == sheet.dims => own.clone(),
        Some(known) => known.timing(),
        None => match Bench::new(&sheet.engine, dims)?.time(row.case, IN_CACHE) {
            Err(error) if error.kind() == ErrorKind::Unsupported => return Ok(None),
            timing => timing?,
        },
    };
    Ok((timing.simd == own.simd).then_some(InCache { dims, timing }))
}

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
    if globals.ranks().count() > 1 {
        return Err("roofline measures one process; start it without mpirun, or use bench".into());
    }
    let picture = args.plot.map(|path| Output::create(path, &[])).transpose()?;
    let engines = [globals.engine()?];
    let (mut machine, mut last) = (Machine::new(&engines[0])?, Instant::now());
    let sheets = args.selection.run(&DEFAULTS, &engines, |_| {
        if last.elapsed() > PROBING {
            machine.measure(Duration::ZERO);
            last = Instant::now();
        }
    })?;
    let of_sheet = |sheet: &Sheet| -> Result<Vec<_>> {
        sheet.rows.iter().map(|row| in_cache(&machine, &sheets, sheet, row)).collect()
    };
    let small = sheets.iter().map(of_sheet).collect::<Result<Vec<_>>>()?;
    machine.measure(PROBING);

    let (mut text, mut json) = ceilings(&machine, engines[0].threads());
    let (mut entries, mut kernels) = (Vec::new(), Vec::new());
    for (sheet, small) in sheets.iter().zip(small) {
        let headings = Sheet::HEADINGS.into_iter().chain(Kernel::HEADINGS);
        let mut lines = vec![headings.map(String::from).collect()];
        for (row, in_cache) in sheet.rows.iter().zip(small) {
            let kernel = Kernel::new(&machine, row, in_cache);
            if kernel.reached() > 1.0 {
                console::warn(format_args!(
                    "{} ran above its roof: a nearer cache held part of it, its writes overlapped \
                     its reads, or the machine was busy whenever its limits were measured",
                    kernel.name
                ));
            }
            let (mut cells, mut entry) = sheet.describe(row);
            kernel.describe(&mut cells, &mut entry);
            lines.push(cells);
            entries.push(entry);
            kernels.push((sheet.title(), kernel));
        }
        text += &format!("\n{}\n{}", sheet.title(), table::columns(&lines));
    }
    text += LEGEND;
    json["kernels"] = entries.into();

    if let Some(mut picture) = picture {
        let written = picture.write_all(plot::roofline::draw(&machine, kernels)?.as_bytes());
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
