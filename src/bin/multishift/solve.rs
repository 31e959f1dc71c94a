//! `multishift solve`: one right-hand side, and any list of shifts.

use std::path::PathBuf;

use multishift::io::{Metadata, read_guesses};
use multishift::{Complex64, Parity, System};
use serde_json::json;

use crate::gauge_file::GaugeFile;
use crate::globals::Globals;
use crate::job::{
    Group, Job, Matrix, MatrixArgs, OutputArgs, RightSide, Settings, Setup, SourceArg, joined,
};
use crate::lists::{self, List};
use crate::table::{self, number};
use crate::{Result, Status, console};

#[derive(clap::Args)]
pub struct Args {
    /// A gauge file in any format that `info` reads
    gauge: PathBuf,
    /// The shifts, real or complex, in any order: -0.05,0,0.2+0.1i
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = lists::complexes)]
    shifts: List<Complex64>,
    /// The matrix A to which the shifts are added: dirac (D), normal (D†D), schur-normal (the same
    /// for D's Schur complement on the sites of --parity), or hermitian (γ5 D)
    #[arg(long, default_value_t)]
    system: System,
    #[command(flatten)]
    matrix: MatrixArgs,
    /// A NumPy or SciDAC file of one field; or point[:x,y,z,t], wall[:t] or noise[:seed], in spin 0
    /// and colour 0
    #[arg(long, default_value = "point", value_parser = SourceArg::parser())]
    source: SourceArg,
    /// First guesses, in the shape of --output; or one field, which is tried for every shift
    #[arg(long, value_name = "FILE.npy")]
    guess: Option<PathBuf>,
    #[command(flatten)]
    file: GaugeFile,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    outputs: OutputArgs,
}

pub fn run(args: Args, globals: &Globals) -> Result<Status> {
    let matrix = args.matrix.resolve(args.system)?;
    let fermions = matrix.fermions;
    let systems = args.shifts.iter().map(|&shift| (shift, format!("shift {}", complex(shift))));
    let shifts = args.settings.shifts(systems, "shift")?;
    let inputs: Vec<_> = std::iter::once(&*args.gauge).chain(args.source.path()).collect();
    args.outputs.check(globals.ranks(), &inputs)?;
    let engine = globals.engine()?;

    let (gauge, _) = args.file.read(&engine, &args.gauge)?;
    let setup = Setup::new(args.gauge.display(), &gauge, fermions, &args.source);
    let group = Group { dirac: matrix.operator(gauge)?, members: (0..shifts.len()).collect() };
    let sources = args.source.open(&engine, setup.dims, fermions.components())?;
    if let Some(file) = sources.file().filter(|file| file.columns() > 1) {
        let name = &args.source;
        return Err(format!("{name} holds {file}; solve takes one, and propagator many").into());
    }
    let mut field = sources.empty_field()?;
    sources.fill(0, &mut field)?;
    let read = |path| read_guesses(&engine, path, setup.dims, fermions.components(), shifts.len());
    let guesses = args.guess.as_ref().map(read).transpose()?.unwrap_or_default();
    let guesses: Vec<_> = guesses.chunks(field.len()).cycle().take(shifts.len()).collect();
    let metadata = Metadata::solutions(setup.dims, fermions.components(), &args.shifts);
    let metadata = matrix.describe(setup.describe(metadata));
    let outputs = args.outputs.start(&engine, &metadata, &inputs)?;
    let mut job =
        Job::new(&engine, vec![group], RightSide::Plain, &args.settings, &shifts, 1, outputs)?;
    setup.give_notes(args.system);
    sources.warnings().iter().for_each(console::warn);
    warn_if_unseen(sources.filled_parities(&field), &matrix);
    job.solve(1, |_, _| Ok(()), &mut field, &guesses, &mut [])?;
    let system = matrix.to_string();
    let tally = job.finish(&setup, &format!("{system}, {fermions}"), &[])?;

    let facts = table::facts(&[setup.facts(), vec![("system", system)], tally.facts()].concat());
    let summary = tally.table(&["shift"], |index| vec![complex(args.shifts[index])]);
    let entry = |(index, shift): (usize, &Complex64)| {
        let shift = if shift.im == 0.0 { json!(shift.re) } else { json!([shift.re, shift.im]) };
        joined([json!({ "shift": shift }), tally.json_of(index)])
    };
    let json = joined([
        setup.json(),
        matrix.json(),
        tally.json(),
        json!({ "shifts": args.shifts.iter().enumerate().map(entry).collect::<Vec<_>>() }),
    ]);
    globals.print(&format!("{facts}\n{summary}"), &json)?;
    Ok(tally.conclude())
}

/// Solutions of zero are right for such a source, but hardly what was meant.
fn warn_if_unseen([even, odd]: [bool; 2], matrix: &Matrix) {
    if !(even || odd) {
        console::warn("the source is zero, and so is every solution");
    } else if let Some(seen) = matrix.sites()
        && !(if seen == Parity::Even { even } else { odd })
    {
        console::warn(format_args!(
            "the source is zero on the {seen} sites, which are all that {} sees, so every solution \
             is zero",
            matrix.system
        ));
    }
}

fn complex(Complex64 { re, im }: Complex64) -> String {
    match im {
        0.0 => number(re),
        ..0.0 => format!("{}-{}i", number(re), number(-im)),
        _ => format!("{}+{}i", number(re), number(im)),
    }
}
