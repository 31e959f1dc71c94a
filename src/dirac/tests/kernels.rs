//! The kernels, through one checker for every back end, lane width, precision and link storage.

use std::f64::consts::PI;

use num_complex::Complex64 as C;

use super::reference::{Colour, GAMMA, Reference, adjoint, product, random_su3};
use crate::dirac::stencil::Packing;
use crate::dirac::{Action, Dirac, System};
use crate::field::{Array, ArrayMut};
use crate::lattice::{Dims, Parity, index_of, site_at, step};
use crate::simd::{Backend, Float};
use crate::solver::{Application, Apply, Form, Problem, Sweep};
use crate::team::Engine;
use crate::testing::{Random, distance, dot};

const BOUNDARY: [f64; 4] = [0.7, 0.0, 1.0, -1.0];

fn actions() -> [Action; 7] {
    let twist = [0.3, 0.0, -0.6, 0.25];
    [
        Action::wilson(0.1),
        Action::clover(-0.2, 1.3),
        Action::staggered(0.3),
        Action::wilson(0.1).twisted_mass(-0.4).twist(twist),
        Action::clover(-0.2, 1.3).twisted_mass(0.3),
        Action::asqtad(0.3, 0.9),
        Action::hisq(0.3, -0.2).twist(twist),
    ]
    .map(|a| a.boundary(BOUNDARY))
}

/// One kernel on one back end.
struct Subject {
    engine: Engine,
    float: Float,
}

impl Subject {
    fn apply(&self, reference: &Reference, system: System, adjoint: bool, x: &[C]) -> Vec<C> {
        let mut dirac = Dirac::new(&reference.gauge(&self.engine), reference.action).unwrap();
        dirac.set_system(system).unwrap();
        self.apply_on(&mut dirac, adjoint, x)
    }

    fn apply_on(&self, dirac: &mut Dirac, adjoint: bool, x: &[C]) -> Vec<C> {
        let (mut y, float, form) = (vec![C::new(f64::NAN, 0.0); x.len()], self.float, Form::PLAIN);
        let job = |dirac: &mut Dirac, application: Application| {
            let Application { input, output, .. } = application;
            dirac.port().import(Array::Double(x), output);
            dirac.convert(form, (output, Float::F64), 1.0, (input, float));
            let apply = if adjoint { Apply::Adjoint } else { Apply::Operator };
            dirac.run(&[Sweep { application: &Application { apply, ..application }, steps: None }]);
            dirac.convert(form, (output, float), 1.0, (input, Float::F64));
            dirac.port().export(input, 1.0, ArrayMut::Double(&mut y));
        };
        dirac.with_ends(form, float, job).unwrap();
        y
    }

    /// The projection of a HISQ link magnifies rounding by that link's condition number.
    fn tolerance(&self, action: &Action) -> f64 {
        match self.float {
            Float::F32 => 1e-6,
            Float::F64 if action.name() == "HISQ" => 2e-14,
            Float::F64 => 2e-15,
        }
    }

    #[track_caller]
    fn assert_close(&self, found: &[C], expected: &[C], reference: &Reference) {
        let (error, Reference { dims, action, .. }) = (distance(found, expected), reference);
        let backend = self.engine.backend();
        assert!(
            error < self.tolerance(action),
            "{error:e} on {backend:?}, {:?}, {dims:?}, {action:?}",
            self.float
        );
    }
}

fn subjects() -> Vec<Subject> {
    let engines = Backend::under_test().into_iter().map(|backend| Engine::on(backend, 3));
    engines
        .flat_map(|engine| {
            [Float::F64, Float::F32].map(|float| Subject { engine: engine.clone(), float })
        })
        .collect()
}

/// Calls `check` for each action, with links that two rows hold and with links that they do not.
fn for_each_operator(extents: &[Dims], mut check: impl FnMut(&Reference, &mut Random)) {
    let random = &mut Random::new(1);
    for (&dims, action) in extents.iter().flat_map(|dims| actions().map(|action| (dims, action))) {
        let unitary = Reference::random(dims, action, 3.0, random);
        check(&unitary, random);
        check(&unitary.smudged(random), random);
    }
}

