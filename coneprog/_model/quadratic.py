"""A convex quadratic constraint as a second-order cone."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, solve_triangular

from .arrays import ArrayInput, Matrix, Vector, as_matrix, as_scalar, as_vector, is_absent
from .constraints import SecondOrderCone
from .convexity import (
    ROUNDING,
    as_symmetric,
    definite_factors,
    harmless_curvature,
    is_semidefinite,
    refusal,
    rounding_allowance,
    scaled_submatrix,
)

# With Q scaled to a unit diagonal: the shift that lets a singular sparse Q be factored, and the
# squared norm below which a row of the factor is only that shift or rounding.
_SHIFT = 2e-15
_NEGLIGIBLE_ROW = 1e-12
# A direction is nearly flat when its curvature is this far below the largest.
_FLAT = 1e-8
# Completing a square may enlarge the data by this factor; its square is lost to cancellation.
_GROWTH = 1e3


def quadraticconstraint(Q: ArrayInput, q: ArrayInput, c: ArrayInput) -> SecondOrderCone:
    """The constraint `x'Qx + 2 q'x + c <= 0`, for `socConstraints`.

    `Q` is any positive semidefinite matrix, singular or not. A sparse `Q` gives a sparse cone.
    An empty `q` stands for zeros. The cone's multiplier is that of a norm, not of the quadratic.

    Raises:
        ValueError: If `Q` is indefinite, or the shapes disagree.
    """
    Q = as_matrix(Q, "quadraticconstraint: Q")
    n = Q.shape[1]
    Q = as_symmetric(Q, "quadraticconstraint: Q", n)
    q = np.zeros(n) if is_absent(q) else as_vector(q, "quadraticconstraint: q")
    c = as_scalar(c, "quadraticconstraint: c")
    if q.size != n:
        raise ValueError(
            f"quadraticconstraint: q has length {q.size}; expected {n}, one for each row of Q"
        )
    # The variables' spans are unknown here, so count the constraint's other terms at x = 1.
    harmless = harmless_curvature(abs(q) + abs(c), np.ones(n))
    if not (is_semidefinite(Q) or is_semidefinite(Q, rounding_allowance(Q, harmless))):
        raise ValueError(f"quadraticconstraint: {refusal('Q', 'constraint', Q)}")

    # With Q = F'F and q = F'g + r, the constraint is |F x + g|^2 <= s - 2 r'x, where s = g'g - c.
    F, g = complete_squares(Q, q, c)
    r = q - F.T @ g
    r[abs(r) <= ROUNDING * (abs(q) + abs(F).T @ abs(g))] = 0
    s = float(g @ g - c)
    if -ROUNDING * abs(c) <= s < 0:
        s = 0.0  # A single point, such as |x - a|^2 <= 0, must not be lost to rounding.
    A, b, d, gamma = F, -g, np.zeros(n), -math.copysign(math.sqrt(abs(s)), s)
    if r.any() and not g.size:
        d, gamma = -2 * r, c
    elif r.any():
        # |u|^2 <= t is |(u, (t/rho - rho)/2)| <= (t/rho + rho)/2 for any rho > 0. The two sides
        # do not cancel when rho is near sqrt(t), which is sqrt(s) at 0 and |r|/|F| at the bend.
        rho = max(math.sqrt(abs(s)), abs(r).max() / abs(F).max())
        d, gamma = -r / rho, -(s / rho + rho) / 2
        A, b = sparse.vstack([F, sparse.csr_array(d[None])]), np.append(b, (rho - s / rho) / 2)
    return SecondOrderCone(A.toarray() if _is_better_dense(Q, A) else A, b, d, gamma)


def _is_better_dense(Q: Matrix, A: sparse.csr_array) -> bool:
    return isinstance(Q, np.ndarray) and 4 * A.nnz > A.shape[0] * A.shape[1]


def complete_squares(Q: Matrix, q: Vector, c: float) -> tuple[sparse.csr_array, Vector]:
    """F with Q = F'F, and g with F'g as much of q as can be taken without cancellation."""
    n = len(q)
    diagonal = Q.diagonal()
    is_coupled = (Q != 0) @ np.ones(n) > (diagonal != 0)
    alone = np.flatnonzero(~is_coupled & (diagonal > 0))
    roots = np.sqrt(diagonal[alone])
    F = sparse.csr_array((roots, alone, np.arange(alone.size + 1)), shape=(alone.size, n))
    g = q[alone] / roots
    if is_coupled.any():
        coupled = np.flatnonzero(is_coupled)
        size = np.sqrt(abs(diagonal[coupled]) + ROUNDING * abs(Q).max())
        scaled = scaled_submatrix(Q, coupled, 1 / size)
        R, order, coupled_g = _cholesky(scaled, q[coupled] / size)
        if coupled_g @ coupled_g > 2 * abs(c) + _GROWTH**2 * np.sum((q[coupled] / size) ** 2):
            coupled_g[:] = 0
        columns = order[R.indices]
        R = sparse.csr_array((R.data * size[columns], coupled[columns], R.indptr), (R.shape[0], n))
        F, g = sparse.vstack([F, R], format="csr"), np.concatenate([g, coupled_g])
    # Along a nearly flat direction the centre may be absurdly far; the linear term then stays in r.
    curvature = F.power(2) @ np.ones(n)
    g[(curvature < _FLAT * curvature.max(initial=0)) & (g**2 > 2 * abs(c))] = 0
    return F, g


def _cholesky(Q: Matrix, q: Vector) -> tuple[sparse.csr_array, Any, Vector]:
    """R, an order p and g, with Q[p][:, p] = R'R and R'g = q[p] in the pivots' places."""
    if not isinstance(Q, np.ndarray):
        factors = definite_factors(Q + _SHIFT * sparse.eye_array(len(q)))
        if factors is not None:
            from scipy.sparse.linalg import spsolve_triangular  # Slow to import.

            order = np.argsort(factors.perm_c)
            U = sparse.csr_array(factors.U)
            R = sparse.diags_array(1 / np.sqrt(U.diagonal())) @ U
            g = spsolve_triangular(sparse.csr_matrix(R.T), q[order])
            kept = np.flatnonzero(R.power(2) @ np.ones(len(q)) > _NEGLIGIBLE_ROW)
            return R[kept], order, g[kept]
        Q = Q.toarray()
    packed, pivots, rank, _ = lapack.dpstrf(Q, tol=max(ROUNDING, len(q) * np.finfo(float).eps))
    R, order = np.triu(packed[:rank]), pivots - 1
    g = solve_triangular(R[:, :rank], q[order[:rank]], trans="T") if rank else np.empty(0)
    return sparse.csr_array(R), order, g
