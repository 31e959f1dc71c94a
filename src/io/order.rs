//! The order of a file's sites, and the runs of them that fall to each rank and thread.

use std::ops::Range;

use crate::error::Result;
use crate::lattice::{Dims, Part, Site, site_at};
use crate::team::Team;

/// The site and the direction of each link of a numbered group. In most files a group is a site.
pub(super) type Places = [(Site, usize); 4];

/// x, y, z and t.
pub(super) const STANDARD: [usize; 4] = [0, 1, 2, 3];

/// The site with a given number, where `axes` lists the directions from fastest to slowest.
pub(super) fn site_along(axes: [usize; 4], dims: Dims, number: usize) -> Site {
    let mut site = [0; 4];
    for (mu, coordinate) in axes.into_iter().zip(site_at(axes.map(|mu| dims[mu]), number)) {
        site[mu] = coordinate;
    }
    site
}

/// It names each link of a lattice exactly once.
pub(super) struct Order {
    places: Box<dyn Fn(Dims, usize) -> Places + Sync>,
    /// The direction of the file's rows, if it has any. The first two groups of a row show all the
    /// lines of sites that it touches.
    rows: Option<usize>,
}

impl Order {
    pub fn new(
        rows: Option<usize>,
        places: impl Fn(Dims, usize) -> Places + Sync + 'static,
    ) -> Self {
        Self { places: Box::new(places), rows }
    }

    /// Sites along `axes`, from the fastest, each with its `links` in these directions.
    pub fn along(axes: [usize; 4], links: [usize; 4]) -> Self {
        Self::new(Some(axes[0]), move |dims, group| {
            let site = site_along(axes, dims, group);
            links.map(|mu| (site, mu))
        })
    }

    /// x runs fastest, and each site holds its links in x, y, z and t.
    pub fn standard() -> Self {
        Self::along(STANDARD, STANDARD)
    }

    pub fn places(&self, dims: Dims, group: usize) -> Places {
        (self.places)(dims, group)
    }

    /// Calls `job` on runs of at most `longest` groups, which together are all that touch `part`.
    ///
    /// Each thread has a state from `start`. The error is the one that comes first in the file.
    pub fn for_runs<S: Send>(
        &self,
        team: &Team,
        part: Part,
        longest: usize,
        start: impl Fn() -> S,
        job: impl Fn(&mut S, Range<usize>) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let (dims, along) = (part.whole(), self.rows.unwrap_or(0));
        let sites = |group| self.places(dims, group).map(|(site, _)| site);
        let crosses = |mut site: Site| {
            site[along] = part.origin()[along];
            part.holds(site)
        };
        let is_wanted = |&first: &usize| {
            part.is_whole()
                || self.rows.is_none()
                || (first..first + 2).flat_map(sites).any(crosses)
        };
        let rows: Vec<_> =
            (0..dims.iter().product()).step_by(dims[along]).filter(is_wanted).collect();
        let is_own =
            |&group: &usize| part.is_whole() || sites(group).iter().any(|&s| part.holds(s));
        let walk = |state: &mut S, rows: &[usize]| {
            let mut run = 0..0;
            for group in rows.iter().flat_map(|&first| first..first + dims[along]).filter(is_own) {
                if group != run.end || run.len() == longest {
                    let full = std::mem::replace(&mut run, group..group);
                    (!full.is_empty()).then(|| job(state, full)).transpose()?;
                }
                run.end += 1;
            }
            if run.is_empty() { Ok(()) } else { job(state, run) }
        };
        let threads = team.size();
        let mut states: Vec<_> = (0..threads).map(|_| (start(), Ok(()))).collect();
        team.for_chunks(&mut states, 1, |thread, own| {
            let rows = &rows[rows.len() * thread / threads..rows.len() * (thread + 1) / threads];
            own[0].1 = walk(&mut own[0].0, rows);
        });
        states.into_iter().map(|(state, result)| result.map(|()| state)).collect()
    }
}
