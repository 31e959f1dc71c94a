"""Dirac operators, against matrices that are built from their definitions."""

import pickle

import numpy as np
import pytest
import reference
import scipy.sparse.linalg
from reference import assert_close, direct, noise

import multishift
from multishift import Dirac

ACTIONS = [
    {"action": "wilson"},
    {"csw": 1.2},
    {"csw": 1.2, "twisted_mass": 0.1, "twist": (0.3, 0, 0, 0.1)},
    {"twisted_mass": 0.1, "twisted_sites": "even"},
    {"action": "staggered"},
    {"action": "asqtad", "u0": 0.9},
    {"action": "hisq", "naik_epsilon": -0.1},
]


def dense(operator):
    return operator @ np.eye(operator.shape[0])


def test_wilson_and_staggered_are_their_definitions(gauge):
    theta, boundary = np.array([0.3, 0, 1, -0.2]), np.array([1, 0.5, -1, 1])
    dirac = Dirac(gauge, kappa=0.12, twisted_mass=0.2, boundary=boundary, twist=theta)
    edges = boundary * np.exp(1j * np.pi * theta)
    expected = reference.wilson(gauge.links, 0.5 / 0.12 - 4, 0.2, edges)
    assert_close(dense(dirac), expected, 1e-14)
    assert_close(dense(dirac.H), expected.conj().T, 1e-14)
    staggered = Dirac(gauge, 0.1, action="staggered")
    assert_close(dense(staggered), reference.staggered(gauge.links, 0.1), 1e-14)


@pytest.mark.parametrize("action", ACTIONS, ids=str)
@pytest.mark.parametrize(
    "system, parity",
    [("dirac", None), ("normal", None), ("hermitian", None)]
    + [("schur-normal", parity) for parity in (None, "even", "odd")],
)
def test_every_system_agrees_with_a_direct_solve(gauge, rng, action, system, parity):
    plain = Dirac(gauge, 0.3, **action)
    d, shape = dense(plain), plain.field_shape
    odd = np.indices(shape)[:4].sum(axis=0).reshape(-1) % 2 == 1
    own = np.ones(len(d), bool)
    if system == "schur-normal":
        own = odd if parity == "odd" else ~odd
        d = d[own][:, own] - d[own][:, ~own] @ np.linalg.solve(d[~own][:, ~own], d[~own][:, own])
    if system == "hermitian":
        d = (reference.gamma5(len(d)) if len(shape) == 6 else 1 - 2 * odd)[:, None] * d
    matrix = d.conj().T @ d if "normal" in system else d

    b, shifts = noise(rng, *shape), [0, 0.1 + 0.2j]
    result = multishift.solve(Dirac(gauge, 0.3, system=system, parity=parity, **action), b, shifts)
    assert result.x.shape == (2, *shape)
    x = result.x.reshape(2, -1)
    assert_close(x[:, own], direct(matrix, b.reshape(-1)[own], shifts))
    assert not x[:, ~own].any()


def test_many_sources_in_any_order_and_type(gauge, rng):
    dirac, matrix = Dirac(gauge, 0.2), reference.wilson(gauge.links, 0.2)
    b = np.asfortranarray(rng.normal(size=(3, *dirac.field_shape)), np.float32)
    columns = b.reshape(3, -1).T.astype(float)
    expected = direct(matrix, columns, [0, 0.5])
    assert_close(multishift.solve(dirac, columns, [0, 0.5]).x, expected)
    result = multishift.solve(dirac, b, [0, 0.5], precision="mixed")
    assert_close(result.x, expected.swapaxes(1, 2).reshape(2, *b.shape))
    assert not multishift.solve(dirac, b, [0, 0.5], guess=result.x).iterations.any()


def test_scipy_takes_it_as_a_linear_operator(gauge, rng):
    dirac, matrix = Dirac(gauge, 0.2), reference.wilson(gauge.links, 0.2)
    b = noise(rng, len(matrix))
    for solver in scipy.sparse.linalg.gmres, scipy.sparse.linalg.bicg:
        x, info = solver(dirac, b, rtol=1e-11)
        assert info == 0
        assert_close(x, np.linalg.solve(matrix, b))
    operator = scipy.sparse.linalg.aslinearoperator(dirac)
    assert_close((operator.H @ operator) @ b, matrix.conj().T @ matrix @ b)
    [top], _ = scipy.sparse.linalg.eigsh(Dirac(gauge, 0.2, system="normal"), 1)
    assert top == pytest.approx(np.linalg.norm(matrix, 2) ** 2)


def test_sources_have_the_axes_of_the_files(gauge):
    source = Dirac(gauge, 0.1).source("point:1,3,0,2", 7)
    assert np.argwhere(source).tolist() == [[2, 0, 3, 1, 2, 1]]


def test_it_survives_pickling(gauge, rng):
    dirac = Dirac(gauge, 0.1, csw=1.0, system="normal")
    copy, x = pickle.loads(pickle.dumps(dirac)), noise(rng, *dirac.field_shape)
    assert np.array_equal(copy @ x, dirac @ x)
    assert repr(copy).endswith("action='clover', mass=0.1, csw=1.0, system='normal')")
