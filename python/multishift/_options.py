"""The keywords that steer the solver."""

from collections.abc import Callable, Mapping
from typing import Any, TypedDict

from numpy.typing import ArrayLike

from ._arguments import count, listed


class SolverOptions(TypedDict, total=False):
    """The keywords of `solve`, `propagator` and `apply_rational`. None means the default."""

    tol: ArrayLike | None
    """The largest true residual ‖b - (A + σ) x‖ / ‖b‖: one, or one for each shift. 1e-10."""
    rtol: ArrayLike | None
    """SciPy's name for `tol`."""
    max_iterations: int | None
    """For each right-hand side, restarts and refinement included. 100 000."""
    maxiter: int | None
    """SciPy's name for `max_iterations`."""
    method: str | None
    """Such as "cg", "minres" or "bicgstab". By default it is chosen by the symmetry."""
    solver: str | None
    """The command's name for `method`."""
    precondition: str | None
    """For a `Dirac` operator: "auto", "none", "linear", "polynomial:N" or "even-odd"."""
    precision: str | None
    """For a `Dirac` operator: that of the iteration, "auto", "double", "single" or "mixed"."""
    slice_tol: ArrayLike | None
    """For a `Dirac` operator: the largest ‖r(t)‖ / ‖x(t)‖ on any time slice, or 0 for no limit."""
    window: int | None
    """The iterations whose updates of the shifts are made at once. 1 needs the least memory."""
    columns: int | None
    """For a `Dirac` operator: how many right-hand sides share a sweep, from 1 to 16."""
    memory_limit: int | None
    """The most bytes for the solver's workspace."""
    refinement: bool | None
    """Whether a solution that misses its tolerance is improved further. True."""
    giving_up: bool | None
    """Whether a shift whose residual stands still for very long is given up. True."""


def _name(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {type(value).__name__}")
    return value.strip().lower()


def _switch(_: str, value: object) -> bool:
    return bool(value)


def _slice_tolerances(name: str, value: ArrayLike) -> list[float]:
    tolerances = listed(name, value)
    return tolerances if any(tolerances) else []


ALIASES = {"rtol": "tol", "maxiter": "max_iterations", "solver": "method"}
CHECKS: dict[str, Callable[[str, Any], object]] = {
    "tol": listed,
    "slice_tol": _slice_tolerances,
    **dict.fromkeys(("max_iterations", "window", "columns", "memory_limit"), count),
    **dict.fromkeys(("method", "precondition", "precision"), _name),
    **dict.fromkeys(("refinement", "giving_up"), _switch),
}


def settings_of(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, under their own names. The library has the defaults."""
    settings = {}
    for given, value in options.items():
        name = ALIASES.get(given, given)
        if name not in CHECKS:
            raise TypeError(f"unknown option '{given}'; the solver's are {', '.join(CHECKS)}")
        if value is not None:
            if name in settings:
                raise TypeError(f"{name} was given under two names")
            settings[name] = CHECKS[name](given, value)
    return settings