#[test]
fn the_expected_back_end_is_under_test() {
    let widest = Engine::new().unwrap().simd();
    assert!(subjects().iter().any(|subject| subject.engine.simd() == widest));
    if let Ok(expected) = std::env::var("RUST_TEST_EXPECT_SIMD") {
        assert_eq!(widest.to_string(), expected);
    }
}

#[test]
fn two_rows_are_stored_only_where_they_lose_nothing() {
    let widest = Backend::under_test().into_iter().max_by_key(|backend| backend.width::<f64>());
    let (engine, random) = (Engine::on(widest.unwrap(), 1), &mut Random::new(2));
    let mut reference = Reference::random([4; 4], actions()[0], 1.0, random);
    let two_row = |r: &Reference| {
        Dirac::new(&r.gauge(&engine), r.action).unwrap().double.packings[0]
            == Some(Packing::TwoRows)
    };
    assert!(two_row(&reference));
    reference.links[37][2][2][1].im += 1e-14;
    assert!(!two_row(&reference));
}

#[test]
fn the_kernel_matches_the_reference() {
    let subjects = subjects();
    let extents =
        [[2, 2, 2, 2], [4, 4, 4, 4], [6, 2, 4, 6], [3, 2, 5, 4], [3, 3, 3, 3], [8, 4, 2, 10]];
    for_each_operator(&extents, |reference, random| {
        let x = random.vector(reference.len());
        for adjoint in [false, true] {
            let expected = reference.apply(adjoint, &x);
            for subject in &subjects {
                subject.assert_close(
                    &subject.apply(reference, System::Dirac, adjoint, &x),
                    &expected,
                    reference,
                );
            }
        }
    });
}

#[test]
fn every_system_matches_the_reference_on_either_parity() {
    let subjects = subjects();
    for_each_operator(&[[4, 4, 4, 8], [2, 6, 2, 2]], |reference, random| {
        let x = random.vector(reference.len());
        let mut cases = vec![(System::Normal, None), (System::Hermitian, None)];
        for parity in [Parity::Even, Parity::Odd] {
            cases.push((System::SchurNormal, Some(parity)));
            cases.extend(reference.is_staggered().then_some((System::Normal, Some(parity))));
        }
        let expected: Vec<_> = (cases.iter())
            .map(|&(system, parity)| match parity.map(Parity::index) {
                Some(parity) => reference.system(system, parity, &reference.on_parity(parity, &x)),
                None => reference.system(system, 0, &x),
            })
            .collect();
        let adjoint = reference.apply(true, &reference.gamma5(&x));
        for subject in &subjects {
            let mut dirac =
                Dirac::new(&reference.gauge(&subject.engine), reference.action).unwrap();
            for (&(system, parity), expected) in cases.iter().zip(&expected) {
                match parity {
                    Some(parity) => dirac.set_system_on(system, parity).unwrap(),
                    None => dirac.set_system(system).unwrap(),
                }
                subject.assert_close(&subject.apply_on(&mut dirac, false, &x), expected, reference);
            }
            dirac.set_system(System::Hermitian).unwrap();
            subject.assert_close(&subject.apply_on(&mut dirac, true, &x), &adjoint, reference);
        }
    });
}

#[test]
fn a_staggered_plane_wave_sees_the_improved_dispersion() {
    let (mass, theta, random) = (0.3, [0.4, 0.0, -0.2, 0.1], &mut Random::new(4));
    let actions = [
        (Action::staggered(mass), 0.0),
        (Action::asqtad(mass, 1.0), 1.0),
        (Action::hisq(mass, -0.2), 0.8),
    ];
    for (dims, (action, naik)) in
        [[2, 4, 2, 6], [8, 2, 4, 4]].into_iter().flat_map(|d| actions.map(|a| (d, a)))
    {
        let free = Reference::random(dims, action.twist(theta), 0.0, random);
        let p: [f64; 4] =
            std::array::from_fn(|mu| PI * ([2.0, 2.0, 0.0, 1.0][mu] + theta[mu]) / dims[mu] as f64);
        // The operator has the twist on the edge, so this wave is an eigenvector as it stands.
        let phase = |site| (0..4).map(|mu| p[mu] * site_at(dims, site)[mu] as f64).sum::<f64>();
        let wave: Vec<C> =
            (0..free.len()).map(|i| C::cis(phase(i / 3)) * (1 + i % 3) as f64).collect();
        let sine = |p: &f64| p.sin() * (1.0 + naik / 6.0 * p.sin().powi(2));
        let eigenvalue = mass * mass + p.iter().map(|p| sine(p).powi(2)).sum::<f64>();
        let expected: Vec<C> = wave.iter().map(|z| eigenvalue * z).collect();
        for subject in subjects() {
            subject.assert_close(
                &subject.apply(&free, System::Normal, false, &wave),
                &expected,
                &free,
            );
        }
    }
}

