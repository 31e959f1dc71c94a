"""Threads and the instruction set."""

from collections.abc import Iterable
from functools import cache
from itertools import islice
from typing import Any

from . import _native
from ._arguments import count

# More than any machine has, so that an endless list is refused.
MAX_CPUS = 1 << 16


class Engine:
    """A team of threads and an instruction set. No bit of a result depends on the threads.

    Calls without an `engine` share one `Engine()`, and take turns on it. In the child of a fork,
    an engine of the parent does all its work on the calling thread.

    Parameters
    ----------
    threads
        The calling thread included. By default there is one for each physical core.
    cpus
        The CPUs to run on, by Linux's numbers.
    pinning
        Whether a team that has every core, or named CPUs, is pinned to them.
    simd
        "auto", "avx512", "avx2", "neon" or "scalar".
    """

    def __init__(
        self,
        threads: int | None = None,
        *,
        cpus: Iterable[int] | None = None,
        pinning: bool = True,
        simd: str = "auto",
    ) -> None:
        self._native = _native.Engine(
            None if threads is None else count("threads", threads),
            None if cpus is None else [count("a CPU", cpu) for cpu in islice(cpus, MAX_CPUS)],
            bool(pinning),
            simd,
        )

    @property
    def threads(self) -> int:
        """The number of threads, the calling one included."""
        return self._native.threads()

    @property
    def pinned(self) -> bool:
        """Whether each thread has a CPU of its own."""
        return self._native.pinned()

    @property
    def cpus(self) -> list[int]:
        """The CPU of each thread, or if they are not pinned, all that they share."""
        return self._native.cpus()

    @property
    def simd(self) -> str:
        """The instruction set."""
        return self._native.simd()

    def __repr__(self) -> str:
        return f"Engine(threads={self.threads}, pinning={self.pinned}, simd={self.simd!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("an Engine's threads cannot be pickled; make one in each process")


@cache
def shared_engine() -> Engine:
    return Engine()


def native_engine(engine: Engine | None) -> _native.Engine:
    if not isinstance(engine, Engine | None):
        raise TypeError(f"engine must be an Engine, not {type(engine).__name__}")
    return (engine or shared_engine())._native
