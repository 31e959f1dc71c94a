//! Loading and verifying a gauge file, whatever its format.

use std::path::Path;

use bytemuck::Zeroable;

use super::checks::{Check, Checksum};
use super::header::{Header, Labels};
use super::input::{Input, bad_file};
use super::unitarity::{Unitarity, describe_link, reunitarize};
use super::{Axes, Format, extents, formats};
use crate::error::{Error, ErrorKind, Result};
use crate::field::{GaugeField, Link};
use crate::lattice::{Dims, checked_volume, describe};
use crate::team::Engine;

/// The sites that a thread reads at a time: all that is held beside the field.
const BLOCK: usize = 256;
/// The plaquette near β = 0.85, far below that of any ensemble in use.
const RANDOM_PLAQUETTE: f64 = 0.05;

/// The choices of [`read_gauge`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(super) dims: Option<Dims>,
    pub(super) axes: Option<Axes>,
    reunitarize: bool,
    ignore_checksums: bool,
}

impl ReadOptions {
    /// The links as stored, with every check enforced.
    pub fn new() -> Self {
        Self::default()
    }

    /// The extents in x, y, z and t of a file that does not hold them. One that does must agree.
    ///
    /// Without them they are inferred if the plaquette leaves no doubt. If it does, the error is
    /// an [`ErrorKind::InvalidArgument`].
    pub fn dims(mut self, dims: impl Into<Option<[usize; 4]>>) -> Self {
        self.dims = dims.into();
        self
    }

    /// The order of the axes of NumPy or bare links. Other formats have their own, and refuse it.
    ///
    /// Without it the order is the standard one, or another that the links leave no doubt of, with
    /// a warning. If they do leave doubt, the error is an [`ErrorKind::AxisOrder`].
    pub fn axes(mut self, axes: impl Into<Option<Axes>>) -> Self {
        self.axes = axes.into();
        self
    }

    /// Whether to project the links onto SU(3), after the checks. Zero links stay zero.
    pub fn reunitarize(mut self, reunitarize: bool) -> Self {
        self.reunitarize = reunitarize;
        self
    }

    /// Whether a wrong checksum, plaquette or link trace is only a warning, and not an
    /// [`ErrorKind::Checksum`]. So are unchecked zero links away from the lattice's edges.
    pub fn ignore_checksums(mut self, ignore: bool) -> Self {
        self.ignore_checksums = ignore;
        self
    }
}

/// What [`read_gauge`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GaugeInfo {
    /// The format of the file.
    pub format: Format,
    /// The precision of its numbers: 32 or 64. Text counts as 64.
    pub bits: u32,
    /// How the links are stored, in a few words for people.
    pub storage: String,
    /// Whether extents that the file lacks were inferred from its links.
    pub dims_inferred: bool,
    /// The order in which NumPy or bare links were read.
    pub axes: Option<Axes>,
    /// The plaquette of the field returned.
    pub plaquette: f64,
    /// The link trace of the field returned.
    pub link_trace: f64,
    /// The largest modulus of an entry of U U† - 1 in the field returned, apart from zero links.
    pub unitarity: f64,
    /// The same for the links as stored. It differs only if they were reunitarized.
    pub stored_unitarity: f64,
    /// The number of links that are zero, as on an open boundary.
    pub zero_links: usize,
    /// All that the file records about its links, each held against the links as stored.
    pub checks: Vec<Check>,
    /// What a user should be told, one sentence each.
    pub warnings: Vec<String>,
    pub(super) labels: Labels,
    /// The zero links that do not cross an edge of the lattice.
    holes: usize,
}

/// Reads a gauge file in any [`Format`], which its content tells, and verifies it.
///
/// The links go straight into the field. A header that does not fit the file's length is refused
/// before the field is allocated. On several ranks, each reads its own part.
pub fn read_gauge(
    engine: &Engine,
    path: impl AsRef<Path>,
    options: &ReadOptions,
) -> Result<(GaugeField, GaugeInfo)> {
    read(engine, path.as_ref(), options)
}

fn read(engine: &Engine, path: &Path, options: &ReadOptions) -> Result<(GaugeField, GaugeInfo)> {
    engine.ranks().same("how to read the file", format_args!("{options:?}"))?;
    options.dims.map(checked_volume).transpose()?;
    Input::with(engine.ranks(), path, |input| {
        let (mut gauge, mut info) = load_best(engine, input, options)?;
        let mismatches = info.checks.iter().filter(|check| !check.passed).map(|check| {
            let Check { name, recorded, computed, .. } = check;
            format!("{name} mismatch: the file records {recorded}, but its data give {computed}")
        });
        let holes = (info.holes > 0).then(|| {
            format!(
                "{} links are zero away from any open boundary, as in a damaged copy",
                info.holes
            )
        });
        let mut doubts: Vec<_> = mismatches.collect();
        // Where a check has passed, the file's writer meant the zeros.
        if info.checks.is_empty() { &mut doubts } else { &mut info.warnings }.extend(holes);
        if !options.ignore_checksums && !doubts.is_empty() {
            return Err(Error::new(ErrorKind::Checksum, doubts.swap_remove(0)));
        }
        info.warnings.append(&mut doubts);
        info.warnings.extend(looks_random(&info, gauge.dims().iter().product()));
        if options.reunitarize {
            reunitarize(&mut gauge)?;
            (info.plaquette, info.link_trace) = (gauge.plaquette(), gauge.link_trace());
            info.unitarity = Unitarity::of(&gauge).deviation;
        }
        Ok((gauge, info))
    })
}

