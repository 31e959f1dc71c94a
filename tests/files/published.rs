//! Pion correlators that Chroma and Bridge++ publish in their test suites, from their own files.

use multishift::io::{ReadOptions, read_gauge};
use multishift::{Action, Complex64, Dirac, Options, Solver};
use serde_json::Value;

use crate::harness::{Dims, engine, shared};

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

/// A source's value on each site.
fn profile(source: &Value, dims: Dims) -> Vec<f64> {
    let [lx, ly, lz, lt] = dims;
    let sites =
        (0..lx * ly * lz * lt).map(|n| [n % lx, n / lx % ly, n / lx / ly % lz, n / lx / ly / lz]);
    match source["kind"].as_str().unwrap() {
        "point" => {
            sites.map(|site| f64::from(source["position"] == serde_json::json!(site))).collect()
        }
        "wall" => sites.map(|site| f64::from(source["time"] == site[3])).collect(),
        "gaussian" => {
            let slope = source["slope"].as_f64().unwrap();
            let along = |x: usize, len: usize| {
                let images =
                    (1 - len as i32..len as i32).filter(|n| n.rem_euclid(len as i32) == x as i32);
                images.map(|n| (-slope * f64::from(n * n)).exp()).sum::<f64>()
            };
            let at =
                |[x, y, z, t]: Dims| f64::from(t == 0) * along(x, lx) * along(y, ly) * along(z, lz);
            let values: Vec<_> = sites.map(at).collect();
            let norm = values.iter().map(|f| f * f).sum::<f64>().sqrt();
            values.iter().map(|f| f / norm).collect()
        }
        other => panic!("unknown source {other}"),
    }
}

fn pion(case: &Value) -> Vec<f64> {
    let path = shared(case["gauge"].as_str().unwrap()).unwrap();
    let (gauge, _) = read_gauge(&engine(), path, &ReadOptions::new()).unwrap();
    let mass = 0.5 / case["kappa"].as_f64().unwrap() - 4.0;
    let action = match case["action"].as_str().unwrap() {
        "wilson" => Action::wilson(mass),
        _ => Action::clover(mass, case["csw"].as_f64().unwrap()),
    };
    let boundary = numbers(&case["boundary"]).try_into().unwrap();
    let mut dirac = Dirac::new(&gauge, action.boundary(boundary)).unwrap();
    let mut solver = Solver::new(Options::new().tolerance(1e-14));

    let profile = profile(&case["source"], gauge.dims());
    let mut pion = vec![0.0; gauge.dims()[3]];
    for column in 0..12 {
        let mut source = vec![Complex64::ZERO; dirac.field_len()];
        source.chunks_mut(12).zip(&profile).for_each(|(site, &f)| site[column] = f.into());
        let solutions = solver.solve(&mut dirac, &[0.0], &source).unwrap();
        assert!(solutions.report().converged());
        let solution = solutions.to_vec(0).unwrap();
        let slices = solution.chunks(solution.len() / pion.len());
        for (sum, slice) in pion.iter_mut().zip(slices) {
            *sum += slice.iter().map(|z| z.norm_sqr()).sum::<f64>();
        }
    }
    pion
}

#[test]
fn every_published_correlator_is_reproduced() {
    let Some(path) = shared("published.json") else { return };
    let cases: Vec<Value> = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    assert!(cases.len() >= 6);
    for case in cases {
        let [factor, tolerance] =
            ["factor", "relative_tolerance"].map(|key| case[key].as_f64().unwrap());
        let pion = pion(&case);
        for (t, published) in numbers(&case["times"]).into_iter().zip(numbers(&case["values"])) {
            let ours = factor * pion[t as usize];
            let name = &case["name"];
            assert!(
                (ours / published - 1.0).abs() <= tolerance,
                "{name} at {t}: {ours}, {published}"
            );
        }
    }
}
