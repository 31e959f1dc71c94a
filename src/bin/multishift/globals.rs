//! The options that every command takes.

use multishift::{Engine, Simd};
use serde_json::Value;

use crate::lists::{self, List};
use crate::{Result, console};

#[derive(clap::Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Globals {
    /// Print one JSON object on standard output, in place of the table
    #[arg(long, global = true)]
    json: bool,
    /// The number of threads; results do not depend on it [default: all cores allowed]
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
}

impl Globals {
    pub fn engine(&self) -> Result<Engine> {
        let only = <[Engine; 1]>::try_from(self.engines()?).map(|[engine]| engine);
        Ok(only.map_err(|_| "only bench takes a list for --threads or --simd")?)
    }

    /// An engine for each number of threads and each instruction set.
    pub fn engines(&self) -> Result<Vec<Engine>> {
        let builder = Engine::builder().pinning(!self.no_pin);
        let teams = match &self.threads {
            Some(counts) => counts.iter().map(|&count| builder.clone().threads(count)).collect(),
            None => vec![builder],
        };
        let engines = teams
            .iter()
            .flat_map(|team| self.simd.iter().map(|&simd| team.clone().simd(simd).build()));
        Ok(engines.collect::<multishift::Result<_>>()?)
    }

    /// Prints a command's result, for people or for programs. A number that is not finite becomes
    /// `null` in JSON.
    pub fn print(&self, table: &str, json: &Value) -> Result<()> {
        if self.json { console::print(&format!("{json:#}")) } else { console::print(table) }
    }
}
