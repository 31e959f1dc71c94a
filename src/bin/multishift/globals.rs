//! The options that every command takes.

use multishift::{Engine, Simd};
use serde_json::Value;

use crate::{Result, console};

#[derive(clap::Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Globals {
    /// Print one JSON object on standard output, in place of the table
    #[arg(long, global = true)]
    json: bool,
    /// The number of threads; results do not depend on it [default: all cores allowed]
    #[arg(long, global = true, value_name = "N", allow_negative_numbers = true)]
    threads: Option<usize>,
    /// The instruction set: auto, scalar, avx2, avx512 or neon
    #[arg(long, global = true, value_name = "SET", default_value_t)]
    simd: Simd,
    /// Do not pin the threads to cores
    #[arg(long, global = true)]
    no_pin: bool,
}

impl Globals {
    pub fn engine(&self) -> Result<Engine> {
        let mut builder = Engine::builder().simd(self.simd).pinning(!self.no_pin);
        if let Some(threads) = self.threads {
            builder = builder.threads(threads);
        }
        Ok(builder.build()?)
    }

    /// Prints a command's result, for people or for programs. A number that is not finite becomes
    /// `null` in JSON.
    pub fn print(&self, table: &str, json: &Value) -> Result<()> {
        if self.json { console::print(&format!("{json:#}")) } else { console::print(table) }
    }
}
