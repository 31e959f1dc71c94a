"""Propagators and pions, against other codes' answers and direct solves."""

import json

import numpy as np
import pytest
import reference
from reference import assert_close, noise

import multishift


def entries(path):
    found = json.loads(path.read_text())
    assert found
    return found


def test_recorded_pions(shared):
    for entry in entries(shared("gauge/pions.json")):
        gauge = multishift.read_gauge(shared("gauge/" + entry["gauge"]))
        result = multishift.propagator(
            gauge, entry["mass"], action=entry["action"], csw=entry["csw"], keep=False
        )
        np.testing.assert_allclose(result.pion, [entry["pion"]], rtol=1e-8)


def test_the_improved_pions_of_milc(shared):
    for entry in entries(shared("gauge/improved_pions.json")):
        path = shared("gauge/" + entry["gauge"])
        gauge = multishift.read_gauge(path, reunitarize=entry["reunitarize"])
        options = {key: entry[key] for key in ("action", "u0", "naik_epsilon", "boundary")}
        result = multishift.propagator(gauge, entry["masses"], tol=1e-12, **options)
        np.testing.assert_allclose(result.pion, entry["pions"], rtol=entry["within"])


def test_the_tails_of_heavy_pions_need_the_slice_rule(shared):
    for entry in entries(shared("gauge/heavy_pions.json")):
        gauge = multishift.GaugeField.generate(**entry["generate"])
        result = multishift.propagator(gauge, entry["masses"], action=entry["action"], keep=False)
        np.testing.assert_allclose(result.pion, entry["pions"], rtol=1e-6)
        loose = multishift.propagator(gauge, entry["masses"], keep=False, slice_tol=0)
        assert not np.allclose(loose.pion, entry["pions"], rtol=1e-2, atol=0)


@pytest.mark.parametrize(
    "mass, mu", [([0.5, 0.1], 0.0), ([0.5, 0.1], 0.2), (0.1, [0.3, -0.1, 0.02])]
)
def test_propagators_are_columns_of_the_inverse(gauge, mass, mu):
    result = multishift.propagator(gauge, mass, twisted_mass=mu, source="point:1,0,0,1")
    assert result.x.shape == (len(result.masses), 12, 4, 2, 4, 2, 4, 3)
    for index, quark in enumerate(np.broadcast(mass, mu)):
        assert (result.masses[index], result.twisted_masses[index]) == quark
        inverse = np.linalg.inv(reference.wilson(gauge.links, *quark))
        columns = inverse[:, 12 * 17 :][:, :12].T
        assert_close(result.x[index].reshape(12, -1), columns)
        pion = np.roll((abs(columns.reshape(12, 4, -1)) ** 2).sum(axis=(0, 2)), -1)
        assert_close(result.pion[index], pion)
        m = result.effective_mass[index, 0]
        assert np.cosh(2 * m) / np.cosh(m) == pytest.approx(pion[0] / pion[1])


def test_groups_of_naik_epsilon_keep_their_places_and_tolerances(gauge, rng):
    masses, epsilons, b = [0.6, 0.05, 0.7], [-0.2, 0, -0.2], noise(rng, 2, 4, 2, 4, 2, 3)
    result = multishift.propagator(
        gauge, masses, action="hisq", naik_epsilon=epsilons, source=b, tol=[1e-12, 1e-9, 1e-4]
    )
    assert result.true_residual[0] <= 1e-12 and result.iterations[2] < result.iterations[0]
    for index, (mass, epsilon) in enumerate(zip(masses, epsilons, strict=True)):
        dirac = multishift.Dirac(gauge, mass, action="hisq", naik_epsilon=epsilon)
        each = np.linalg.norm((dirac @ result.x[index] - b).reshape(2, -1), axis=1)
        worst = max(each / np.linalg.norm(b.reshape(2, -1), axis=1))
        assert result.true_residual[index] == pytest.approx(worst, rel=1e-3, abs=1e-15)


@pytest.mark.parametrize("action", ["wilson", "hisq"])
def test_columns_that_share_a_sweep_keep_their_bits(gauge, action):
    alone = multishift.propagator(gauge, [0.1, 0.3], action=action, columns=1)
    seen = []
    together = multishift.propagator(
        gauge, [0.1, 0.3], action=action, columns=2, callback=lambda p: seen.append(p.column)
    )
    assert np.array_equal(alone.x, together.x) and np.array_equal(alone.pion, together.pion)
    assert set(seen) == set(range(alone.x.shape[1])) and seen != sorted(seen)


def test_open_time_gives_logarithms_and_kappa_is_a_mass(gauge):
    result = multishift.propagator(gauge, kappa=[0.1], boundary=(1, 1, 1, 0), keep=False)
    assert result.x is None and result.masses.tolist() == [1.0]
    assert_close(result.effective_mass, -np.diff(np.log(result.pion)))


def test_misses_and_loose_slices_warn(gauge):
    with pytest.warns(multishift.ConvergenceWarning, match=r"mass 0.1 \(iteration limit"):
        assert not multishift.propagator(gauge, 0.1, max_iterations=2).success
    # Away from its source, this quark is too small to be squared.
    with pytest.warns(multishift.ConvergenceWarning, match="loose slices"):
        result = multishift.propagator(gauge, 1e100, keep=False)
    assert result.loose_slices == [[1, 2, 3]] and not result.success
