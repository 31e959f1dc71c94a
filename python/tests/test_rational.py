"""Rational functions and spectra, against MILC's errors and dense eigenvalues."""

import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
import reference
from reference import assert_close, chain, noise
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import multishift


def test_the_errors_of_milc_are_met(shared):
    entries = json.loads(shared("rationals.json").read_text())
    assert entries
    for entry in entries:
        r = multishift.rational(
            entry["powers"], entry["interval"], offset=entry["offsets"], degree=entry["degree"]
        )
        x = np.geomspace(*entry["interval"], 20000)
        factors = zip(entry["powers"], entry["offsets"], strict=True)
        exact = np.prod([(x + a) ** float(Fraction(p)) for p, a in factors], axis=0)
        assert abs(r(x) / exact - 1).max() <= r.error_bound <= 1.001 * entry["error"]
        assert abs(r.inverse()(x) * exact - 1).max() <= r.inverse().error_bound


def test_an_accuracy_takes_the_fewest_terms():
    r = pickle.loads(pickle.dumps(multishift.rational(Fraction(1, 3), (0.01, 10), accuracy=1e-7)))
    fewer = multishift.rational(1 / 3, (0.01, 10), degree=r.degree - 1)
    assert r.error_bound <= 1e-7 < fewer.error_bound
    assert r.interval == (0.01, 10) and r.inverse().inverse() is r


def test_a_power_of_the_dirac_operator(gauge, rng):
    d = reference.wilson(gauge.links, 0.1)
    values, vectors = np.linalg.eigh(d.conj().T @ d)
    dirac = multishift.Dirac(gauge, 0.1, system="normal")
    ends = multishift.spectrum(dirac, tol=1e-6)
    assert [ends.lowest, ends.highest] == pytest.approx(values[[0, -1]], rel=1e-6)

    r, b = multishift.rational("-1/4", ends.interval(), accuracy=1e-10), noise(rng, len(d), 2)
    result = multishift.apply_rational(dirac, r, b)
    assert result.converged and result.true_residual <= 1e-10
    assert_close(result.x, vectors * values**-0.25 @ vectors.conj().T @ b)


@pytest.mark.parametrize("form", [lambda m: m, lambda m: m.toarray(), aslinearoperator])
def test_a_root_of_a_real_matrix_is_real(rng, form):
    matrix, b = form(chain(41)), rng.normal(size=41)
    ends = multishift.spectrum(matrix)
    exact = 2 - 2 * np.cos(np.pi * np.array([1, 41]) / 42)
    assert [ends.lowest, ends.highest] == pytest.approx(exact, rel=1e-3)
    root = multishift.rational(0.5, ends.interval(), accuracy=1e-10)
    once = multishift.apply_rational(matrix, root, b).x
    twice = multishift.apply_rational(matrix, root, once, symmetry="positive").x
    assert twice.dtype == float
    assert_close(twice, chain(41) @ b)


def test_own_terms_are_applied(rng):
    r, b = multishift.Rational(0.5, [2, -1], [1, 3]), noise(rng, 9)
    expected = 0.5 * b + [2, -1] @ reference.direct(chain(9), b, [1, 3])
    assert_close(multishift.apply_rational(chain(9), r, b).x, expected)


def test_a_wrong_interval_and_misses_warn():
    r, b = multishift.rational(-0.5, (0.5, 4), degree=6), np.ones(100)
    with pytest.warns(multishift.ConvergenceWarning, match="outside") as caught:
        result = multishift.apply_rational(chain(100), r, b)
    assert result.outside_interval and not result.converged and caught[0].filename == __file__
    with pytest.warns(multishift.ConvergenceWarning, match="iteration limit"):
        multishift.apply_rational(chain(100), multishift.Rational(0, 1, 0), b, max_iterations=3)
    with pytest.warns(multishift.ConvergenceWarning, match="iteration limit"):
        assert not multishift.spectrum(chain(100), max_iterations=3).converged


def test_the_interval_is_checked_however_a_hermitian_matrix_comes():
    matrix, b = np.diag(np.geomspace(1e-4, 1, 50)), np.ones(50)
    r, rounded = multishift.rational(-0.5, (1e-2, 1.1), degree=6), 1e-18 * np.eye(50, k=1)
    for A, method in [
        (aslinearoperator(matrix), "auto"),
        (aslinearoperator(matrix.astype(complex)), "auto"),
        (matrix + rounded, "auto"),
        (LinearOperator((50, 50), lambda x: (matrix @ x).astype(np.float32)), "auto"),
        (matrix, "cr"),
        (matrix, "bicgstab"),
    ]:
        with pytest.warns(multishift.ConvergenceWarning, match="outside"):
            result = multishift.apply_rational(A, r, b, method=method, tol=1e-4)
        assert result.outside_interval and not result.converged


@pytest.mark.parametrize("skew", [0.1 * np.eye(9, k=1), 0.1j * np.eye(9)])
def test_a_matrix_that_is_not_hermitian_has_no_spectrum_to_check(skew):
    A = aslinearoperator(np.diag(np.arange(1.0, 10)) + skew)
    r = multishift.rational(-0.5, (0.5, 10), degree=4)
    for symmetry in ["auto", "hermitian"]:
        with pytest.warns(multishift.ConvergenceWarning, match="not checked"):
            multishift.apply_rational(A, r, np.ones(9), symmetry=symmetry, method="bicgstab")
    with pytest.raises(ValueError, match="not Hermitian"):
        multishift.spectrum(A)
