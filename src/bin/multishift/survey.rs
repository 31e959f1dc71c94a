//! What `bench` and `roofline` share: the choice of cases, and their timing in rounds.

use std::collections::BTreeSet;
use std::time::Duration;

use multishift::perf::{Bench, Case, Matrix, Timing};
use multishift::{Engine, ErrorKind, Method, Precision};
use serde_json::{Value, json};

use crate::lists::{self, List};
use crate::{Result, console};

const MAX_SECONDS: f64 = 600.0;

#[derive(clap::Args)]
#[command(next_help_heading = "Cases")]
pub struct Selection {
    /// A lattice; give the option once for each
    #[arg(long, value_name = "X,Y,Z,T", value_parser = lists::dims, allow_hyphen_values = true)]
    dims: Vec<[usize; 4]>,
    /// wilson, clover, staggered, schur, linear, normal, schur-normal, hisq, asqtad,
    /// hisq-normal, twisted, hermitian [default: each alone but asqtad and hermitian, and the methods
    /// on clover, or on normal if they need it]
    #[arg(long, value_name = "LIST", value_parser = lists::parsed::<Matrix>)]
    operator: Option<List<Matrix>>,
    /// The methods whose iteration is timed, and `none` for the operator alone
    #[arg(long, visible_alias = "method", value_name = "LIST", value_parser = methods)]
    solver: Option<List<Option<Method>>>,
    /// The numbers of live shifts
    #[arg(long, value_name = "LIST", value_parser = lists::counts, allow_hyphen_values = true)]
    shifts: Option<List<usize>>,
    /// The lengths of the window, and `auto` for the solver's choice [default: auto]
    #[arg(long, value_name = "LIST", value_parser = windows, allow_hyphen_values = true)]
    window: Option<List<Option<usize>>>,
    /// The numbers of sources that share each sweep; times are for one of them [default: 1]
    #[arg(long, value_name = "LIST", value_parser = lists::counts, allow_hyphen_values = true)]
    columns: Option<List<usize>>,
    /// double, single; mixed iterates as single does
    #[arg(long, value_name = "LIST", value_parser = lists::parsed::<Precision>)]
    precision: Option<List<Precision>>,
    /// How often all cases take their turn, so that a slow spell of the machine hits them alike
    #[arg(long, value_name = "N", allow_negative_numbers = true,
        value_parser = clap::value_parser!(u16).range(1..))]
    rounds: Option<u16>,
    /// The time for one case in one round; a method takes at least two windows
    #[arg(long, value_name = "S", value_parser = seconds, allow_hyphen_values = true)]
    seconds: Option<Duration>,
}

fn methods(text: &str) -> std::result::Result<List<Option<Method>>, String> {
    lists::list(text, |item| match item.parse() {
        _ if item.eq_ignore_ascii_case("none") => Ok(None),
        Ok(Method::Auto) | Err(_) => {
            let names: Vec<_> = Method::ALL.iter().map(Method::to_string).collect();
            Err(format!("unknown method '{item}'; choose from none, {}", names.join(", ")))
        }
        Ok(method) => Ok(Some(method)),
    })
}

fn windows(text: &str) -> std::result::Result<List<Option<usize>>, String> {
    lists::list(text, |item| {
        (!item.eq_ignore_ascii_case("auto")).then(|| lists::count(item)).transpose()
    })
}

fn seconds(text: &str) -> std::result::Result<Duration, String> {
    match lists::real(text)? {
        seconds @ 0.0..=MAX_SECONDS => Ok(Duration::from_secs_f64(seconds)),
        _ => Err(format!("the time must be from 0 to {MAX_SECONDS} seconds")),
    }
}

/// What a command times where the options are silent. Empty lists are as for [`Case::select`].
pub struct Defaults {
    /// Each with whether methods are timed on it too.
    pub lattices: &'static [([usize; 4], bool)],
    pub methods: &'static [Option<Method>],
    pub shifts: &'static [usize],
    pub precisions: &'static [Precision],
    pub rounds: u16,
    pub duration: Duration,
}

impl Selection {
    fn cases(&self, defaults: &Defaults) -> Vec<Case> {
        let kernels = Case::select(
            self.operator.as_deref().unwrap_or_default(),
            self.solver.as_deref().unwrap_or(defaults.methods),
            self.shifts.as_deref().unwrap_or(defaults.shifts),
        );
        let mut cases = Vec::new();
        for &precision in self.precision.as_deref().unwrap_or(defaults.precisions) {
            for mut case in kernels.iter().copied() {
                let windows = self.window.as_deref().filter(|_| case.iteration.is_some());
                for &window in windows.unwrap_or(&[None]) {
                    (case.precision, case.window) = (precision, window);
                    for &columns in self.columns.as_deref().unwrap_or(&[1]) {
                        case.columns = columns;
                        cases.push(case);
                    }
                }
            }
        }
        cases
    }

    /// Whether the options name this case's method or operator, and no case that fits has it.
    fn names_in_vain(&self, case: &Case, fitting: &[Case]) -> bool {
        let method = |case: &Case| case.iteration.map(|(method, _)| method);
        self.solver.is_some() && !fitting.iter().any(|other| method(other) == method(case))
            || self.operator.is_some() && !fitting.iter().any(|other| other.matrix == case.matrix)
    }

