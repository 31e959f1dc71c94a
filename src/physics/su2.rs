//! Draws SU(2) matrices x = x₀ + i x·σ with the weight exp(α x₀) in the Haar measure.
//!
//! The logarithms are `libm`'s, whose bits, unlike the system's, are the same on every platform.

use rand::RngExt;

use super::random::Generator;

/// Above this α the method of Kennedy and Pendleton accepts more often than that of Creutz.
const STEEP: f64 = 1.7;

/// The four real components, for α ≥ 0.
pub(super) fn draw(alpha: f64, random: &mut Generator) -> [f64; 4] {
    // δ = 1 - x₀ has the density √(δ (2 - δ)) exp(-α δ), and keeps its digits when α is large.
    let delta =
        if alpha > STEEP { kennedy_pendleton(alpha, random) } else { creutz(alpha, random) };
    let length = (delta * (2.0 - delta)).sqrt();
    // Marsaglia's map from the disc to the sphere.
    let (u, v, square) = in_disc(random);
    let across = 2.0 * (1.0 - square).sqrt() * length;
    [1.0 - delta, u * across, v * across, (1.0 - 2.0 * square) * length]
}

/// Proposes from √δ exp(-α δ), as the sum of an exponential and a squared normal variate.
fn kennedy_pendleton(alpha: f64, random: &mut Generator) -> f64 {
    loop {
        let (u, _, square) = in_disc(random);
        let exponential = -libm::log(1.0 - random.random::<f64>());
        let delta = (exponential - libm::log(square) * u * u / square) / alpha;
        if squared(random.random()) < 1.0 - 0.5 * delta {
            return delta;
        }
    }
}

/// Proposes from exp(-α δ) on [0, 2].
fn creutz(alpha: f64, random: &mut Generator) -> f64 {
    let range = libm::expm1(-2.0 * alpha);
    loop {
        let r: f64 = random.random();
        let delta = if alpha < f64::EPSILON { 2.0 * r } else { -libm::log1p(r * range) / alpha };
        if squared(random.random()) < delta * (2.0 - delta) {
            return delta;
        }
    }
}

/// A uniform point of the unit disc, other than its centre, and its squared radius.
fn in_disc(random: &mut Generator) -> (f64, f64, f64) {
    loop {
        let [u, v] = [(); 2].map(|()| 2.0 * random.random::<f64>() - 1.0);
        let square = u * u + v * v;
        if 0.0 < square && square < 1.0 {
            return (u, v, square);
        }
    }
}

fn squared(x: f64) -> f64 {
    x * x
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use rand::SeedableRng;

    use super::*;

    /// ⟨x₀ⁿ⟩ by quadrature over the angle x₀ = cos θ.
    fn moment(alpha: f64, n: i32) -> f64 {
        let angles = (0..2000).map(|i| (f64::from(i) + 0.5) * PI / 2000.0);
        let weight = |theta: f64| squared(theta.sin()) * (alpha * (theta.cos() - 1.0)).exp();
        angles.clone().map(|theta| weight(theta) * theta.cos().powi(n)).sum::<f64>()
            / angles.map(weight).sum::<f64>()
    }

    #[test]
    fn moments_are_those_of_the_weight_on_both_sides_of_the_switch() {
        const DRAWS: usize = 200_000;
        let mut random = Generator::seed_from_u64(1);
        for alpha in [0.0, 1e-300, 0.3, STEEP, 1.71, 5.0, 20.0, 300.0] {
            let draws: Vec<_> = (0..DRAWS).map(|_| draw(alpha, &mut random)).collect();
            let agrees = |f: &dyn Fn(&[f64; 4]) -> f64, expected: f64| {
                let mean = draws.iter().map(f).sum::<f64>() / DRAWS as f64;
                let error = draws.iter().map(|x| squared(f(x) - mean)).sum::<f64>().sqrt();
                assert!((mean - expected).abs() < 4.5 * error / DRAWS as f64, "α = {alpha}");
            };
            agrees(&|x| x[0], moment(alpha, 1));
            agrees(&|x| x[0] * x[0], moment(alpha, 2));
            for k in 1..4 {
                agrees(&|x| x[k], 0.0);
                agrees(&|x| x[k] * x[k], (1.0 - moment(alpha, 2)) / 3.0);
            }
            assert!(draws.iter().all(|x| (x.map(squared).iter().sum::<f64>() - 1.0).abs() < 1e-14));
        }
    }

    #[test]
    fn an_infinite_weight_gives_the_identity() {
        assert_eq!(draw(f64::INFINITY, &mut Generator::seed_from_u64(1)), [1.0, 0.0, 0.0, 0.0]);
    }
}
