//! Every method, preconditioner and precision on the lattice.

use num_complex::Complex64 as C;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::Case;
use super::reference::Reference;
use crate::dirac::{Action, System};
use crate::error::ErrorKind;
use crate::lattice::Dims;
use crate::simd::Backend;
use crate::solver::{Method, Options, Precision, Precondition, Solver, Symmetry};
use crate::team::Engine;
use crate::testing::{Random, distance};

const ACTIONS: [fn() -> Action; 5] = [
    || Action::wilson(0.1),
    || Action::clover(0.2, 1.2),
    || Action::staggered(0.4),
    || Action::hisq(0.4, -0.1).twist([0.3, 0.0, 0.0, 0.0]),
    || Action::clover(0.2, 1.2).twisted_mass(0.15),
];
const PRECONDITIONERS: [Precondition; 6] = [
    Precondition::Auto,
    Precondition::None,
    Precondition::Linear,
    Precondition::Polynomial(2),
    Precondition::Polynomial(5),
    Precondition::EvenOdd,
];

pub fn case(dims: Dims, action: Action, system: System) -> Case {
    let reference = Reference::random(dims, action, 0.3, &mut Random::new(7));
    Case::new(&Engine::builder().threads(1).build().unwrap(), reference, system)
}

#[test]
fn every_back_end_agrees_with_a_dense_solve() {
    let random = &mut Random::new(1);
    let shifts = [C::new(0.5, 0.0), C::ZERO, C::new(0.2, 0.3)];
    for action in ACTIONS {
        let reference = Reference::random([2, 2, 2, 2], action(), 0.5, random);
        let (b, matrix) = (random.vector(reference.len()), reference.dense());
        let expected = shifts.map(|sigma| matrix.solve(sigma, &b));
        for backend in Backend::under_test() {
            let mut case = Case::new(&Engine::on(backend, 2), reference.clone(), System::Dirac);
            let qmr = if action().twisted_mass == 0.0 { Method::Qmr3Gamma5 } else { Method::Qmr3 };
            for method in [Method::Auto, qmr, Method::Tfqmr] {
                let (_, x) =
                    case.converge(Options::new().method(method).tolerance(1e-12), &shifts, &b);
                (0..3).for_each(|i| assert!(distance(&x[i], &expected[i]) < 1e-11));
            }
        }
    }
}

#[test]
fn every_back_end_solves_in_mixed_precision() {
    let random = &mut Random::new(2);
    let reference = Reference::random([4, 4, 4, 4], ACTIONS[1](), 0.3, random);
    let b = random.vector(reference.len());
    for backend in Backend::under_test() {
        let mut case = Case::new(&Engine::on(backend, 2), reference.clone(), System::Dirac);
        let options = Options::new().precision(Precision::Mixed).precondition(Precondition::Linear);
        let (mixed, _) = case.converge(options.clone(), &[1.0, 2.0], &b);
        // Twice the iterations would mean that double precision had to step in.
        let (double, _) = case.converge(options.precision(Precision::Double), &[1.0, 2.0], &b);
        assert!(mixed.iterations < 2 * double.iterations, "{mixed:?} {double:?}");
    }
}

