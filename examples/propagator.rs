//! A clover propagator for four masses at once, on a small quenched lattice.
//!
//!     cargo run --release --example propagator

use multishift::physics::{HeatBath, Pion, Source};
use multishift::{Action, Complex64, Dirac, Engine, Options, Solver};

const DIMS: [usize; 4] = [4, 4, 4, 8];
const MASSES: [f64; 4] = [-0.1, 0.0, 0.2, 0.5];
const CSW: f64 = 1.769;
const TOLERANCE: f64 = 1e-10;

fn main() -> multishift::Result<()> {
    let gauge = HeatBath::new(6.0).sweeps(20).generate(&Engine::new()?, DIMS)?;

    // The mass is a shift of D, so the operator is built without one.
    let mut dirac = Dirac::new(&gauge, Action::clover(0.0, CSW))?;
    let mut solver = Solver::new(Options::new().tolerance(TOLERANCE));

    // For the check: an operator of its own for each mass.
    let massive = MASSES.map(|mass| Dirac::new(&gauge, Action::clover(mass, CSW)));
    let mut massive = massive.into_iter().collect::<Result<Vec<_>, _>>()?;

    let point = Source::Point([0, 0, 0, 0]);
    let mut pions = vec![Pion::new(DIMS, point)?; MASSES.len()];
    let [mut source, mut solution, mut image] =
        [(); 3].map(|()| vec![Complex64::ZERO; dirac.field_len()]);
    for column in 0..12 {
        point.fill(DIMS, column, &mut source)?;
        let solutions = solver.solve(&mut dirac, &MASSES, &source)?;
        assert!(solutions.report().converged());
        for (index, pion) in pions.iter_mut().enumerate() {
            solutions.write(index, &mut solution)?;
            pion.add(&solution)?;

            massive[index].apply(&solution, &mut image)?;
            let squares = image.iter().zip(&source).map(|(a, b)| (a - b).norm_sqr());
            assert!(squares.sum::<f64>().sqrt() <= TOLERANCE);
        }
    }

    for (mass, pion) in MASSES.iter().zip(&pions) {
        let values: Vec<_> = pion.correlator().iter().map(|c| format!("{c:.3e}")).collect();
        println!("mass {mass:4}: C(t) = {}", values.join(" "));
    }
    Ok(())
}
