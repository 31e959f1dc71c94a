"""A caller's own matrix: a dense array, a SciPy sparse matrix, or anything with a `matvec`.

SciPy is never imported. Its objects are known by their methods.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, choice, count, numbers, plain, reals
from ._engine import Engine, native_engine

SYMMETRIES = ("auto", "general", "hermitian", "positive")


@dataclass
class Matrix:
    """What the extension module reads. It multiplies arrays itself, and calls a function."""

    engine: _native.Engine
    rows: int
    entries: Array | Callable[[Array, bool], Array]
    indices: tuple[Array, Array] | None
    """Where each row starts and the column of each entry, if the matrix is sparse."""
    is_real: bool
    multiply: Callable[[Array], Any]
    """The caller's own product."""
    symmetry: str
    gamma5: Array | None = None
    paired: bool = False
    """Whether a vector is real, with two of its elements in each complex number."""

    def seems_hermitian(self) -> bool:
        """Whether ⟨u, A v⟩ = ⟨A u, v⟩ up to rounding, for two random vectors."""
        u, v = np.random.default_rng(0).standard_normal((2, self.rows))
        au, av = (np.array(self.multiply(x.copy())) for x in (u, v))
        with np.errstate(all="ignore"):
            epsilon = np.finfo(np.result_type(av, np.float32)).eps
            rounding = max(1e-13, 4 * float(epsilon)) * (np.abs(u) @ np.abs(av) + np.abs(au) @ np.abs(v))
            return bool(abs(np.vdot(u, av) - np.vdot(au, v)) <= rounding)

    def pair(self, vector: Array) -> Array:
        """A real vector as half as many complex numbers."""
        padded = np.append(vector, 0) if self.rows % 2 else vector
        return plain(padded, np.float64).view(np.complex128)

    def unpair(self, vectors: Array) -> Array:
        return vectors.view(np.float64)[..., : self.rows]


def matrix_of(A: Any, symmetry: str, gamma5: ArrayLike | None, engine: Engine | None) -> Matrix:
    symmetry = choice("symmetry", symmetry, SYMMETRIES)
    kind = sparse if hasattr(A, "tocsr") else function if hasattr(A, "matvec") else dense
    matrix = kind(A, symmetry if gamma5 is None else "general", native_engine(engine))
    if gamma5 is not None:
        if symmetry not in ("auto", "general"):
            raise ValueError(f"a {symmetry} matrix needs no gamma5")
        matrix.gamma5 = reals("gamma5", gamma5).reshape(-1)
    return matrix


def rows_of(shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise ValueError(f"A must be a square matrix with a row or more, not of the shape {shape}")
    return count("the size of A", shape[0])


def entries_of(array: Array) -> Array:
    entries = plain(array, np.complex128 if np.iscomplexobj(array) else np.float64).reshape(-1)
    if not np.isfinite(entries).all():
        raise ValueError("A has entries that are not finite (NaN or infinity)")
    return entries


def dense(A: ArrayLike, symmetry: str, engine: _native.Engine) -> Matrix:
    array = numbers("A", A)
    rows, entries = rows_of(array.shape), entries_of(array)
    square = entries.reshape(rows, rows)
    if symmetry == "auto":
        symmetry = "hermitian" if np.array_equal(square, square.conj().T) else "general"
    return Matrix(engine, rows, entries, None, np.isrealobj(entries), square.dot, symmetry)


def sparse(A: Any, symmetry: str, engine: _native.Engine) -> Matrix:
    rows, csr = rows_of(A.shape), A.tocsr()
    entries = entries_of(numbers("A", csr.data))
    index = np.int32 if csr.indptr.dtype == csr.indices.dtype == np.int32 else np.int64
    indices = plain(csr.indptr, index), plain(csr.indices, index)
    if symmetry == "auto":
        # SciPy's own loops trust the indices.
        type(csr)((entries, *indices[::-1]), shape=csr.shape).check_format()
        symmetry = "general" if (csr != csr.conj(copy=False).T).nnz else "hermitian"
    return Matrix(engine, rows, entries, indices, np.isrealobj(entries), csr.dot, symmetry)


def function(A: Any, symmetry: str, engine: _native.Engine) -> Matrix:
    rows, dtype = rows_of(tuple(A.shape)), getattr(A, "dtype", None)
    is_real = dtype is not None and np.dtype(dtype).kind in "biuf"

    def product(x: Array, adjoint: bool = False) -> Array:
        y = numbers("the product of A", A.rmatvec(x) if adjoint else A.matvec(x))
        if y.size != rows:
            raise ValueError(f"the product of A has {y.size} elements, not {rows}")
        if is_real and np.iscomplexobj(y) and y.imag.any():
            raise ValueError(f"A has the dtype {dtype}, but its product is complex")
        return (y.real if is_real else y).reshape(-1)

    def apply(x: Array, adjoint: bool) -> Array:
        if matrix.paired:
            return matrix.pair(product(matrix.unpair(x)))
        if not is_real:
            return plain(product(x, adjoint), np.complex128)
        # A real operator may not know what to do with complex numbers.
        for part in (x.real, x.imag):
            part[:] = product(part.copy(), adjoint) if part.any() else 0
        return x

    symmetry = "general" if symmetry == "auto" else symmetry
    matrix = Matrix(engine, rows, apply, None, is_real, product, symmetry)
    return matrix
