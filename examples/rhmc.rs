//! The step of rational hybrid Monte Carlo: (D̂†D̂)^(-1/2) on a pseudofermion, by Zolotarev's
//! approximation. Applied twice, it must agree with one inversion.
//!
//!     cargo run --release --example rhmc

use multishift::physics::{HeatBath, Source};
use multishift::{Action, Complex64, Dirac, Engine, Options, Rational, Solver, System};

const DIMS: [usize; 4] = [4, 4, 4, 8];
const MASS: f64 = 0.05;

fn main() -> multishift::Result<()> {
    let gauge = HeatBath::new(6.0).sweeps(20).generate(&Engine::new()?, DIMS)?;
    let mut dirac = Dirac::new(&gauge, Action::wilson(MASS))?;
    dirac.set_system(System::SchurNormal)?;

    // D̂ = M - H²/4M with ‖H‖ ≤ 8, which bounds its singular values for a positive mass. A real
    // simulation measures them.
    let m = 4.0 + MASS;
    let (low, high) = ((m - 16.0 / m).powi(2), (m + 16.0 / m).powi(2));
    let inverse_sqrt = Rational::inverse_sqrt_within(low, high, 1e-11)?;
    println!(
        "{} terms approximate 1/√x on [{low:.4}, {high:.1}] to {:.1e}",
        inverse_sqrt.shifts().len(),
        inverse_sqrt.error_bound().unwrap_or(f64::NAN)
    );

    let [mut phi, mut once, mut twice] = [(); 3].map(|()| vec![Complex64::ZERO; dirac.field_len()]);
    Source::Noise(1).fill(DIMS, 0, &mut phi)?;
    let mut solver = Solver::new(Options::new().tolerance(1e-11));
    let first = solver.apply_rational(&mut dirac, &inverse_sqrt, &phi, &mut once)?;
    let second = solver.apply_rational(&mut dirac, &inverse_sqrt, &once, &mut twice)?;
    assert!(first.converged && second.converged);
    println!("applied twice in {} and {} iterations", first.iterations, second.iterations);

    let solutions = solver.solve(&mut dirac, &[0.0], &phi)?;
    assert!(solutions.report().converged());
    let inverse = solutions.to_vec(0)?;
    let difference: f64 = twice.iter().zip(&inverse).map(|(a, b)| (a - b).norm_sqr()).sum();
    let error = (difference / inverse.iter().map(Complex64::norm_sqr).sum::<f64>()).sqrt();
    println!("relative difference from one inversion: {error:.1e}");
    assert!(error < 1e-9);
    Ok(())
}
