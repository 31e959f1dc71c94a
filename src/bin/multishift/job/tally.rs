//! The worst result of each shift over all right-hand sides, and how it is reported.

use std::collections::BTreeSet;
use std::time::Duration;

use multishift::physics::Pion;
use multishift::{Method, Outcome, Precision, Precondition, Report, ShiftReport, Simd};
use serde_json::{Value, json};

use super::batch::Batches;
use super::{Settings, Shift, joined, optional};
use crate::table::{self, count, number, scientific};
use crate::{Status, console};

/// A longer list of missed shifts is left to the table.
const MAX_NAMED: usize = 4;

/// Below this residual, a double-precision solve that stagnates has met rounding.
const NEAR_ROUNDING: f64 = 1e-12;
const NEAR_SINGLE_ROUNDING: f64 = 1e-4;

pub struct Tally<'a> {
    settings: &'a Settings,
    shifts: &'a [Shift],
    simd: Simd,
    threads: usize,
    pub(super) batches: Batches,
    /// For each group, its members and the choices of its first solve.
    groups: Vec<(Vec<usize>, Report)>,
    /// Each shift's worst, and the sums of the work.
    total: Report,
    /// For each shift, the time slices that any solve has left loose.
    loose: Vec<BTreeSet<usize>>,
    time: Duration,
    /// The names of the files.
    pub(super) written: Vec<String>,
}

impl<'a> Tally<'a> {
    pub(super) fn new(
        settings: &'a Settings,
        shifts: &'a [Shift],
        simd: Simd,
        threads: usize,
        batches: Batches,
    ) -> Self {
        let (groups, total, time, written) = Default::default();
        let loose = vec![BTreeSet::new(); shifts.len()];
        Self { settings, shifts, simd, threads, batches, groups, total, loose, time, written }
    }

    /// Takes in a group's solve for one right-hand side.
    pub(super) fn add_group(&mut self, members: &[usize], report: &Report, time: Duration) {
        self.time += time;
        for (own, &shift) in members.iter().enumerate() {
            self.loose[shift].extend(report.loose_slices(own));
        }
        match self.groups.iter_mut().find(|(known, _)| known == members) {
            None => self.groups.push((members.to_vec(), report.clone())),
            Some((_, first)) if report.abandoned_method.is_some() => {
                (first.method, first.abandoned_method) = (report.method, report.abandoned_method);
            }
            Some(_) => {}
        }
        if self.total.single_iterations == 0 {
            self.total.precision = report.precision;
        }
        self.total.iterations += report.iterations;
        self.total.single_iterations += report.single_iterations;
        self.total.single_applications += report.single_applications;
        self.total.window_shortened |= report.window_shortened;
        self.total.operator_applications += report.operator_applications;
    }

    /// Takes in the results of all shifts for one right-hand side.
    pub(super) fn add_results(&mut self, results: &[ShiftReport]) {
        if self.total.shifts.is_empty() {
            self.total.shifts = results.to_vec();
        }
        for (worst, new) in self.total.shifts.iter_mut().zip(results) {
            let iterations = worst.iterations.max(new.iterations);
            // With one tolerance, the largest residual is a miss if any is.
            if new.true_residual > worst.true_residual {
                *worst = *new;
            }
            worst.iterations = iterations;
        }
    }

    /// Marks the slices on which a correlator, being a sum of squares, has left the range of `f64`.
    pub(super) fn mark_out_of_range(&mut self, pions: &[Pion]) {
        let solved = self.total.operator_applications > 0.0;
        for (loose, pion) in self.loose.iter_mut().zip(pions) {
            let vanished = solved && pion.correlator().iter().all(|&c| c == 0.0);
            let lost = |&t: &usize| {
                let c = pion.correlator()[t];
                vanished || !(c.is_normal() || c == 0.0)
            };
            loose.extend((0..pion.correlator().len()).filter(lost).map(|t| pion.slice_at(t)));
        }
    }

