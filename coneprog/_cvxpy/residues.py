"""Equalities that are what is left of a difference between large, equal numbers.

CVXPY adds P == P' for the matrix in `matrix_frac` and its like. If P is computed and near 1e10, the
row's entries are near 1e-6, which the solver must take for real. But such a residue is a few units
in the last place of the numbers that cancelled, so unlike small data it has only a few bits.
"""

from typing import Any

import numpy as np
from scipy import sparse

from .._model.arrays import Vector

# What some fifty roundings leave of the largest entry beside the row's variables.
_ROUNDING = 1e-14
# Real data with a fraction has a chance of 2^-43 to fit in this many bits.
_FEW_BITS = 10
# Rows of whole numbers, halves or means have few bits too, but their entries add up to more.
_LARGEST_SUM = 1e-2
# A residue is shrunk by this, so that the solver sets it aside and says so.
_SHRINKAGE = 2.0**-100


def with_residues_shrunk(A: Any, b: Vector, equalities: int) -> tuple[Any, Vector]:
    """The rows of `A x = b`, of which only the first are equalities and may be residues."""
    sizes = abs(A.data)
    own = sizes[: A.indptr[equalities]]
    if not own.size or own.min() > _ROUNDING * sizes.max():
        return A, b
    row = np.arange(equalities).repeat(np.diff(A.indptr[: equalities + 1]))
    columns, beside = np.zeros(A.shape[1]), np.zeros(equalities)
    np.maximum.at(columns, A.indices, sizes)
    np.maximum.at(beside, row, columns[A.indices[: own.size]])
    is_short = np.ldexp(np.frexp(own)[0], _FEW_BITS) % 1 == 0

    def total(values: Any) -> Any:
        return np.bincount(row, values, equalities)

    is_residue = (
        (total(own > _ROUNDING * beside[row]) == 0)
        & (abs(b[:equalities]) <= _ROUNDING * beside)
        & (total(own) + abs(b[:equalities]) <= _LARGEST_SUM)
        & (total(np.where(is_short, own, -own)) > 0)
    )
    factors = np.ones(b.size)
    factors[:equalities][is_residue] = _SHRINKAGE
    data = A.data * factors.repeat(np.diff(A.indptr))
    return sparse.csr_array((data, A.indices, A.indptr), A.shape), factors * b
