"""What callers pass, checked and brought into the form that the extension module takes."""

import operator
from collections.abc import Iterable
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array = NDArray[Any]
Dims = tuple[int, int, int, int]


def count(name: str, value: SupportsIndex, bits: int = 64) -> int:
    """A whole number that an unsigned one of so many bits can hold."""
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None
    if not 0 <= number < 2**bits:
        raise ValueError(f"{name} must be from 0 to 2**{bits} - 1, not {number}")
    return number


def extents(dims: Iterable[SupportsIndex]) -> Dims:
    given = [count("an extent", extent) for extent in dims]
    if len(given) != 4:
        raise ValueError(f"dims must be the four extents in x, y, z and t, not {tuple(given)}")
    return given[0], given[1], given[2], given[3]


def choice(name: str, value: object, choices: Iterable[str]) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {type(value).__name__}")
    if value.strip().lower() not in choices:
        raise ValueError(f"unknown {name} '{value}'; choose from {', '.join(choices)}")
    return value.strip().lower()


def numbers(name: str, value: ArrayLike) -> Array:
    """An array of any real or complex type. It is no copy, if it was an array."""
    if isinstance(value, np.ma.MaskedArray) and np.any(value.mask):
        raise ValueError(f"{name} has masked elements")
    array = np.asarray(value)
    if array.dtype.kind not in "biufc":
        held = array.dtype if isinstance(value, np.ndarray) else type(value).__name__
        raise TypeError(f"{name} must be one number or an array of them, not {held}")
    return array


def reals(name: str, value: ArrayLike) -> Array:
    """One real number or a list of them, in double precision and with at most one axis."""
    array = numbers(name, value)
    if np.iscomplexobj(array):
        raise TypeError(f"{name} must be real")
    if array.ndim > 1:
        raise ValueError(f"{name} must be one number or a list, but has the shape {array.shape}")
    return array.astype(np.float64)


def real(name: str, value: ArrayLike) -> float:
    array = reals(name, value)
    if array.ndim:
        raise TypeError(f"{name} must be one number here, not a list")
    return float(array)


def listed(name: str, value: ArrayLike, length: int | None = None) -> list[float]:
    values: list[float] = reals(name, value).reshape(-1).tolist()
    if length not in (None, len(values)):
        raise ValueError(f"{name} must have {length} values, not {len(values)}")
    return values


def plain(array: Array, dtype: DTypeLike) -> Array:
    """The array in C order, aligned and of this type. It is copied only if it is not so yet."""
    return np.require(array, dtype, ["C", "A", "E"])
