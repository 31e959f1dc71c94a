//! The options that steer the solver.

use std::num::NonZero;

use multishift::{Complex64, Method, Options, Precision, Precondition};

use super::Shift;
use crate::Result;
use crate::lists::{self, List};

#[derive(clap::Args)]
#[command(next_help_heading = "Solver")]
pub struct Settings {
    #[arg(long, value_name = "METHOD", default_value_t, help = methods())]
    pub solver: Method,
    /// auto, none, linear, polynomial:N with N up to 15, or even-odd (one mass after another)
    #[arg(long, value_name = "KIND", default_value_t)]
    pub precondition: Precondition,
    /// The largest true residual |b - (A + shift) x| / |b|: one value, or one for each mass or shift
    #[arg(long, value_name = "LIST", default_value = "1e-10")]
    #[arg(allow_hyphen_values = true, value_parser = lists::tolerances)]
    tol: List<f64>,
    /// The most iterations for each right-hand side, restarts and refinement included
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    max_iterations: Option<usize>,
    /// auto (the fastest way to the tolerance), double, single, or mixed (single-precision iterations
    /// to a double-precision tolerance)
    #[arg(long, value_name = "KIND", default_value_t)]
    pub precision: Precision,
    /// The iterations whose updates of the shifts are made at once, up to 256; 1 needs the least memory
    /// [default: chosen from the number of shifts]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    window: Option<NonZero<usize>>,
    /// How many right-hand sides share a sweep, up to 16; each needs the memory of a solve [default:
    /// chosen from the action and the lattice]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    columns: Option<NonZero<usize>>,
    /// Return each method's own iterate, even if rounding has left it short of its tolerance
    #[arg(long)]
    pub no_refinement: bool,
    /// Never give up a system for a residual that stands still; only --max-iterations ends it
    #[arg(long)]
    no_giving_up: bool,
}

fn methods() -> String {
    let names: Vec<_> = Method::ALL.iter().map(Method::to_string).collect();
    format!("The Krylov method: auto, {}", names.join(", "))
}

impl Settings {
    /// Gives each value and name its tolerance. The `noun` is what the user calls one of them.
    pub fn shifts(
        &self,
        systems: impl ExactSizeIterator<Item = (Complex64, String)>,
        noun: &str,
    ) -> Result<Vec<Shift>> {
        let (given, count) = (self.tol.len(), systems.len());
        if given != 1 && given != count {
            return Err(format!(
                "--tol has {given} values; give one, or one for each {noun} ({count})"
            )
            .into());
        }
        let shift =
            |((value, name), &tolerance)| Shift { value, tolerance, slice_tolerance: None, name };
        Ok(systems.zip(self.tol.iter().cycle()).map(shift).collect())
    }

    /// For a solve of these shifts.
    pub fn options<'a>(&self, shifts: impl Iterator<Item = &'a Shift> + Clone) -> Options {
        let tolerances: Vec<_> = shifts.clone().map(|shift| shift.tolerance).collect();
        let slice_tolerances: Vec<_> = shifts.filter_map(|shift| shift.slice_tolerance).collect();
        let mut options = Options::new()
            .method(self.solver)
            .precondition(self.precondition)
            .precision(self.precision)
            .tolerances(&tolerances)
            .slice_tolerances(&slice_tolerances)
            .refinement(!self.no_refinement)
            .giving_up(!self.no_giving_up);
        if let Some(limit) = self.max_iterations {
            options = options.max_iterations(limit);
        }
        if let Some(columns) = self.columns {
            options = options.columns(columns.get());
        }
        if let Some(window) = self.window {
            options = options.window(window.get());
        }
        options
    }
}
