//! The residuals that the recursion estimated during one solve, kept for the plot.

use multishift::{Progress, Report};

/// An iteration and a residual.
pub type Point = (usize, f64);

/// More points than a plot can show are thinned, which bounds the memory and the picture's size.
const MAX_POINTS: usize = 1024;

/// The history and the end of the solve for one column.
pub struct Record {
    pub column: usize,
    pub history: History,
    pub report: Report,
}

/// Consecutive iterations in which a shift was live.
#[derive(Clone)]
pub struct Stretch {
    kept: Vec<Point>,
    stride: usize,
    last: Point,
}

impl Stretch {
    fn new(first: Point) -> Self {
        Self { kept: vec![first], stride: 1, last: first }
    }

    fn push(&mut self, point: Point) {
        self.last = point;
        if (point.0 - self.kept[0].0).is_multiple_of(self.stride) {
            self.kept.push(point);
        }
        if self.kept.len() > MAX_POINTS {
            self.kept = self.kept.iter().copied().step_by(2).collect();
            self.stride *= 2;
        }
    }

    /// Evenly spaced points from the first, and the last one.
    pub fn points(&self) -> impl Iterator<Item = Point> + '_ {
        self.kept.iter().copied().filter(|point| point.0 < self.last.0).chain([self.last])
    }
}

/// For each shift its stretches: one that waits for its turn or for refinement has a gap.
pub struct History(Vec<Vec<Stretch>>);

impl History {
    pub fn new(shifts: usize) -> Self {
        Self(vec![Vec::new(); shifts])
    }

    /// From a solve for the shifts `members`, which began after so many iterations of others.
    pub fn record(&mut self, progress: &Progress, members: &[usize], before: usize) {
        for (own, (&shift, &residual)) in members.iter().zip(progress.residuals()).enumerate() {
            if progress.is_live(own) {
                self.push(shift, (before + progress.iteration(), residual));
            }
        }
    }

    fn push(&mut self, shift: usize, point: Point) {
        match self.0[shift].last_mut() {
            Some(stretch) if stretch.last.0 + 1 == point.0 => stretch.push(point),
            _ => self.0[shift].push(Stretch::new(point)),
        }
    }

    pub fn of(&self, shift: usize) -> &[Stretch] {
        &self.0[shift]
    }

    /// The last iteration in which a shift was live.
    pub fn end(&self, shift: usize) -> usize {
        self.0[shift].last().map_or(0, |stretch| stretch.last.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_stretch_is_thinned_to_its_own_points_and_keeps_its_ends() {
        let mut history = History::new(1);
        for iteration in (3..50_000).chain(60_000..60_002) {
            history.push(0, (iteration, 1.0 / iteration as f64));
        }
        let [long, short] = history.of(0) else { panic!("a gap starts a new stretch") };
        let points: Vec<_> = long.points().collect();
        assert!((MAX_POINTS / 2..=MAX_POINTS + 1).contains(&points.len()));
        assert_eq!((points[0].0, points[points.len() - 1].0), (3, 49_999));
        assert!(points.iter().all(|&(iteration, residual)| residual == 1.0 / iteration as f64));
        assert_eq!((short.points().count(), history.end(0)), (2, 60_001));
    }
}
