//! The ceilings of this machine: the most arithmetic and reading that a team has been seen to do.

use std::hint::black_box;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::probes::{Arithmetic, Read};
use super::roof::{Times, home};
use super::{Case, Limit, Roof, Timing, caches};
use crate::error::Result;
use crate::field::Buffer;
use crate::simd::{Backend, Simd};
use crate::solver::Precision;
use crate::team::{Engine, Team};

/// Memory is probed on this many times the size of the caches, so that few reads can hit them.
const BEYOND_CACHES: usize = 12;
const LEAST_MEMORY_PROBE: usize = 256 << 20;
/// A thread reads at least this much in one sample, so that starting it costs little.
const SAMPLE_BYTES: usize = 32 << 20;
/// A thread's share of a probe is a multiple of this.
const PAGE: usize = 4096;
/// The lattices on which a case may be timed in cache, from the smallest up.
const SMALL_LATTICES: [[usize; 4]; 9] = [
    [4, 4, 4, 4],
    [4, 4, 4, 8],
    [4, 4, 8, 8],
    [4, 8, 8, 8],
    [8, 8, 8, 8],
    [8, 8, 8, 16],
    [8, 8, 16, 16],
    [8, 16, 16, 16],
    [16, 16, 16, 16],
];
/// With so many sites for each thread, their meetings cost little.
const ENOUGH_SITES: usize = 2048;
/// A case is surely in cache if it needs no more than this share, as others may use the rest.
const SURELY_CACHED: f64 = 0.4;

/// The peak arithmetic of a team on one instruction set, in GFLOP/s.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Peak {
    /// The instruction set.
    pub simd: Simd,
    /// `Double` or `Single`.
    pub precision: Precision,
    /// With multiply-adds alone: the figure that is usually quoted.
    pub multiply_add: f64,
    /// With the best mixture of those and additions. This is the roof.
    pub gflops: f64,
}

/// A cache, or the memory.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Level {
    /// `L1`, `L2`, `L3` or `memory`.
    pub name: &'static str,
    /// The bytes that the team can keep in this cache. `None` for the memory.
    pub capacity: Option<usize>,
    /// The bytes on which the bandwidth is measured.
    pub probed_bytes: usize,
    /// The team's read bandwidth in GB/s, on the CPU's widest instruction set.
    pub bandwidth: f64,
}

/// The ceilings of an engine's threads. Each is the best of all its measurements so far.
///
/// Other jobs can lower a measurement but never raise it, so measure between the cases too.
pub struct Machine {
    engine: Engine,
    data: Buffer<f64>,
    peaks: Vec<Peak>,
    levels: Vec<Level>,
}

impl Machine {
    /// Takes an array several times the size of the caches, and measures each ceiling briefly.
    pub fn new(engine: &Engine) -> Result<Self> {
        let threads = engine.threads();
        let level = |name, capacity, bytes: usize| {
            let probed_bytes = bytes.next_multiple_of(threads * PAGE);
            Level { name, capacity, probed_bytes, bandwidth: 0.0 }
        };
        let (mut levels, mut nearer) = (Vec::new(), 0);
        for (name, capacity) in caches::NAMES.into_iter().zip(caches::capacities(engine)) {
            // Well out of the nearer caches, and well within this one, which others may share.
            let within = nearer + capacity / 2;
            let bytes = if nearer == 0 { within } else { within.min(4 * nearer) };
            levels.push(level(name, Some(capacity), bytes));
            nearer += capacity;
        }
        let memory = level("memory", None, LEAST_MEMORY_PROBE.max(BEYOND_CACHES * nearer));
        levels.push(memory);

        let len = memory.probed_bytes / size_of::<f64>();
        let mut data = Buffer::zeros(engine.team(), len, 1, "the bandwidth's measurement")?;
        // A hypervisor may merge equal pages, which would then all be read from the cache.
        engine.team().for_chunks(&mut data, PAGE / size_of::<f64>(), |page, numbers| {
            numbers[0] = page as f64;
        });
        let peaks = Simd::available().into_iter().flat_map(|simd| {
            [Precision::Double, Precision::Single].map(|precision| Peak {
                simd,
                precision,
                multiply_add: 0.0,
                gflops: 0.0,
            })
        });
        let mut machine = Self { engine: engine.clone(), data, peaks: peaks.collect(), levels };
        machine.measure(Duration::ZERO);
        Ok(machine)
    }

    /// Measures every ceiling at least once more, for about `duration` in all.
    pub fn measure(&mut self, duration: Duration) {
        let (start, _pinned) = (Instant::now(), self.engine.team().pin_caller());
        loop {
            self.peaks.iter_mut().for_each(|peak| raise(peak, self.engine.team()));
            for index in 0..self.levels.len() {
                self.read(index);
            }
            if start.elapsed() >= duration {
                break;
            }
        }
    }

    /// Measures the memory's read bandwidth alone. Returns what it is now, in GB/s.
    pub fn read_bandwidth(&mut self) -> f64 {
        let _pinned = self.engine.team().pin_caller();
        self.read(self.levels.len() - 1)
    }

