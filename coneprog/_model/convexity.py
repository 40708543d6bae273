"""Check that the matrix of a quadratic form is symmetric and positive semidefinite."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from .arrays import ArrayInput, Matrix, Vector, as_matrix
from .support import warn

# What sums of products leave behind, relative to the largest entry.
ROUNDING = 1e-13
# Data often arrives with six digits, from a text file or single precision. A matrix passes when
# a relative change of this size in its entries could account for its negative eigenvalues.
_DATA_PRECISION = 5e-6
# LAPACK beats a sparse factorization up to this order, and from this share of nonzeros on.
_DENSE_ORDER = 200
_DENSE_SHARE = 0.2


def as_symmetric(value: ArrayInput, name: str, order: int) -> Matrix:
    """The symmetric part of a square matrix, with a warning if that differs beyond rounding."""
    matrix = as_matrix(value, name)
    if matrix.shape != (order, order):
        raise ValueError(
            f"{name} has shape {matrix.shape}; expected {(order, order)}, "
            "one row and column for each variable"
        )
    if _is_symmetric(matrix):
        return matrix
    half = matrix / 2
    if abs(half - half.T).max() > ROUNDING * abs(half).max():
        warn(f"{name} is not symmetric; its symmetric part is used in its place")
    return as_matrix(half + half.T, name)


def is_semidefinite(matrix: Matrix) -> bool:
    """Whether a symmetric matrix is positive semidefinite, to the precision of its data."""
    magnitudes = abs(matrix)
    diagonal = matrix.diagonal()
    with np.errstate(over="ignore"):  # An infinite sum only rules out the short cut below.
        row_sums = magnitudes @ np.ones(len(diagonal))
    if (row_sums - diagonal <= diagonal * (1 + ROUNDING)).all():
        return True  # Diagonally dominant, which covers diagonal matrices and graph Laplacians.
    floor = ROUNDING * magnitudes.max()
    if diagonal.min() < -floor:
        return False

    # A unit diagonal makes the test blind to the variables' units.
    coupled = np.flatnonzero(row_sums > abs(diagonal))
    if not coupled.size:
        return True
    scaled = scaled_submatrix(matrix, coupled, 1 / np.sqrt(abs(diagonal[coupled]) + floor))
    shift = _DATA_PRECISION * (abs(scaled) @ np.ones(coupled.size))
    shift += floor / (abs(diagonal[coupled]) + floor)
    if isinstance(scaled, np.ndarray):
        scaled.flat[:: coupled.size + 1] += shift
        return bool(lapack.dpotrf(scaled.T, overwrite_a=True, clean=False)[1] == 0)
    return definite_factors(scaled + sparse.diags_array(shift)) is not None


def scaled_submatrix(matrix: Matrix, keep: Any, scale: Vector) -> Matrix:
    """diag(scale) matrix[keep, keep] diag(scale), dense or sparse as suits its factorization."""
    part = matrix[keep][:, keep]
    if not isinstance(part, np.ndarray):
        if keep.size > _DENSE_ORDER and part.nnz < _DENSE_SHARE * keep.size**2:
            return sparse.diags_array(scale) @ part @ sparse.diags_array(scale)
        part = part.toarray()
    part *= scale
    part *= scale[:, None]
    return part


def definite_factors(matrix: sparse.csr_array) -> Any:
    """SuperLU's factors with pivots on the diagonal, or None if the matrix is not definite."""
    from scipy.sparse.linalg import splu  # Slow to import, and few problems get this far.

    # Minimum degree takes quadratic time on a dense row; COLAMD sets such rows aside.
    has_dense_row = np.diff(matrix.indptr).max() > 10 * np.sqrt(matrix.shape[0])
    try:
        factors = splu(
            matrix.tocsc(),
            permc_spec="COLAMD" if has_dense_row else "MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
    except RuntimeError:  # A pivot is exactly zero.
        return None
    on_diagonal = np.array_equal(factors.perm_r, factors.perm_c)
    return factors if on_diagonal and (factors.U.diagonal() > 0).all() else None


def _is_symmetric(matrix: Matrix) -> bool:
    if isinstance(matrix, np.ndarray):
        return bool((matrix == matrix.T).all())
    by_columns = matrix.tocsc()
    return all(
        np.array_equal(getattr(matrix, part), getattr(by_columns, part))
        for part in ("indptr", "indices", "data")
    )
