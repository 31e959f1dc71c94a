//! Solves on one parity, of γ5 D and with twisted masses, and operators on a host's own links.

use num_complex::Complex64 as C;

use super::paths::hops;
use super::reference::Reference;
use super::solves::case;
use crate::dirac::{Action, Dirac, ReadyLinks, System};
use crate::field::Layout;
use crate::lattice::{Parity, index_of, site_at, step};
use crate::rational::Rational;
use crate::solver::{Method, Options, Precision, Precondition, Solver};
use crate::team::Engine;
use crate::testing::{Random, distance};

const DIMS: [usize; 4] = [4, 2, 4, 4];
const PARITIES: [Parity; 2] = [Parity::Even, Parity::Odd];

#[test]
fn the_staggered_normal_system_on_one_parity_costs_half_even_at_mass_zero() {
    for action in [Action::staggered(0.0), Action::hisq(0.0, 0.0)] {
        let mut case = case(DIMS, action, System::Normal);
        let (noise, shifts) = (Random::new(1).vector(case.reference.len()), [0.0, 0.01, 2.0]);
        let (whole, _) = case.converge(Options::new(), &shifts, &noise);
        for parity in PARITIES {
            case.dirac.set_system(System::Normal).unwrap();
            let b = case.reference.on_parity(parity.index(), &noise);
            let (half, x) = case.converge(Options::new(), &shifts, &b);
            assert!(half.half_size && !whole.half_size);
            assert!(half.operator_applications < 0.55 * whole.operator_applications);
            case.converge(Options::new().precision(Precision::Mixed), &shifts, &b);

            let (function, mut sum) =
                (Rational::new(0.5, &[1.0, -2.0, 3.0], &shifts).unwrap(), b.clone());
            let report =
                Solver::default().apply_rational(&mut case.dirac, &function, &b, &mut sum).unwrap();
            let terms = |i: usize| 0.5 * b[i] + x[0][i] - 2.0 * x[1][i] + 3.0 * x[2][i];
            assert!(report.converged && report.operator_applications <= half.operator_applications);
            assert!(distance(&sum, &(0..b.len()).map(terms).collect::<Vec<_>>()) < 1e-9);

            case.dirac.set_system_on(System::Normal, parity).unwrap();
            let (_, y) = case.converge(Options::new(), &shifts, &noise);
            assert!(distance(&y[0], &x[0]) < 1e-9);
        }
    }
}

#[test]
fn half_an_array_holds_the_sites_of_either_parity() {
    let mut case = case(DIMS, Action::clover(0.1, 1.0), System::SchurNormal);
    case.dirac.set_layout(Layout::chroma()).unwrap();
    let b = Random::new(2).vector(case.reference.len());
    let mut solver = Solver::default();
    for parity in PARITIES {
        case.dirac.set_system_on(System::SchurNormal, parity).unwrap();
        let half = |field: &[C]| field.chunks(b.len() / 2).nth(parity.index()).unwrap().to_vec();
        let whole = solver.solve(&mut case.dirac, &[0.1], &b).unwrap().to_vec(0).unwrap();
        let part = solver.solve(&mut case.dirac, &[0.1], &half(&b)).unwrap().to_vec(0).unwrap();
        assert!(part == half(&whole) && part.iter().all(|z| *z != C::ZERO));
    }
    assert!(case.dirac.set_system_on(System::Normal, Parity::Odd).is_err());
}

#[test]
fn twisted_masses_are_imaginary_shifts_of_the_hermitian_operator() {
    let twists = [0.05, -0.05, 0.0, 0.4];
    for action in [Action::wilson(-0.1), Action::clover(0.0, 1.2)] {
        let mut shared = case([2, 2, 2, 4], action, System::Hermitian);
        let b = Random::new(3).vector(shared.reference.len());
        let expected = twists.map(|mu| {
            let mut twisted = shared.reference.clone();
            twisted.action = action.twisted_mass(mu);
            twisted.dense().solve(C::ZERO, &b)
        });
        let source = shared.reference.gamma5(&b);
        for precondition in [Precondition::Linear, Precondition::EvenOdd, Precondition::Auto] {
            for precision in [Precision::Double, Precision::Mixed] {
                let options = Options::new().precondition(precondition).precision(precision);
                let options = options.refinement(precision == Precision::Mixed);
                let (report, x) = shared.converge(options, &twists.map(|mu| C::I * mu), &source);
                assert_eq!(report.method, Method::Cg);
                (0..4).for_each(|i| assert!(distance(&x[i], &expected[i]) < 1e-8));
            }
        }
    }
}

#[test]
fn auto_shares_many_twisted_masses_and_solves_one_apart() {
    let mut case = case(DIMS, Action::clover(-0.2, 1.0), System::Hermitian);
    let b = case.point(0);
    let mut solve = |precondition, twists: &[f64]| {
        let shifts: Vec<_> = twists.iter().map(|&mu| C::I * mu).collect();
        case.converge(Options::new().precondition(precondition), &shifts, &b).0
    };
    let many = [0.01, 0.02, 0.03, 0.04, 0.05, 0.06];
    for (twists, other) in [(&many[..], Precondition::EvenOdd), (&many[..1], Precondition::Linear)]
    {
        let (chosen, other) = (solve(Precondition::Auto, twists), solve(other, twists));
        assert!(chosen.operator_applications < other.operator_applications);
    }
}

