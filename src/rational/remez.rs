//! Remez's exchange: level the error on some points, move them to its extremes, and repeat.

use super::Powers;
use super::barycentric::Barycentric;
use super::level::level;
use super::wide::wide;
use super::zolotarev::Interval;

/// An error that no `f64` can show, and that need not be levelled.
pub(super) const NEGLIGIBLE: f64 = 1e-19;
/// The samples between two points, when the extremes are sought.
const SAMPLES: usize = 8;

/// A function on an interval.
pub(super) struct Remez<'a> {
    function: &'a Powers,
    low: f64,
    high: f64,
}

/// A best approximation, before its coefficients are rounded.
pub(super) struct Fit {
    pub form: Barycentric,
    pub error: f64,
    /// Where the error is extreme.
    points: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Sample {
    x: f64,
    error: f64,
}

impl<'a> Remez<'a> {
    pub fn new(function: &'a Powers, low: f64, high: f64) -> Self {
        // On a narrower interval even one term has an error too small to work with.
        let high = high.max(low + 1e-6 * (low + function.least_offset()));
        Self { function, low, high }
    }

    /// The degree at which the error falls to about `error`, or below.
    pub fn degree_for(&self, error: f64) -> usize {
        let image = self.image(self.function.end_of_cut());
        image.map_or(1, |interval| interval.degree_for(error))
    }

    /// The best approximation, if one without poles on the interval is found.
    pub fn fit(&self, degree: usize) -> Option<Fit> {
        self.fit_afresh(degree).or_else(|| self.fit_from_below(degree))
    }

    /// Where the jump across the cut changes its sign, the natural start may be too far off.
    fn fit_afresh(&self, degree: usize) -> Option<Fit> {
        let offset = self.function.least_offset();
        let others = [1e3, 1e1, 1e5].map(|factor| Some(offset + factor * (self.low + offset)));
        let mut ends = [self.function.end_of_cut()].into_iter().chain(others);
        ends.find_map(|end| self.exchange(self.start(end, degree)?))
    }

    /// The hard degrees are hardly better than the one below. They differ from it by a pole and a
    /// zero that nearly cancel, close to one end, where the error gains two extremes.
    fn fit_from_below(&self, degree: usize) -> Option<Fit> {
        let below = self.fit_afresh(Some(degree - 1).filter(|&below| below > 0)?)?.points;
        let starts = [0.3, 0.03, 3e-3, 3e-4].into_iter().flat_map(|near| {
            [(0, [near / 3.0, near]), (below.len() - 2, [1.0 - near, 1.0 - near / 3.0])]
        });
        starts.into_iter().find_map(|(gap, fractions)| {
            let added = fractions.map(|f| self.between(below[gap], below[gap + 1], f));
            self.exchange([&below[..=gap], &added, &below[gap + 1..]].concat())
        })
    }

    /// The interval in a variable in which a branch cut that stops at `-end` is the negative axis.
    fn image(&self, end: Option<f64>) -> Option<Interval> {
        let map = |x: f64| (x + self.function.least_offset()) / end.map_or(1.0, |end| x + end);
        Interval::between(map(self.low), map(self.high))
    }

    /// The extremes of Zolotarev's error for such a cut, which are near those of any power.
    fn start(&self, end: Option<f64>, degree: usize) -> Option<Vec<f64>> {
        let offset = self.function.least_offset();
        let back = |y: f64| end.map_or(y - offset, |end| (end * y - offset) / (1.0 - y));
        let mut points: Vec<_> = self.image(end)?.extremes(degree).rev().map(back).collect();
        (points[0], points[2 * degree + 1]) = (self.low, self.high);
        points.is_sorted_by(|a, b| a < b).then_some(points)
    }

