"""Either kind of operator, and the way of a caller's vectors to it and back."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, plain
from ._dirac import Dirac
from ._engine import Engine
from ._matrix import Matrix, matrix_of
from ._vectors import Shape

# On a Hermitian matrix with real shifts, all their coefficients are real.
REAL_METHODS = ("auto", "cg", "minres")


class Problem:
    def __init__(
        self, A: Any, symmetry: str, gamma5: ArrayLike | None, engine: Engine | None
    ) -> None:
        self.operator: Dirac | Matrix
        self.is_real = False
        if not isinstance(A, Dirac):
            self.operator = matrix_of(A, symmetry, gamma5, engine)
        elif symmetry != "auto" or gamma5 is not None:
            raise ValueError("a Dirac operator knows its symmetry; its system chooses it")
        elif engine is not None:
            raise ValueError("a Dirac operator runs on the engine of its gauge field")
        else:
            self.operator = A

    def shape_of(self, name: str, array: Array) -> Shape:
        if isinstance(self.operator, Dirac):
            return Shape(name, array.shape, self.operator.shape[0], self.operator.field_shape)
        return Shape(name, array.shape, self.operator.rows, ())

    def find_hermitian(self) -> None:
        """Takes a matrix for Hermitian if its products say so."""
        matrix = self.operator
        if isinstance(matrix, Matrix) and matrix.symmetry == "general" and matrix.seems_hermitian():
            matrix.symmetry = "hermitian"

    def require_hermitian(self) -> None:
        if isinstance(self.operator, Matrix) and self.operator.symmetry == "general":
            raise ValueError(
                "A must be Hermitian; if it is so up to rounding, say symmetry='hermitian'"
            )

    def find_real(self, arrays: Iterable[Array], settings: dict[str, Any]) -> None:
        """Notes whether the answer is real, and halves the vectors if the method allows it.

        With real coefficients alone, a method cannot tell n real numbers from n/2 complex ones.
        """
        matrix = self.operator
        if isinstance(matrix, Matrix) and matrix.is_real and all(map(np.isrealobj, arrays)):
            self.is_real = True
            method = settings.get("method", "auto")
            matrix.paired = matrix.symmetry != "general" and method in REAL_METHODS

    @property
    def drops_imaginary_part(self) -> bool:
        """Whether complex solutions become real ones, whose residuals are not yet known."""
        return self.is_real and isinstance(self.operator, Matrix) and not self.operator.paired

    def lend(self) -> AbstractContextManager[_native.Dirac | Matrix]:
        if isinstance(self.operator, Dirac):
            return self.operator._lend()
        return nullcontext(self.operator)

    def inward(self, vector: Array) -> Array:
        if isinstance(self.operator, Matrix) and self.operator.paired:
            return self.operator.pair(vector)
        return plain(vector, np.complex128)

    def room(self, *counts: int) -> Array:
        """For so many of the library's vectors."""
        if isinstance(self.operator, Dirac):
            return np.empty((*counts, self.operator.shape[0]), np.complex128)
        rows = self.operator.rows
        return np.empty((*counts, (rows + 1) // 2 if self.operator.paired else rows), np.complex128)

    def outward(self, vectors: Array) -> Array:
        if isinstance(self.operator, Matrix) and self.operator.paired:
            return self.operator.unpair(vectors)
        return vectors.real.copy() if self.is_real else vectors
