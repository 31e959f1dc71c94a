//! SVG pictures. That of a solve has a panel of residuals, perhaps one of correlators, and their legend.

mod correlators;
mod history;
mod legend;
mod panel;
mod residuals;
pub mod roofline;

use multishift::physics::Pion;
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::Result;
pub use history::{History, Record};
use legend::Legend;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const PANEL: (u32, u32) = (640, 480);
const TITLE_HEIGHT: u32 = 56;
const LEGEND_WIDTH: u32 = 250;

/// `titles` are the first and second line. Each shift has a name, and in a propagator a pion.
pub fn draw(titles: [&str; 2], names: &[&str], record: &Record, pions: &[Pion]) -> Result<String> {
    let width = PANEL.0 * (1 + u32::from(!pions.is_empty()));
    let mut svg = String::new();
    {
        let size = (width + LEGEND_WIDTH, TITLE_HEIGHT + PANEL.1);
        let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        root.draw_text(&fitted(titles[0], size.0 / 11), &font(20), (20, 12))?;
        root.draw_text(&fitted(titles[1], size.0 / 8), &font(15), (20, 36))?;
        let (panels, side) = root.split_vertically(TITLE_HEIGHT).1.split_horizontally(width);
        let (left, right) = panels.split_horizontally(PANEL.0);
        let legend = Legend::new(names, &record.report.shifts);
        let caption = match pions {
            [] => "Residuals".into(),
            _ => format!("Residuals of column {}, the hardest", record.column),
        };
        residuals::draw(&left, &caption, record, &legend)?;
        if !pions.is_empty() {
            correlators::draw(&right, pions, &legend)?;
        }
        legend.draw(&side)?;
        root.present()?;
    }
    Ok(svg)
}

fn font(size: u32) -> TextStyle<'static> {
    ("sans-serif", size).into()
}

/// The last `room` characters, without those that XML cannot hold even when escaped. A file's name
/// may have such, and its end tells most.
fn fitted(text: &str, room: u32) -> String {
    let excess = text.chars().count().saturating_sub(room as usize);
    let kept = (excess > 0).then_some('…').into_iter().chain(text.chars().skip(excess));
    let is_illegal = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    kept.map(|c| if is_illegal(c) { char::REPLACEMENT_CHARACTER } else { c }).collect()
}
