//! `multishift solve`: one right-hand side, and any list of shifts.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::builder::{OsStringValueParser, TypedValueParser};
use multishift::io::{Metadata, read_guesses, read_source};
use multishift::physics::Source;
use multishift::{Complex64, Dirac, System};
use serde_json::json;

use crate::gauge_file::GaugeFile;
use crate::globals::Globals;
use crate::job::{ActionArgs, Job, OutputArgs, QuarkArgs, Settings, Setup, empty_field, joined};
use crate::lists::{self, List};
use crate::table::{self, number};
use crate::{Result, Status, console};

#[derive(clap::Args)]
pub struct Args {
    /// A gauge file in any format that `info` reads
    gauge: PathBuf,
    #[command(flatten)]
    quark: QuarkArgs,
    /// The shifts, real or complex, in any order: -0.05,0,0.2+0.1i
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = lists::complexes)]
    shifts: List<Complex64>,
    /// The matrix A to which the shifts are added: dirac (D), normal (D†D), or schur-normal (the
    /// same for D's Schur complement on the even sites)
    #[arg(long, default_value_t)]
    system: System,
    #[command(flatten)]
    action: ActionArgs,
    /// FILE.npy; or point[:x,y,z,t], wall[:t] or noise[:seed], in spin 0 and colour 0
    #[arg(long, default_value = "point")]
    #[arg(value_parser = OsStringValueParser::new().try_map(RightSide::parse))]
    source: RightSide,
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

#[derive(Clone)]
enum RightSide {
    Named(Source),
    File(PathBuf),
}

impl RightSide {
    /// What is neither a source's name nor plainly a file is taken for a mistyped name.
    fn parse(text: OsString) -> std::result::Result<Self, String> {
        let path = PathBuf::from(text);
        match path.to_string_lossy().parse() {
            Ok(source) => Ok(Self::Named(source)),
            Err(_) if path.exists() || path.extension().is_some_and(|end| end == "npy") => {
                Ok(Self::File(path))
            }
            Err(error) => Err(format!("{error}; or name a .npy file")),
        }
    }

    fn path(&self) -> Option<&Path> {
        match self {
            Self::Named(_) => None,
            Self::File(path) => Some(path),
        }
    }

    fn field(&self, dirac: &Dirac, components: usize) -> Result<Vec<Complex64>> {
        let dims = dirac.dims();
        match self {
            Self::Named(source) => {
                let mut field = empty_field(dirac)?;
                source.fill(dims, 0, &mut field)?;
                Ok(field)
            }
            Self::File(path) => Ok(read_source(path, dims, components)?),
        }
    }
}

impl std::fmt::Display for RightSide {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Named(source) => source.fmt(f),
            Self::File(path) => path.display().fmt(f),
        }
    }
}

pub fn run(args: Args, globals: &Globals) -> Result<Status> {
    let fermions = args.action.resolve(None)?;
    let mass = args.quark.resolve(fermions)?;
    let systems = args.shifts.iter().map(|&shift| (shift, format!("shift {}", complex(shift))));
    let shifts = args.settings.shifts(systems, "shift")?;
    let inputs: Vec<_> = std::iter::once(&*args.gauge).chain(args.source.path()).collect();
    args.outputs.check(&inputs)?;
    let engine = globals.engine()?;

    let (gauge, _) = args.file.read(&engine, &args.gauge)?;
    let setup = Setup::new(args.gauge.display(), &gauge, fermions, &args.source);
    let mut dirac = Dirac::new(&gauge, fermions.action(mass.mass))?;
    drop(gauge);
    dirac.set_system(args.system)?;
    let mut field = args.source.field(&dirac, fermions.components())?;
    let read = |path| read_guesses(path, setup.dims, fermions.components(), shifts.len());
    let guesses = args.guess.as_ref().map(read).transpose()?.unwrap_or_default();
    let guesses: Vec<_> = guesses.chunks(field.len()).cycle().take(shifts.len()).collect();
    let metadata = Metadata::solutions(setup.dims, fermions.components(), &args.shifts);
    let metadata = setup.describe(metadata).mass(mass.mass).system(args.system);
    let outputs = args.outputs.start(&metadata, &inputs)?;
    let mut job = Job::new(&engine, dirac, &args.settings, &shifts, outputs)?;
    setup.give_notes(args.system);
    warn_if_unseen(&field, setup.dims, args.system);
    job.solve([0, 1], &mut field, &guesses, &mut [])?;
    let system = format!("{} at {mass}", args.system);
    let tally = job.finish(&setup, &format!("{system}, {fermions}"), &[])?;

    let facts = table::facts(&[setup.facts(), vec![("system", system)], tally.facts()].concat());
    let summary = tally.table(&["shift"], |index| vec![complex(args.shifts[index])]);
    let entry = |(index, shift): (usize, &Complex64)| {
        let shift = if shift.im == 0.0 { json!(shift.re) } else { json!([shift.re, shift.im]) };
        joined([json!({ "shift": shift }), tally.json_of(index)])
    };
    let json = joined([
        setup.json(),
        json!({ "mass": mass.mass, "kappa": mass.kappa, "system": args.system.to_string() }),
        tally.json(),
        json!({ "shifts": args.shifts.iter().enumerate().map(entry).collect::<Vec<_>>() }),
    ]);
    globals.print(&format!("{facts}\n{summary}"), &json)?;
    Ok(tally.conclude())
}

/// Solutions of zero are right for such a source, but hardly what was meant.
fn warn_if_unseen(source: &[Complex64], [nx, ny, nz, nt]: [usize; 4], system: System) {
    let sites = source.chunks(source.len() / (nx * ny * nz * nt)).enumerate();
    let mut filled =
        sites.filter(|(_, site)| site.iter().any(|&z| z != Complex64::ZERO)).peekable();
    // The extents of this system are even, so a coordinate has the parity of its quotient.
    let is_odd =
        |site: usize| (site + site / nx + site / (nx * ny) + site / (nx * ny * nz)) % 2 == 1;
    if filled.peek().is_none() {
        console::warn("the source is zero, and so is every solution");
    } else if system == System::SchurNormal && filled.all(|(site, _)| is_odd(site)) {
        console::warn(
            "the source is zero on the even sites, which are all that schur-normal sees, so every \
             solution is zero",
        );
    }
}

fn complex(Complex64 { re, im }: Complex64) -> String {
    match im {
        0.0 => number(re),
        ..0.0 => format!("{}-{}i", number(re), number(-im)),
        _ => format!("{}+{}i", number(re), number(im)),
    }
}
