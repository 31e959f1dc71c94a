//! Each shift's estimated residual by iteration, and the true residual that it ended with.

use plotters::prelude::*;

use super::Area;
use super::Record;
use super::legend::{Legend, met, missed, tolerance_style};
use super::panel::{Panel, height};
use crate::Result;

pub fn draw(area: &Area, caption: &str, record: &Record, legend: &Legend) -> Result<()> {
    let Record { history, report, .. } = record;
    let stretches = (0..report.shifts.len()).flat_map(|shift| history.of(shift));
    let estimates = stretches.flat_map(|stretch| stretch.points()).map(|(_, residual)| residual);
    let ends = report.shifts.iter().flat_map(|shift| [shift.true_residual, shift.tolerance]);
    // A little room on the right keeps the last marker off the edge.
    let last = report.iterations + report.iterations.div_ceil(40);
    let names = [caption, "iteration", "relative residual"];
    let mut panel = Panel::new(area, names, last, estimates.chain(ends))?;

    let mut levels: Vec<_> = report.shifts.iter().filter_map(|s| height(s.tolerance)).collect();
    levels.sort_unstable();
    levels.dedup();
    for level in levels {
        let across = [(0, level), (last.max(1) as i64, level)];
        panel.chart.draw_series(DashedLineSeries::new(across, 6, 4, tolerance_style()))?;
    }
    for shift in 0..report.shifts.len() {
        for stretch in history.of(shift) {
            panel.line(stretch.points(), legend.line(shift))?;
        }
    }
    for (index, shift) in report.shifts.iter().enumerate() {
        // An exact solution sits on the lower edge.
        let end = (history.end(index) as i64, height(shift.true_residual).unwrap_or(panel.floor));
        match shift.converged {
            true => panel.chart.draw_series(met(end, legend.colour(index)))?,
            false => panel.chart.draw_series([missed(end)])?,
        };
    }
    Ok(())
}
