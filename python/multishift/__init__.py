"""Solves (A + σ) x = b for many shifts σ at the price of one.

A is a lattice `Dirac` operator, a dense array, a SciPy sparse matrix or a `LinearOperator`.

>>> import multishift
>>> result = multishift.solve([[2, 1], [1, 2]], [3, 3], shifts=[0, 3])
>>> result.x.round(6).tolist(), result.converged.tolist()
([[1.0, 1.0], [0.5, 0.5]], [True, True])
"""

from ._dirac import ActionOptions, Dirac
from ._engine import Engine
from ._gauge import GaugeField, GaugeInfo, read_gauge, write_gauge
from ._native import VERSION as __version__
from ._options import SolverOptions
from ._progress import Progress
from ._propagator import Propagator, propagator
from ._rational import Rational, RationalResult, apply_rational, rational
from ._report import ConvergenceWarning, Report
from ._solve import Result, solve
from ._spectrum import Spectrum, spectrum

__all__ = [
    "ActionOptions",
    "ConvergenceWarning",
    "Dirac",
    "Engine",
    "GaugeField",
    "GaugeInfo",
    "Progress",
    "Propagator",
    "Rational",
    "RationalResult",
    "Report",
    "Result",
    "SolverOptions",
    "Spectrum",
    "__version__",
    "apply_rational",
    "propagator",
    "rational",
    "read_gauge",
    "solve",
    "spectrum",
    "write_gauge",
]
