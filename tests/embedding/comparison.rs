//! `Dirac::compare` names each fault that a host's operator may have.

use multishift::physics::HeatBath;
use multishift::{
    Action, Complex64, Difference, Dirac, ErrorKind, GaugeField, Layout, Parity, System,
};

use crate::hosts::Host;
use crate::support::{DIMS, applied, engine, narrow, noise, plus, quenched};

fn field(dims: [usize; 4]) -> GaugeField {
    HeatBath::new(6.0).sweeps(2).seed(1).generate(&engine(2), dims).unwrap()
}

fn operator(gauge: &GaugeField, action: Action) -> Dirac {
    let mut dirac = Dirac::new(gauge, action).unwrap();
    dirac.set_layout(Layout::milc()).unwrap();
    dirac
}

/// The differences of `scale` times the host's operator from ours.
fn differences(ours: &mut Dirac, hosts: &mut Dirac, scale: f64) -> Vec<Difference> {
    let x = noise(ours.field_len(), 1);
    let y: Vec<_> = applied(hosts, &x).iter().map(|z| scale * z).collect();
    ours.compare(&x, &y).unwrap().differences
}

#[track_caller]
fn expect(found: &[Difference], expected: &[Difference], accuracy: f64) {
    use Difference::{Boundary, Normalization, Shift};
    let same = |pair: (&Difference, &Difference)| match pair {
        (Normalization(a), Normalization(b)) | (Shift(a), Shift(b)) => (a - b).abs() < accuracy,
        (Boundary { direction: mu, factor: a }, Boundary { direction: nu, factor: b }) => {
            mu == nu && (a - b).norm() < accuracy
        }
        (a, b) => a == b,
    };
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(same), "{found:?}");
}

fn boundary(direction: usize, factor: impl Into<Complex64>) -> Difference {
    Difference::Boundary { direction, factor: factor.into() }
}

#[test]
fn a_plain_model_of_milc_is_ours_times_two_kappa() {
    let (gauge, host, kappa) = (quenched(&engine(1), 1), Host::milc(DIMS), 0.12);
    let mut links = vec![Complex64::ZERO; 36 * gauge.volume()];
    gauge.store(&mut links, host.layout).unwrap();
    let x = noise(12 * gauge.volume(), 1);
    let y = plus(&x, -kappa, &host.wilson_hops(&links, &x));
    let action = Action::wilson(0.5 / kappa - 4.0);
    let scale = Difference::Normalization(2.0 * kappa);

    let mut ours = operator(&gauge, action.boundary([1.0; 4]));
    let comparison = ours.compare(&x, &y).unwrap();
    expect(&comparison.differences, &[scale, boundary(3, -1.0)], 1e-10);
    let sentence = comparison.to_string();
    assert!(
        sentence.contains("0.240000 times") && sentence.contains("boundary in t"),
        "{sentence}"
    );

    let mut ours = operator(&gauge, action);
    expect(&ours.compare(&narrow(&x), &narrow(&y)).unwrap().differences, &[scale], 1e-6);
    ours.set_layout(Layout::chroma()).unwrap();
    expect(&ours.compare(&x, &y).unwrap().differences, &[Difference::Adjoint, scale], 1e-10);
    ours.set_layout(Layout::new()).unwrap();
    assert_eq!(ours.compare(&x, &y).unwrap().differences, [Difference::Unexplained]);
}

#[test]
fn signs_factors_masses_and_adjoints_are_told_apart() {
    use Difference::*;
    let gauge = field([4; 4]);
    let clover = |mass| Action::clover(mass, 1.2).twisted_mass(0.1);
    for action in [clover, Action::staggered, |mass| Action::hisq(mass, 0.0)] {
        let [mut ours, mut same, mut heavy] = [0.1, 0.1, 0.3].map(|m| operator(&gauge, action(m)));
        expect(&differences(&mut ours, &mut same, 1.0), &[], 0.0);
        expect(&differences(&mut ours, &mut same, -1.0), &[Sign], 0.0);
        expect(&differences(&mut ours, &mut same, 1.0001), &[Normalization(1.0001)], 1e-10);
        expect(&differences(&mut ours, &mut same, -2.0), &[Sign, Normalization(2.0)], 1e-10);
        expect(&differences(&mut ours, &mut same, 0.0), &[Unexplained], 0.0);
        expect(&differences(&mut ours, &mut heavy, 1.0), &[Shift(0.2)], 1e-10);
        let (x, mut y) = (noise(ours.field_len(), 2), noise(ours.field_len(), 3));
        same.apply_adjoint(&x, &mut y).unwrap();
        expect(&ours.compare(&x, &y).unwrap().differences, &[Adjoint], 0.0);
    }

    let mut ours = operator(&gauge, clover(0.1));
    let mut links = vec![Complex64::ZERO; 36 * gauge.volume()];
    gauge.store(&mut links, Layout::new()).unwrap();
    let mut negated = gauge.try_clone().unwrap();
    negated.load(&plus(&links, -2.0, &links), Layout::new()).unwrap();
    for (gauge, action, difference) in [
        (&negated, clover(0.1), HoppingSign),
        (&gauge, clover(0.1).twisted_mass(-0.1), TwistedMassSign),
        (&gauge, Action::clover(0.1, 1.3).twisted_mass(0.1), Unexplained),
    ] {
        expect(&differences(&mut ours, &mut operator(gauge, action), 1.0), &[difference], 0.0);
    }
}

