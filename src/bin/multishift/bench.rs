//! `multishift bench`: the time of each operator, and of one iteration of each method.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use multishift::perf::{Machine, Timing};
use multishift::{Engine, Precision, Ranks};
use serde_json::json;

use crate::globals::Globals;
use crate::survey::{Defaults, Row, Selection, Sheet};
use crate::{Result, Status, table};

const DEFAULTS: Defaults = Defaults {
    lattices: &[([8, 8, 8, 16], true), ([16, 16, 16, 32], false)],
    methods: &[],
    shifts: &[],
    precisions: &[Precision::Double],
    rounds: 3,
    duration: Duration::from_millis(30),
};

const AFTER_HELP: &str = "\
By default: ten operators, and every method at 1, 4, 8, 16 and 32 shifts, on 8,8,8,16, and the
operators on 16,16,16,32 too; in double precision, in 3 rounds of 0.03 seconds a case.
--threads and --simd take lists here.";

/// The read bandwidth is measured between the cases, about this often.
const PROBE_INTERVAL: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    #[command(flatten)]
    selection: Selection,
}

/// The memory's read bandwidth for one number of threads, through the run. Ranks read at the same
/// time, and add up.
struct Bandwidth {
    ranks: Ranks,
    machine: Machine,
    readings: Vec<f64>,
    last: Option<Instant>,
}

impl Bandwidth {
    fn new(engine: &Engine) -> Result<Self> {
        let (ranks, machine) =
            (engine.ranks().clone(), engine.ranks().agree(Machine::new(engine))?);
        Ok(Self { ranks, machine, readings: Vec::new(), last: None })
    }

    fn read_if_due(&mut self) {
        let mut due = [f64::from(self.last.is_none_or(|last| last.elapsed() > PROBE_INTERVAL))];
        self.ranks.sum(&mut due);
        if self.readings.len() < 3 || due[0] > 0.0 {
            let mut reading = [self.machine.read_bandwidth()];
            self.ranks.sum(&mut reading);
            self.readings.push(reading[0]);
            self.last = Some(Instant::now());
        }
    }
}

pub fn run(args: Args, globals: &Globals) -> Result<Status> {
    let engines = globals.engines()?;
    let mut bandwidths = BTreeMap::new();
    for engine in &engines {
        bandwidths.insert(engine.threads(), Bandwidth::new(engine)?);
    }
    let sheets = args.selection.run(&DEFAULTS, &engines, |engine| {
        bandwidths.entry(engine.threads()).and_modify(Bandwidth::read_if_due);
    })?;

    let (mut text, mut cases, mut reads) = (String::new(), Vec::new(), Vec::new());
    for (&threads, Bandwidth { readings, .. }) in &bandwidths {
        let [least, middle, greatest] = range(readings.clone());
        let team = table::team(globals.ranks(), threads);
        text += &format!(
            "read bandwidth of the memory, {team}: {middle:.1} GB/s ({least:.1} to {greatest:.1})\n"
        );
        reads.push(json!({
            "threads": threads,
            "gbytes_per_second": middle,
            "least": least,
            "greatest": greatest,
        }));
    }
    for sheet in &sheets {
        let [_, bandwidth, _] = range(bandwidths[&sheet.engine.threads()].readings.clone());
        let headings = Sheet::HEADINGS.into_iter().chain(["of read", "to 1 shift"]);
        let mut lines = vec![headings.map(String::from).collect()];
        for row in &sheet.rows {
            let (mut cells, mut json) = sheet.describe(row);
            let (share, ratio) = (row.timing().gbytes() / bandwidth, to_one_shift(sheet, row));
            cells.push(format!("{:.0}%", 100.0 * share));
            cells.push(ratio.map_or("-".into(), |ratio| format!("{ratio:.2}")));
            json["fraction_of_read_bandwidth"] = json!(share);
            json["ratio_to_one_shift"] = json!(ratio);
            lines.push(cells);
            cases.push(json);
        }
        text += &format!("\n{}\n{}", sheet.title(), table::columns(&lines));
    }
    globals.print(
        &text,
        &json!({ "read_bandwidth": reads, "cases": cases, "ranks": globals.ranks().count() }),
    )?;
    Ok(Status::Done)
}

/// The time of a row over that of its method with one shift. The ratio is taken in each round,
/// where both met the same machine.
fn to_one_shift(sheet: &Sheet, row: &Row) -> Option<f64> {
    let mut lone = row.case;
    lone.iteration.as_mut()?.1 = 1;
    let lone = sheet.rows.iter().find(|other| other.case == lone)?;
    let ratio = |(many, one): (&Timing, &Timing)| many.median() / one.median();
    Some(range(row.rounds.iter().zip(&lone.rounds).map(ratio).collect())[1])
}

/// The least, the median and the greatest.
fn range(mut values: Vec<f64>) -> [f64; 3] {
    values.sort_by(f64::total_cmp);
    let len = values.len();
    [0, len / 2, len.saturating_sub(1)].map(|index| values.get(index).copied().unwrap_or(f64::NAN))
}