#[test]
fn the_hermitian_system_takes_real_and_complex_shifts() {
    let shifts = [C::new(0.1, 0.0), C::new(-0.15, 0.0), C::new(0.2, 0.3), C::ZERO];
    let twisted = Action::clover(0.3, 1.0).twisted_mass(0.1);
    for action in [Action::wilson(0.3), twisted, Action::hisq(0.4, 0.0)] {
        let mut case = case([2, 2, 2, 4], action, System::Hermitian);
        for b in [case.point(0), Random::new(4).vector(case.reference.len())] {
            case.converge(Options::new(), &shifts, &b);
            case.converge(Options::new().precondition(Precondition::Linear), &shifts, &b);
        }
    }
}

#[test]
fn a_twisted_mass_on_the_even_sites_shifts_the_squared_schur_complement() {
    let action = Action::clover(0.1, 1.0);
    let twisted = action.twisted_mass(0.3).twisted_sites(Parity::Even);
    let b = Random::new(5).vector(12 * 128);
    let solve =
        |action, system, shift| case(DIMS, action, system).converge(Options::new(), &[shift], &b).1;
    let (x, y) =
        (solve(twisted, System::SchurNormal, 0.0), solve(action, System::SchurNormal, 0.09));
    assert!(distance(&x[0], &y[0]) < 1e-9);
    for system in [System::Dirac, System::Hermitian] {
        solve(twisted, system, 0.0);
    }
}

#[test]
fn ready_links_give_the_same_operator_with_or_without_phases_and_boundary() {
    let (engine, random) = (Engine::new().unwrap(), &mut Random::new(6));
    let action = Action::hisq(0.2, -0.1);
    let reference = Reference::random(DIMS, action, 0.5, random);
    let x = random.vector(reference.len());
    let (expected, hops) = (reference.apply(false, &x), hops(DIMS, &reference.links, &action));
    for (phases, boundary) in [(false, false), (true, false), (false, true), (true, true)] {
        let [fat, long] = [0, 1].map(|index| {
            let (mut host, steps) = (reference.clone(), hops[index].0);
            host.links = hops[index].1.clone();
            for (index, link) in host.links.as_flattened_mut().iter_mut().enumerate() {
                let (site, mu) = (site_at(DIMS, index / 4), index % 4);
                let eta = phases && site[..mu].iter().sum::<usize>() % 2 == 1;
                if eta != (boundary && mu == 3 && site[3] + steps >= DIMS[3]) {
                    *link = link.map(|row| row.map(|z| -z));
                }
            }
            host.gauge(&engine)
        });
        let links = ReadyLinks::new(&fat).long(&long);
        let links = if phases { links.include_phases() } else { links };
        let links = if boundary { links.include_boundary() } else { links };
        let mut y = x.clone();
        Dirac::from_ready_links(links, action).unwrap().apply(&x, &mut y).unwrap();
        assert!(distance(&y, &expected) < 2e-15);

        let refusal =
            |links, action| Dirac::from_ready_links(links, action).unwrap_err().to_string();
        assert!(refusal(ReadyLinks::new(&fat), action).contains("long links"));
        assert!(refusal(links, Action::staggered(0.1)).contains("no long links"));
        assert!(refusal(links, Action::wilson(0.1)).contains("gauge field"));
    }
}

#[test]
fn a_singular_first_level_is_refused_and_an_open_boundary_is_not() {
    let (engine, random) = (Engine::new().unwrap(), &mut Random::new(7));
    let mut reference = Reference::random(DIMS, Action::hisq(0.2, 0.0), 0.3, random);
    reference.links[96..].iter_mut().for_each(|links| links[3] = [[C::ZERO; 3]; 3]);
    let mut dirac = Dirac::new(&reference.gauge(&engine), reference.action).unwrap();
    let x = random.vector(reference.len());
    let (mut y, mut z) = (x.clone(), x.clone());
    dirac.apply(&x, &mut y).unwrap();
    assert!(y.iter().all(|z| z.is_finite()));

    reference.links[5].iter_mut().for_each(|link| link[1] = [C::ZERO; 3]);
    for mu in 0..4 {
        let behind = step(DIMS, site_at(DIMS, 5), mu, false);
        let link = &mut reference.links[index_of(DIMS, behind)][mu];
        link.iter_mut().for_each(|row| row[1] = C::ZERO);
    }
    let refusal = dirac.set_links(&reference.gauge(&engine)).unwrap_err().to_string();
    assert!(refusal.contains("singular") && refusal.contains("at the site"), "{refusal}");
    dirac.apply(&x, &mut z).unwrap();
    assert_eq!(y, z);
}