    pub(super) fn window_shortened(&self) -> bool {
        self.total.window_shortened
    }

    /// The lines of the table's head that tell how the systems were solved.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let Self { settings, total, .. } = self;
        let chosen = |auto: bool| if auto { " (chosen by auto)" } else { "" };
        let solver = self.choices(|first| {
            format!(
                "{}{}, window {}, {} precision{}",
                first.method,
                match first.abandoned_method {
                    Some(first) => format!(" (chosen by auto after {first} had failed)"),
                    None => chosen(settings.solver == Method::Auto).into(),
                },
                first.window,
                total.precision,
                chosen(settings.precision == Precision::Auto)
            )
        });
        let precondition = self.choices(|first| {
            format!(
                "{}{}{}",
                first.precondition,
                chosen(settings.precondition == Precondition::Auto),
                if first.half_size { ", on half the lattice" } else { "" }
            )
        });
        let work = format!(
            "{}, {} operator applications{}, {:.3} s",
            count(total.iterations, "iteration"),
            total.operator_applications,
            match total.precision {
                Precision::Mixed => format!(" ({} in single)", total.single_applications),
                _ => String::new(),
            },
            self.time.as_secs_f64()
        );
        let machine = format!("{}, {}", self.simd, count(self.threads, "thread"));
        let names = |(members, _): &(Vec<usize>, _)| {
            listed(&Vec::from_iter(members.iter().map(|&shift| self.shifts[shift].name.as_str())))
        };
        let groups = (self.groups.len() > 1)
            .then(|| ("groups", self.groups.iter().map(names).collect::<Vec<_>>().join("; ")));
        let facts = [
            ("solver", solver),
            ("precondition", precondition),
            ("machine", machine),
            ("work", work),
        ];
        let columns = self.batches.columns;
        let sweep = (columns > 1).then(|| ("sweep", format!("{columns} columns at once")));
        let written = self.written.iter().map(|name| ("wrote", name.clone()));
        groups.into_iter().chain(facts).chain(sweep).chain(written).collect()
    }

    /// One text if the groups agree, and else each group's.
    fn choices(&self, text: impl Fn(&Report) -> String) -> String {
        let mut texts: Vec<_> = self.groups.iter().map(|(_, first)| text(first)).collect();
        if texts.iter().all(|text| *text == texts[0]) {
            texts.truncate(1);
        }
        texts.join("; ")
    }

    /// A row for each shift, which starts with its `cells` under the given `heads`.
    pub fn table(&self, heads: &[&str], cells: impl Fn(usize) -> Vec<String>) -> String {
        let heads = heads.iter().chain(&["iterations", "true residual", "tolerance", "status"]);
        let mut rows = vec![heads.map(|head| head.to_string()).collect()];
        for (index, shift) in self.total.shifts.iter().enumerate() {
            let status = match shift.converged {
                true if self.loose[index].is_empty() => "converged".into(),
                true => format!("converged, but {}", count(self.loose[index].len(), "LOOSE slice")),
                false => format!("MISSED ({})", shift.outcome),
            };
            let (iterations, residual) = (shift.iterations, shift.true_residual);
            let results =
                [iterations.to_string(), scientific(residual, 2), number(shift.tolerance), status];
            rows.push(cells(index).into_iter().chain(results).collect());
        }
        table::columns(&rows)
    }

    /// The keys that both commands have.
    pub fn json(&self) -> Value {
        let group = |(members, first): &(Vec<usize>, Report)| {
            json!({
                "masses": members,
                "solver": first.method.to_string(),
                "abandoned_solver": first.abandoned_method.map(|method| method.to_string()),
                "precondition": first.precondition.to_string(),
                "half_size": first.half_size,
                "window": first.window,
            })
        };
        let groups = (self.groups.len() > 1).then(|| Vec::from_iter(self.groups.iter().map(group)));
        let (_, first) = &self.groups[0];
        let all = json!({
            "solver": first.method.to_string(),
            "precondition": first.precondition.to_string(),
            "half_size": first.half_size,
            "precision": self.total.precision.to_string(),
            "window": first.window,
            "simd": self.simd.to_string(),
            "threads": self.threads,
            "workspace_bytes": self.batches.bytes,
            "columns_per_sweep": self.batches.columns,
            "solve_seconds": self.time.as_secs_f64(),
            "operator_applications": self.total.operator_applications,
            "converged": self.total.converged() && self.loose.iter().all(BTreeSet::is_empty),
            "abandoned_solver": first.abandoned_method.map(|method| method.to_string()),
            "ritz_values": first.ritz_values.map(|seen| [seen.lowest, seen.highest]),
            "single_iterations": self.total.single_iterations,
            "single_applications": self.total.single_applications,
            "files": self.written,
        });
        joined([all, optional("groups", groups)])
    }

    pub fn json_of(&self, shift: usize) -> Value {
        let shift = &self.total.shifts[shift];
        json!({
            "iterations": shift.iterations,
            "true_residual": shift.true_residual,
            "tolerance": shift.tolerance,
            "converged": shift.converged,
            "outcome": shift.outcome.to_string(),
        })
    }

    pub fn converged(&self, shift: usize) -> bool {
        self.total.shifts[shift].converged
    }

    /// The time slices of the lattice on which a shift's solutions are not under control.
    pub fn loose_slices(&self, shift: usize) -> &BTreeSet<usize> {
        &self.loose[shift]
    }

    /// Warns of the shifts that missed, once for each cause, and gives the exit status.
    pub fn conclude(&self) -> Status {
        let mut causes: Vec<(&str, Vec<&str>)> = Vec::new();
        for (shift, result) in self.shifts.iter().zip(&self.total.shifts) {
            if !result.converged {
                let cause = self.cause(result.outcome, result.true_residual);
                match causes.iter_mut().find(|(known, _)| *known == cause) {
                    Some((_, names)) => names.push(&shift.name),
                    None => causes.push((cause, vec![&shift.name])),
                }
            }
        }
        for (cause, names) in &causes {
            console::warn(format_args!("{} missed the tolerance: {cause}", listed(names)));
        }
        let loose = self.shifts.iter().zip(&self.loose).filter(|(_, loose)| !loose.is_empty());
        let loose: Vec<_> = loose.map(|(shift, _)| shift.name.as_str()).collect();
        if !loose.is_empty() {
            console::warn(format_args!(
                "{}: the correlator may be wrong on the time slices that are marked as loose; they need \
                 more iterations, refinement or precision, or lie outside the precision's range (see \
                 --slice-tol)",
                listed(&loose)
            ));
        }
        if causes.is_empty() && loose.is_empty() { Status::Done } else { Status::Missed }
    }

    fn cause(&self, outcome: Outcome, residual: f64) -> &'static str {
        let single = self.settings.precision == Precision::Single;
        match outcome {
            Outcome::IterationLimit => "the iteration limit was reached (see --max-iterations)",
            _ if single && residual < NEAR_SINGLE_ROUNDING => {
                "stagnation near the rounding error of single precision (see --precision)"
            }
            _ if residual < NEAR_ROUNDING => {
                "stagnation near the rounding error of double precision (see --tol)"
            }
            _ if self.settings.no_refinement && residual < NEAR_SINGLE_ROUNDING => {
                "the method's own iterate fell short, and refinement is off (see --no-refinement)"
            }
            _ => {
                "stagnation; the system may be nearly singular, beyond the critical mass or too hard \
                 for this method (see --solver), or its solution outside the precision's range"
            }
        }
    }
}

fn listed(names: &[&str]) -> String {
    let list = names[..names.len().min(MAX_NAMED)].join(", ");
    match names.len().saturating_sub(MAX_NAMED) {
        0 => list,
        more => format!("{list} and {more} more"),
    }
}
