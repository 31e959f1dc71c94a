//! `multishift spectrum`: the lowest and the highest eigenvalue of a Hermitian system.

use std::path::PathBuf;

use multishift::{Options, Solver, System};
use serde_json::json;

use crate::gauge_file::GaugeFile;
use crate::globals::Globals;
use crate::job::{MatrixArgs, Setup, joined};
use crate::table::{self, count, scientific};
use crate::{Result, Status, console, lists};

#[derive(clap::Args)]
pub struct Args {
    /// A gauge file in any format that `info` reads
    gauge: PathBuf,
    /// The matrix, as for `solve`. It must be Hermitian
    #[arg(long, default_value_t = System::Normal)]
    system: System,
    #[command(flatten)]
    matrix: MatrixArgs,
    /// The relative accuracy of both eigenvalues
    #[arg(long, value_name = "E", default_value = "1e-3")]
    #[arg(allow_hyphen_values = true, value_parser = lists::real)]
    tol: f64,
    /// The most Lanczos iterations
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    max_iterations: Option<usize>,
    #[command(flatten)]
    file: GaugeFile,
}

pub fn run(args: Args, globals: &Globals) -> Result<Status> {
    let matrix = args.matrix.resolve(args.system)?;
    let (gauge, _) = args.file.read(&globals.engine()?, &args.gauge)?;
    let setup = Setup::new(args.gauge.display(), &gauge, matrix.fermions, "random");
    let mut dirac = matrix.operator(gauge)?;

    let options = Options::new().eigenvalue_tolerance(args.tol);
    let options = args.max_iterations.into_iter().fold(options, Options::max_iterations);
    let found = Solver::new(options).spectrum(&mut dirac)?;
    setup.give_notes(args.system);

    let end = |value, error| format!("{} ± {}", scientific(value, 8), scientific(error, 1));
    let facts = vec![
        ("system", matrix.to_string()),
        ("work", format!("{}, {}", count(found.iterations, "iteration"), found.outcome)),
        ("lowest", end(found.lowest, found.lowest_error)),
        ("highest", end(found.highest, found.highest_error)),
    ];
    let results = json!({
        "lowest": found.lowest,
        "highest": found.highest,
        "lowest_error": found.lowest_error,
        "highest_error": found.highest_error,
        "tolerance": args.tol,
        "iterations": found.iterations,
        "operator_applications": found.operator_applications,
        "converged": found.converged,
    });
    globals.print(
        &table::facts(&[setup.facts(), facts].concat()),
        &joined([setup.json(), matrix.json(), results]),
    )?;
    if found.converged {
        return Ok(Status::Done);
    }
    console::warn(format_args!(
        "the eigenvalues missed the tolerance ({}), and the spectrum may be wider; see --max-iterations",
        found.outcome
    ));
    Ok(Status::Missed)
}
