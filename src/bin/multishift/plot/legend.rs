//! The colour of each shift, the markers, and the key to both.

use multishift::ShiftReport;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Area, font};
use crate::Result;

/// Of more shifts than this, an evenly spaced choice is named.
const MAX_NAMED: usize = 16;
const ROW: i32 = 20;

/// The colours run from dark to light as the shifts grow, so a few names explain any number.
pub struct Legend<'a> {
    names: &'a [&'a str],
    ascending: Vec<usize>,
    colours: Vec<RGBColor>,
}

impl<'a> Legend<'a> {
    pub fn new(names: &'a [&'a str], shifts: &[ShiftReport]) -> Self {
        let mut ascending: Vec<_> = (0..shifts.len()).collect();
        ascending.sort_by(|&a, &b| {
            let (a, b) = (shifts[a].shift, shifts[b].shift);
            a.re.total_cmp(&b.re).then(a.im.total_cmp(&b.im))
        });
        let mut colours = vec![BLACK; shifts.len()];
        for (rank, &shift) in ascending.iter().enumerate() {
            // The palest end of the scale does not show on white.
            let place = 0.9 * rank as f64 / (shifts.len() - 1).max(1) as f64;
            colours[shift] = ViridisRGB::get_color(place);
        }
        Self { names, ascending, colours }
    }

    pub fn colour(&self, shift: usize) -> RGBColor {
        self.colours[shift]
    }

    pub fn line(&self, shift: usize) -> ShapeStyle {
        self.colour(shift).stroke_width(if self.names.len() > MAX_NAMED { 1 } else { 2 })
    }

    pub fn draw(&self, area: &Area) -> Result<()> {
        let text = font(15).pos(Pos::new(HPos::Left, VPos::Center));
        let mut y = ROW;
        let mut row = |label: &str| -> Result<i32> {
            y += ROW;
            area.draw_text(label, &text, (34, y))?;
            Ok(y)
        };
        let dash = |y, from, to, style| PathElement::new([(from, y), (to, y)], style);

        area.draw(&dash(row("recursive estimate")?, 4, 28, BLACK.stroke_width(2)))?;
        for part in met((16, row("true residual, converged")?), WHITE) {
            area.draw(&part)?;
        }
        area.draw(&missed((16, row("true residual, missed")?)))?;
        let y = row("tolerance")?;
        for from in [4, 13, 22] {
            area.draw(&dash(y, from, from + 6, tolerance_style()))?;
        }

        let (all, named) = (self.names.len(), self.names.len().min(MAX_NAMED));
        row("")?;
        for k in 0..named {
            let shift = self.ascending[k * (all - 1) / (named - 1).max(1)];
            let style = self.colour(shift).stroke_width(3);
            area.draw(&dash(row(self.names[shift])?, 4, 28, style))?;
        }
        if named < all {
            row(&format!("and {} between these", all - named))?;
        }
        Ok(())
    }
}

/// The marker of a true residual within its tolerance.
pub fn met<P: Copy>(at: P, colour: RGBColor) -> [Circle<P, i32>; 2] {
    [Circle::new(at, 4, colour.filled()), Circle::new(at, 4, BLACK)]
}

/// The marker of a true residual above its tolerance.
pub fn missed<P>(at: P) -> Cross<P, i32> {
    Cross::new(at, 5, RED.stroke_width(2))
}

pub fn tolerance_style() -> ShapeStyle {
    BLACK.mix(0.55).into()
}
