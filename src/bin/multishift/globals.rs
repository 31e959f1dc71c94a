//! The options that every command takes.

use std::ops::RangeInclusive;

use multishift::{Engine, Ranks, Simd};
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
    /// Under mpirun, the ranks along each direction; with 1,1,1,1 each process runs alone
    /// [default: the grid with the least surface]
    #[arg(long = "ranks", global = true, value_name = "X,Y,Z,T", value_parser = rank_grid)]
    grid: Option<[usize; 4]>,
    #[arg(skip)]
    ranks: Ranks,
}

impl Globals {
    /// Puts the ranks on the grid that was asked for.
    pub fn join(&mut self, ranks: Ranks) -> Result<()> {
        self.ranks = match self.grid {
            Some(grid) if ranks.count() == 1 && grid != [1; 4] => {
                let build =
                    if cfg!(feature = "mpi") { "" } else { ", in a build with `--features mpi`" };
                return Err(format!(
                    "--ranks needs the command to be started by mpirun or srun{build}"
                )
                .into());
            }
            Some(grid) => ranks.with_grid(grid, None)?,
            None => ranks,
        };
        Ok(())
    }

    pub fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    pub fn engine(&self) -> Result<Engine> {
        let only = <[Engine; 1]>::try_from(self.engines()?).map(|[engine]| engine);
        Ok(only.map_err(|_| "only bench takes a list for --threads or --simd")?)
    }

    /// An engine for each number of threads and each instruction set.
    pub fn engines(&self) -> Result<Vec<Engine>> {
        let mut builder = Engine::builder().pinning(!self.no_pin).ranks(self.ranks.clone());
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
            engines.iter().step_by(self.simd.len()).map(placement).for_each(console::note_of_each);
        }
        Ok(engines)
    }

    /// Prints a command's result, for people or for programs. A number that is not finite becomes
    /// `null` in JSON.
    pub fn print(&self, table: &str, json: &Value) -> Result<()> {
        if self.json { console::print(&format!("{json:#}")) } else { console::print(table) }
    }
}

fn rank_grid(text: &str) -> std::result::Result<[usize; 4], String> {
    let counts =
        lists::counts(text).ok().and_then(|counts| <[usize; 4]>::try_from(&counts[..]).ok());
    counts.ok_or_else(|| "give the ranks along x, y, z and t, such as 1,1,2,2".into())
}

/// Whether the call has `--ranks 1,1,1,1`. This is asked before MPI starts, and so before parsing.
pub fn asks_to_run_alone() -> bool {
    let words: Vec<_> =
        std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect();
    let mut values = words.iter().enumerate().filter_map(|(place, word)| match word.as_str() {
        "--ranks" => words.get(place + 1).map(String::as_str),
        word => word.strip_prefix("--ranks="),
    });
    values.any(|value| rank_grid(value) == Ok([1; 4]))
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
