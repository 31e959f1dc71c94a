"""Bad input raises the usual exception, with a message that names the cause."""

import numpy as np
import pytest
from reference import chain
from scipy.sparse.linalg import LinearOperator

from multishift import (
    Dirac,
    Engine,
    GaugeField,
    Rational,
    apply_rational,
    propagator,
    rational,
    solve,
    spectrum,
    write_gauge,
)

A, B = chain(4), np.ones(4)


def broken(part, place, value):
    matrix = chain(4)
    getattr(matrix, part)[place] = value
    return matrix


class Returns:
    shape, dtype = (4, 4), float

    def __init__(self, product):
        self.matvec = lambda _: product


VALUES = {
    "square": lambda g: solve(np.ones((4, 3)), B),
    "a row or more": lambda g: solve(np.ones((0, 0)), []),
    r"b has the shape \(3,\)": lambda g: solve(A, B[:3]),
    "A has entries that are not finite": lambda g: solve(A * np.nan, B),
    "source.* finite": lambda g: solve(A, B * np.inf),
    "shift.* not finite": lambda g: solve(A, B, [np.nan]),
    "shifts must be one number or a list": lambda g: solve(A, B, [[1]]),
    "masked": lambda g: solve(A, np.ma.array(B, mask=[0, 1, 0, 0])),
    "2 tolerances do not fit 1": lambda g: solve(A, B, tol=[1, 2]),
    "positive number": lambda g: solve(A, B, tol=0),
    "max_iterations must be from 0": lambda g: solve(A, B, max_iterations=-1),
    "unknown solver 'gmres'": lambda g: solve(A, B, method="gmres"),
    "unknown symmetry": lambda g: solve(A, B, symmetry="spd"),
    "cg needs": lambda g: solve(A, B, method="cg"),
    "no time slices": lambda g: solve(A, B, slice_tol=1e-7),
    "guess has the shape": lambda g: solve(A, B, guess=B[:2]),
    "product of A has 3 elements": lambda g: solve(Returns(B[:3]), B),
    "product is complex": lambda g: solve(Returns(1j * B), B),
    "must be Hermitian": lambda g: spectrum(np.triu(np.ones((4, 4)))),
    "needs a Hermitian system": lambda g: spectrum(Dirac(g, 0.1)),
    "knows its symmetry": lambda g: solve(Dirac(g, 0.1), B, symmetry="positive"),
    "links must have the shape": lambda g: GaugeField(np.ones((4, 3, 3))),
    "links is not finite": lambda g: GaugeField(g.links * np.nan),
    "out of range": lambda g: GaugeField.unit((2**40,) * 4),
    "four extents": lambda g: GaugeField.unit((4, 4)),
    "beta must be": lambda g: GaugeField.generate((4,) * 4, -1),
    "written as": lambda g: write_gauge("unwritten", g, "hirep"),
    "unknown action": lambda g: Dirac(g, 0.1, action="overlap"),
    "needs csw": lambda g: Dirac(g, 0.1, action="clover"),
    "csw belongs": lambda g: Dirac(g, 0.1, action="hisq", csw=1),
    "no kappa": lambda g: Dirac(g, kappa=0.1, action="hisq"),
    "infinite mass": lambda g: Dirac(g, kappa=0),
    "mass must be finite": lambda g: Dirac(g, np.nan),
    "twist must have 4": lambda g: Dirac(g, 0.1, twist=(1, 2)),
    "keep to one parity": lambda g: Dirac(g, 0.1, parity="odd"),
    "x has the shape": lambda g: Dirac(g, 0.1) @ B,
    "lies outside": lambda g: propagator(g, 0.1, source="wall:9"),
    "one finite number or more": lambda g: propagator(g, []),
    "need one mass": lambda g: propagator(g, [1, 2], twisted_mass=[1, 2]),
    "no twisted mass": lambda g: propagator(g, 1, action="hisq", twisted_mass=[1, 2]),
    "naik_epsilon has 2": lambda g: propagator(g, 1, action="hisq", naik_epsilon=[0, 1]),
    "tol has 2": lambda g: propagator(g, [1, 2, 3], tol=[1e-9, 1e-8]),
    "whole number": lambda g: rational(1, (1, 2), degree=3),
    "'1/0' is not finite": lambda g: rational("1/0", (1, 2), degree=3),
    "cannot be reached": lambda g: rational(0.5, (1, 2), accuracy=1e-20),
    "as many residues": lambda g: Rational(0, [1], [1, 2]),
    "knows its inverse": lambda g: Rational(0, [1], [1]).inverse(),
    "threads must be from 1": lambda g: Engine(0),
}

TYPES = {
    "A must be one number or an array": lambda g: solve("matrix", B),
    "b must be one number or an array": lambda g: solve(A, None),
    "unknown option 'atol'": lambda g: solve(A, B, atol=0),
    "two names": lambda g: solve(A, B, tol=1e-3, rtol=1e-4),
    "window must be a whole number": lambda g: solve(A, B, window=1.5),
    "callback must be callable": lambda g: solve(A, B, callback=3),
    "engine must be an Engine": lambda g: solve(A, B, engine=2),
    "product of A must be": lambda g: solve(Returns(None), B),
    "must be a GaugeField": lambda g: Dirac(g.links, 0.1),
    "either mass or kappa": lambda g: Dirac(g, 0.1, kappa=0.1),
    "mass must be real": lambda g: Dirac(g, 1j),
    "argument 'cws'": lambda g: Dirac(g, 0.1, cws=1),
    "either degree or accuracy": lambda g: rational(0.5, (1, 2)),
    "must be a Rational": lambda g: apply_rational(A, np.sqrt, B),
}


@pytest.mark.parametrize("words", VALUES)
def test_bad_values(gauge, words):
    with pytest.raises(ValueError, match=words):
        VALUES[words](gauge)


@pytest.mark.parametrize("words", TYPES)
def test_bad_types(gauge, words):
    with pytest.raises(TypeError, match=words):
        TYPES[words](gauge)


@pytest.mark.parametrize("symmetry", ["auto", "positive", "general"])
@pytest.mark.parametrize(
    "damage", [("indices", 2, 4), ("indices", 2, -1), ("indptr", 4, 99), ("indptr", 1, 7)]
)
def test_a_damaged_sparse_matrix(symmetry, damage):
    with pytest.raises(ValueError, match="ind"):
        solve(broken(*damage), B, symmetry=symmetry)


def test_too_little_memory():
    with pytest.raises(MemoryError, match="the solve needs"):
        solve(A, B, memory_limit=1)


def test_an_operator_without_an_adjoint():
    with pytest.raises(NotImplementedError):
        solve(LinearOperator((4, 4), A.dot, dtype=float), B, method="bicg")
