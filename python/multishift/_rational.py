"""Rational functions, the best approximations to powers, and their application."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import count, listed, numbers, real
from ._engine import Engine
from ._options import SolverOptions, settings_of
from ._problem import Problem
from ._progress import Callback, Watcher
from ._report import warn

Power = float | Fraction | str


class Rational:
    """r(x) = constant + Σ residues[i] / (x + shifts[i]), from `rational` or from your own terms.

    `interval` is where it is valid. With one, `apply_rational` flags a spectrum that leaves it.
    """

    def __init__(
        self,
        constant: float,
        residues: ArrayLike,
        shifts: ArrayLike,
        interval: ArrayLike | None = None,
    ) -> None:
        self.constant = real("constant", constant)
        self.residues: NDArray[np.float64] = np.array(listed("residues", residues))
        self.shifts: NDArray[np.float64] = np.array(listed("shifts", shifts))
        self.residues.flags.writeable = self.shifts.flags.writeable = False
        self.interval = None if interval is None else tuple(listed("interval", interval, 2))
        self.error_bound: float | None = None
        """The largest relative error on the interval, if it comes from `rational`."""
        self._inverse: Rational | str = "only a function from rational() knows its inverse"
        _native.check_rational(self)

    @property
    def degree(self) -> int:
        """The number of terms."""
        return len(self.shifts)

    def inverse(self) -> "Rational":
        """1/r(x), with its own error bound. Raises `ValueError` if its poles are not all real."""
        if isinstance(self._inverse, Rational):
            return self._inverse
        raise ValueError(self._inverse)

    def __call__(self, x: ArrayLike) -> Any:
        """r(x), for a number or each element of an array."""
        terms = self.residues / (numbers("x", x)[..., np.newaxis] + self.shifts)
        return self.constant + terms.sum(axis=-1)

    def __repr__(self) -> str:
        where = f" on {self.interval}" if self.interval else ""
        error = "" if self.error_bound is None else f", error bound {self.error_bound:.2e}"
        return f"<Rational of degree {self.degree}{where}{error}>"


def rational(
    power: Power | Iterable[Power],
    interval: ArrayLike,
    *,
    offset: ArrayLike | None = None,
    degree: int | None = None,
    accuracy: float | None = None,
) -> Rational:
    """The approximation to Π (x + offset[i])^power[i] with the least relative error.

    Parameters
    ----------
    power
        One or several, as numbers or as text like "-3/4". They must add up to between -1 and 1.
    interval
        (low, high), which must hold the spectrum: see `Spectrum.interval`.
    offset
        One for each power. 0 by default, for a single one.
    degree, accuracy
        The number of terms, or the relative error that the fewest terms must meet. Give one.

    Examples
    --------
    >>> r = rational("-1/2", (1e-3, 10), accuracy=1e-9)
    >>> round(float(r(4.0)), 8), round(float(r.inverse()(4.0)), 8)
    (0.5, 2.0)
    """
    given = power if isinstance(power, Iterable) and not isinstance(power, str) else [power]
    powers = [value_of(each) for each in given]
    offsets = listed("offset", 0.0 if offset is None else offset)
    size: float
    if degree is not None and accuracy is None:
        size = count("degree", degree)
    elif accuracy is not None and degree is None:
        size = real("accuracy", accuracy)
    else:
        raise TypeError("give either degree or accuracy")
    terms, inverse = _native.approximate(powers, offsets, listed("interval", interval, 2), size)
    function = bounded(**terms)
    function._inverse = inverse if isinstance(inverse, str) else bounded(**inverse)
    if isinstance(function._inverse, Rational):
        function._inverse._inverse = function
    return function


def value_of(power: Power) -> float:
    try:
        return float(Fraction(power)) if isinstance(power, str | Fraction) else real("power", power)
    except ZeroDivisionError:
        raise ValueError(f"the power '{power}' is not finite") from None


def bounded(error_bound: float | None, **terms: Any) -> Rational:
    function = Rational(**terms)
    function.error_bound = error_bound
    return function


@dataclass(frozen=True, eq=False)
class RationalResult:
    """r(A) b, and how its terms went. With several right-hand sides, it tells of the worst."""

    x: NDArray[Any] = field(repr=False)
    """In the shape of b."""
    converged: bool
    """Whether every term met its tolerance, and the spectrum was not seen outside the interval."""
    true_residual: float
    """The largest among the terms whose solutions were formed. The hardest always is."""
    verified_terms: int
    """The number of those terms. The others were accepted on their recursive residuals."""
    iterations: int
    operator_applications: float
    outcome: str
    """Why the work on the terms ended."""
    ritz_values: tuple[float, float] | None
    """How far the spectrum of a Hermitian operator reaches at least."""
    outside_interval: bool
    """Whether a Ritz value lies outside the function's interval."""


def apply_rational(
    A: Any,
    function: Rational,
    b: ArrayLike,
    *,
    symmetry: str = "auto",
    callback: Callback | None = None,
    progress: bool = False,
    engine: Engine | None = None,
    **options: Unpack[SolverOptions],
) -> RationalResult:
    """r(A) b, as one sum. CG and MINRES store no solution for each term.

    The arguments are those of `solve`. A term that misses its tolerance, or a spectrum that is
    seen to leave the function's interval, gives a `ConvergenceWarning`. So does an interval that
    cannot be checked, because A is not Hermitian. Under `symmetry="auto"` two products tell.
    """
    if not isinstance(function, Rational):
        raise TypeError(f"function must be a Rational, not {type(function).__name__}")
    settings, problem = settings_of(options), Problem(A, symmetry, None, engine)
    rhs = numbers("b", b)
    shape = problem.shape_of("b", rhs)
    if symmetry == "auto" and function.interval is not None:
        problem.find_hermitian()
    problem.find_real([rhs], settings)
    sources = shape.split(rhs)
    sums, reports = problem.room(len(sources)), []
    with Watcher(callback, progress, len(sources)) as watcher, problem.lend() as operator:
        for column, source in enumerate(map(problem.inward, sources)):
            look = watcher.native(column)
            reports.append(
                _native.apply_rational(operator, settings, function, source, sums[column], look)
            )

    def each(key: str) -> list[Any]:
        return [report[key] for report in reports]

    ritz = [value for ends in each("ritz_values") for value in ends or ()]
    result = RationalResult(
        x=shape.join(problem.outward(sums)),
        converged=all(each("converged")),
        true_residual=max(each("true_residual"), default=0.0),
        verified_terms=min(each("verified_terms"), default=0),
        iterations=max(each("iterations"), default=0),
        operator_applications=sum(each("operator_applications"), 0.0),
        outcome=next((end for end in each("outcome") if end != "converged"), "converged"),
        ritz_values=(min(ritz), max(ritz)) if ritz else None,
        outside_interval=any(each("outside_interval")),
    )
    if result.outside_interval:
        warn(
            f"the spectrum reaches from {min(ritz):.4g} to {max(ritz):.4g} at least, outside the "
            f"function's interval {function.interval}"
        )
    elif not (result.converged or watcher.stopped):
        warn(
            f"the function's terms missed the tolerance ({result.outcome}, "
            f"residual {result.true_residual:.1e})"
        )
    elif result.converged and result.iterations and function.interval is not None and not ritz:
        warn("the function's interval was not checked, because A is not known to be Hermitian")
    return result