/// The warning for a plaquette that unrelated links would give too.
fn looks_random(info: &GaugeInfo, volume: usize) -> Option<String> {
    // Re tr / 3 of a random SU(3) matrix has the variance 1/18, and there are 6 V plaquettes.
    let noise = (108.0 * volume as f64).sqrt().recip();
    let causes = match info.axes {
        Some(_) => "its axes are in another order",
        None => "its links are not in the order, or of the extents, that they were read in",
    };
    (info.plaquette.abs() < RANDOM_PLAQUETTE.max(5.0 * noise)).then(|| {
        format!(
            "the plaquette, {:.4}, looks like that of random links: the field is a hot start, or \
             {causes}",
            info.plaquette
        )
    })
}

/// Where formats share a header, takes the first that passes its checks. Failing that, the largest
/// plaquette tells, because links in a wrong order are unrelated. One field is held at a time.
fn load_best(
    engine: &Engine,
    input: &Input,
    options: &ReadOptions,
) -> Result<(GaugeField, GaugeInfo)> {
    let mut headers = engine.ranks().agree(formats::headers(input, options))?;
    if options.axes.is_some() && headers[0].axes.is_none() {
        let message = "axes were given, but only NumPy and bare links have a choice of them";
        return Err(Error::new(ErrorKind::AxisOrder, message));
    }
    let disagrees = |header: &Header| options.dims.zip(header.dims()).is_some_and(|(a, b)| a != b);
    let mut plaquettes = Vec::new();
    let only = headers.len() == 1;
    for header in &mut headers {
        if only && disagrees(header) {
            break;
        }
        let (gauge, info) = load(engine, input, header, options)?;
        let passed = info.checks.iter().all(|check| check.passed);
        if only || passed && !disagrees(header) {
            return Ok((gauge, info));
        }
        plaquettes.push((passed, info.plaquette.abs()));
    }
    let best = (0..plaquettes.len())
        .reduce(|best, next| if plaquettes[next] > plaquettes[best] { next } else { best });
    let header = &mut headers[best.unwrap_or(0)];
    match options.dims.zip(header.dims()) {
        Some((given, stated)) if given != stated => Err(Error::invalid(format!(
            "the extents {} were given, but the file's are {}",
            describe(given),
            describe(stated)
        ))),
        _ => load(engine, input, header, options),
    }
}

fn load(
    engine: &Engine,
    input: &Input,
    header: &mut Header,
    options: &ReadOptions,
) -> Result<(GaugeField, GaugeInfo)> {
    let mut warnings = header.warnings.clone();
    let dims = match header.dims() {
        Some(dims) => dims,
        None => {
            engine.ranks().agree(extents::supply(input, header, options.dims, &mut warnings))?
        }
    };
    let mut gauge = GaugeField::zeros(engine, dims)?;
    let unitarity = fill(&mut gauge, input, header)?;
    let (plaquette, link_trace) = (gauge.plaquette(), gauge.link_trace());
    if !(plaquette.is_finite() && unitarity.deviation.is_finite()) {
        return Err(bad_file("the file is damaged: products of its links overflow"));
    }
    if unitarity.strays > 0 {
        warnings.push(format!(
            "{} of the {} links are not unitary as stored, by up to {:.1e}",
            unitarity.strays,
            4 * dims.iter().product::<usize>(),
            unitarity.deviation
        ));
    }
    let checks = header.verify(plaquette, link_trace, &mut warnings);
    let info = GaugeInfo {
        format: header.format,
        bits: header.payload.bits(),
        storage: header.payload.describe(),
        dims_inferred: header.dims().or(options.dims).is_none(),
        axes: header.axes,
        plaquette,
        link_trace,
        unitarity: unitarity.deviation,
        stored_unitarity: unitarity.deviation,
        zero_links: unitarity.zeros,
        checks,
        warnings,
        labels: header.labels.clone(),
        holes: unitarity.holes,
    };
    Ok((gauge, info))
}

/// Reads this rank's links, and completes the checksum and the tally with those of the others.
fn fill(gauge: &mut GaugeField, input: &Input, header: &mut Header) -> Result<Unitarity> {
    let (engine, part, dims) = (gauge.engine().clone(), gauge.part(), gauge.dims());
    let Header { checksum, payload, order, .. } = header;
    let checksum: &mut dyn Checksum = match checksum {
        Some((checksum, _)) => &mut **checksum,
        None => &mut (),
    };
    // SAFETY: an order names each link once, and each group goes to one thread.
    let set_link = unsafe { gauge.link_setter() };
    let start = || (checksum.blank(), Unitarity::default());
    let shares = order.for_runs(engine.team(), part, BLOCK, start, |(checksum, total), run| {
        let (mut block, mut tally) = (vec![<[Link; 4]>::zeroed(); run.len()], *total);
        payload.read(input, run.start, &mut block, &mut **checksum)?;
        for (group, links) in run.zip(&block) {
            let places = links.iter().zip(order.places(dims, group));
            for (link, (site, mu)) in places.filter(|(_, (site, _))| part.holds(*site)) {
                if !link.as_flattened().iter().all(|z| z.is_finite()) {
                    let link = describe_link(site, mu);
                    return Err(bad_file(format!("{link} is not finite (NaN or infinity)")));
                }
                tally.add(link, site[mu] + 1 == dims[mu]);
                set_link(site, mu, link);
            }
        }
        *total = tally;
        Ok(())
    });
    let mut unitarity = Unitarity::default();
    for (mut sum, tally) in engine.ranks().agree(shares)? {
        checksum.join(&mut *sum);
        unitarity.join(tally);
    }
    checksum.join_ranks(engine.ranks());
    unitarity.join_ranks(engine.ranks());
    if unitarity.zeros == 4 * payload.sites() {
        return Err(bad_file("the file is damaged: every link is zero"));
    }
    Ok(unitarity)
}
