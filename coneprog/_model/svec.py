"""The layout of a symmetric matrix as a vector, in which inner products are kept."""

import math

import numpy as np
from numpy.typing import NDArray

from .arrays import ArrayInput, Vector, as_matrix, as_vector

_SQRT2 = math.sqrt(2)


def svec(X: ArrayInput) -> Vector:
    """The lower triangle of a symmetric matrix by columns, off-diagonal entries times sqrt(2).

    So `svec(X) @ svec(Y) == trace(X @ Y)`. The upper triangle is not read.
    """
    matrix = as_matrix(X, "svec: X")
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"svec: X has shape {matrix.shape}; expected a square matrix")
    dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    columns, rows = np.triu_indices(len(dense))
    vector: Vector = dense[rows, columns] * np.where(rows == columns, 1.0, _SQRT2)
    return vector


def smat(v: ArrayInput) -> NDArray[np.float64]:
    """The symmetric matrix whose `svec` is v."""
    vector = as_vector(v, "smat: v")
    return unpack(vector, triangle_order(vector.size, "smat: v", "entries"))


def unpack(vectors: NDArray[np.float64], order: int) -> NDArray[np.float64]:
    """`smat` along the last axis."""
    columns, rows = np.triu_indices(order)
    entries = vectors / np.where(rows == columns, 1.0, _SQRT2)
    matrices = np.empty((*vectors.shape[:-1], order, order))
    matrices[..., rows, columns] = matrices[..., columns, rows] = entries
    return matrices


def triangle_order(size: int, name: str, unit: str) -> int:
    """The order k with k (k + 1) / 2 = size."""
    order = math.isqrt(2 * size)
    if order * (order + 1) != 2 * size:
        raise ValueError(f"{name} has {size} {unit}; expected k (k + 1) / 2 for some order k")
    return order