#[test]
fn every_method_and_preconditioner_solves_without_refinement_or_is_refused() {
    for action in ACTIONS {
        let mut case = case([4, 2, 2, 4], action(), System::Dirac);
        let sources = [
            case.point(0),
            case.point(case.reference.action.components() + 1),
            Random::new(3).vector(case.reference.len()),
        ];
        for (&method, precondition) in
            Method::ALL.iter().flat_map(|m| PRECONDITIONERS.map(|p| (m, p)))
        {
            let options = Options::new()
                .method(method)
                .precondition(precondition)
                .refinement(false)
                .tolerance(1e-8);
            if let Err(refusal) = Solver::new(options.clone()).memory(&mut case.dirac, &[0.0]) {
                let least =
                    if action().twisted_mass == 0.0 { Symmetry::Gamma5 } else { Symmetry::General };
                assert!(!method.fits(least), "{refusal}");
                assert!(
                    refusal.to_string().contains("Hermitian")
                        && refusal.to_string().contains("use ")
                );
                continue;
            }
            // MR needs a spectrum to the right of zero, which K³ of staggered quarks does not leave.
            let cubed =
                case.reference.is_staggered() && precondition == Precondition::Polynomial(2);
            let hopeless = cubed && method == Method::Mr;
            for b in sources.iter().filter(|_| !hopeless) {
                // There ⟨r, γ5 r⟩ of a random source changes sign again and again. For one source
                // in a hundred it comes so near zero that a γ5 form needs a correction.
                let may_graze = !method.fits(Symmetry::General) && *b == sources[2];
                // And rounding decides whether BIORESU's three terms get through without one.
                let has_three_terms = matches!(method, Method::Bioresu | Method::BioresuGamma5);
                let options = options.clone().refinement(cubed && (may_graze || has_three_terms));
                case.converge(options, &[1.0, 0.6, 2.0], b);
            }
        }
    }
}

#[test]
fn the_normal_systems_take_every_method_and_no_preconditioner() {
    for (action, system) in
        ACTIONS.into_iter().flat_map(|a| [(a, System::Normal), (a, System::SchurNormal)])
    {
        let mut case = case([2, 2, 2, 4], action(), system);
        let b = Random::new(4).vector(case.reference.len());
        for &method in Method::ALL {
            case.converge(Options::new().method(method), &[C::new(2.0, 0.0), C::new(1.0, 0.5)], &b);
        }
        let options = Options::new().precondition(Precondition::Linear);
        let refusal = Solver::new(options).solve(&mut case.dirac, &[0.0], &b).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::Unsupported);
    }
}

#[test]
fn eight_shifts_cost_what_the_hardest_does() {
    let shifts = [0.3, 0.02, 1.0, 0.0, 0.1, 0.05, 2.0, 0.5];
    for &method in Method::ALL {
        let system = if matches!(method, Method::Cg | Method::Cr | Method::Minres) {
            System::Normal
        } else {
            System::Dirac
        };
        let mut case = case([4, 4, 4, 4], Action::clover(-0.1, 1.0), system);
        let b = Random::new(5).vector(case.reference.len());
        let options = Options::new().method(method).precondition(Precondition::None);
        let all = case.converge(options.clone(), &shifts, &b).0.operator_applications;
        let hardest = case.converge(options, &[0.0], &b).0.operator_applications;
        let checks = if system == System::Normal { 14.0 } else { 7.0 };
        assert!(all - checks <= 1.1 * hardest, "{method}: {all} against {hardest}");
    }
}

#[test]
fn a_source_on_one_parity_costs_half() {
    for action in [ACTIONS[0], ACTIONS[2]] {
        let mut case = case([4, 4, 4, 4], action(), System::Dirac);
        let options = Options::new().precondition(Precondition::Linear);
        let noise = Random::new(6).vector(case.reference.len());
        let (whole, _) = case.converge(options.clone(), &[0.0, 0.1], &noise);
        for parity in 0..2 {
            let (half, _) = case.converge(
                options.clone(),
                &[0.0, 0.1],
                &case.reference.on_parity(parity, &noise),
            );
            assert!(half.half_size && !whole.half_size);
            assert!(half.operator_applications < 0.6 * whole.operator_applications);
        }
    }
}

#[test]
fn auto_solves_few_clover_masses_apart_and_many_together() {
    let mut case = case([4, 2, 2, 4], Action::clover(0.0, 1.0), System::Dirac);
    let b = case.point(0);
    let mut chosen = |masses: &[f64]| case.converge(Options::new(), masses, &b).0.precondition;
    assert_eq!(chosen(&[0.1]), Precondition::EvenOdd);
    assert_eq!(chosen(&[0.1, 0.12]), Precondition::EvenOdd);
    assert_eq!(chosen(&[0.0, 5.0, 9.0]), Precondition::EvenOdd);
    assert_eq!(chosen(&[0.1, 0.12, 0.15, 0.2]), Precondition::Linear);
}

