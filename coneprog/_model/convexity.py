"""Check that the matrix of a quadratic form is symmetric and positive semidefinite."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from .._ext.definite import is_nearly_semidefinite, is_symmetric
from .arrays import ArrayInput, Matrix, Vector, as_matrix
from .support import warn

# What sums of products leave behind, relative to the largest entry.
ROUNDING = 1e-13
# Data often arrives with six digits, from a text file or single precision. A matrix passes when
# a relative change of this size in its entries could account for its negative eigenvalues.
_DATA_PRECISION = 5e-6
# Negative curvature is harmless if it can move a value by no more than the default tolerances.
_HARMLESS = 1e-6
# From here on a limit is taken to be typed in the place of infinity, and suggests no span.
_TYPED_INFINITY = 1e10
# A negative eigenvalue is sought down to this share of the largest entry, and to three digits.
_FAINTEST = 1e-100
_EIGENVALUE_PRECISION = 1e-3
# A penalty on equalities, over the negative eigenvalue. Its own rounding stays 1e4 times smaller.
_PENALTY = 1e-4 / ROUNDING
# That penalty is formed only up to this many products, about a gigabyte.
_PENALTY_PRODUCTS = 5e7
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
    if is_symmetric(matrix):
        return matrix
    half = matrix / 2
    if abs(half - half.T).max() > ROUNDING * abs(half).max():
        warn(f"{name} is not symmetric; its symmetric part is used in its place")
    return as_matrix(half + half.T, name)


def is_semidefinite(
    matrix: Matrix, allowance: Vector | float = 0.0, precision: float = _DATA_PRECISION
) -> bool:
    """Whether a symmetric matrix plus diag(allowance) is semidefinite, to its data's precision.

    With no allowance, the answer does not depend on the units of the variables.
    """
    raised = np.full(matrix.shape[0], allowance, dtype=float)
    return is_nearly_semidefinite(as_matrix(matrix, "the matrix"), raised, precision, ROUNDING)


def is_convex(matrix: Matrix) -> bool:
    """`is_semidefinite` without an allowance or a copy, for what `as_symmetric` returned."""
    return is_nearly_semidefinite(matrix, None, _DATA_PRECISION, ROUNDING)


def rounding_allowance(matrix: Matrix, harmless: Vector | float = math.inf) -> Vector:
    """The negative curvature that each variable may have from cancellation in larger entries.

    Its size beside those entries cannot tell rounding from a real term in other units, so it must
    be harmless as well.
    """
    allowance = np.full(matrix.shape[0], ROUNDING * float(abs(matrix).max()))
    np.minimum(allowance, harmless, out=allowance)
    return allowance


def is_convex_on(matrix: Matrix, Aeq: Matrix) -> bool:
    """Whether the equalities rule out every direction of an indefinite matrix that curves down."""
    rows = sparse.csr_array(Aeq)
    if not rows.nnz or np.sum(np.diff(rows.indptr) ** 2.0) > _PENALTY_PRODUCTS:
        return False
    norms = np.sqrt(rows.power(2).sum(axis=1))
    rows = sparse.diags_array(1 / np.where(norms > 0, norms, 1)) @ rows
    total = sparse.csr_array(matrix) + _PENALTY * deficit(matrix) * (rows.T @ rows)
    used = np.flatnonzero(abs(total).sum(axis=1))
    diagonal = total.diagonal()[used]
    if diagonal.min() <= 0:
        return False
    scaled = scaled_submatrix(total, used, 1 / np.sqrt(diagonal))
    return _is_definite(scaled, np.full(used.size, ROUNDING))


def harmless_curvature(slopes: Vector, spans: Vector) -> Vector:
    """The curvature that is lost beside 1 and a linear term, as each variable crosses its span."""
    with np.errstate(divide="ignore", over="ignore"):
        return 2 * _HARMLESS * (1 + abs(slopes) * spans) / spans / spans


def variable_spans(lb: Vector, ub: Vector, rows: Iterable[tuple[Matrix, Vector]]) -> Vector:
    """How far each variable may move: between its bounds, or else as far as its limits suggest.

    `rows` has the constraints, each as a matrix and the size of the limit on each row.
    """
    lower, upper = abs(lb) < _TYPED_INFINITY, abs(ub) < _TYPED_INFINITY
    spans = np.maximum(1, np.where(lower, abs(lb), np.where(upper, abs(ub), 0)))
    for matrix, limits in rows:
        entries = sparse.coo_array(abs(matrix))
        entries.eliminate_zeros()
        largest = np.zeros(limits.size)
        np.maximum.at(largest, entries.row, entries.data)
        sizes = np.where(abs(limits) < _TYPED_INFINITY, abs(limits), 0)
        np.maximum.at(spans, entries.col, sizes[entries.row] / largest[entries.row])
    boxed = lower & upper
    spans[boxed] = abs(ub[boxed] - lb[boxed])
    return spans


def deficit(matrix: Matrix) -> float:
    """Minus the least eigenvalue of an indefinite matrix, rounded up in its fourth digit.

    Unlike an eigenvalue routine, bisection on a shift keeps sparsity and resolves a small
    eigenvalue beside huge ones.
    """
    order, largest = matrix.shape[0], float(abs(matrix).max())
    unit = scaled_submatrix(matrix, np.arange(order), np.full(order, largest**-0.5))
    low, high = _FAINTEST, 2 * float(order)
    while high > low * (1 + _EIGENVALUE_PRECISION):
        middle = math.sqrt(low * high)
        if _is_definite(unit.copy(), np.full(order, middle)):
            high = middle
        else:
            low = middle
    return high * largest


def refusal(name: str, subject: str, matrix: Matrix, is_negated: bool = False) -> str:
    """The message for an indefinite matrix: how far off it is, and how to mend it."""
    wrong, right = ("positive", "negative") if is_negated else ("negative", "positive")
    shift = deficit(matrix)
    clip, sign = ("max", "-") if is_negated else ("min", "+")
    return (
        f"{name} has a {wrong} eigenvalue, about {shift if is_negated else -shift:.2g} beside a "
        f"largest entry of {abs(matrix).max():.2g}, so the {subject} is not convex; expected a "
        f"{right} semidefinite matrix. If rounding is the cause, pass (V * w.clip({clip}=0)) @ V.T "
        f"with w, V = numpy.linalg.eigh({name}), or {name} {sign} {2 * shift:.2g} * I, which keeps "
        "sparsity"
    )


def _is_definite(matrix: Matrix, shift: Vector) -> bool:
    """Whether matrix + diag(shift) is positive definite. A dense matrix is overwritten."""
    if isinstance(matrix, np.ndarray):
        matrix.flat[:: shift.size + 1] += shift
        return bool(lapack.dpotrf(matrix.T, overwrite_a=True, clean=False)[1] == 0)
    return definite_factors(matrix + sparse.diags_array(shift)) is not None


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
