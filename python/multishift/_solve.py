"""The shifted solve."""

from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Array, numbers
from ._engine import Engine
from ._matrix import Matrix
from ._options import SolverOptions, settings_of
from ._problem import Problem
from ._progress import Callback, Watcher
from ._report import Report, Run, summary, warn_of_misses
from ._vectors import Shape


@dataclass(frozen=True, eq=False)
class Result(Report):
    """The solutions of `solve`, and the `Report` on them."""

    x: NDArray[Any] = field(repr=False)
    """Of the shape (shifts,) + b.shape. It is real if A, b, the shifts and the guess all are."""
    shifts: NDArray[Any]
    """As they were given."""
    reports: list[Report] = field(repr=False)
    """One for each right-hand side."""


@dataclass
class Store:
    """Takes each solution to its place in one array."""

    solutions: Array

    def place(self, column: int, shift: int) -> Array:
        vector: Array = self.solutions[shift, column]
        return vector

    def filled(self, column: int, shift: int) -> None:
        pass


def solve(
    A: Any,
    b: ArrayLike,
    shifts: ArrayLike = 0.0,
    *,
    symmetry: str = "auto",
    gamma5: ArrayLike | None = None,
    guess: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    callback: Callback | None = None,
    progress: bool = False,
    engine: Engine | None = None,
    **options: Unpack[SolverOptions],
) -> Result:
    """Solves (A + σ) x = b for all shifts σ in one Krylov space.

    A shift that misses its tolerance gives a `ConvergenceWarning`. The GIL is released, and Ctrl-C
    ends the solve. Arrays are read in place, so do not change them meanwhile.

    Parameters
    ----------
    A
        A `Dirac` operator, a square array, a SciPy sparse matrix or a `LinearOperator`.
    b
        Of the shape (n,), or (n, columns) for many right-hand sides. A `Dirac` operator also takes
        its `field_shape`, or (columns,) + that.
    shifts
        Real or complex, in any order. For a single number, the result has no axis of shifts.
    symmetry
        What A is: "positive" definite, "hermitian" or "general". "auto" looks whether an array or
        a sparse matrix is exactly Hermitian, and takes a `LinearOperator` as general.
    gamma5
        The signs of a diagonal matrix with γ5 A γ5 = A†, which admit the γ5 methods.
    guess, x0
        First guesses, under our name or SciPy's: in the shape of the solutions, or one like b for
        all shifts. They are dropped where one shared run from zero is less work.
    callback
        Is called with a `Progress` after each iteration.
    progress
        Whether to show the iteration on standard error.
    engine
        The threads for a matrix. A `Dirac` operator has those of its gauge field.
    **options
        `tol`, `max_iterations`, `method` and others: see `SolverOptions`.

    Examples
    --------
    >>> result = solve(np.diag([1.0, 3.0]), [1, 1], [1, 1j], tol=1e-12)
    >>> result.x.round(6).tolist()
    [[(0.5+0j), (0.25+0j)], [(0.5-0.5j), (0.3-0.1j)]]
    """
    settings, problem = settings_of(options), Problem(A, symmetry, gamma5, engine)
    rhs, sigmas = numbers("b", b), numbers("shifts", shifts)
    if sigmas.ndim > 1:
        raise ValueError(f"shifts must be one number or a list, but has the shape {sigmas.shape}")
    if guess is not None and x0 is not None:
        raise TypeError("guess was given under two names")
    shape = problem.shape_of("b", rhs)
    starts = guesses_of(x0 if guess is None else guess, sigmas, shape)
    problem.find_real([rhs, sigmas, *starts], settings)

    sources = [problem.inward(source) for source in shape.split(rhs)]
    by_shift = [[problem.inward(vector) for vector in shape.split(start)] for start in starts]
    guesses = list(zip(*(by_shift * sigmas.size if len(starts) == 1 else by_shift), strict=True))
    values = sigmas.astype(np.complex128).reshape(-1).tolist()
    store = Store(problem.room(sigmas.size, len(sources)))
    with Watcher(callback, progress, len(sources)) as watcher, problem.lend() as operator:
        reports = _native.solve(
            operator, settings, values, sources, guesses, store, watcher.native()
        )
    x = problem.outward(store.solutions)
    if problem.drops_imaginary_part and isinstance(operator, Matrix):
        for column, report in enumerate(reports):
            check_again(report, operator, sources[column].real, sigmas, x[:, column])

    runs = [Run(report, range(sigmas.size)) for report in reports]
    result = Result(
        **summary(runs, sigmas.shape),
        x=shape.join(x if sigmas.ndim else x[0]),
        shifts=sigmas.copy(),
        reports=[Report(**summary([run], sigmas.shape)) for run in runs],
    )
    if not watcher.stopped:
        warn_of_misses(result, "shift", sigmas)
    return result


def guesses_of(guess: ArrayLike | None, shifts: Array, shape: Shape) -> list[Array]:
    """Arrays like b: none, one for all shifts, or one for each."""
    if guess is None:
        return []
    array = numbers("guess", guess)
    if array.shape == shape.shape:
        return [array]
    if array.shape == shifts.shape + shape.shape:
        return list(array)
    raise ValueError(
        f"the guess has the shape {array.shape}, and not that of the solutions, "
        f"{shifts.shape + shape.shape}, or of b"
    )


def check_again(report: dict[str, Any], matrix: Matrix, b: Array, shifts: Array, x: Array) -> None:
    """Puts the residuals of the real solutions in place of those of the complex ones."""
    unit = np.abs(b).max()
    if unit == 0:
        return
    for index, (shift, solution) in enumerate(zip(shifts.flat, x, strict=True)):
        r = b - shift * solution - matrix.multiply(solution.copy())
        residual = float(np.linalg.norm(r / unit) / np.linalg.norm(b / unit))
        report["true_residual"][index] = residual if np.isfinite(residual) else np.inf
        report["converged"][index] = residual <= report["tolerance"][index]
        if report["outcome"][index] == "converged" and not report["converged"][index]:
            report["outcome"][index] = "stagnation"