#[test]
fn a_wrong_boundary_is_named_with_its_direction() {
    let (short, long) = (field([4, 6, 4, 8]), field([6, 6, 6, 8]));
    let hisq = Action::hisq(0.1, 0.0);
    for (gauge, action, system, accuracy) in [
        (&short, Action::clover(0.1, 1.2), System::Dirac, 1e-10),
        (&short, Action::staggered(0.1), System::Hermitian, 1e-10),
        (&long, Action::wilson(0.1), System::SchurNormal, 0.05),
        (&short, hisq, System::Dirac, 0.05),
        (&long, hisq, System::Normal, 0.05),
    ] {
        let build = |action| {
            let mut dirac = operator(gauge, action);
            dirac.set_system(system).unwrap();
            dirac
        };
        for mu in 0..4 {
            let theta = [1.0, 0.5, -0.1, 1.0][mu];
            let twist = std::array::from_fn(|nu| if nu == mu { theta } else { 0.0 });
            let found = differences(&mut build(action), &mut build(action.twist(twist)), 2.0);
            let wrong = boundary(mu, Complex64::cis(std::f64::consts::PI * theta));
            expect(&found, &[Difference::Normalization(2.0), wrong], accuracy);
        }
    }
    let [mut ours, mut hosts] = [[1.0, 1.0, 1.0, -1.0], [-1.0, 1.0, 1.0, 0.0]]
        .map(|factors| operator(&short, Action::wilson(0.1).boundary(factors)));
    let found = differences(&mut ours, &mut hosts, 1.0);
    expect(&found, &[boundary(0, -1.0), boundary(3, 0.0)], 1e-10);
}

#[test]
fn one_parity_is_compared_in_half_and_in_whole_arrays() {
    let gauge = field([4, 4, 4, 6]);
    let [mut ours, mut hosts] = [-1.0, 1.0].map(|time| {
        let mut dirac = operator(&gauge, Action::staggered(0.1).boundary([1.0, 1.0, 1.0, time]));
        dirac.set_system_on(System::Normal, Parity::Odd).unwrap();
        dirac
    });
    let (x, half) = (noise(ours.field_len(), 1), ours.field_len() / 2);
    let mut y = applied(&mut hosts, &x);
    y[..half].fill(f64::NAN.into());
    for start in [0, half] {
        let found = ours.compare(&x[start..], &y[start..]).unwrap();
        expect(&found.differences, &[boundary(3, -1.0)], 1e-10);
        assert!(hosts.compare(&x[start..], &y[start..]).unwrap().agrees());
    }
}

#[test]
fn fields_that_could_hide_a_difference_are_refused() {
    let mut ours = operator(&quenched(&engine(1), 1), Action::staggered(0.1));
    let x = noise(ours.field_len(), 1);
    let (mut holed, mut broken) = (x.clone(), x.clone());
    holed[3..6].fill(Complex64::ZERO);
    broken[7].im = f64::NAN;
    for (input, output, words) in [
        (&holed[..], &x[..], "zero on some sites"),
        (&broken, &x, "input is not finite"),
        (&x, &broken, "output is not finite"),
        (&x[3..], &x[3..], "the input has"),
        (&x, &x[3..], "the output has"),
    ] {
        let error = ours.compare(input, output).unwrap_err();
        assert!(error.kind() == ErrorKind::InvalidArgument && error.to_string().contains(words));
    }
}
