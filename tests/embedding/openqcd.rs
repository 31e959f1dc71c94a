//! Twisted masses against a run of openQCD 2.4.2, on periodic 4×8×4×6 sites in one thread's block.
//!
//! Its link and spinor arrays were filled as by `sequence`, with m0 = 0.1, csw = 1.3 and μ = 0.25.
//! Each recorded number is the inner product of a third such array with a result.

use multishift::{Action, Complex64, Dirac, GaugeField, Layout, Parity, SiteOrder, System};

use crate::support::{applied, engine};

fn sequence(len: usize, mut state: u64, scale: f64) -> Vec<Complex64> {
    let mut part = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        scale * ((state >> 40) as f64 / f64::from(1 << 23) - 1.0)
    };
    (0..len).map(|_| Complex64::new(part(), part())).collect()
}

#[test]
fn its_twisted_mass_and_its_gamma5_have_the_opposite_sign() {
    let (dims, volume) = ([4, 8, 4, 6], 768);
    let layout = Layout::openqcd().sites(SiteOrder::OpenQcdThreads(dims));
    let links = sequence(36 * volume, 1, 0.5);
    let gauge = GaugeField::from_slice(&engine(1), dims, &links, layout).unwrap();
    let (x, w) = (sequence(12 * volume, 2, 1.0), sequence(12 * volume, 3, 1.0));

    let clover = Action::clover(0.1, 1.3);
    let everywhere = clover.twisted_mass(-0.25);
    let even = everywhere.twisted_sites(Parity::Even);
    for (action, system, sign, re, im) in [
        // Dw_dble(μ) with eoflg = 0, and with eoflg = 1.
        (everywhere, System::Dirac, 1.0, 89.60930268765766, -283.8435184900485),
        (even, System::Dirac, 1.0, 104.9890769028844, -285.0315618378714),
        // γ5 Dwhat_dble(-μ) γ5 Dwhat_dble(μ).
        (even, System::SchurNormal, 1.0, 419.2380102416973, -1117.268448607037),
        // γ5 Dw_dble(0).
        (clover, System::Hermitian, -1.0, -95.42417240099861, 303.6985289556671),
    ] {
        let mut dirac = Dirac::new(&gauge, action).unwrap();
        dirac.set_layout(layout).and(dirac.set_system(system)).unwrap();
        let ours: Complex64 =
            w.iter().zip(applied(&mut dirac, &x)).map(|(w, y)| w.conj() * y).sum();
        assert!((sign * ours - Complex64::new(re, im)).norm() < 1e-10, "{ours} for {dirac:?}");
    }
}
