//! The options that every command takes.

use std::ops::RangeInclusive;

use multishift::{Engine, Simd};
use serde_json::Value;

use crate::lists::{self, List};
use crate::{Result, console, table};

#[derive(clap::Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Globals {
    /// Print one JSON object on standard output, in place of the table
    #[arg(long, global = true)]
    json: bool,
    /// The number of threads; results do not depend on it [default: one for each physical core]
    #[arg(long, global = true, value_name = "N", value_parser = lists::counts,
        allow_negative_numbers = true)]
    threads: Option<List<usize>>,
    /// The instruction set: auto, scalar, avx2, avx512 or neon
    #[arg(long, global = true, value_name = "SET", value_parser = lists::parsed::<Simd>,
        default_value = "auto")]
    simd: List<Simd>,
    /// Do not pin the threads to cores
    #[arg(long, global = true)]
    no_pin: bool,
    /// The CPUs to run on, such as 0-7,16-23, by default with a thread on each
    #[arg(long, global = true, value_name = "LIST", value_parser = cpu_runs)]
    cpus: Option<List<RangeInclusive<usize>>>,
    /// Say on standard error how many threads there are, and on which CPUs
    #[arg(long, global = true)]
    show_threads: bool,
}

impl Globals {
    pub fn engine(&self) -> Result<Engine> {
        let only = <[Engine; 1]>::try_from(self.engines()?).map(|[engine]| engine);
        Ok(only.map_err(|_| "only bench takes a list for --threads or --simd")?)
    }

    /// An engine for each number of threads and each instruction set.
    pub fn engines(&self) -> Result<Vec<Engine>> {
        let mut builder = Engine::builder().pinning(!self.no_pin);
        if let Some(runs) = &self.cpus {
            builder = builder.cpus(runs.iter().cloned().flatten());
        }
        let teams = match &self.threads {
            Some(counts) => counts.iter().map(|&count| builder.clone().threads(count)).collect(),
            None => vec![builder],
        };
        let engines = teams
            .iter()
            .flat_map(|team| self.simd.iter().map(|&simd| team.clone().simd(simd).build()));
        let engines: Vec<_> = engines.collect::<multishift::Result<_>>()?;
        if self.show_threads {
            engines.iter().step_by(self.simd.len()).map(placement).for_each(console::note);
        }
        Ok(engines)
    }

    /// Prints a command's result, for people or for programs. A number that is not finite becomes
    /// `null` in JSON.
    pub fn print(&self, table: &str, json: &Value) -> Result<()> {
        if self.json { console::print(&format!("{json:#}")) } else { console::print(table) }
    }
}

/// A list as `taskset` takes it: `0-7,16`.
fn cpu_runs(text: &str) -> std::result::Result<List<RangeInclusive<usize>>, String> {
    lists::list(text, |item| {
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        match (first.parse(), last.parse()) {
            (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
            _ => Err(format!("'{item}' is neither a CPU's number nor a range such as 0-7")),
        }
    })
}

/// `8 threads, pinned to CPUs 0-3,8-11`.
fn placement(engine: &Engine) -> String {
    let runs = engine.cpus().chunk_by(|cpu, next| cpu + 1 == *next).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    let (threads, runs) = (table::count(engine.threads(), "thread"), runs.collect::<Vec<_>>());
    let how = if engine.pinned() { "pinned to" } else { "not pinned, on" };
    match engine.cpus() {
        [] => format!("{threads}, not pinned"),
        [cpu] => format!("{threads}, {how} CPU {cpu}"),
        _ => format!("{threads}, {how} CPUs {}", runs.join(",")),
    }
}
