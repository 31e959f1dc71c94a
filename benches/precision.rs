//! Times `auto` beside every explicit choice of precision and preconditioner that could win, on one
//! column of each job, and prints a Markdown table.
//!
//!     cargo bench --bench precision -- [EXTENTS or GAUGE FILE] [ROUNDS] [PART OF A JOB'S NAME]
//!
//! The default is a quenched 12,12,12,24 field at β = 6, for which the masses are chosen, and two
//! rounds. A time is the least of its rounds, which take the choices in turn.

use std::error::Error;
use std::time::Instant;

use multishift::io::{ReadOptions, read_gauge};
use multishift::physics::{HeatBath, Source};
use multishift::{
    Action, Complex64, Dirac, Engine, GaugeField, Options, Precision, Precondition, Report, Solver,
    System,
};

const CSW: f64 = 1.769;
/// A choice that takes this many times as long as the best is timed only once.
const HOPELESS: f64 = 1.5;

struct Job {
    name: &'static str,
    action: Action,
    system: System,
    shifts: Vec<f64>,
    tolerance: f64,
}

fn jobs() -> Vec<Job> {
    let mass = |kappa: f64| 0.5 / kappa - 4.0;
    let masses = |kappas: &[f64]| kappas.iter().copied().map(mass).collect::<Vec<_>>();
    let poles = |count: u8| -> Vec<f64> {
        (0..count).map(|i| 1e-4 * 1e5_f64.powf(f64::from(i) / f64::from(count - 1))).collect()
    };
    let propagator = |name, action, shifts, tolerance| Job {
        name,
        action,
        system: System::Dirac,
        shifts,
        tolerance,
    };
    let rhmc = |name, action, system, count, tolerance| Job {
        name,
        action,
        system,
        shifts: poles(count),
        tolerance,
    };
    let (clover, sea) = (Action::clover(0.0, CSW), Action::clover(mass(0.132), CSW));
    let eight = masses(&[0.1342, 0.1338, 0.1333, 0.1324, 0.1310, 0.1290, 0.1260, 0.1200]);
    vec![
        propagator("clover, one light mass", clover, masses(&[0.1342]), 1e-10),
        propagator(
            "clover, four light masses",
            clover,
            masses(&[0.135, 0.1348, 0.1345, 0.1342]),
            1e-10,
        ),
        propagator("clover, eight masses", clover, eight.clone(), 1e-10),
        propagator("clover, eight masses, loose", clover, eight, 1e-6),
        propagator("clover, three heavy masses", clover, masses(&[0.12, 0.11, 0.09]), 1e-12),
        propagator("twisted clover, one mass", clover.twisted_mass(0.05), masses(&[0.134]), 1e-10),
        propagator(
            "Wilson, four masses",
            Action::wilson(0.0),
            masses(&[0.155, 0.153, 0.15, 0.14]),
            1e-10,
        ),
        propagator("staggered, one light mass", Action::staggered(0.0), vec![0.01], 1e-10),
        propagator("HISQ, three masses", Action::hisq(0.0, 0.0), vec![0.02, 0.1, 0.6], 1e-10),
        rhmc("clover schur-normal, 16 shifts", sea, System::SchurNormal, 16, 1e-10),
        rhmc(
            "asqtad normal, 12 shifts, loose",
            Action::asqtad(0.05, 0.88),
            System::Normal,
            12,
            1e-6,
        ),
    ]
}

struct Entry {
    precision: Precision,
    precondition: Precondition,
    seconds: f64,
    report: Report,
}

impl Job {
    /// `auto` comes first.
    fn entries(&self) -> Vec<Entry> {
        let preconditions: &[_] = match self.system {
            System::Dirac if self.shifts.len() == 1 => &[Precondition::EvenOdd],
            System::Dirac => &[Precondition::Linear, Precondition::EvenOdd],
            _ => &[Precondition::None],
        };
        let precisions = [Precision::Double, Precision::Mixed, Precision::Single];
        let precisions = &precisions[..if self.tolerance < 1e-6 { 2 } else { 3 }];
        let explicit = precisions.iter().flat_map(|&p| preconditions.iter().map(move |&q| (p, q)));
        let entry = |(precision, precondition)| Entry {
            precision,
            precondition,
            seconds: f64::INFINITY,
            report: Report::default(),
        };
        [(Precision::Auto, Precondition::Auto)].into_iter().chain(explicit).map(entry).collect()
    }

