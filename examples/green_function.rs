//! No lattice QCD here: the Green's function (H - z)⁻¹ of an electron on a ring of atoms, at many
//! complex energies z from one Krylov space. H is a function of ours, and each -z is a shift.
//!
//!     cargo run --release --example green_function

use std::f64::consts::{PI, TAU};

use multishift::{Complex64, CustomOperator, Engine, Options, Solver};

const ATOMS: usize = 2000;
const BROADENING: f64 = 0.05;

fn main() -> multishift::Result<()> {
    // H is Hermitian, so it does not matter whether H or H† is asked for.
    let mut hamiltonian = CustomOperator::new(&Engine::new()?, ATOMS, |_, x, y| {
        for atom in 0..ATOMS {
            y[atom] = -(x[(atom + 1) % ATOMS] + x[(atom + ATOMS - 1) % ATOMS]);
        }
    })?
    .hermitian();

    let energies: Vec<_> =
        (-5..=5).map(|step| Complex64::new(0.5 * f64::from(step), BROADENING)).collect();
    let shifts: Vec<_> = energies.iter().map(|z| -z).collect();
    let mut source = vec![Complex64::ZERO; ATOMS];
    source[0] = Complex64::ONE;

    let mut solver = Solver::new(Options::new().tolerance(1e-10));
    let solutions = solver.solve(&mut hamiltonian, &shifts, &source)?;
    let report = solutions.report();
    assert!(report.converged());
    println!("{} took {} iterations", report.method, report.iterations);

    println!("energy  density of states  error");
    for (index, z) in energies.iter().enumerate() {
        // The eigenvectors are plane waves, with the energies -2 cos k.
        let levels = (0..ATOMS).map(|n| -2.0 * (TAU * n as f64 / ATOMS as f64).cos());
        let exact = levels.map(|level| (level - z).inv()).sum::<Complex64>() / ATOMS as f64;
        let green = solutions.to_vec(index)?[0];
        let error = (green - exact).norm();
        println!("{:6.1}  {:17.6}  {error:.0e}", z.re, green.im / PI);
        assert!(error <= 1e-10 / BROADENING);
    }
    Ok(())
}
