//! `multishift propagator`: all columns for all masses, and their pion correlators.

use std::path::PathBuf;

use multishift::io::Metadata;
use multishift::physics::{Pion, Source};
use multishift::{Engine, GaugeField, Precision, System};
use serde_json::{Value, json};

use crate::gauge_file::GaugeFile;
use crate::generate::Recipe;
use crate::globals::Globals;
use crate::job::{
    ActionArgs, Fermions, Job, Mass, OutputArgs, Quark, Settings, Setup, Sharing, Shift, SourceArg,
    Sources, Tally, joined, optional,
};
use crate::lists::{self, List};
use crate::table::{self, count, scientific};
use crate::{Result, Status, console};

/// What is solved without a gauge file. The clover coefficient is the one that improves β = 6.
const DEMO_FIELD: Recipe = Recipe { dims: [8; 4], beta: 6.0, sweeps: 60, seed: 0 };
const DEMO_CSW: f64 = 1.769;
const DEMO_KAPPAS: [f64; 8] = [0.1342, 0.1338, 0.1333, 0.1324, 0.131, 0.129, 0.126, 0.12];
const DEMO_STAGGERED: [f64; 8] = [0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5];

/// By default the slices are held to this multiple of --tol, within these limits. The lower gives
/// correlators to better than 1e-6, and solutions in `f32` allow no less than the last.
const SLICE_FACTOR: f64 = 1e3;
const SLICE_LIMITS: [f64; 2] = [1e-7, 1e-2];
const SINGLE_SLICE_LIMIT: f64 = 1e-5;

/// The most masses side by side in a table over time.
const ABREAST: usize = 6;

#[derive(clap::Args)]
pub struct Args {
    /// A gauge file in any format that `info` reads. Without one, a quenched lattice of 8^4 or
    /// --dims is generated, and eight clover masses are the default
    gauge: Option<PathBuf>,
    /// The bare masses, in any order: -0.2,0,0.5
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = lists::reals)]
    mass: Option<List<f64>>,
    /// The hopping parameters 1/(2 (4 + mass)), in place of --mass
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = lists::reals)]
    #[arg(conflicts_with = "mass")]
    kappa: Option<List<f64>>,
    #[command(flatten)]
    action: ActionArgs,
    /// point[:x,y,z,t], wall[:t] or noise[:seed]; or a file: NumPy of the shape (columns,) + a source's,
    /// or a SciDAC source or propagator
    #[arg(long, default_value = "point", value_parser = SourceArg::parser())]
    source: SourceArg,
    #[command(flatten)]
    file: GaugeFile,
    #[command(flatten)]
    settings: Settings,
    /// The largest |r(t)| / |x(t)| on any time slice, which keeps a heavy pion's tail right; 0 switches
    /// the rule off [default: 1000 times --tol, from 1e-7 to 1e-2]
    #[arg(long, value_name = "E", allow_hyphen_values = true, value_parser = lists::real)]
    #[arg(help_heading = "Solver")]
    slice_tol: Option<f64>,
    #[command(flatten)]
    outputs: OutputArgs,
}

impl Args {
    fn masses(&self, fermions: Fermions) -> Result<Vec<Mass>> {
        let by_mass =
            |list: &[f64]| Ok(list.iter().map(|&mass| Mass::bare(fermions, mass)).collect());
        let by_kappa =
            |list: &[f64]| list.iter().map(|&kappa| Mass::of_kappa(fermions, kappa)).collect();
        match (&self.mass, &self.kappa) {
            (Some(list), _) => by_mass(list),
            (_, Some(list)) => by_kappa(list),
            _ if self.gauge.is_some() => Err("give the masses with --mass or --kappa".into()),
            _ if fermions.is_staggered() => by_mass(&DEMO_STAGGERED),
            _ => by_kappa(&DEMO_KAPPAS),
        }
    }

    fn slice_tolerance(&self, tolerance: f64) -> Option<f64> {
        let [least, most] = SLICE_LIMITS;
        let single = self.settings.precision == Precision::Single;
        let least = if single { SINGLE_SLICE_LIMIT } else { least };
        let default = (SLICE_FACTOR * tolerance).clamp(least, most);
        Some(self.slice_tol.unwrap_or(default)).filter(|&given| given != 0.0)
    }

