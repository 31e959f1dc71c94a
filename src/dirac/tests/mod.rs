//! The operators and their solves, against a plain reference.

mod columns;
mod kernels;
mod paths;
mod precision;
mod ranks;
mod ranks_solver;
mod reference;
mod solves;
mod systems;
mod trust;

use num_complex::Complex64 as C;

use self::reference::Reference;
use crate::dirac::{Dirac, System};
use crate::solver::{Options, Report, Solver};
use crate::team::Engine;
use crate::testing::distance;

/// A system on some links, with both the real operator and the reference.
struct Case {
    reference: Reference,
    system: System,
    dirac: Dirac,
}

impl Case {
    fn new(engine: &Engine, reference: Reference, system: System) -> Self {
        let mut dirac = Dirac::new(&reference.gauge(engine), reference.action).unwrap();
        dirac.set_system(system).unwrap();
        Self { reference, system, dirac }
    }

    /// The residual of x, by the reference alone.
    fn residual(&self, sigma: C, x: &[C], b: &[C]) -> f64 {
        let (r, parity) = (&self.reference, self.dirac.traits.parity.map(|parity| parity.index()));
        let (ax, b) = (
            r.system(self.system, parity.unwrap_or(0), x),
            parity.map_or(b.to_vec(), |parity| r.on_parity(parity, b)),
        );
        distance(&ax.iter().zip(x).map(|(ax, x)| ax + sigma * x).collect::<Vec<_>>(), &b)
    }

    /// Solves, and holds every word of the report against the reference.
    #[track_caller]
    fn solve(
        &mut self,
        options: Options,
        shifts: &[impl Into<C> + Copy],
        b: &[C],
    ) -> (Report, Vec<Vec<C>>) {
        let mut solver = Solver::new(options);
        let solutions = solver.solve(&mut self.dirac, shifts, b).unwrap();
        let x: Vec<_> = (0..shifts.len()).map(|i| solutions.to_vec(i).unwrap()).collect();
        let report = solutions.report().clone();
        for ((shift, x), &asked) in report.shifts.iter().zip(&x).zip(shifts) {
            let residual = self.residual(shift.shift, x, b);
            let rounding = 1e-4 * residual + 1e-13;
            assert!(
                (shift.true_residual - residual).abs() < rounding,
                "{residual:e} in {report:?}"
            );
            assert_eq!(shift.converged, shift.true_residual <= shift.tolerance);
            assert_eq!(shift.shift, asked.into());
        }
        (report, x)
    }

    #[track_caller]
    fn converge(
        &mut self,
        options: Options,
        shifts: &[impl Into<C> + Copy],
        b: &[C],
    ) -> (Report, Vec<Vec<C>>) {
        let (report, x) = self.solve(options, shifts, b);
        assert!(report.converged(), "{:?} {report:#?}", self.dirac);
        (report, x)
    }

    fn point(&self, element: usize) -> Vec<C> {
        (0..self.reference.len()).map(|i| f64::from(i == element).into()).collect()
    }
}