    /// The peaks of each instruction set that the CPU has, in both precisions.
    pub fn peaks(&self) -> &[Peak] {
        &self.peaks
    }

    /// One of them, if the CPU has the instruction set.
    pub fn peak(&self, simd: Simd, precision: Precision) -> Option<&Peak> {
        self.peaks.iter().find(|peak| (peak.simd, peak.precision) == (simd, precision))
    }

    /// The caches from L1 out, and then the memory.
    pub fn levels(&self) -> &[Level] {
        &self.levels
    }

    /// The roof of a case that was timed on as many threads.
    pub fn roof(&self, timing: &Timing) -> Roof {
        Roof::over(timing.cost, timing.sites * timing.columns, self.peak_of(timing), &self.levels)
    }

    /// A smaller lattice on which a case fits the cache, as far as any does. There is none if it
    /// fitted when it was timed.
    pub fn lattice_in_cache(&self, case: Case, timing: &Timing) -> Option<[usize; 4]> {
        let caches: usize = self.levels.iter().filter_map(|level| level.capacity).sum();
        let fitting = (SURELY_CACHED * caches as f64 / footprint(case, timing)) as usize;
        let sites = fitting.min(ENOUGH_SITES * self.engine.threads());
        let fits = |dims: &[usize; 4]| dims.iter().product::<usize>() <= sites;
        (timing.sites > fitting)
            .then(|| SMALL_LATTICES.into_iter().rfind(fits).unwrap_or(SMALL_LATTICES[0]))
    }

    /// What holds a case back. Unless it is near its roof, that takes its timing `in_cache`: on
    /// [`lattice_in_cache`](Self::lattice_in_cache), or itself if there is no such.
    pub fn limit(&self, timing: &Timing, in_cache: Option<&Timing>) -> Option<Limit> {
        let level = home(timing.cost, timing.sites * timing.columns, &self.levels)?;
        let times = Times {
            measured: timing.median(),
            arithmetic: timing.cost.flops / self.peak_of(timing),
            traffic: timing.cost.bytes / level.bandwidth,
            in_cache: in_cache.map(Timing::median),
        };
        times.limit()
    }

    fn peak_of(&self, timing: &Timing) -> f64 {
        self.peak(timing.simd, timing.precision).map_or(f64::INFINITY, |peak| peak.gflops)
    }

    /// The best of one reading of a level in each shape, which may raise its ceiling.
    fn read(&mut self, index: usize) -> f64 {
        let (team, level) = (self.engine.team(), &mut self.levels[index]);
        let backend = Backend::available().next().unwrap_or(Backend::Scalar);
        let (share, slab) = (level.probed_bytes / team.size(), self.data.len() / team.size());
        let (len, repeats) = (share / size_of::<f64>(), SAMPLE_BYTES.div_ceil(share));
        let mut best = 0.0_f64;
        for (streams, prefetch) in Read::SHAPES {
            best = best.max(rate(team, |part| {
                let data = &self.data[part * slab..][..len];
                black_box(backend.run(Read { data, streams, prefetch, repeats })).0
            }));
        }
        level.bandwidth = level.bandwidth.max(best);
        best
    }
}

impl std::fmt::Debug for Machine {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Machine")
            .field("peaks", &self.peaks)
            .field("levels", &self.levels)
            .finish_non_exhaustive()
    }
}

/// Roughly the bytes that a case keeps for each site: those of one pass, and the vectors of the
/// shifts and of the window, which most passes leave alone.
fn footprint(case: Case, timing: &Timing) -> f64 {
    let reals = 2 * case.matrix.setting().action.components();
    let vectors = case.iteration.map_or(0, |(_, shifts)| 2 * (shifts + timing.window - 2));
    let resting = vectors * reals * timing.precision.of_iteration().bytes();
    (timing.cost.bytes / timing.cost.passes + resting as f64) * case.columns as f64
}

fn raise(peak: &mut Peak, team: &Team) {
    let (Ok(backend), precision) = (Backend::select(peak.simd), peak.precision) else { return };
    for with_additions in [false, true] {
        for shape in 0..Arithmetic::SHAPES {
            let probe = Arithmetic { with_additions, shape };
            let gflops = rate(team, |_| match precision {
                Precision::Double => backend.run::<f64, _>(probe),
                _ => backend.run::<f32, _>(probe),
            });
            peak.gflops = peak.gflops.max(gflops);
            if !with_additions {
                peak.multiply_add = peak.multiply_add.max(gflops);
            }
        }
    }
}

/// The work that all parts of a job return, for each nanosecond that the whole job takes.
fn rate(team: &Team, job: impl Fn(usize) -> usize + Sync) -> f64 {
    let (work, start) = (AtomicUsize::new(0), Instant::now());
    team.run(&|part| {
        work.fetch_add(job(part), Relaxed);
    });
    work.into_inner() as f64 / start.elapsed().as_nanos() as f64
}
