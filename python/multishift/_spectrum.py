"""The ends of a spectrum."""

from dataclasses import dataclass
from typing import Any

from . import _native
from ._arguments import real
from ._dirac import Dirac
from ._engine import Engine
from ._options import settings_of
from ._problem import Problem
from ._progress import Callback, Watcher
from ._report import warn


@dataclass(frozen=True)
class Spectrum:
    """The extreme eigenvalues of a Hermitian operator. Both are approached from within."""

    lowest: float
    highest: float
    lowest_error: float
    """An eigenvalue lies within this distance of `lowest`."""
    highest_error: float
    """An eigenvalue lies within this distance of `highest`."""
    converged: bool
    """Whether both errors are within the tolerance, or within the rounding of the operator."""
    outcome: str
    iterations: int
    operator_applications: float

    def interval(self, margin: float = 0.05) -> tuple[float, float]:
        """The ends, each moved outward by this share of itself, for `rational`."""
        return self.lowest - margin * abs(self.lowest), self.highest + margin * abs(self.highest)


def spectrum(
    A: Any,
    *,
    tol: float | None = None,
    max_iterations: int | None = None,
    symmetry: str = "auto",
    callback: Callback | None = None,
    progress: bool = False,
    engine: Engine | None = None,
) -> Spectrum:
    """The lowest and the highest eigenvalue of a Hermitian operator, by Lanczos.

    `tol` is their relative accuracy, 1e-3 by default. A miss gives a `ConvergenceWarning`. The
    other arguments are those of `solve`, but a `LinearOperator` is taken to be Hermitian until
    its products show that it is not. A `callback` gets the relative errors of the two ends as its
    residuals.
    """
    settings = settings_of({"max_iterations": max_iterations})
    if tol is not None:
        settings["eigenvalue_tol"] = real("tol", tol)
    if symmetry == "auto" and hasattr(A, "matvec") and not isinstance(A, Dirac):
        symmetry = "hermitian"
    problem = Problem(A, symmetry, None, engine)
    problem.require_hermitian()
    with Watcher(callback, progress) as watcher, problem.lend() as operator:
        found = Spectrum(**_native.spectrum(operator, settings, watcher.native()))
    if not (found.converged or watcher.stopped):
        warn(
            f"the spectrum missed its tolerance ({found.outcome}): the errors of its ends are "
            f"{found.lowest_error:.1e} and {found.highest_error:.1e}"
        )
    return found
