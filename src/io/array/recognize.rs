//! The order of an array's axes, from its plaquettes.
//!
//! Four links close a plaquette only if each points along the axis that it is taken for. So the
//! plaquette shows which axis is the direction, and which link belongs to which of the others. It
//! cannot show which of those is time: for that there are the customary orders, and the extents.

use bytemuck::{Zeroable, cast};

use super::axes::{Axes, Axis, TXYZ, TZYX, XYZT};
use super::{LinkArray, misfit};
use crate::error::{Error, ErrorKind, Result};
use crate::field::{Link, Matrix};
use crate::io::ReadOptions;
use crate::io::extents::{beats, samples};
use crate::io::header::{Payload, stated_volume};
use crate::io::input::Input;
use crate::lattice::{Dims, describe, index_of, site_at, step};

/// The sites whose six plaquettes are measured.
const SITES: usize = 128;
const PLANES: [[usize; 2]; 6] = [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]];
const CUSTOMARY_SITES: [[usize; 4]; 3] = [TZYX, XYZT, TXYZ];

/// Every pairing of links with axes, in every order that keeps the matrix's two axes together.
pub(super) fn candidates() -> impl Iterator<Item = Axes> {
    let orders = permutations().map(|places| places.map(|n| Axes::default().order[n]));
    let is_matrix = |pair: &[Axis]| pair.iter().all(|a| matches!(a, Axis::Row | Axis::Column));
    orders.filter(move |order| order.windows(2).any(is_matrix)).flat_map(|order| {
        let time_last = permutations().map(move |sites| Axes { order, sites, links: XYZT });
        time_last.chain(CUSTOMARY_SITES.map(|sites| Axes { order, sites, links: TXYZ }))
    })
}

fn permutations() -> impl Iterator<Item = [usize; 4]> {
    (0..256).map(|n| site_at([4; 4], n)).filter(|list| XYZT.iter().all(|n| list.contains(n)))
}

/// How the numbers of a file would be cut into sites.
#[derive(Clone, Copy, PartialEq)]
struct Cut {
    order: [Axis; 4],
    /// The lengths of the lattice's axes, from the fastest.
    shape: Dims,
}

/// The links of a site, and those of its forward neighbour along each axis.
struct Star {
    here: [Matrix<f64>; 4],
    ahead: [[Matrix<f64>; 4]; 4],
}

impl Cut {
    fn stars(self, input: &Input, payload: &dyn Payload) -> Result<Vec<Star>> {
        let links_at = |site| -> Result<[Matrix<f64>; 4]> {
            let mut links = [<[Link; 4]>::zeroed()];
            payload.read(input, index_of(self.shape, site), &mut links, &mut ())?;
            Ok(cast(links))
        };
        let star = |number| {
            let site = site_at(self.shape, number);
            let [a, b, c, d] = XYZT.map(|axis| links_at(step(self.shape, site, axis, true)));
            Ok(Star { here: links_at(site)?, ahead: [a?, b?, c?, d?] })
        };
        samples(payload.sites()).take(SITES).map(star).collect()
    }
}

/// One way to read the array, and the plaquettes that it gives.
struct Trial {
    axes: Axes,
    dims: Dims,
    cut: Cut,
    /// Which of a site's links points along each axis of the cut.
    pairing: [usize; 4],
    /// Star by star, with the sign that makes their mean positive: staggered phases flip it.
    plaquettes: Vec<f64>,
    mean: f64,
}

impl Trial {
    fn new(axes: Axes, dims: Dims, cut: Cut, pairing: [usize; 4], stars: &[Star]) -> Self {
        let measure = |Star { here, ahead }: &Star| {
            PLANES.map(|[a, b]| {
                let (i, j) = (pairing[a], pairing[b]);
                (here[i] * ahead[a][j] * (here[j] * ahead[b][i]).adjoint()).real_trace() / 3.0
            })
        };
        let mut plaquettes: Vec<_> = stars.iter().flat_map(measure).collect();
        let mean = plaquettes.iter().sum::<f64>() / plaquettes.len() as f64;
        plaquettes.iter_mut().for_each(|plaquette| *plaquette *= mean.signum());
        Self { axes, dims, cut, pairing, plaquettes, mean: mean.abs() }
    }

    fn beats(&self, other: &Self) -> bool {
        beats(&self.plaquettes, &other.plaquettes)
    }

    fn is_customary(&self) -> bool {
        CUSTOMARY_SITES.contains(&self.axes.sites)
    }

    /// A cube, and a longer time.
    fn has_usual_extents(&self) -> bool {
        let [x, y, z, t] = self.dims;
        x == y && y == z && t > z
    }

    /// Whether the two differ only in what they call the directions.
    fn is_twin_of(&self, other: &Self) -> bool {
        (self.cut, self.pairing) == (other.cut, other.pairing)
    }