    fn exchange(&self, mut points: Vec<f64>) -> Option<Fit> {
        let mut form = level(self.function, &points)?;
        for _ in 0..30 {
            let samples = self.samples(&form, &points);
            let largest = |samples: &[Sample]| {
                samples.iter().map(|sample| sample.error.abs()).max_by(f64::total_cmp)
            };
            let error = largest(&samples).filter(|error| error.is_finite())?;
            if error < NEGLIGIBLE {
                return Some(Fit { form, error, points });
            }
            let peaks = self.peaks(&form, &samples);
            let error = largest(&peaks)?;
            let peaks = strongest(peaks, points.len())?;
            // By de la Vallée Poussin's theorem, no function has a smaller error than the least peak.
            if peaks.iter().all(|peak| peak.error.abs() >= (1.0 - 1e-8) * error) {
                return Some(Fit { form, error, points });
            }
            // A full step can put a pole on the interval.
            (form, points) = [1.0, 0.5, 0.1].into_iter().find_map(|step| {
                let moved = points.iter().zip(&peaks).map(|(&x, peak)| {
                    if x < peak.x {
                        self.between(x, peak.x, step)
                    } else {
                        self.between(peak.x, x, 1.0 - step)
                    }
                });
                let moved: Vec<_> = moved.collect();
                Some((level(self.function, &moved)?, moved))
            })?;
        }
        None
    }

    fn sample(&self, form: &Barycentric, x: f64) -> Sample {
        Sample { x, error: (form.at(x) / self.function.at(x) - wide(1.0)).rounded() }
    }

    /// A point on the way from `a` to `b`, on the scale of the distance from the cut.
    fn between(&self, a: f64, b: f64, fraction: f64) -> f64 {
        let distance = a + self.function.least_offset();
        (a + distance * (fraction * ((b - a) / distance).ln_1p()).exp_m1()).min(b)
    }

    fn samples(&self, form: &Barycentric, points: &[f64]) -> Vec<Sample> {
        let marks = [&[self.low], points, &[self.high]].concat();
        let gaps = marks.windows(2).filter(|gap| gap[0] < gap[1]);
        let fractions = (0..SAMPLES).map(|k| k as f64 / SAMPLES as f64);
        let grid = gaps.flat_map(|gap| fractions.clone().map(|f| self.between(gap[0], gap[1], f)));
        grid.chain([self.high]).map(|x| self.sample(form, x)).collect()
    }

    /// The extreme of each run of one sign.
    fn peaks(&self, form: &Barycentric, samples: &[Sample]) -> Vec<Sample> {
        let indices: Vec<_> = (0..samples.len()).collect();
        let runs = indices.chunk_by(|&i, &j| (samples[i].error < 0.0) == (samples[j].error < 0.0));
        let size = |i: usize| samples[i].error.abs();
        let tops = runs.filter_map(|run| run.iter().max_by(|&&i, &&j| size(i).total_cmp(&size(j))));
        let climb = |&top: &usize| {
            let (mut best, sign) = (samples[top], samples[top].error.signum());
            let mut left = samples[top.saturating_sub(1)].x;
            let mut right = samples[(top + 1).min(samples.len() - 1)].x;
            // Each round halves the bracket.
            for _ in 0..14 {
                let below = self.sample(form, self.between(left, best.x, 0.5));
                let above = self.sample(form, self.between(best.x, right, 0.5));
                if sign * below.error > sign * best.error {
                    (right, best) = (best.x, below);
                } else if sign * above.error > sign * best.error {
                    (left, best) = (best.x, above);
                } else {
                    (left, right) = (below.x, above.x);
                }
            }
            best
        };
        tops.map(climb).collect()
    }
}

/// Drops the weakest peaks until `count` are left, in such a way that the signs still alternate.
fn strongest(mut peaks: Vec<Sample>, count: usize) -> Option<Vec<Sample>> {
    while peaks.len() > count {
        let last = peaks.len() - 1;
        let weaker =
            |i: usize, j: usize| if peaks[i].error.abs() < peaks[j].error.abs() { i } else { j };
        let weakest = if last == count { weaker(0, last) } else { (0..=last).reduce(weaker)? };
        let inner = weakest != 0 && weakest != last;
        let neighbour = if inner { weaker(weakest - 1, weakest + 1) } else { weakest };
        peaks.drain(weakest.min(neighbour)..=weakest.max(neighbour));
    }
    (peaks.len() == count && peaks.is_sorted_by(|a, b| a.x < b.x)).then_some(peaks)
}