    /// The gauge field and its name, and the sources on its lattice.
    fn fields(&self, engine: &Engine, fermions: Fermions) -> Result<(GaugeField, String, Sources)> {
        let sources = |dims| self.source.open(engine, dims, fermions.components());
        if let Some(path) = &self.gauge {
            let (gauge, _) = self.file.read(engine, path)?;
            let sources = sources(gauge.dims())?;
            return Ok((gauge, path.display().to_string(), sources));
        }
        let recipe = Recipe { dims: self.file.dims.unwrap_or(DEMO_FIELD.dims), ..DEMO_FIELD };
        let sources = sources(recipe.dims)?;
        Ok((recipe.generate(engine)?, recipe.to_string(), sources))
    }
}

pub fn run(args: Args, globals: &Globals) -> Result<Status> {
    let fermions = args.action.resolve(args.gauge.is_none().then_some(DEMO_CSW))?;
    let quarks = args.action.quarks(fermions, &args.masses(fermions)?)?;
    let sharing = Sharing::of(fermions, &quarks);
    let systems = quarks.iter().map(|&quark| (sharing.shift(quark), quark.name()));
    let mut shifts = args.settings.shifts(systems, "mass")?;
    for shift in &mut shifts {
        shift.slice_tolerance = args.slice_tolerance(shift.tolerance);
    }
    let inputs = Vec::from_iter(args.gauge.as_deref().into_iter().chain(args.source.path()));
    args.outputs.check(globals.ranks(), &inputs)?;
    let engine = globals.engine()?;

    let (gauge, name, sources) = args.fields(&engine, fermions)?;
    let setup = Setup::new(name, &gauge, fermions, &args.source);
    let groups = sharing.groups(gauge, fermions, &quarks)?;
    let mut field = sources.empty_field()?;
    let origin = sources.time_slice(&mut field)?;
    let mut pions = vec![Pion::new(setup.dims, Source::Wall(origin.unwrap_or(0)))?; quarks.len()];
    let bare: Vec<_> = quarks.iter().map(|quark| quark.mass.mass).collect();
    let metadata = Metadata::propagator(setup.dims, fermions.components(), &bare);
    let metadata = Quark::describe(&quarks, metadata.with_columns(sources.columns()));
    let outputs = args.outputs.start(&engine, &setup.describe(metadata), &inputs)?;
    let right_side = sharing.right_side();
    let mut job =
        Job::new(&engine, groups, right_side, &args.settings, &shifts, sources.columns(), outputs)?;
    setup.give_notes(System::Dirac);
    sources.warnings().iter().for_each(console::warn);
    if origin.is_none() {
        console::warn("the source is zero, and so is every solution");
    }
    let fill = |column, field: &mut [_]| sources.fill(column, field);
    job.solve(sources.columns(), fill, &mut field, &[], &mut pions)?;
    let subtitle = match quarks[0].twisted_mass {
        Some(_) => format!("{}, {fermions}", quarks[0].mass),
        None => fermions.to_string(),
    };
    let tally = job.finish(&setup, &subtitle, &pions)?;

    let results = Results { setup, sources, quarks, shifts: &shifts, tally, pions };
    globals.print(&results.table(), &results.json())?;
    Ok(results.tally.conclude())
}

struct Results<'a> {
    setup: Setup,
    sources: Sources,
    quarks: Vec<Quark>,
    shifts: &'a [Shift],
    tally: Tally<'a>,
    pions: Vec<Pion>,
}