    /// An order that is only partly right closes the plaquettes of only some planes.
    fn closes_every_plane(&self) -> bool {
        let total = |plane| self.plaquettes[plane..].iter().step_by(PLANES.len()).sum::<f64>();
        let usual = self.plaquettes.iter().sum::<f64>() / PLANES.len() as f64;
        (0..PLANES.len()).all(|plane| total(plane) > usual / 3.0)
    }
}

fn trials(input: &Input, array: &LinkArray, given: Option<Axes>) -> Result<Vec<Trial>> {
    let mut measured: Vec<(Cut, Vec<Star>)> = Vec::new();
    let mut trials = Vec::new();
    for axes in candidates().filter(|&axes| Some(axes) != given).chain(given) {
        let Some(dims) = array.size.dims(axes) else { continue };
        let along = array.fastest_first(axes);
        let cut = Cut { order: axes.order, shape: along.map(|mu| dims[mu]) };
        measured.retain(|(other, _)| other.order == cut.order);
        let known = measured.iter().position(|(other, _)| *other == cut);
        let place = known.unwrap_or(measured.len());
        if known.is_none() {
            stated_volume(dims)?;
            measured.push((cut, cut.stars(input, &array.payload(axes))?));
        }
        let pairing = along.map(|mu| axes.links.iter().take_while(|&&link| link != mu).count());
        trials.push(Trial::new(axes, dims, cut, pairing, &measured[place].1));
    }
    Ok(trials)
}

/// The trial with the largest plaquette, and its twins: only the customary ones, if there are any.
fn leaders(trials: &[Trial]) -> Vec<&Trial> {
    let best = trials.iter().max_by(|a, b| a.mean.total_cmp(&b.mean));
    let twins = trials.iter().filter(|trial| best.is_some_and(|best| trial.is_twin_of(best)));
    let (customary, others): (Vec<_>, _) = twins.partition(|twin| twin.is_customary());
    if customary.is_empty() { others } else { customary }
}

fn names(trials: &[&Trial]) -> String {
    trials.iter().map(|trial| trial.axes.to_string()).collect::<Vec<_>>().join(" or ")
}

/// The axes that were given; or the standard ones, unless the plaquette is against them.
pub(super) fn axes(
    input: &Input,
    array: &LinkArray,
    options: &ReadOptions,
    warnings: &mut Vec<String>,
) -> Result<Axes> {
    let expected = options.axes.unwrap_or_default();
    let trials = trials(input, array, options.axes)?;
    let leaders = leaders(&trials);
    let read_as = format!("the links were read with the axes {expected}");
    match trials.iter().find(|trial| trial.axes == expected) {
        Some(presumed) if !leaders[0].beats(presumed) => {
            let unguided = options.axes.is_none() && options.dims.is_none();
            let is_likelier = |other: &&Trial| {
                other.is_customary() && other.has_usual_extents() && !presumed.beats(other)
            };
            if let Some(other) = trials.iter().find(is_likelier)
                && unguided
                && !presumed.has_usual_extents()
            {
                let (ours, theirs) = (describe(presumed.dims), describe(other.dims));
                warnings.push(format!("{read_as}, as {ours}, but they fit {theirs} as well"));
            }
            Ok(expected)
        }
        // Links near the unit matrix have a large plaquette in any order, and those of a made-up
        // background may have their largest in a wrong one.
        Some(presumed) if options.axes.is_some() || 2.0 * presumed.mean > leaders[0].mean => {
            let others = names(&leaders);
            warnings.push(format!("{read_as}, but their plaquette is larger with {others}"));
            Ok(expected)
        }
        None if options.axes.is_some() || leaders.is_empty() => Err(misfit(expected)),
        _ => {
            let found = beyond_doubt(&trials, &leaders, options.dims)?;
            let evidence = if leaders.len() > 1 { "and extents show" } else { "shows" };
            warnings.push(format!(
                "the array is not in the standard order; it was read as {} with the axes {}, \
                 which its plaquette {evidence}",
                describe(found.dims),
                found.axes
            ));
            Ok(found.axes)
        }
    }
}

/// The one customary order that the plaquette, and between twins the extents, leave.
fn beyond_doubt<'a>(
    trials: &[Trial],
    leaders: &[&'a Trial],
    dims: Option<Dims>,
) -> Result<&'a Trial> {
    let doubt = |cause: &str| {
        let standard = Axes::default();
        let message = format!("the array's axes are not the standard {standard}, and {cause}");
        Error::new(ErrorKind::AxisOrder, message)
    };
    let best = leaders[0];
    let leads = trials.iter().all(|other| other.is_twin_of(best) || best.beats(other));
    if !leads || !best.closes_every_plane() {
        return Err(doubt("with these extents its plaquette does not show their order"));
    }
    let mut left = leaders.to_vec();
    if left.len() > 1 {
        left.retain(|twin| dims.map_or(twin.has_usual_extents(), |dims| dims == twin.dims));
    }
    match left[..] {
        [found] if found.is_customary() => Ok(found),
        _ => Err(doubt(&format!(
            "its plaquette, which fits {}, cannot show which axis is time",
            names(leaders)
        ))),
    }
}
