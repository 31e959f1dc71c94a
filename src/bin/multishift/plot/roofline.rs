//! The roofline: a panel for each lattice and precision, with each kernel under its own roof.

use multishift::perf::{Machine, Roof, Timing};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Area, PANEL, TITLE_HEIGHT, font};
use crate::Result;
use crate::survey::Sheet;

const KEY_WIDTH: u32 = 390;
const ROW: u32 = 20;
/// The rows of a panel that its key leaves free.
const MARGIN_ROWS: u32 = 5;

struct Kernel {
    name: String,
    timing: Timing,
    roof: Roof,
}

impl Kernel {
    /// The binary logarithms of its intensity, of its rate and of its roof.
    fn place(&self) -> [f64; 3] {
        [self.timing.cost.intensity(), self.timing.gflops(), self.roof.gflops].map(f64::log2)
    }
}

pub fn draw(machine: &Machine, sheets: &[Sheet]) -> Result<String> {
    let mut panels: Vec<(String, Vec<Kernel>)> = Vec::new();
    for sheet in sheets {
        for row in &sheet.rows {
            let timing = row.timing();
            let title = format!("{}, {}, {}", sheet.title(), timing.simd, timing.precision);
            let kernel = Kernel { name: row.case.to_string(), roof: machine.roof(&timing), timing };
            match panels.iter_mut().find(|(other, _)| *other == title) {
                Some((_, kernels)) => kernels.push(kernel),
                None => panels.push((title, vec![kernel])),
            }
        }
    }
    let longest = panels.iter().map(|(_, kernels)| kernels.len() as u32).max().unwrap_or(0);
    let height = PANEL.1.max(ROW * (longest + MARGIN_ROWS));
    let columns = panels.len().clamp(1, 2);
    let rows = panels.len().div_ceil(columns);

    let mut svg = String::new();
    {
        let size = (columns as u32 * (PANEL.0 + KEY_WIDTH), TITLE_HEIGHT + rows as u32 * height);
        let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        let levels = machine.levels().iter();
        let levels: Vec<_> =
            levels.map(|level| format!("{} {:.0}", level.name, level.bandwidth)).collect();
        let title = format!("Roofline. Read bandwidths in GB/s: {}", levels.join(", "));
        root.draw_text(&title, &font(20), (20, 12))?;
        let note = "A dot is a kernel, and the dash above it is its roof, which allows for what the \
                    caches can hold and for writes that overlap the reads.";
        root.draw_text(note, &font(15), (20, 36))?;
        let areas = root.split_vertically(TITLE_HEIGHT).1.split_evenly((rows, columns));
        for (area, (title, kernels)) in areas.iter().zip(&panels) {
            let (left, right) = area.split_horizontally(PANEL.0);
            chart(&left, title, machine, kernels)?;
            key(&right, kernels)?;
        }
        root.present()?;
    }
    Ok(svg)
}

fn colour(index: usize) -> RGBAColor {
    Palette99::pick(index).to_rgba()
}

fn dot<P: Copy>(at: P, index: usize) -> [Circle<P, i32>; 2] {
    [Circle::new(at, 5, colour(index).filled()), Circle::new(at, 5, BLACK)]
}

/// Both axes are binary logarithms, on which every ceiling is a straight line.
fn chart(area: &Area, title: &str, machine: &Machine, kernels: &[Kernel]) -> Result<()> {
    let ran = &kernels[0].timing;
    let peak = machine.peak(ran.simd, ran.precision).ok_or("the peak was not measured")?.gflops;
    let (top, places) = (peak.log2(), || kernels.iter().map(Kernel::place));
    let left = places().map(|[x, ..]| x - 2.0).fold(0.0, f64::min).round();
    let right = places().map(|[x, ..]| x + 0.5).fold(0.0, f64::max).ceil();
    let low = places().map(|[_, y, _]| y - 0.5).fold(top - 3.0, f64::min).floor();
    let high = places().map(|[_, y, _]| y).fold(top, f64::max) + 0.4;

    let mut chart = ChartBuilder::on(area)
        .caption(title, font(17))
        .margin(16)
        .x_label_area_size(44)
        .y_label_area_size(58)
        .build_cartesian_2d(left..right, low..high)?;
    let label =
        |power: &f64| if power.fract() == 0.0 { power.exp2().to_string() } else { String::new() };
    chart
        .configure_mesh()
        .bold_line_style(BLACK.mix(0.1))
        .light_line_style(TRANSPARENT)
        .x_labels((right - left) as usize + 2)
        .y_labels((high - low) as usize + 2)
        .x_label_formatter(&label)
        .y_label_formatter(&label)
        .x_desc("flops for each byte moved")
        .y_desc("GFLOP/s")
        .label_style(font(15))
        .draw()?;

    let ceiling = BLACK.mix(0.7).stroke_width(2);
    let text = |h, v| font(14).pos(Pos::new(h, v));
    chart.draw_series([PathElement::new([(left, top), (right, top)], ceiling)])?;
    let name = format!("peak {peak:.0} GFLOP/s");
    chart.draw_series([Text::new(name, (right, top + 0.04), text(HPos::Right, VPos::Bottom))])?;
    for level in machine.levels() {
        let offset = level.bandwidth.log2();
        let (from, to) = (left.max(low - offset), right.min(top - offset));
        if from + 0.25 < to {
            let ends = [from, to].map(|x| (x, x + offset));
            chart.draw_series([PathElement::new(ends, ceiling)])?;
            // Far enough along the line to clear the axis on which it starts.
            let at = (from + 0.3, from + 0.24 + offset);
            chart.draw_series([Text::new(level.name, at, text(HPos::Left, VPos::Top))])?;
        }
    }

    for (index, [x, y, roof]) in places().enumerate() {
        let line = PathElement::new([(x, y), (x, roof)], colour(index).mix(0.7));
        let dash = PathElement::new([(-6, 0), (6, 0)], colour(index).stroke_width(2));
        chart.draw_series([line])?;
        chart.draw_series([EmptyElement::at((x, roof)) + dash])?;
    }
    for (index, [x, y, _]) in places().enumerate() {
        chart.draw_series(dot((x, y), index))?;
    }
    Ok(())
}

fn key(area: &Area, kernels: &[Kernel]) -> Result<()> {
    let text = font(14).pos(Pos::new(HPos::Left, VPos::Center));
    for (index, Kernel { name, timing, roof }) in kernels.iter().enumerate() {
        let y = (ROW * (index as u32 + 3)) as i32;
        let reached = 100.0 * timing.gflops() / roof.gflops;
        dot((8, y), index).iter().try_for_each(|part| area.draw(part))?;
        area.draw_text(&format!("{name}: {reached:.0}% ({})", roof.bound()), &text, (20, y))?;
    }
    Ok(())
}
