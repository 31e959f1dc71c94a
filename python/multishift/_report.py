"""How solves went."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import Array

# The most misses that a warning names.
NAMED = 3


class ConvergenceWarning(RuntimeWarning):
    """A result has missed its tolerance, and is returned all the same."""


@dataclass(frozen=True, eq=False)
class Report:
    """How each shift went. With several right-hand sides, it tells of the worst."""

    converged: NDArray[np.bool_]
    """Whether the true residual is within the tolerance, and no time slice is loose."""
    true_residual: NDArray[np.float64]
    """‖b - (A + σ) x‖ / ‖b‖, computed from the solution that is returned."""
    iterations: NDArray[np.int64]
    """The iterations in which the shift took part."""
    outcome: list[str]
    """"converged", "iteration limit", "stagnation", "cancelled" or "loose slices"."""
    loose_slices: list[list[int]]
    """The lattice's time slices on which the solution misses `slice_tol`."""
    method: str
    """The method that finished."""
    precondition: str
    """The preconditioner that was used."""
    precision: str
    """The precision that was used: for "auto", "mixed" if any iteration was in single."""
    operator_applications: float
    """Those of all right-hand sides together, final checks included."""
    ritz_values: tuple[float, float] | None
    """How far the spectrum reaches at least, if CG, CR or MINRES ran without a preconditioner."""

    @property
    def success(self) -> bool:
        """Whether every shift has converged."""
        return bool(self.converged.all())


@dataclass(frozen=True)
class Run:
    """The library's report on one right-hand side, and the places of its shifts among all."""

    report: dict[str, Any]
    places: Sequence[int]


def summary(runs: Sequence[Run], shape: tuple[int, ...]) -> dict[str, Any]:
    """The fields of a `Report` on shifts of this shape."""
    size = int(np.prod(shape))
    residuals, iterations = np.zeros(size), np.zeros(size, np.int64)
    outcomes, loose = ["converged"] * size, [set[int]() for _ in range(size)]
    for run in runs:
        for own, place in enumerate(run.places):
            residuals[place] = max(residuals[place], run.report["true_residual"][own])
            iterations[place] = max(iterations[place], run.report["iterations"][own])
            loose[place].update(run.report["loose_slices"][own])
            if not run.report["converged"][own]:
                outcomes[place] = run.report["outcome"][own]
            elif loose[place] and outcomes[place] == "converged":
                outcomes[place] = "loose slices"

    def names(key: str) -> str:
        return ", ".join(dict.fromkeys(run.report[key] for run in runs))

    ritz = [value for run in runs for value in run.report["ritz_values"] or ()]
    return {
        "converged": np.array([outcome == "converged" for outcome in outcomes], bool).reshape(
            shape
        ),
        "true_residual": residuals.reshape(shape),
        "iterations": iterations.reshape(shape),
        "outcome": outcomes,
        "loose_slices": [sorted(slices) for slices in loose],
        "method": names("method"),
        "precondition": names("precondition"),
        "precision": names("precision"),
        "operator_applications": float(sum(run.report["operator_applications"] for run in runs)),
        "ritz_values": (min(ritz), max(ritz)) if ritz else None,
    }


def warn(message: str, depth: int = 1) -> None:
    """At the line that called the package, which is `depth` calls above the caller of this."""
    warnings.warn(message, ConvergenceWarning, stacklevel=depth + 2)


def warn_of_misses(report: Report, noun: str, values: Array) -> None:
    each = zip(values.flat, report.outcome, report.true_residual.flat, strict=True)
    misses = [
        f"{noun} {value:g} ({outcome}, residual {residual:.1e})"
        for value, outcome, residual in each
        if outcome != "converged"
    ]
    if misses:
        named = ", ".join(misses[:NAMED] + ["..."] * (len(misses) > NAMED))
        warn(f"{len(misses)} of {values.size} systems missed the tolerance: {named}", depth=2)
