//! Lattices that are split among ranks, against the reference on the whole lattice.

use num_complex::Complex64 as C;

use super::columns::solve_many;
use super::reference::Reference;
use crate::dirac::{Action, Dirac, System};
use crate::field::{GaugeField, Layout, LinkOrder};
use crate::lattice::{Dims, Part, index_of, parity_of, site_at, step};
use crate::ranks::Ranks;
use crate::ranks::threads::on_ranks;
use crate::simd::Backend;
use crate::solver::{Options, Precision, Precondition, Solver};
use crate::team::Engine;
use crate::testing::{Random, distance};

/// Whole extents and rank grids: every direction, three ranks, and local extents of 2, 3 and 5.
const SPLITS: [(Dims, Dims); 6] = [
    ([4, 2, 2, 8], [1, 1, 1, 2]),
    ([6, 6, 2, 2], [2, 2, 1, 1]),
    ([2, 2, 12, 4], [1, 1, 3, 1]),
    ([4, 4, 4, 4], [2, 2, 1, 2]),
    ([3, 2, 9, 10], [1, 1, 3, 2]),
    ([8, 2, 6, 6], [2, 1, 2, 2]),
];

fn actions() -> [Action; 5] {
    [
        Action::wilson(0.3),
        Action::clover(0.2, 1.2).twisted_mass(0.1),
        Action::staggered(0.4),
        Action::asqtad(0.4, 0.9),
        Action::hisq(0.4, -0.1),
    ]
    .map(|action| action.boundary([0.7, -1.0, 1.0, -1.0]).twist([0.0, 0.3, -0.2, 0.1]))
}

/// A rank's share of an array over the whole lattice.
pub(super) fn share<T: Copy>(part: Part, whole: &[T]) -> Vec<T> {
    let n = whole.len() / part.whole().iter().product::<usize>();
    part.sites().flat_map(|site| &whole[n * index_of(part.whole(), site)..][..n]).copied().collect()
}

/// The whole field from each rank's share.
fn join<'a>(shares: impl Iterator<Item = (Part, &'a Vec<C>)>, len: usize) -> Vec<C> {
    let mut whole = vec![C::ZERO; len];
    for (part, values) in shares {
        let n = values.len() / part.volume();
        for (site, values) in part.sites().zip(values.chunks(n)) {
            whole[n * index_of(part.whole(), site)..][..n].copy_from_slice(values);
        }
    }
    whole
}

/// The ranks are numbered against the usual order.
pub(super) fn engine(ranks: Ranks, grid: Dims, backend: Backend, threads: usize) -> Engine {
    let position = site_at(grid, ranks.count() - 1 - ranks.rank());
    Engine::on(backend, threads).with_ranks(ranks.with_grid(grid, Some(position)).unwrap())
}

pub(super) fn gauge(engine: &Engine, dims: Dims, links: &[C]) -> GaugeField {
    let part = Part::new(engine.ranks(), dims).unwrap();
    GaugeField::from_slice(engine, dims, &share(part, links), Layout::new()).unwrap()
}

pub(super) fn widest() -> Backend {
    Backend::under_test()[0]
}

#[test]
fn every_action_matches_the_reference_on_every_split_and_back_end() {
    let (random, backends) = (&mut Random::new(1), Backend::under_test());
    for (index, (dims, grid)) in SPLITS.into_iter().enumerate() {
        for (turn, action) in actions().into_iter().enumerate() {
            let reference = Reference::random(dims, action, 0.5, random);
            let (links, x) = (reference.entries(), random.vector(reference.len()));
            let backend = backends[(index + turn) % backends.len()];
            let results = on_ranks(grid.iter().product(), |ranks| {
                let gauge = gauge(&engine(ranks, grid, backend, 1), dims, links);
                let mut dirac = Dirac::new(&gauge, action)?;
                dirac.set_system(System::Normal)?;
                let mut y = share(dirac.part(), &x);
                dirac.apply(&y.clone(), &mut y)?;
                crate::Result::Ok((dirac.part(), y, gauge.plaquette()))
            });
            if action.reach().steps()
                > (0..4).filter(|&mu| grid[mu] > 1).map(|mu| dims[mu] / grid[mu]).min().unwrap()
            {
                assert!(
                    results.iter().all(|r| r
                        .as_ref()
                        .unwrap_err()
                        .to_string()
                        .contains("3 or more"))
                );
                continue;
            }
            let results: Vec<_> = results.into_iter().map(Result::unwrap).collect();
            let y = join(results.iter().map(|(part, y, _)| (*part, y)), x.len());
            let error = distance(&y, &reference.system(System::Normal, 0, &x));
            assert!(error < 4e-15, "{error:e} for {action:?} on {dims:?} / {grid:?}");
            let plaquette = reference.gauge(&Engine::on(widest(), 1)).plaquette();
            assert!(results.iter().all(|result| (result.2 - plaquette).abs() < 1e-14));
        }
    }
}

