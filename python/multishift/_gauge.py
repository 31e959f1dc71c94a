"""Gauge fields and their files."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Dims, count, extents, numbers, plain, real
from ._engine import Engine, native_engine

Path = str | bytes | os.PathLike[str] | os.PathLike[bytes]

FORMAT_OF_SUFFIX = {
    ".ildg": "ildg",
    ".lime": "ildg",
    ".milc": "milc",
    ".npy": "npy",
    ".openqcd": "openqcd",
}


@dataclass(frozen=True)
class GaugeInfo:
    """What `read_gauge` found in a file."""

    format: str
    """Such as "nersc" or "ildg"."""
    bits: int
    """The precision of the file's numbers: 32 or 64."""
    storage: str
    """How the links are stored, in a few words."""
    axes: str | None
    """The order in which NumPy or bare links were read."""
    unitarity: float
    """The largest modulus of an entry of U U† - 1, apart from zero links."""
    zero_links: int
    """The number of links that are zero, as on an open boundary."""
    checks: list[dict[str, Any]]
    """Each checksum or mean that the file records: "name", "recorded", "computed", "passed"."""
    warnings: list[str]
    """What `read_gauge` warned of."""


class GaugeField:
    """The links of a four-dimensional lattice. A field never changes, and can be pickled.

    Parameters
    ----------
    links
        Of the shape (T, Z, Y, X, 4, 3, 3), with the directions x, y, z, t. They are copied, and
        need not be unitary.
    engine
        The threads on which the field and its operators work.
    """

    def __init__(self, links: ArrayLike, *, engine: Engine | None = None) -> None:
        array = numbers("links", links)
        if array.shape[4:] != (4, 3, 3):
            raise ValueError(f"links must have the shape (T, Z, Y, X, 4, 3, 3), not {array.shape}")
        dims = extents(array.shape[3::-1])
        self._native = _native.GaugeField(native_engine(engine), dims, plain(array, np.complex128))

    @classmethod
    def _holding(cls, native: _native.GaugeField) -> Self:
        field = cls.__new__(cls)
        field._native = native
        return field

    @classmethod
    def unit(cls, dims: Iterable[int], *, engine: Engine | None = None) -> Self:
        """The free field on the extents (X, Y, Z, T)."""
        return cls._holding(_native.GaugeField.unit(native_engine(engine), extents(dims)))

    @classmethod
    def generate(
        cls,
        dims: Iterable[int],
        beta: float,
        *,
        sweeps: int = 100,
        seed: int = 0,
        callback: Callable[[int, float], object] | None = None,
        engine: Engine | None = None,
    ) -> Self:
        """A quenched field on the extents (X, Y, Z, T), from a heat bath that starts at unit links.

        The extents, `beta`, the `sweeps` and the `seed` fix it to the last bit.
        `callback(sweeps, plaquette)` is called after each sweep. If it raises `StopIteration`, the
        field is returned as it is then.
        """
        recipe = extents(dims), real("beta", beta), count("sweeps", sweeps), count("seed", seed)
        return cls._holding(_native.GaugeField.generate(native_engine(engine), *recipe, callback))

    @property
    def dims(self) -> Dims:
        """The extents (X, Y, Z, T). The shapes of arrays have them the other way round."""
        return extents(self._native.dims())

    @property
    def links(self) -> NDArray[np.complex128]:
        """A read-only copy of the links, of the shape (T, Z, Y, X, 4, 3, 3)."""
        links = np.empty((*self.dims[::-1], 4, 3, 3), np.complex128)
        self._native.store(links)
        links.flags.writeable = False
        return links

    @cached_property
    def plaquette(self) -> float:
        """The mean of Re tr U / 3 over all plaquettes."""
        return self._native.plaquette()

    @cached_property
    def link_trace(self) -> float:
        """The mean of Re tr U / 3 over all links."""
        return self._native.link_trace()

    @property
    def info(self) -> GaugeInfo | None:
        """What its file said, if it comes from `read_gauge`."""
        info = self._native.info()
        return None if info is None else GaugeInfo(**info)

    def __repr__(self) -> str:
        return f"<GaugeField {'x'.join(map(str, self.dims))}, plaquette {self.plaquette:.6f}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.links,)


def native_gauge(gauge: GaugeField) -> _native.GaugeField:
    if not isinstance(gauge, GaugeField):
        raise TypeError(f"gauge must be a GaugeField, not {type(gauge).__name__}")
    return gauge._native


def read_gauge(
    path: Path,
    *,
    dims: Iterable[int] | None = None,
    axes: str | None = None,
    reunitarize: bool = False,
    ignore_checksums: bool = False,
    engine: Engine | None = None,
) -> GaugeField:
    """Reads a gauge file, whose content tells its format, and verifies all that it records.

    Parameters
    ----------
    path
        A NERSC, ILDG, SciDAC, MILC, openQCD, DDalphaAMG, HiRep, Bridge++ or NumPy file, or bare
        links. A damaged one raises `ValueError`.
    dims
        The extents (X, Y, Z, T) of a file that does not hold them.
    axes
        The axes of NumPy or bare links, such as "mu,t,z,y,x".
    reunitarize
        Whether to project the links onto SU(3), after the checks.
    ignore_checksums
        Whether a wrong checksum, plaquette or link trace only warns.
    engine
        The threads on which the field and its operators work.
    """
    name, size = os.fsdecode(path), None if dims is None else extents(dims)
    with usual_errors(name):
        native = _native.GaugeField.read(
            native_engine(engine), name, size, axes, bool(reunitarize), bool(ignore_checksums)
        )
    gauge = GaugeField._holding(native)
    for warning in gauge.info.warnings if gauge.info else []:
        warnings.warn(f"{name}: {warning}", stacklevel=2)
    return gauge


def write_gauge(
    path: Path,
    gauge: GaugeField,
    format: str | None = None,
    *,
    bits: int | None = None,
    description: str | None = None,
) -> None:
    """Writes a gauge file with its checksums. It appears whole or not at all.

    Parameters
    ----------
    format
        "nersc", "ildg", "milc", "openqcd" or "npy". By default the one that the path's suffix
        names, with .lime for "ildg", or else "nersc".
    bits
        32 or 64. By default the most that the format has.
    description
        A line about the field, for NERSC and ILDG files.
    """
    name = os.fsdecode(path)
    if format is None:
        format = FORMAT_OF_SUFFIX.get(os.path.splitext(name)[1].lower(), "nersc")
    precision = None if bits is None else count("bits", bits, 32)
    with usual_errors(os.path.dirname(name) or os.curdir):
        native_gauge(gauge).write(name, format, precision, description)


@contextmanager
def usual_errors(needed: str) -> Iterator[None]:
    """The library's errors have no number. Where a path is not there, the system gives it again."""
    try:
        yield
    except OSError as error:
        try:
            os.stat(needed)
        except OSError as cause:
            raise OSError(cause.errno, str(error)) from None
        raise
