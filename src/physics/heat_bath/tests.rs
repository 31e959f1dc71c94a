use num_complex::Complex64;

use super::*;
use crate::field::Layout;
use crate::lattice::{site_at, step};
use crate::simd::Backend;

/// Even, odd and mixed, with extents of 2 and ones whose halves are odd.
const SHAPES: [Dims; 4] = [[4, 2, 6, 4], [3, 3, 5, 3], [2, 6, 3, 4], [2, 2, 2, 2]];

fn engine() -> Engine {
    Engine::builder().threads(2).pinning(false).build().unwrap()
}

fn links(field: &GaugeField) -> Vec<Complex64> {
    let mut links = vec![Complex64::ZERO; 36 * field.volume()];
    field.store(&mut links, Layout::new()).unwrap();
    links
}

/// The plaquette, averaged over the sweeps after the first 30.
fn mean_plaquette(dims: Dims, beta: f64, measurements: usize) -> f64 {
    let mut sum = 0.0;
    let measure = |done, field: &GaugeField| {
        sum += if done > 30 { field.plaquette() } else { 0.0 };
        ControlFlow::Continue(())
    };
    HeatBath::new(beta)
        .sweeps(30 + measurements)
        .generate_watched(&engine(), dims, measure)
        .unwrap();
    sum / measurements as f64
}

#[test]
fn the_plaquette_at_beta_6_is_the_published_one() {
    let plaquette = mean_plaquette([8; 4], 6.0, 50);
    assert!((plaquette - 0.594).abs() < 0.002, "{plaquette}");
}

#[test]
fn strong_coupling_follows_its_series() {
    for (dims, beta) in [([4; 4], 0.0), ([4; 4], 1.0), ([5, 3, 4, 5], 1.0), ([4; 4], 2.0)] {
        let series = beta / 18.0 + beta * beta / 216.0 - 5.0 * f64::powi(beta, 4) / 93312.0;
        let plaquette = mean_plaquette(dims, beta, 200);
        assert!((plaquette - series).abs() < 0.0015, "β = {beta}: {plaquette}");
    }
}

#[test]
fn weak_coupling_shares_the_action_equally_among_the_modes() {
    for (dims, beta) in [([4; 4], 1e3), ([3, 5, 6, 3], 1e3), ([4; 4], 1e9)] {
        let action = beta * (1.0 - mean_plaquette(dims, beta, 100));
        assert!((action - 2.0).abs() < 0.025, "β = {beta}: {action}");
    }
}

#[test]
fn the_bits_depend_on_neither_threads_nor_back_end() {
    let heat_bath = HeatBath::new(5.7).sweeps(3).seed(7);
    for dims in SHAPES {
        let expected = links(&heat_bath.generate(&Engine::on(Backend::Scalar, 1), dims).unwrap());
        for (backend, threads) in Backend::under_test().into_iter().zip([3, 2].into_iter().cycle())
        {
            let field = heat_bath.generate(&Engine::on(backend, threads), dims).unwrap();
            assert!(links(&field) == expected, "{dims:?} on {backend:?}");
        }
        assert!(links(&heat_bath.clone().seed(8).generate(&engine(), dims).unwrap()) != expected);
    }
}

#[test]
fn overrelaxation_moves_every_link_and_keeps_the_action() {
    for dims in SHAPES {
        let field = HeatBath::new(5.0).sweeps(2).generate(&engine(), dims).unwrap();
        let (before, plaquette) = (links(&field), field.plaquette());
        let mut chain = Chain::new(field).unwrap();
        chain.pass(Move::Overrelaxation);
        assert!((chain.field.plaquette() - plaquette).abs() < 1e-14, "{dims:?}");
        assert!(links(&chain.field).iter().zip(&before).all(|(new, old)| new != old));
    }
}

#[test]
fn links_are_special_unitary_at_any_coupling() {
    for beta in [0.0, 1e-320, 6.0, f64::MAX] {
        let field = HeatBath::new(beta).sweeps(5).generate(&engine(), [4, 3, 2, 2]).unwrap();
        for u in links(&field).chunks(9) {
            for (i, j) in [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)] {
                let product: Complex64 = (0..3).map(|k| u[3 * i + k] * u[3 * j + k].conj()).sum();
                assert!((product - f64::from(i == j)).norm() < 2e-15, "β = {beta}");
            }
            let minor = |i: usize, j: usize| u[3 + i % 3] * u[6 + j % 3];
            let term = |k: usize| u[k] * (minor(k + 1, k + 2) - minor(k + 2, k + 1));
            assert!((term(0) + term(1) + term(2) - 1.0).norm() < 2e-15, "β = {beta}");
        }
    }
}

#[test]
fn neighbours_differ_in_colour() {
    for dims in (0..256).map(|choice| site_at([4; 4], choice).map(|i| i + 2)) {
        for site in (0..dims.iter().product()).map(|index| site_at(dims, index)) {
            for mu in 0..4 {
                assert_ne!(colour_of(dims, site), colour_of(dims, step(dims, site, mu, true)));
            }
        }
    }
}

#[test]
fn a_watcher_can_stop_the_chain() {
    let stop = |done, _: &GaugeField| {
        if done == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let stopped = HeatBath::new(6.0).generate_watched(&engine(), [2; 4], stop).unwrap();
    let short = HeatBath::new(6.0).sweeps(2).generate(&engine(), [2; 4]).unwrap();
    assert!(links(&stopped) == links(&short));
}

#[test]
fn a_coupling_without_a_weight_is_refused() {
    for beta in [-1.0, f64::NAN, f64::INFINITY] {
        let error = HeatBath::new(beta).generate(&engine(), [2; 4]).unwrap_err();
        assert!(error.to_string().contains("beta"));
    }
}
