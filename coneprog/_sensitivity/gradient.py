"""The gradient with respect to each part of a problem."""

from dataclasses import dataclass

import numpy as np

from .._ext.plain import new_csr
from .._model.arrays import Matrix, Vector
from .._model.results import _Structure


@dataclass(eq=False, repr=False)
class BlockGradient(_Structure):
    """The gradient with respect to one block of `cones`."""

    G: Matrix
    h: Vector


class ConeGradient:
    """The gradient with respect to one of `socConstraints`: attributes `A`, `b`, `d`, `gamma`."""

    def __init__(self, A: Matrix, rows: Vector, columns: Vector) -> None:
        self.A, self.b, self.gamma = outer_sum(A, rows[:, 1:], columns), -rows[1, 1:], -rows[1, 0]
        self._head, self._columns = rows[:, 0], columns

    @property
    def d(self) -> Vector:
        """Dense, and made on demand, or k cones on n variables would hold k n numbers."""
        return self._head @ self._columns

    def __repr__(self) -> str:
        rows, columns = self.A.shape
        return f"<ConeGradient: A {rows} by {columns}, b, d, gamma = {self.gamma:g}>"


@dataclass(eq=False, repr=False)
class Gradient(_Structure):
    """A gradient with respect to a problem's data. Each attribute is shaped like that part.

    That of a sparse matrix has its pattern. That of `H` is symmetric, and None without an `H`.
    Each of `socConstraints` has `A`, `b`, `d` and `gamma`, and each of `cones` has `G` and `h`.
    """

    f: Vector
    A: Matrix
    b: Vector
    Aeq: Matrix
    beq: Vector
    lb: Vector
    ub: Vector
    H: "Matrix | None"
    socConstraints: list[ConeGradient]
    cones: list[BlockGradient]


def outer_sum(like: Matrix, rows: Vector, columns: Vector) -> Matrix:
    """rows' columns, for two pairs of vectors, on the pattern of a matrix."""
    if isinstance(like, np.ndarray):
        return rows.T @ columns
    indices, pointers = like.indices, like.indptr
    terms = rows.repeat(pointers[1:] - pointers[:-1], axis=1)
    terms *= columns.take(indices, axis=1)
    return new_csr(like.shape, terms[0] + terms[1], indices.copy(), pointers.copy())
