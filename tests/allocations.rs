//! The memory of a solve, measured from real allocations.

use std::alloc::{GlobalAlloc, Layout as Block, System as SystemAllocator};
use std::cell::Cell;

use multishift::{
    Action, Complex64, Dirac, Engine, GaugeField, Layout, Method, Options, Precision, Precondition,
    Rational, Solver, System,
};

/// A fermion field here is 384 KiB, beside which the solver's lists hardly count.
const DIMS: [usize; 4] = [8, 8, 4, 8];
const VOLUME: usize = 2048;
const VECTOR: f64 = (12 * VOLUME * size_of::<Complex64>()) as f64;

#[derive(Clone, Copy, Debug, Default)]
struct Usage {
    allocations: usize,
    held: isize,
    peak: isize,
}

thread_local! {
    // Tests run side by side, so each counts for its own thread. That thread takes part in every
    // job of its team, so it would see an allocation in a job too.
    static USAGE: Cell<Usage> = const { Cell::new(Usage { allocations: 0, held: 0, peak: 0 }) };
}

struct Counting;

// SAFETY: every call goes to the system's allocator unchanged, and counting allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, block: Block) -> *mut u8 {
        let Usage { allocations, held, peak } = USAGE.get();
        let held = held + block.size() as isize;
        USAGE.set(Usage { allocations: allocations + 1, held, peak: peak.max(held) });
        // SAFETY: the caller's promises are passed on.
        unsafe { SystemAllocator.alloc(block) }
    }

    unsafe fn dealloc(&self, start: *mut u8, block: Block) {
        USAGE.set(Usage { held: USAGE.get().held - block.size() as isize, ..USAGE.get() });
        // SAFETY: as above.
        unsafe { SystemAllocator.dealloc(start, block) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn usage(work: impl FnOnce()) -> Usage {
    USAGE.set(Usage::default());
    work();
    USAGE.get()
}

/// Diagonal links of phases that differ with the seed.
fn gauge(seed: usize) -> GaugeField {
    let element = |index: usize| {
        let angle = 0.5 * ((index / 9 * (seed + 7)) as f64).sin();
        match index % 9 {
            0 | 4 => Complex64::cis(angle),
            8 => Complex64::cis(-2.0 * angle),
            _ => Complex64::ZERO,
        }
    };
    let links: Vec<_> = (0..36 * VOLUME).map(element).collect();
    let engine = Engine::builder().threads(2).pinning(false).build().unwrap();
    GaugeField::from_slice(&engine, DIMS, &links, Layout::new()).unwrap()
}

fn dirac(gauge: &GaugeField, system: System) -> Dirac {
    let mut dirac = Dirac::new(gauge, Action::clover(2.0, 1.0)).unwrap();
    dirac.set_system(system).unwrap();
    dirac
}

fn source(seed: usize) -> Vec<Complex64> {
    (0..12 * VOLUME).map(|index| Complex64::cis((index * index + seed * index) as f64)).collect()
}

fn shifts(count: usize) -> Vec<f64> {
    (0..count).map(|index| 0.1 * index as f64).collect()
}

fn system_for(method: Method) -> System {
    if matches!(method, Method::Cg | Method::Cr | Method::Minres) {
        System::Normal
    } else {
        System::Dirac
    }
}

/// Every way of solving, as a system and its options.
fn settings() -> Vec<(System, Options)> {
    let mut settings = Vec::new();
    for precision in [Precision::Double, Precision::Single, Precision::Mixed] {
        let tolerance = if precision == Precision::Single { 1e-4 } else { 1e-8 };
        let options = Options::new().precision(precision).tolerance(tolerance);
        settings.extend([System::Normal, System::SchurNormal].map(|s| (s, options.clone())));
        let preconditions =
            [Precondition::Linear, Precondition::Polynomial(3), Precondition::EvenOdd];
        settings.extend(preconditions.map(|p| (System::Dirac, options.clone().precondition(p))));
    }
    let plain = Options::new().precondition(Precondition::None).tolerance(1e-4);
    let plain = plain.precision(Precision::Double);
    settings.extend(Method::ALL.iter().map(|&m| (system_for(m), plain.clone().method(m))));
    settings
}

#[test]
fn further_shifts_cost_the_vectors_of_the_table() {
    use Method::*;

    let (gauge, source) = (gauge(0), source(0));
    for &method in Method::ALL {
        let vectors = |count: usize| {
            let options = Options::new().method(method).precondition(Precondition::None);
            let options = options.precision(Precision::Double);
            let mut solver = Solver::new(options.window(1).max_iterations(3));
            let (mut dirac, shifts) = (dirac(&gauge, system_for(method)), shifts(count));
            usage(|| _ = solver.solve(&mut dirac, &shifts, &source).unwrap()).peak as f64 / VECTOR
        };
        let alone = vectors(1);
        for n in [1, 2, 7] {
            let expected = match method {
                Mr => n,
                Cg | Cr | Bicg | BicgGamma5 | Bioresu | BioresuGamma5 => 2 * n,
                Bicgstab => 2 * n + 1,
                Qmr3 | Qmr3Gamma5 | Qmr2 | Qmr2Gamma5 | Minres => 3 * n,
                Tfqmr => 4 * n,
                _ => panic!("the table has no row for {method}"),
            };
            let further = vectors(1 + n) - alone;
            assert!((further - expected as f64).abs() < 0.2, "{method}: {further} for {n} shifts");
        }
    }
}

#[test]
fn the_memory_of_a_solve_is_known_before_it_starts() {
    let (gauge, source, shifts) = (gauge(0), source(0), shifts(5));
    for (system, options) in settings() {
        let (mut dirac, mut solver) =
            (dirac(&gauge, system), Solver::new(options.max_iterations(3)));
        let mut predicted = 0.0;
        let asking = usage(|| predicted = solver.memory(&mut dirac, &shifts).unwrap() as f64);
        assert!((asking.peak as f64) < 0.1 * VECTOR, "{system} {solver:?}: {asking:?}");

        let peak = usage(|| _ = solver.solve(&mut dirac, &shifts, &source).unwrap()).peak as f64;
        // Only the lists and the tables of neighbours are left out.
        let unforeseen = (peak - predicted) / VECTOR;
        assert!((0.0..0.3).contains(&unforeseen), "{system} {solver:?}: {unforeseen} vectors");
    }
}

#[test]
fn a_step_of_molecular_dynamics_allocates_nothing() {
    let (gauges, sources, shifts) = ([0, 1].map(gauge), [0, 1].map(source), shifts(3));
    let mut solution = source(2);
    for (system, options) in settings() {
        let (mut dirac, mut solver) = (dirac(&gauges[0], system), Solver::default());
        // The first step is as easy as can be: it fills no window, and needs no refinement.
        let [first, second] = [0, 1].map(|step| {
            solver.set_options(if step == 0 {
                options.clone().tolerance(0.9)
            } else {
                options.clone()
            });
            usage(|| {
                dirac.set_links(&gauges[step]).unwrap();
                let solutions = solver.solve(&mut dirac, &shifts, &sources[step]).unwrap();
                assert!(solutions.report().converged());
                solutions.write(1, &mut solution).unwrap();
                dirac.apply(&sources[step], &mut solution).unwrap();
            })
        });
        assert!(first.allocations > 0);
        assert_eq!(second.allocations, 0, "{system} {solver:?}");
    }
}

#[test]
fn a_second_solve_at_the_default_precision_allocates_nothing() {
    let (gauges, sources, shifts) = ([0, 1].map(gauge), [0, 1].map(source), shifts(3));
    for system in [System::Dirac, System::SchurNormal] {
        let (mut dirac, mut solver) = (dirac(&gauges[0], system), Solver::default());
        let [_, second] = [0, 1].map(|step| {
            usage(|| {
                dirac.set_links(&gauges[step]).unwrap();
                let solutions = solver.solve(&mut dirac, &shifts, &sources[step]).unwrap();
                assert!(solutions.report().converged());
            })
        });
        assert_eq!(second.allocations, 0, "{system}");
    }
}

#[test]
fn a_rational_function_stores_no_solutions_and_allocates_only_once() {
    let (gauge, sources) = (gauge(0), [0, 1].map(source));
    let mut result = source(2);
    let [few, many] = [3, 11].map(|terms| {
        let function = Rational::new(0.5, &vec![1.0; terms], &shifts(terms)).unwrap();
        let mut dirac = dirac(&gauge, System::SchurNormal);
        let mut solver = Solver::new(Options::new().precision(Precision::Double).window(4));
        let [first, second] = sources.each_ref().map(|source| {
            usage(|| {
                let report = solver.apply_rational(&mut dirac, &function, source, &mut result);
                assert!(report.unwrap().converged);
            })
        });
        assert_eq!(second.allocations, 0, "{terms} terms");
        first.peak as f64 / (VECTOR / 2.0)
    });
    // Each of the eight further terms has its search direction on the even sites, and no more.
    assert!((many - few - 8.0).abs() < 0.2, "{few} and {many} vectors");
}
