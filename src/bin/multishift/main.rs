//! The `multishift` command: one file a subcommand, which parses, calls the library and prints.

mod bench;
mod broken_list;
mod console;
mod convert;
mod extensions;
mod gauge_file;
mod generate;
mod globals;
mod info;
mod job;
mod launch;
mod leftovers;
mod lists;
mod plot;
mod propagator;
mod rational;
mod roofline;
mod same_call;
mod solve;
mod spectrum;
mod survey;
mod table;

use std::process::ExitCode;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use broken_list::BrokenList;
use globals::Globals;
use launch::Launch;
use multishift::Ranks;

/// A refusal's message names its cause, and ends the command with exit status 2.
type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// How a command that was not refused has ended.
#[derive(Clone, Copy)]
enum Status {
    /// Every system, if there was any, met its tolerance.
    Done = 0,
    /// Some system missed its tolerance. All results are still reported and written.
    Missed = 3,
}

const REFUSED: u8 = 2;

const EXIT_STATUSES: &str = "\
Exit status:
  0  done, and every system met its tolerance
  2  a wrong call, a bad file or a failed write; no file is written, unless only standard output failed
  3  some system missed its tolerance; all results are reported and written, each marked";

/// Solves the lattice Dirac equation for many masses or shifts at the price of one.
#[derive(Parser)]
#[command(name = "multishift", version, max_term_width = 120, after_help = EXIT_STATUSES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    globals: Globals,
}

#[derive(Subcommand)]
enum Command {
    /// Solve all spin-colour columns for all masses, and print the pion correlators
    Propagator(propagator::Args),
    /// Solve one right-hand side for any list of shifts
    Solve(solve::Args),
    /// Find the best rational approximation to a power, or to a product of powers
    Rational(rational::Args),
    /// Find the lowest and the highest eigenvalue of a Hermitian system
    Spectrum(spectrum::Args),
    /// Make a quenched gauge field with a heat bath, and write it to a file
    Generate(generate::Args),
    /// Show a gauge file's format, extents, plaquette, link trace and checksums
    Info(info::Args),
    /// Write a gauge file in another format
    Convert(convert::Args),
    /// Time the operators, and one iteration of each method, on this machine
    Bench(bench::Args),
    /// Measure this machine's limits, and show how near the kernels come to them
    Roofline(roofline::Args),
}

fn main() -> ExitCode {
    // A write past the limit on file size should fail with a message, not end the process.
    #[cfg(unix)]
    // SAFETY: ignoring a signal installs no handler.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    let launch = Launch::find().filter(|_| !globals::asks_to_run_alone());
    let command = |ranks: Ranks| {
        let mut command = Cli::command();
        let parsed = parse(&mut command, launch.is_some());
        let some_rank_ends = same_call::on_any(&ranks, !matches!(parsed, Ok(Some(_))));
        let Some(matches) = parsed?.filter(|_| !some_rank_ends) else { return Ok(Status::Done) };
        same_call::check(&ranks, &command, &matches)?;
        run(Cli::from_arg_matches(&matches)?, ranks)
    };
    ExitCode::from(match launch {
        Some(launch) => launch::run(launch, command),
        None => exit_status(command(Ranks::default())),
    })
}

fn exit_status(result: Result<Status>) -> u8 {
    result.map(|status| status as u8).unwrap_or_else(|error| {
        console::error(error);
        REFUSED
    })
}

/// Like `Cli::parse`, but it names a space in a list as the cause of what follows from it.
///
/// Ranks must end together, so for them it returns, with nothing if it has printed the help.
fn parse(command: &mut clap::Command, is_rank: bool) -> Result<Option<ArgMatches>> {
    let matches = command.try_get_matches_from_mut(std::env::args_os());
    let words: Vec<_> = std::env::args_os().map(|word| word.to_string_lossy().into()).collect();
    let is_cause = |list: &BrokenList| match &matches {
        Ok(matches) => gauge_file_in(matches).is_some_and(|name| list.has_lost(name)),
        Err(error) => error.use_stderr(),
    };
    if let Some(list) = BrokenList::all(command, &words).into_iter().find(is_cause) {
        return Err(list.to_string().into());
    }
    match matches {
        Ok(matches) => Ok(Some(matches)),
        Err(error) if !is_rank => error.exit(),
        Err(error) if error.use_stderr() => {
            Err(error.to_string().trim_start_matches("error: ").trim_end().into())
        }
        Err(help) => console::print(&help.to_string()).map(|()| None),
    }
}

/// The word that was taken for the name of a gauge file to read.
fn gauge_file_in(matches: &ArgMatches) -> Option<&std::ffi::OsStr> {
    let (_, arguments) = matches.subcommand()?;
    ["gauge", "input"].into_iter().find_map(|id| arguments.try_get_raw(id).ok()??.next())
}

fn run(Cli { command, mut globals }: Cli, ranks: Ranks) -> Result<Status> {
    globals.join(ranks)?;
    match command {
        Command::Propagator(args) => propagator::run(args, &globals),
        Command::Solve(args) => solve::run(args, &globals),
        Command::Rational(args) => rational::run(args, &globals),
        Command::Spectrum(args) => spectrum::run(args, &globals),
        Command::Generate(args) => generate::run(args, &globals),
        Command::Info(args) => info::run(args, &globals),
        Command::Convert(args) => convert::run(args, &globals),
        Command::Bench(args) => bench::run(args, &globals),
        Command::Roofline(args) => roofline::run(args, &globals),
    }
}