    /// Times the cases that fit. `after` is told of each engine and case that has had its turn.
    pub fn run(
        &self,
        defaults: &Defaults,
        engines: &[Engine],
        mut after: impl FnMut(&Engine),
    ) -> Result<Vec<Sheet>> {
        let mut sheets = self.plan(defaults, engines)?;
        let rounds = self.rounds.unwrap_or(defaults.rounds);
        let cases: usize = sheets.iter().map(|(_, sheet)| sheet.rows.len()).sum();
        let bar = console::progress_bar("timing", u64::from(rounds) * cases as u64);
        // Every case gets three samples in all, so that it has a spread.
        let samples = 3_usize.div_ceil(rounds.into());
        for _ in 0..rounds {
            for (bench, sheet) in &mut sheets {
                for Row { case, rounds } in &mut sheet.rows {
                    bar.set_message(case.to_string());
                    let duration = self.seconds.unwrap_or(defaults.duration);
                    rounds.push(bench.sample(*case, samples, duration)?);
                    after(&sheet.engine);
                    bar.inc(1);
                }
            }
        }
        drop(bar);
        for (_, Sheet { engine, dims, rows }) in &sheets {
            if let Some(row) = rows.iter().find(|row| row.rounds[0].simd != engine.simd()) {
                console::note_narrower_lanes(engine, row.rounds[0].simd, *dims);
            }
        }
        Ok(sheets.into_iter().map(|(_, sheet)| sheet).collect())
    }

    /// Finds every refusal before anything is timed.
    fn plan(&self, defaults: &Defaults, engines: &[Engine]) -> Result<Vec<(Bench, Sheet)>> {
        let named: Vec<_> = self.dims.iter().map(|&dims| (dims, true)).collect();
        let (mut sheets, mut fitting, mut unfit) = (Vec::new(), Vec::new(), Vec::new());
        for &(dims, with_methods) in if named.is_empty() { defaults.lattices } else { &named } {
            let mut cases = self.cases(defaults);
            cases.retain(|case| with_methods || case.iteration.is_none());
            for engine in engines.iter().filter(|_| !cases.is_empty()) {
                let (mut bench, mut rows) = (Bench::new(engine, dims)?, Vec::new());
                for &case in &cases {
                    match bench.check(case) {
                        Ok(()) => rows.push(Row { case, rounds: Vec::new() }),
                        Err(error) if error.kind() == ErrorKind::Unsupported => {
                            unfit.push((case, error))
                        }
                        Err(error) => return Err(error.into()),
                    }
                }
                fitting.extend(rows.iter().map(|row| row.case));
                if !rows.is_empty() {
                    sheets.push((bench, Sheet { engine: engine.clone(), dims, rows }));
                }
            }
        }
        if let Some((_, error)) = unfit.iter().find(|(case, _)| self.names_in_vain(case, &fitting))
        {
            return Err(error.clone().into());
        }
        for reason in BTreeSet::from_iter(unfit.iter().map(|(_, error)| error.to_string())) {
            console::note(format_args!("left out: {reason}"));
        }
        Ok(sheets)
    }
}

/// The cases of one engine and lattice.
pub struct Sheet {
    pub engine: Engine,
    pub dims: [usize; 4],
    pub rows: Vec<Row>,
}

pub struct Row {
    pub case: Case,
    pub rounds: Vec<Timing>,
}

impl Row {
    /// The samples of all rounds.
    pub fn timing(&self) -> Timing {
        let mut all = self.rounds[0].clone();
        self.rounds[1..].iter().for_each(|round| all.pool(round));
        all
    }
}

/// Half the distance between the quartiles, relative to the median.
fn spread(timing: &Timing) -> f64 {
    (timing.quantile(0.75) - timing.quantile(0.25)) / (2.0 * timing.median())
}

impl Sheet {
    pub const HEADINGS: [&str; 11] = [
        "operator",
        "method",
        "shifts",
        "window",
        "columns",
        "precision",
        "simd",
        "ns/site",
        "spread",
        "GFLOP/s",
        "GB/s",
    ];

    pub fn title(&self) -> String {
        let threads = crate::table::team(self.engine.ranks(), self.engine.threads());
        format!("{}, {threads}", console::extents(self.dims))
    }

    /// A row's cells under the headings, and its JSON.
    pub fn describe(&self, row: &Row) -> (Vec<String>, Value) {
        let (timing, iteration) = (row.timing(), row.case.iteration);
        let dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".into());
        let method = iteration.map(|(method, _)| method.to_string());
        let (shifts, window) = iteration.map(|(_, shifts)| (shifts, timing.window)).unzip();
        let cells = vec![
            row.case.matrix.to_string(),
            dash(method.clone()),
            dash(shifts.map(|shifts| shifts.to_string())),
            dash(window.map(|window| window.to_string())),
            row.case.columns.to_string(),
            timing.precision.to_string(),
            timing.simd.to_string(),
            format!("{:.1}", timing.median()),
            format!("±{:.0}%", 100.0 * spread(&timing)),
            format!("{:.1}", timing.gflops()),
            format!("{:.1}", timing.gbytes()),
        ];
        let json = json!({
            "name": row.case.to_string(),
            "operator": row.case.matrix.to_string(),
            "solver": method,
            "shifts": shifts,
            "window": window,
            "columns": row.case.columns,
            "dims": self.dims,
            "precision": timing.precision.to_string(),
            "simd": timing.simd.to_string(),
            "threads": self.engine.threads(),
            "ns_per_site": timing.median(),
            "gflops": timing.gflops(),
            "gbytes_per_second": timing.gbytes(),
            "spread": spread(&timing),
            "least_ns_per_site": timing.quantile(0.0),
            "greatest_ns_per_site": timing.quantile(1.0),
            "rounds_ns_per_site": row.rounds.iter().map(Timing::median).collect::<Vec<_>>(),
            "samples": timing.samples.len(),
            "flops_per_site": timing.cost.flops,
            "bytes_per_site": timing.cost.bytes,
            "bytes_read_per_site": timing.cost.bytes_read,
            "passes": timing.cost.passes,
        });
        (cells, json)
    }
}
