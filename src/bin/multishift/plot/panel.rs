//! Axes for a positive quantity of any magnitude against a count.

use plotters::coord::combinators::WithKeyPoints;
use plotters::coord::types::RangedCoordi64;
use plotters::prelude::*;

use super::{Area, font};
use crate::Result;

/// Heights are whole thousandths of a power of ten, which nothing in `f64` can overflow.
const DECADE: i64 = 1000;
const MAX_LABELS: usize = 12;

type Axes = Cartesian2d<RangedCoordi64, WithKeyPoints<RangedCoordi64>>;

pub struct Panel<'a, 'b> {
    pub chart: ChartContext<'a, SVGBackend<'b>, Axes>,
    /// The height of the lower edge.
    pub floor: i64,
}

/// The height of a value, if a logarithmic axis has a place for it.
pub fn height(value: f64) -> Option<i64> {
    (value > 0.0 && value.is_finite()).then(|| (value.log10() * DECADE as f64).round() as i64)
}

impl<'a, 'b> Panel<'a, 'b> {
    /// Axes from 0 to `last`, and over the whole decades that hold `values`.
    pub fn new(
        area: &'a Area<'b>,
        [caption, x_name, y_name]: [&str; 3],
        last: usize,
        values: impl Iterator<Item = f64>,
    ) -> Result<Self> {
        let range = values.filter_map(height).map(|h| (h, h));
        let (low, high) = range.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        let (low, high) = ((low - 1).div_euclid(DECADE), high.div_euclid(DECADE) + 1);
        let step = ((high - low) as usize).div_ceil(MAX_LABELS) as i64;
        let labelled = (low..=high).filter(|power| power % step == 0).map(|power| power * DECADE);
        let heights = (low * DECADE..high * DECADE).with_key_points(labelled.collect());
        let mut chart = ChartBuilder::on(area)
            .caption(caption, font(17))
            .margin(16)
            .x_label_area_size(44)
            .y_label_area_size(68)
            .build_cartesian_2d(0..last.max(1) as i64, heights)?;
        chart
            .configure_mesh()
            .bold_line_style(BLACK.mix(0.1))
            .light_line_style(TRANSPARENT)
            .x_desc(x_name)
            .y_desc(y_name)
            .y_label_formatter(&|height| format!("1e{}", height / DECADE))
            .label_style(font(15))
            .draw()?;
        Ok(Self { chart, floor: low * DECADE })
    }

    /// A line through the points that the axes have a place for, which it returns.
    pub fn line(
        &mut self,
        points: impl Iterator<Item = (usize, f64)>,
        style: ShapeStyle,
    ) -> Result<Vec<(i64, i64)>> {
        let points: Vec<_> = points.filter_map(|(x, y)| Some((x as i64, height(y)?))).collect();
        self.chart.draw_series(LineSeries::new(points.clone(), style))?;
        Ok(points)
    }
}