impl Results<'_> {
    /// The times, counted from the source, at which a correlator is not under control.
    fn loose_times(&self, index: usize) -> Vec<usize> {
        let (loose, pion) = (self.tally.loose_slices(index), &self.pions[index]);
        (0..self.setup.dims[3]).filter(|&t| loose.contains(&pion.slice_at(t))).collect()
    }

    fn effective_masses(&self, pion: &Pion) -> Vec<Option<f64>> {
        let masses = if self.setup.is_open() { pion.log_masses() } else { pion.cosh_masses() };
        let joined = |(t, mass): (usize, Option<f64>)| {
            mass.filter(|_| !self.setup.is_cut_after(pion.slice_at(t)))
        };
        masses.into_iter().enumerate().map(joined).collect()
    }

    fn json(&self) -> Value {
        let entry = |(index, (quark, pion)): (usize, (&Quark, &Pion))| {
            joined([
                quark.json(),
                self.tally.json_of(index),
                json!({ "pion": pion.correlator(), "effective_mass": self.effective_masses(pion) }),
                json!({
                    "slice_tolerance": self.shifts[index].slice_tolerance,
                    "loose_slices": self.loose_times(index),
                }),
            ])
        };
        let masses: Vec<_> = self.quarks.iter().zip(&self.pions).enumerate().map(entry).collect();
        let file = self.sources.file();
        joined([
            self.setup.json(),
            optional("columns", file.map(|file| file.columns())),
            optional("source_slice", file.map(|_| self.pions[0].slice_at(0))),
            self.tally.json(),
            json!({ "masses": masses }),
        ])
    }

    fn table(&self) -> String {
        let origin = self.pions[0].slice_at(0);
        let file = Vec::from_iter(
            self.sources
                .file()
                .map(|file| ("columns", format!("{file}; t counts from time slice {origin}"))),
        );
        let facts = table::facts(&[self.setup.facts(), file, self.tally.facts()].concat());
        let heads: Vec<_> = self.quarks[0].cells().map(|(head, _)| head).collect();
        let cells = |index: usize| self.quarks[index].cells().map(|(_, cell)| cell).collect();
        let summary = self.tally.table(&heads, cells);
        let correlators =
            self.over_time(1, |pion| pion.correlator().iter().map(|&c| scientific(c, 8)).collect());
        let effective = self.over_time(2, |pion| {
            let cell = |mass: Option<f64>| mass.map_or("-".into(), |mass| format!("{mass:.6}"));
            self.effective_masses(pion).into_iter().map(cell).collect()
        });
        let columns = count(self.sources.columns(), "column");
        let form = if self.setup.is_open() { "ln" } else { "cosh form, from" };
        let any_loose = (0..self.pions.len()).any(|index| !self.loose_times(index).is_empty());
        let legend =
            if any_loose { "\n? marks a loose slice, whose value may be wrong" } else { "" };
        format!(
            "{facts}\nthe worst of the {columns}\n{summary}\npion correlator C(t)\n\
             {correlators}\neffective mass ({form} C(t)/C(t+1))\n{effective}{legend}"
        )
    }

    /// A row for each t and a column for each mass, in blocks that fit a terminal. A cell rests on
    /// `span` slices from its own on, and is marked if one of them is loose.
    fn over_time(&self, span: usize, cells: impl Fn(&Pion) -> Vec<String>) -> String {
        let column = |(index, pion)| {
            let mark = if self.tally.converged(index) { "" } else { " (missed)" };
            let loose = self.loose_times(index);
            let marked = |(t, cell): (usize, String)| {
                if (t..t + span).any(|t| loose.contains(&t)) { format!("?{cell}") } else { cell }
            };
            let head = format!("{}{mark}", self.shifts[index].name);
            std::iter::once(head).chain(cells(pion).into_iter().enumerate().map(marked)).collect()
        };
        let columns: Vec<Vec<_>> = self.pions.iter().enumerate().map(column).collect();
        let block = |columns: &[Vec<String>]| {
            let row = |row: usize| {
                let t = row.checked_sub(1).map_or("t".into(), |t| t.to_string());
                std::iter::once(t).chain(columns.iter().map(|cells| cells[row].clone())).collect()
            };
            table::columns(&(0..columns[0].len()).map(row).collect::<Vec<_>>())
        };
        let abreast = columns.len().div_ceil(columns.len().div_ceil(ABREAST));
        columns.chunks(abreast).map(block).collect::<Vec<_>>().join("\n")
    }
}