    fn time(&self, gauge: &GaugeField, rounds: usize) -> multishift::Result<Vec<Entry>> {
        let mut dirac = Dirac::new(gauge, self.action)?;
        dirac.set_system(self.system)?;
        let mut options = Options::new().tolerance(self.tolerance);
        let mut source = Source::Noise(0);
        if self.system == System::Dirac {
            // As the command `propagator` has it.
            options = options.slice_tolerance((1e3 * self.tolerance).max(1e-7));
            source = Source::Point([0; 4]);
        }
        let mut b = vec![Complex64::ZERO; dirac.field_len()];
        source.fill(gauge.dims(), 0, &mut b)?;

        let (mut entries, mut solver) = (self.entries(), Solver::default());
        let of = |e: &Entry| options.clone().precision(e.precision).precondition(e.precondition);
        // Short solves get the memory, which a program's later columns find ready.
        for entry in &entries {
            solver.set_options(of(entry).max_iterations(1));
            solver.solve(&mut dirac, &self.shifts, &b)?;
        }
        for round in 0..rounds {
            let best = entries.iter().map(|entry| entry.seconds).fold(f64::INFINITY, f64::min);
            for entry in &mut entries {
                let matters = entry.precision == Precision::Auto || entry.seconds < HOPELESS * best;
                if round == 0 || matters {
                    solver.set_options(of(entry));
                    let start = Instant::now();
                    let solutions = solver.solve(&mut dirac, &self.shifts, &b)?;
                    if solutions.report().converged() {
                        entry.seconds = entry.seconds.min(start.elapsed().as_secs_f64());
                    }
                    entry.report.clone_from(solutions.report());
                }
            }
        }
        Ok(entries)
    }
}

fn row(job: &Job, entries: &[Entry]) -> String {
    let (auto, explicit) = (&entries[0], &entries[1..]);
    let best = explicit.iter().map(|entry| entry.seconds).fold(f64::INFINITY, f64::min);
    let seconds = |entry: &Entry| match entry.seconds {
        f64::INFINITY => "missed".into(),
        seconds => format!("{seconds:.2}"),
    };
    let others =
        explicit.iter().map(|e| format!("{} {} {}", e.precondition, e.precision, seconds(e)));
    format!(
        "| {} | {:e} | {}, {:.0}% in single | {} | {} | {:.2} |",
        job.name,
        job.tolerance,
        auto.report.precondition,
        100.0 * auto.report.single_applications / auto.report.operator_applications,
        seconds(auto),
        others.collect::<Vec<_>>().join(", "),
        auto.seconds / best
    )
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1).filter(|argument| argument != "--bench");
    let field = arguments.next().unwrap_or("12,12,12,24".into());
    let rounds = arguments.next().map_or(Ok(2), |rounds| rounds.parse::<usize>())?.max(1);
    let filter = arguments.next().unwrap_or_default();

    let engine = Engine::new()?;
    let extents: Result<Vec<usize>, _> = field.split([',', 'x']).map(str::parse).collect();
    let gauge = match extents.ok().and_then(|extents| extents.try_into().ok()) {
        Some(dims) => HeatBath::new(6.0).sweeps(40).seed(1).generate(&engine, dims)?,
        None => read_gauge(&engine, &field, &ReadOptions::new())?.0,
    };
    println!("{:?}, {}, {} threads\n", gauge.dims(), engine.simd(), engine.threads());
    println!(
        "| job | tolerance | `auto` takes | seconds | explicit choices, seconds | `auto` over the best |"
    );
    println!("| --- | --- | --- | --- | --- | --- |");
    for job in jobs().iter().filter(|job| job.name.contains(&filter)) {
        println!("{}", row(job, &job.time(&gauge, rounds)?));
    }
    Ok(())
}
