"""Watching a solve."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from types import TracebackType
from typing import Self

import numpy as np
from numpy.typing import NDArray

SECONDS_BETWEEN_LINES = 0.2


@dataclass(frozen=True, eq=False)
class Progress:
    """The state after an iteration, as a `callback` gets it.

    If the callback raises `StopIteration`, the call returns what it has. Any other exception ends
    the call, and comes out of it.
    """

    column: int
    """The right-hand side."""
    iteration: int
    """Its iterations so far."""
    residuals: NDArray[np.float64]
    """The recursion's estimate for each shift. Only a result holds true residuals."""


Callback = Callable[[Progress], object]


class Watcher:
    """Calls the caller's function, and keeps a line on standard error up to date."""

    def __init__(self, callback: Callback | None, progress: bool, columns: int = 1) -> None:
        if not (callback is None or callable(callback)):
            raise TypeError(f"callback must be callable, not {type(callback).__name__}")
        self.callback, self.shown, self.columns = callback, bool(progress), columns
        self.stopped = False
        self.last: Progress | None = None
        self.due = 0.0

    def native(self, first_column: int = 0) -> Callable[[int, int, list[float]], None] | None:
        """Nothing if nobody watches, so that the solve need not ask for the GIL."""

        def look(column: int, iteration: int, residuals: list[float]) -> None:
            self.last = Progress(first_column + column, iteration, np.array(residuals))
            if self.shown and time.monotonic() >= self.due:
                self.show(end="")
            try:
                if self.stopped:
                    raise StopIteration
                if self.callback is not None:
                    self.callback(self.last)
            except StopIteration:
                self.stopped = True
                raise

        return look if self.shown or self.callback is not None else None

    def show(self, end: str) -> None:
        if self.last is not None:
            column = f"column {self.last.column + 1}/{self.columns}, " if self.columns > 1 else ""
            estimate = self.last.residuals.max(initial=0)
            line = f"{column}iteration {self.last.iteration}, estimated residual {estimate:.1e}"
            print(f"\r{line:<64}", end=end, file=sys.stderr, flush=True)
            self.due = time.monotonic() + SECONDS_BETWEEN_LINES

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self.shown:
            self.show(end="\n")