#[test]
fn auto_heeds_the_tolerances_and_the_limit_on_iterations() {
    let mut case = case([4, 2, 2, 4], Action::clover(0.0, 1.0), System::Dirac);
    let b = case.point(0);
    let mut chosen = |options, masses: &[f64]| case.converge(options, masses, &b).0.precondition;
    let one_is_strict = Options::new().tolerances(&[1e-12, 1e-2, 1e-2]);
    assert_eq!(chosen(one_is_strict, &[0.1, 0.11, 0.12]), Precondition::EvenOdd);
    assert_eq!(chosen(Options::new().max_iterations(60), &[0.1, 0.12]), Precondition::Linear);
}

#[test]
fn a_staggered_refusal_points_to_the_linear_preconditioner() {
    let mut case = case([2, 2, 2, 4], Action::staggered(0.0), System::Dirac);
    let b = case.point(0);
    for precondition in [Precondition::EvenOdd, Precondition::None] {
        let mut solver = Solver::new(Options::new().method(Method::Cg).precondition(precondition));
        let error = solver.solve(&mut case.dirac, &[0.0, 0.1], &b).unwrap_err();
        assert!(error.to_string().ends_with("linear"), "{error}");
    }
}

#[test]
fn the_bits_do_not_depend_on_the_threads() {
    let random = &mut Random::new(8);
    let reference = Reference::random([4, 6, 4, 12], ACTIONS[1](), 0.3, random);
    let b = random.vector(reference.len());
    for (system, precondition) in [
        (System::Dirac, Precondition::Polynomial(3)),
        (System::Dirac, Precondition::EvenOdd),
        (System::SchurNormal, Precondition::None),
    ] {
        let solve = |threads| {
            let mut case = Case::new(
                &Engine::builder().threads(threads).build().unwrap(),
                reference.clone(),
                system,
            );
            let mut solver = Solver::new(Options::new().precondition(precondition));
            let solutions = solver.solve(&mut case.dirac, &[0.5, 1.0], &b).unwrap();
            (solutions.report().clone(), solutions.to_vec(0).unwrap(), solutions.to_vec(1).unwrap())
        };
        let one = solve(1);
        assert!(one.0.converged() && [2, 3, 7].into_iter().all(|threads| solve(threads) == one));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_small_system_is_solved_or_refused(
        dims in [2..5_usize, 2..5, 2..4, 2..7],
        action in select(&ACTIONS[..]),
        method in select(Method::ALL),
        precondition in select(&PRECONDITIONERS[..3]),
        precision in select(&[Precision::Double, Precision::Mixed][..]),
        window in 1..12_usize,
        shifts in prop::collection::vec((0.5..4.0, select(&[0.0, 0.0, 0.4, -0.1][..])), 1..6),
        seed in 0..1000_u64,
    ) {
        let random = &mut Random::new(seed);
        let reference = Reference::random(dims, action().boundary([1.0, -1.0, 0.0, -1.0]), 1.0, random).smudged(random);
        let b = random.vector(reference.len());
        let mut case = Case::new(&Engine::builder().threads(2).build().unwrap(), reference, System::Dirac);
        let shifts: Vec<C> = shifts.iter().map(|&(re, im)| C::new(re, im)).collect();
        let options = Options::new().method(method).precondition(precondition).precision(precision).window(window);
        match Solver::new(options.clone()).memory(&mut case.dirac, &shifts) {
            Ok(_) => drop(case.converge(options, &shifts, &b)),
            Err(refusal) => prop_assert!(refusal.to_string().contains("Hermitian")),
        }
    }
}