#[test]
fn every_form_solves_on_split_lattices_and_the_bits_do_not_depend_on_the_threads() {
    let random = &mut Random::new(2);
    let forms = [
        (System::Dirac, Precondition::EvenOdd, Precision::Double),
        (System::Dirac, Precondition::Polynomial(2), Precision::Mixed),
        (System::SchurNormal, Precondition::None, Precision::Mixed),
        (System::Hermitian, Precondition::Linear, Precision::Double),
    ];
    for (dims, grid) in [([4, 4, 4, 24], [1, 1, 1, 2]), SPLITS[1]] {
        for action in [actions()[1], actions()[4]] {
            let reference = Reference::random(dims, action, 0.3, random);
            let (links, b) =
                (reference.entries(), reference.on_parity(0, &random.vector(reference.len())));
            let solve = |threads| {
                on_ranks(grid.iter().product(), |ranks| {
                    let gauge = gauge(&engine(ranks, grid, widest(), threads), dims, links);
                    let mut dirac = Dirac::new(&gauge, action).unwrap();
                    dirac.set_mass(2.0).unwrap();
                    let b = share(dirac.part(), &b);
                    let solutions = forms.map(|(system, precondition, precision)| {
                        dirac.set_system(system).unwrap();
                        let mut solver = Solver::new(
                            Options::new().precondition(precondition).precision(precision),
                        );
                        let solutions = solver.solve(&mut dirac, &[0.0, 0.5], &b).unwrap();
                        assert!(
                            solutions.report().converged() && solutions.report().iterations < 200
                        );
                        solutions.to_vec(0).unwrap()
                    });
                    (dirac.part(), solutions)
                })
            };
            let results = solve(1);
            assert!(results == solve(3));
            let mut heavy = reference.clone();
            heavy.action.mass = 2.0;
            for (index, (system, ..)) in forms.into_iter().enumerate() {
                let x = join(results.iter().map(|(part, x)| (*part, &x[index])), b.len());
                assert!(distance(&heavy.system(system, 0, &x), &b) <= 1e-10, "{system} {action:?}");
            }
        }
    }
}

#[test]
fn columns_share_their_halos_exchanges_and_keep_their_bits() {
    let (random, (dims, grid)) = (&mut Random::new(5), SPLITS[1]);
    for action in [actions()[1], actions()[3]] {
        let reference = Reference::random(dims, action, 0.3, random);
        let (links, sources) =
            (reference.entries(), [(); 3].map(|()| random.vector(reference.len())));
        on_ranks(4, |ranks| {
            let gauge = gauge(&engine(ranks, grid, widest(), 1), dims, links);
            let mut dirac = Dirac::new(&gauge, action).unwrap();
            let sources = sources.each_ref().map(|b| share(dirac.part(), b));
            let [alone, together] = [1, 3].map(|columns| {
                solve_many(&mut dirac, Options::new().columns(columns), &sources).unwrap()
            });
            assert!(alone == together && together[2].0.converged());
        });
    }
}

#[test]
fn hosts_orders_describe_a_ranks_own_arrays() {
    let random = &mut Random::new(3);
    // Every extent of a part is odd, so the ranks differ in their numbers of even sites.
    let (dims, grid) = ([6; 4], [2; 4]);
    let action = Action::staggered(0.1);
    let reference = Reference::random(dims, action, 0.5, random);
    let (links, x) = (reference.entries(), random.vector(reference.len()));
    let expected = reference.apply(false, &x);
    on_ranks(16, |ranks| {
        let gauge = gauge(&engine(ranks, grid, widest(), 1), dims, links);
        let (mut dirac, part) = (Dirac::new(&gauge, action).unwrap(), gauge.part());
        dirac.set_layout(Layout::chroma()).unwrap();
        let mut sites: Vec<_> = part.sites().collect();
        sites.sort_by_key(|&site| parity_of(site));
        let own = |x: &[C]| -> Vec<C> {
            sites.iter().flat_map(|&site| &x[3 * index_of(dims, site)..][..3]).copied().collect()
        };
        let mut y = own(&x);
        dirac.apply(&own(&x), &mut y).unwrap();
        assert!(distance(&y, &own(&expected)) < 2e-15);
    });
}

#[test]
fn links_on_odd_sites_come_from_the_next_rank_and_go_back() {
    let (dims, grid) = ([4, 4, 2, 6], [1, 2, 1, 3]);
    let reference = Reference::random(dims, Action::wilson(0.0), 0.5, &mut Random::new(4));
    let layout = Layout::chroma().links(LinkOrder::OddSites);
    let (links, entries) = (&reference.links, reference.entries());
    on_ranks(6, |ranks| {
        let engine = engine(ranks, grid, widest(), 1);
        let part = Part::new(engine.ranks(), dims).unwrap();
        let pair =
            |site, mu| [site, step(dims, site, mu, false)].map(|at| links[index_of(dims, at)][mu]);
        let odd = part.sites().filter(|&site| parity_of(site) == 1);
        let hosts: Vec<C> = odd
            .flat_map(|site| [3, 0, 1, 2].map(|mu| pair(site, mu)))
            .flatten()
            .flatten()
            .flatten()
            .collect();
        let gauge = GaugeField::from_slice(&engine, dims, &hosts, layout).unwrap();
        let mut stored = hosts.clone();
        gauge.store(&mut stored, Layout::new()).unwrap();
        assert!(stored == share(part, entries));
        gauge.store(&mut stored, layout).unwrap();
        assert!(stored == hosts);
    });
}

#[test]
fn a_fault_on_one_rank_is_the_same_refusal_on_all() {
    let (dims, grid) = SPLITS[0];
    on_ranks(2, |ranks| {
        let (rank, engine) = (ranks.rank(), engine(ranks, grid, widest(), 1));
        let mut gauge = GaugeField::unit(&engine, dims).unwrap();
        let links = vec![C::from([0.0, f64::NAN][rank]); 36 * gauge.volume()];
        let refusal = gauge.load(&links, Layout::new()).unwrap_err().to_string();
        assert!(refusal.starts_with("on rank 1") && refusal.contains("not finite"), "{refusal}");
        let refusal = Dirac::new(&gauge, Action::wilson(rank as f64)).unwrap_err().to_string();
        assert!(refusal.contains("disagree on the action"), "{refusal}");
        assert!(GaugeField::unit(&engine, [4, 4, 4, 4 + 2 * rank]).is_err());
    });
}
