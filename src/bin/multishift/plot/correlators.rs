//! The pion correlator of each mass.

use multishift::physics::Pion;
use plotters::prelude::*;

use super::Area;
use super::legend::Legend;
use super::panel::Panel;
use crate::Result;

pub fn draw(area: &Area, pions: &[Pion], legend: &Legend) -> Result<()> {
    let last = pions.first().map_or(0, |pion| pion.correlator().len() - 1);
    let values = pions.iter().flat_map(Pion::correlator).copied();
    let names = ["Pion correlators", "time slices from the source", "C(t)"];
    let mut panel = Panel::new(area, names, last, values)?;
    for (mass, pion) in pions.iter().enumerate() {
        let style = legend.line(mass);
        let points = panel.line(pion.correlator().iter().copied().enumerate(), style)?;
        let dot = |point| Circle::new(point, style.stroke_width + 1, style.filled());
        panel.chart.draw_series(points.into_iter().map(dot))?;
    }
    Ok(())
}