#[test]
fn a_plane_wave_on_the_free_field_sees_the_lattice_dispersion() {
    let (dims, mass, random) = ([4, 6, 4, 4], 0.3, &mut Random::new(3));
    let free = Reference::random(dims, Action::clover(mass, 1.5).twisted_mass(0.2), 0.0, random);
    let p: [f64; 4] = std::array::from_fn(|mu| PI * [2.0, 4.0, 6.0, 1.0][mu] / dims[mu] as f64);
    let u = random.vector(12);
    let wilson_mass = mass + p.iter().map(|p| 1.0 - p.cos()).sum::<f64>();
    let slash = |i: usize, n: usize| {
        C::I * p[n / 4].sin() * GAMMA[n / 4][i / 3][n % 4] * u[n % 4 * 3 + i % 3]
    };
    let du: Vec<C> = (0..12)
        .map(|i| {
            C::new(wilson_mass, 0.2 * free.sign(i)) * u[i] + (0..16).map(|n| slash(i, n)).sum::<C>()
        })
        .collect();
    let wave = |u: &[C]| -> Vec<C> {
        let phase = |site| (0..4).map(|mu| p[mu] * site_at(dims, site)[mu] as f64).sum();
        (0..free.len()).map(|i| C::cis(phase(i / 12)) * u[i % 12]).collect()
    };
    for subject in subjects() {
        subject.assert_close(
            &subject.apply(&free, System::Dirac, false, &wave(&u)),
            &wave(&du),
            &free,
        );
    }
}

#[test]
fn the_operator_is_gauge_covariant() {
    let (dims, subjects) = ([4, 4, 4, 4], subjects());
    for_each_operator(&[dims], |reference, random| {
        let g: Vec<Colour> = reference.links.iter().map(|_| random_su3(random, 5.0)).collect();
        let mut rotated = reference.clone();
        for (here, links) in rotated.links.iter_mut().enumerate() {
            for (mu, link) in links.iter_mut().enumerate() {
                let there = index_of(dims, step(dims, site_at(dims, here), mu, true));
                *link = product(product(g[here], *link), adjoint(g[there]));
            }
        }
        let rotate = |x: &[C]| -> Vec<C> {
            let row = |i: usize| g[i / reference.action.components()][i % 3];
            (0..x.len()).map(|i| (0..3).map(|b| row(i)[b] * x[i - i % 3 + b]).sum()).collect()
        };
        let x = random.vector(reference.len());
        for subject in &subjects {
            let expected = rotate(&subject.apply(reference, System::Dirac, false, &x));
            subject.assert_close(
                &subject.apply(&rotated, System::Dirac, false, &rotate(&x)),
                &expected,
                reference,
            );
        }
    });
}

#[test]
fn the_operator_is_gamma5_hermitian() {
    let subjects = subjects();
    for_each_operator(&[[4, 4, 4, 4]], |reference, random| {
        if reference.action.twisted_mass != 0.0 {
            return;
        }
        let gamma5 = |x: &[C]| reference.gamma5(x);
        let (x, y) = (random.vector(reference.len()), random.vector(reference.len()));
        for subject in &subjects {
            let [dx, dy] =
                [&x, &y].map(|v| gamma5(&subject.apply(reference, System::Dirac, false, v)));
            let error =
                (dot(&y, &dx) - dot(&dy, &x)).norm() / (dot(&y, &y) * dot(&dx, &dx)).norm().sqrt();
            assert!(error < subject.tolerance(&reference.action), "{error:e}");
            subject.assert_close(
                &subject.apply(reference, System::Dirac, true, &gamma5(&x)),
                &dx,
                reference,
            );
        }
    });
}
