//! `multishift generate`: a quenched gauge field from the heat bath.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Instant;

use multishift::io::{Format, Output, WriteOptions, write_gauge};
use multishift::physics::HeatBath;
use multishift::{Engine, GaugeField};
use serde_json::json;

use crate::globals::Globals;
use crate::table::{self, count, number};
use crate::{Result, Status, console, convert, extensions, leftovers, lists};

#[derive(clap::Args)]
pub struct Args {
    /// The file to write
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// The format to write: nersc, ildg, openqcd, milc or npy
    #[arg(long, value_parser = convert::writable_format, default_value = "nersc")]
    format: Format,
    #[command(flatten)]
    recipe: Recipe,
}

/// All that decides a generated field.
#[derive(clap::Args)]
pub struct Recipe {
    /// The extents, each 2 or more
    #[arg(long, value_name = "X,Y,Z,T", allow_hyphen_values = true, value_parser = lists::dims)]
    pub dims: [usize; 4],
    /// The coupling of the Wilson plaquette action, 6/g^2
    #[arg(long, value_name = "B", allow_hyphen_values = true, value_parser = lists::real)]
    pub beta: f64,
    /// The sweeps from unit links, each one heat-bath pass and four of over-relaxation
    #[arg(long, value_name = "N", default_value_t = 100, allow_negative_numbers = true)]
    pub sweeps: usize,
    /// The same seed gives the same field, whatever the threads and the instruction set
    #[arg(long, value_name = "S", default_value_t = 0, allow_negative_numbers = true)]
    pub seed: u64,
}

impl Recipe {
    pub fn generate(&self, engine: &Engine) -> Result<GaugeField> {
        let bar = console::progress_bar("heat bath", self.sweeps as u64);
        let watch = |done: usize, field: &GaugeField| {
            if !bar.is_hidden() {
                bar.set_message(format!("sweep {done}, plaquette {:.5}", field.plaquette()));
                bar.inc(1);
            }
            ControlFlow::Continue(())
        };
        let heat_bath = HeatBath::new(self.beta).sweeps(self.sweeps).seed(self.seed);
        Ok(heat_bath.generate_watched(engine, self.dims, watch)?)
    }
}

impl std::fmt::Display for Recipe {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (beta, sweeps) = (number(self.beta), count(self.sweeps, "sweep"));
        write!(f, "heat bath at beta {beta}, {sweeps}, seed {}", self.seed)
    }
}

pub fn run(Args { output, format, recipe }: Args, globals: &Globals) -> Result<Status> {
    let engine = globals.engine()?;
    let target = Output::create_on(engine.ranks(), &output, &[])?;
    leftovers::remove_on_signal(target.hidden_path().into_iter());
    if format == Format::OpenQcd && recipe.dims.iter().any(|extent| extent % 2 == 1) {
        return Err("the openqcd format needs even extents".into());
    }
    let remedy = "--format chooses from nersc, ildg, openqcd, milc and npy";
    extensions::warn_if_misleading(&output, format, remedy);
    let start = Instant::now();
    let gauge = recipe.generate(&engine)?;
    let seconds = start.elapsed().as_secs_f64();
    let options = WriteOptions::new().description(recipe.to_string());
    write_gauge(target, &gauge, format, &options)?;
    console::note_narrower_lanes(&engine, gauge.simd(), gauge.dims());

    let (plaquette, link_trace) = (gauge.plaquette(), gauge.link_trace());
    let threads = count(engine.threads(), "thread");
    let table = table::facts(&[
        ("wrote", format!("{} ({format})", output.display())),
        ("gauge", format!("{recipe}, {}", console::extents(gauge.dims()))),
        ("plaquette", format!("{plaquette:.12}")),
        ("link trace", format!("{link_trace:.12}")),
        ("machine", format!("{}, {threads}, {seconds:.3} s", gauge.simd())),
    ]);
    let json = json!({
        "output": output.to_string_lossy(),
        "format": format.to_string(),
        "dims": gauge.dims(),
        "beta": recipe.beta,
        "sweeps": recipe.sweeps,
        "seed": recipe.seed,
        "plaquette": plaquette,
        "link_trace": link_trace,
        "simd": gauge.simd().to_string(),
        "threads": engine.threads(),
        "ranks": engine.ranks().count(),
        "seconds": seconds,
    });
    globals.print(&table, &json)?;
    Ok(Status::Done)
}
