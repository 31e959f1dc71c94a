"""The extension module, from src/python. Its arrays are contiguous and aligned."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias, final

from ._arguments import Array, Dims
from ._dirac import Parameters
from ._matrix import Matrix
from ._rational import Rational

__all__ = [
    "VERSION",
    "Dirac",
    "Engine",
    "GaugeField",
    "Pion",
    "apply_rational",
    "approximate",
    "check_rational",
    "columns",
    "fill_source",
    "solve",
    "spectrum",
]

VERSION: str

_Callback: TypeAlias = Callable[[int, int, list[float]], object] | None

class _Sink(Protocol):
    def place(self, column: int, shift: int) -> Array: ...
    def filled(self, column: int, shift: int) -> None: ...

@final
class Engine:
    def __new__(
        cls, threads: int | None, cpus: Sequence[int] | None, pinning: bool, simd: str
    ) -> Engine: ...
    def threads(self) -> int: ...
    def pinned(self) -> bool: ...
    def cpus(self) -> list[int]: ...
    def simd(self) -> str: ...

@final
class GaugeField:
    def __new__(cls, engine: Engine, dims: Dims, links: Array) -> GaugeField: ...
    @staticmethod
    def unit(engine: Engine, dims: Dims) -> GaugeField: ...
    @staticmethod
    def generate(
        engine: Engine,
        dims: Dims,
        beta: float,
        sweeps: int,
        seed: int,
        callback: Callable[[int, float], object] | None,
    ) -> GaugeField: ...
    @staticmethod
    def read(
        engine: Engine,
        path: str,
        dims: Dims | None,
        axes: str | None,
        reunitarize: bool,
        ignore_checksums: bool,
    ) -> GaugeField: ...
    def write(self, path: str, format: str, bits: int | None, description: str | None) -> None: ...
    def store(self, links: Array) -> None: ...
    def dims(self) -> list[int]: ...
    def plaquette(self) -> float: ...
    def link_trace(self) -> float: ...
    def is_open(self) -> bool: ...
    def info(self) -> dict[str, Any] | None: ...

@final
class Dirac:
    def __new__(cls, gauge: GaugeField, parameters: Parameters) -> Dirac: ...
    def apply(self, input: Array, output: Array, adjoint: bool) -> None: ...

@final
class Pion:
    def __new__(cls, dims: Dims, source: str) -> Pion: ...
    def add(self, column: Array) -> None: ...
    def correlator(self) -> list[float]: ...
    def cosh_masses(self) -> list[float | None]: ...
    def log_masses(self) -> list[float | None]: ...

def solve(
    operator: Dirac | Matrix,
    settings: dict[str, Any],
    shifts: Sequence[complex],
    sources: Sequence[Array],
    guesses: Sequence[Sequence[Array]],
    sink: _Sink,
    callback: _Callback,
) -> list[dict[str, Any]]: ...
def columns(
    operator: Dirac | Matrix, settings: dict[str, Any], shifts: Sequence[complex], sources: int
) -> int: ...
def apply_rational(
    operator: Dirac | Matrix,
    settings: dict[str, Any],
    function: Rational,
    source: Array,
    result: Array,
    callback: _Callback,
) -> dict[str, Any]: ...
def spectrum(
    operator: Dirac | Matrix, settings: dict[str, Any], callback: _Callback
) -> dict[str, Any]: ...
def fill_source(source: str, dims: Dims, column: int, field: Array) -> None: ...
def check_rational(function: Rational) -> None: ...
def approximate(
    powers: Sequence[float], offsets: Sequence[float], interval: Sequence[float], size: float
) -> tuple[dict[str, Any], dict[str, Any] | str]: ...
