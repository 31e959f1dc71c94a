//! The classic roofline: a panel for each lattice and precision, with a stem from each kernel up to
//! the line that is its ceiling.

use multishift::perf::{Limit, Machine};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Area, PANEL, TITLE_HEIGHT, font};
use crate::Result;
use crate::roofline::Kernel;

const KEY_WIDTH: u32 = 560;
const ROW: u32 = 20;
/// The rows of a panel that its key leaves free.
const MARGIN_ROWS: u32 = 5;

/// Where a kernel's number may stand, in pixels from its dot, the best place first.
const BESIDE: [(i32, i32); 10] = [
    (14, 0),
    (-14, 0),
    (0, 14),
    (13, 12),
    (-13, 12),
    (13, -12),
    (-13, -12),
    (28, 0),
    (-28, 0),
    (0, 28),
];

/// The binary logarithms of a kernel's intensity, of its rate and of its roof.
fn place(kernel: &Kernel) -> [f64; 3] {
    [kernel.timing.cost.intensity(), kernel.timing.gflops(), kernel.roof.gflops].map(f64::log2)
}

/// Each kernel comes with the title of its sheet.
pub fn draw(machine: &Machine, kernels: Vec<(String, Kernel)>) -> Result<String> {
    let mut panels: Vec<(String, Vec<Kernel>)> = Vec::new();
    for (sheet, kernel) in kernels {
        let title = format!("{sheet}, {}, {}", kernel.timing.simd, kernel.timing.precision);
        match panels.iter_mut().find(|(other, _)| *other == title) {
            Some((_, kernels)) => kernels.push(kernel),
            None => panels.push((title, vec![kernel])),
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
        let note = "A dot is a kernel. Its stem ends on its ceiling: the peak, or the bandwidth of the \
                    nearest level that holds its fields. Each grid line is a factor of two.";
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
    let (top, places) = (peak.log2(), || kernels.iter().map(place));
    let left = places().map(|[x, ..]| x - 0.5).fold(0.0, f64::min).floor();
    let is_used = |name| kernels.iter().any(|kernel| kernel.roof.bound() == name);
    // The picture reaches the ridge at which each line in use meets the peak.
    let used = machine.levels().iter().filter(|level| is_used(level.name));
    let ridges = used.map(|level| top - level.bandwidth.log2());
    let right =
        places().map(|[x, ..]| x).chain(ridges).fold(0.0, |a, x| f64::max(a, x + 0.3)).ceil();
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

    let (bold, faint) = (BLACK.stroke_width(3), BLACK.mix(0.3).stroke_width(1));
    let text = |h, v| font(14).pos(Pos::new(h, v));
    chart.draw_series([PathElement::new([(left, top), (right, top)], faint)])?;
    let name = format!("peak {peak:.0} GFLOP/s");
    chart.draw_series([Text::new(name, (right, top + 0.04), text(HPos::Right, VPos::Bottom))])?;
    let mut flat_from = right;
    for level in machine.levels() {
        let (offset, used) = (level.bandwidth.log2(), is_used(level.name));
        let (from, to) = (left.max(low - offset), right.min(top - offset));
        if from < to {
            let ends = [from, to].map(|x| (x, x + offset));
            chart.draw_series([PathElement::new(ends, if used { bold } else { faint })])?;
            let name = format!("{} {:.0} GB/s", level.name, level.bandwidth);
            let name = Text::new(name, (8, 2), text(HPos::Left, VPos::Top));
            chart.draw_series([EmptyElement::at(ends[0]) + name])?;
        }
        flat_from = if used { flat_from.min(to) } else { flat_from };
    }
    let under_peak = kernels.iter().filter(|kernel| kernel.roof.level.is_none());
    let flat_from = under_peak.map(|kernel| place(kernel)[0]).fold(flat_from, f64::min);
    chart.draw_series([PathElement::new([(flat_from, top), (right, top)], bold)])?;

    for [x, y, roof] in places() {
        chart.draw_series([PathElement::new([(x, y), (x, roof)], BLACK.mix(0.5))])?;
    }
    let mut taken: Vec<_> = places().map(|[x, y, _]| chart.backend_coord(&(x, y))).collect();
    for (index, [x, y, _]) in places().enumerate() {
        chart.draw_series(dot((x, y), index))?;
        let (across, down) = taken[index];
        let is_free = |&(dx, dy): &(i32, i32)| {
            taken.iter().all(|at| (at.0 - across - dx).abs() > 12 || (at.1 - down - dy).abs() > 10)
        };
        let (dx, dy) = BESIDE.into_iter().find(is_free).unwrap_or(BESIDE[0]);
        taken.push((across + dx, down + dy));
        let style = font(12).pos(Pos::new(HPos::Center, VPos::Center));
        let number = Text::new((index + 1).to_string(), (dx, dy), style);
        chart.draw_series([EmptyElement::at((x, y)) + number])?;
    }
    Ok(())
}

fn key(area: &Area, kernels: &[Kernel]) -> Result<()> {
    let text = |side| font(14).pos(Pos::new(side, VPos::Center));
    for (index, kernel) in kernels.iter().enumerate() {
        let y = (ROW * (index as u32 + 3)) as i32;
        let limit = match kernel.limit {
            Some(Limit::Arithmetic | Limit::Bandwidth) => ", near it",
            Some(Limit::Core) => ", as slow in cache",
            Some(Limit::Overlap) => ", fails to overlap",
            Some(Limit::Stalls) => ", stalls",
            _ => "",
        };
        let line = kernel.roof.level.map_or("peak", |level| level.name);
        let share = format!("{:.0}% of {line}{limit}", 100.0 * kernel.reached());
        area.draw_text(&(index + 1).to_string(), &text(HPos::Right), (18, y))?;
        dot((30, y), index).iter().try_for_each(|part| area.draw(part))?;
        area.draw_text(&format!("{}: {share}", kernel.name), &text(HPos::Left), (42, y))?;
    }
    Ok(())
}
