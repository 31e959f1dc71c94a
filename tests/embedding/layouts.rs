//! Each preset against a model of its host.

use std::collections::HashMap;

use multishift::{
    Action, Basis, Complex64, Dirac, GaugeField, Layout, LinkOrder, Options, SiteOrder, Solver,
    System,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::hosts::{Host, Site, walk};
use crate::support::{
    DIMS, applied, distance, engine, narrow, noise, plus, quenched, residual, widen,
};

const MASS: f64 = 0.3;

/// The host's links, which are not unitary, and our operator on them in the host's layout.
fn operator(host: &Host, action: Action) -> (Vec<Complex64>, Dirac) {
    let links: Vec<_> = noise(9 * host.links.len(), 1).iter().map(|z| 0.5 * z).collect();
    let gauge = GaugeField::from_slice(&engine(2), host.dims, &links, host.layout).unwrap();
    let mut dirac = Dirac::new(&gauge, action).unwrap();
    dirac.set_layout(host.layout).unwrap();
    (links, dirac)
}

fn check_wilson(host: &Host) {
    let (links, mut dirac) = operator(host, Action::wilson(MASS));
    let psi = noise(dirac.field_len(), 2);
    // MILC's 1 - κ H is 2κ D, and the others' operators are D itself.
    let kappa = 0.5 / (4.0 + MASS);
    let theirs = plus(&psi, -kappa, &host.wilson_hops(&links, &psi));
    let ours: Vec<_> = applied(&mut dirac, &psi).iter().map(|z| 2.0 * kappa * z).collect();
    assert!(distance(&ours, &theirs) < 1e-14, "{:?} on {:?}", host.layout, host.dims);
}

fn check_staggered(host: &Host) {
    let (links, mut dirac) = operator(host, Action::staggered(MASS));
    let chi = noise(dirac.field_len(), 2);
    let theirs = plus(&host.staggered_hops(&links, &chi), 2.0 * MASS, &chi);
    let ours: Vec<_> = applied(&mut dirac, &chi).iter().map(|z| 2.0 * z).collect();
    assert!(distance(&ours, &theirs) < 1e-14, "{:?} on {:?}", host.layout, host.dims);
}

fn hosts() -> [Host; 3] {
    [Host::chroma(DIMS), Host::milc(DIMS), Host::openqcd(DIMS, None)]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 6, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn each_preset_gives_its_hosts_operators(halves in proptest::array::uniform4(1..=4_usize)) {
        let dims = halves.map(|half| 2 * half);
        for host in [Host::chroma(dims), Host::milc(dims)] {
            check_wilson(&host);
            check_staggered(&host);
        }
        check_wilson(&Host::openqcd(dims, None));
    }
}

/// The digests are of the array `ipt` as openQCD 2.0 and 2.4.2 themselves compute it.
#[test]
fn openqcds_sites_are_where_its_own_geometry_puts_them() {
    for (dims, block, digest) in [
        ([8, 6, 10, 4], None, 0x03a5_7714),
        ([10, 4, 6, 6], None, 0xea64_48d0),
        ([8, 12, 6, 12], Some([4, 12, 6, 6]), 0x20f2_96e9),
        ([16, 8, 20, 4], Some([16, 4, 10, 4]), 0x36cf_189c),
    ] {
        let host = Host::openqcd(dims, block);
        let index: HashMap<Site, u32> = host.sites.iter().copied().zip(0..).collect();
        let ipt = walk([0; 4], dims, [1; 4], [3, 0, 1, 2]).into_iter().map(|site| index[&site]);
        let mix = |digest: u32, word: u32| (digest.rotate_left(5) ^ word).wrapping_mul(16_777_619);
        assert_eq!(ipt.fold(0, mix), digest);
        check_wilson(&host);
    }
}

#[test]
fn a_solution_in_floats_solves_the_hosts_own_equation() {
    for host in hosts() {
        let (links, mut dirac) = operator(&host, Action::wilson(0.0));
        let source = narrow(&noise(dirac.field_len(), 3));
        let mut solver = Solver::new(Options::new().tolerance(1e-6));
        let solutions = solver.solve(&mut dirac, &[1.0, MASS], &source).unwrap();
        let x = widen(&solutions.to_vec(1).unwrap());
        let hops: Vec<_> = host.wilson_hops(&links, &x).iter().map(|z| -0.5 * z).collect();
        assert!(distance(&plus(&hops, 4.0 + MASS, &x), &widen(&source)) <= 1e-6);
    }
}

#[test]
fn half_an_array_serves_the_schur_system() {
    let gauge = quenched(&engine(2), 1);
    for host in hosts() {
        let mut dirac = Dirac::new(&gauge, Action::clover(MASS, 1.0)).unwrap();
        dirac.set_layout(host.layout).unwrap();
        dirac.set_system(System::SchurNormal).unwrap();
        let (whole, half) = (noise(dirac.field_len(), 4), dirac.field_len() / 2);
        let mut solver = Solver::new(Options::new());
        let mut solve = |b: &[Complex64]| solver.solve(&mut dirac, &[0.1], b)?.to_vec(0);
        let (long, short) = (solve(&whole).unwrap(), solve(&whole[..half]).unwrap());
        assert_eq!(long[..half], short);
        assert!(long[half..].iter().all(|&z| z == Complex64::ZERO));
        assert!(residual(&mut dirac, 0.1, &short, &whole[..half]) <= 1e-10);
    }
}

#[test]
fn links_come_out_where_each_host_keeps_them_and_go_back_in() {
    let volume: usize = DIMS.iter().product();
    let standard = widen(&narrow(&noise(36 * volume, 5)));
    let starts = walk([0; 4], DIMS, [1; 4], [3, 2, 1, 0]);
    let labels = starts.into_iter().flat_map(|site| (0..4).map(move |mu| (site, mu)));
    let matrices: HashMap<_, _> = labels.zip(standard.chunks(9)).collect();
    let gauge = GaugeField::from_slice(&engine(2), DIMS, &standard, Layout::new()).unwrap();
    let stored = |gauge: &GaugeField, layout| {
        let mut links = vec![Complex64::ZERO; 36 * volume];
        gauge.store(&mut links, layout).unwrap();
        links
    };
    for host in hosts() {
        let theirs: Vec<_> = host.links.iter().flat_map(|link| matrices[link]).copied().collect();
        assert_eq!(stored(&gauge, host.layout), theirs);
        let back = GaugeField::from_slice(&engine(1), DIMS, &narrow(&theirs), host.layout).unwrap();
        assert_eq!(stored(&back, Layout::new()), standard);
    }

    let chroma = stored(&gauge, Layout::chroma());
    let directions = [0, 1, 2, 3].map(|mu| &chroma[9 * volume * mu..][..9 * volume]);
    let mut back = GaugeField::unit(&engine(2), DIMS).unwrap();
    back.load_directions(directions, Layout::chroma()).unwrap();
    assert_eq!(stored(&back, Layout::new()), standard);
}

#[test]
fn bad_links_are_refused_and_change_nothing() {
    let mut gauge = GaugeField::unit(&engine(3), DIMS).unwrap();
    let good = noise(36 * gauge.volume(), 6);
    for (index, bad) in [(0, f64::NAN), (4321, f64::INFINITY), (good.len() - 1, f64::NAN)] {
        let mut links = good.clone();
        links[index].im = bad;
        let message = format!("element {index} of the links is not finite");
        assert_eq!(gauge.load(&links, Layout::milc()).unwrap_err().to_string(), message);
        assert_eq!(gauge.load(&narrow(&links), Layout::new()).unwrap_err().to_string(), message);
    }
    let quarter = &good[..good.len() / 4];
    let error = gauge.load_directions([quarter, quarter, quarter, &good], Layout::new());
    assert!(error.unwrap_err().to_string().contains("in each direction"));
    assert_eq!(gauge.link_trace(), 1.0);
}

#[test]
fn a_layout_that_does_not_fit_the_lattice_is_refused() {
    let threads = |block| Layout::openqcd().sites(SiteOrder::OpenQcdThreads(block));
    for (dims, layout, cause) in [
        ([4, 3, 4, 4], Layout::chroma(), "even-odd order needs even extents"),
        ([4, 4, 4, 5], Layout::openqcd(), "even-odd order needs even extents"),
        ([3, 4, 4, 4], Layout::new().basis(Basis::Milc), "MILC's basis needs even extents"),
        ([4; 4], Layout::new().links(LinkOrder::OddSites), "need an even-odd order"),
        ([4; 4], threads([4, 4, 0, 4]), "thread's block"),
        ([4; 4], threads([2, 4, 4, 4]), "thread's block"),
        ([4, 4, 4, 6], threads([4; 4]), "thread's block"),
    ] {
        let links = noise(36 * dims.iter().product::<usize>(), 7);
        let error = GaugeField::from_slice(&engine(1), dims, &links, layout).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
