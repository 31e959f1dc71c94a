//! What `propagator` and `solve` share: a list of shifted systems, solved for one batch of right-hand
//! sides after another.

mod action;
mod batch;
mod group;
mod matrix;
mod outputs;
mod quark;
mod settings;
mod setup;
mod sources;
mod tally;

use indicatif::ProgressBar;
use multishift::physics::Pion;
use multishift::{Complex64, Engine, Precision, Solver};
use serde_json::{Map, Value};

pub use action::{ActionArgs, Fermions};
pub use group::{Group, RightSide, Sharing};
pub use matrix::{Matrix, MatrixArgs};
pub use outputs::OutputArgs;
use outputs::Outputs;
pub use quark::{Mass, Quark};
pub use settings::Settings;
pub use setup::Setup;
pub use sources::{SourceArg, Sources};
pub use tally::Tally;

use crate::plot::{self, Record};
use crate::table::number;
use crate::{Result, console};

/// The steps of the progress bar for each right-hand side.
const STEPS: u64 = 1000;

/// Solutions rounded to `f32` seldom have a smaller residual than this.
const SINGLE_LIMIT: f64 = 1e-7;

/// One system of the family (A + σ) x = b.
pub struct Shift {
    pub value: Complex64,
    pub tolerance: f64,
    pub slice_tolerance: Option<f64>,
    /// As in a message or a legend: `kappa 0.134`.
    pub name: String,
}

impl Shift {
    /// The share of its digits that it has at this residual.
    fn share_gained(&self, residual: f64) -> f64 {
        if residual <= self.tolerance { 1.0 } else { residual.log(self.tolerance).max(0.0) }
    }
}

pub struct Job<'a> {
    engine: Engine,
    /// Each group's solver holds its solutions until all of a batch can be written in order.
    groups: Vec<(Group, Solver)>,
    right_side: RightSide,
    shifts: &'a [Shift],
    outputs: Outputs,
    tally: Tally<'a>,
    /// For the plot: the solve that missed most shifts, or else took longest.
    hardest: Option<Record>,
    bar: ProgressBar,
}

impl<'a> Job<'a> {
    /// Refuses settings that do not fit the operator or the memory, and only then gives notes, so
    /// that a refusal is the only message.
    pub fn new(
        engine: &Engine,
        groups: Vec<Group>,
        right_side: RightSide,
        settings: &'a Settings,
        shifts: &'a [Shift],
        sources: usize,
        outputs: Outputs,
    ) -> Result<Self> {
        let (simd, dims) = (groups[0].dirac.simd(settings.precision), groups[0].dirac.dims());
        let with_solver = |group: Group| {
            let own = group.members.iter().map(|&shift| &shifts[shift]);
            let solver = Solver::new(settings.options(own));
            (group, solver)
        };
        let mut groups: Vec<_> = groups.into_iter().map(with_solver).collect();
        let batches = batch::plan(&mut groups, shifts, sources)?;
        console::note_narrower_lanes(engine, simd, dims);
        let least = shifts.iter().map(|shift| shift.tolerance).fold(f64::INFINITY, f64::min);
        if settings.precision == Precision::Single && least < SINGLE_LIMIT {
            console::warn(format_args!(
                "single precision reaches residuals of about {SINGLE_LIMIT:e}, not {}; raise --tol, \
                 or take --precision mixed",
                number(least)
            ));
        }
        if let Some(loose) = shifts.iter().map(|shift| shift.tolerance).find(|&tol| tol >= 1.0) {
            console::warn(format_args!(
                "--tol {} is met even by a solution of zero; a tolerance is a small \
                 number, such as 1e-10",
                number(loose)
            ));
        }
        let mut slice_tolerances = shifts.iter().filter_map(|shift| shift.slice_tolerance);
        if let Some(loose) = slice_tolerances.find(|&tol| tol >= 1.0) {
            console::warn(format_args!(
                "a slice tolerance of {} holds no slice; --slice-tol is a small number, such as 1e-7",
                number(loose)
            ));
        }
        let tally = Tally::new(settings, shifts, simd, engine.threads(), batches);
        let bar = console::progress_bar("solving", STEPS);
        Ok(Self {
            engine: engine.clone(),
            groups,
            right_side,
            shifts,
            outputs,
            tally,
            hardest: None,
            bar,
        })
    }

    /// Draws the plot, under the gauge field's name and `subtitle`, and commits the files.
    pub fn finish(mut self, setup: &Setup, subtitle: &str, pions: &[Pion]) -> Result<Tally<'a>> {
        self.bar.finish_and_clear();
        self.tally.mark_out_of_range(pions);
        let title = format!("{}, {}", setup.gauge, console::extents(setup.dims));
        let names: Vec<_> = self.shifts.iter().map(|shift| shift.name.as_str()).collect();
        let draw = |record| plot::draw([&title, subtitle], &names, record, pions);
        let svg = self.hardest.as_ref().map(draw).transpose()?;
        self.tally.written = self.outputs.commit(&svg.unwrap_or_default())?;
        Ok(self.tally)
    }
}

/// One JSON object with the keys of several, in order.
pub fn joined<const N: usize>(objects: [Value; N]) -> Value {
    objects.iter().filter_map(Value::as_object).flat_map(Map::clone).collect()
}

/// An object with one key, or with none if there is no value.
pub fn optional(key: &str, value: Option<impl Into<Value>>) -> Value {
    Value::Object(value.map(|value| (key.to_owned(), value.into())).into_iter().collect())
}

fn values(shifts: &[Shift], members: &[usize]) -> Vec<Complex64> {
    members.iter().map(|&shift| shifts[shift].value).collect()
}
