"""Quadratic objectives that CVXPY takes for convex, though their matrix is not quite so."""

import contextlib
import math

import numpy as np
from scipy import sparse

from .._model.arrays import Vector
from .._model.convexity import ROUNDING, deficit, is_semidefinite, refusal
from .._model.problem import Problem, harmless_in
from .._model.support import warn

# A negative eigenvalue beyond this share of its block's norm is part of the model, not noise.
_GROSS = 0.05
# CVXPY's own test passes eigenvalues down to -1e-10, and a weight may then enlarge them.
_PASSED_BY_CVXPY = 1e-6
# Up to this order an eigendecomposition takes a few seconds at most.
_EIGEN_ORDER = 2000
# Errors of half a step in k entries a row have a norm near 0.58 sqrt(k) steps; this has a margin.
_NOISE_NORM = 0.75
# Fewer distinct entries than this, or fewer steps up to the largest, suggest exact round numbers.
_FEWEST_VALUES = 3
_FEWEST_STEPS = 100
# A remainder below this share of the largest entry is the error of Euclid's algorithm. Steps of
# that size are far below what `is_semidefinite` allows anyway.
_REMAINDER = 1e-9


def with_curvature(linear: Problem, P: sparse.csr_array) -> tuple[Problem, bool]:
    """The problem with H = P, or with the nearest semidefinite H, and whether that stands for P.

    It does if the change is harmless, or within the last decimal of P's entries.

    Raises:
        ValueError: If P is plainly indefinite.
    """
    H = sparse.csr_array((P + P.T) / 2)
    # Even curvature that a direct call lets pass can keep the iterations from 1e-8.
    if not np.isfinite(H.data).all() or is_semidefinite(H, precision=ROUNDING):
        return linear.replace(H=H), True
    if H.shape[0] > _EIGEN_ORDER:
        with contextlib.suppress(ValueError):
            return linear.replace(H=H), True
    from scipy.sparse.csgraph import connected_components  # Slow to import.

    # Each block is judged alone, so that a large term hides nothing in another.
    H.eliminate_zeros()
    labels = connected_components(H, directed=False)[1]
    order, counts = np.argsort(labels, kind="stable"), np.bincount(labels)
    ends, H = counts.cumsum(), H[order][:, order]
    harmless = harmless_in(linear)[order]
    is_suspect = (counts > 1) | (H.diagonal()[ends - 1] < 0)
    pieces, done, doubt = [], 0, 0.0
    for start, end in zip((ends - counts)[is_suspect], ends[is_suspect], strict=True):
        block = H[start:end, start:end]
        if is_semidefinite(block, precision=ROUNDING):
            continue
        shift = deficit(block)
        if not (is_semidefinite(block, harmless[start:end]) or _is_rounded(block, shift)):
            doubt = max(doubt, shift)
        pieces += [H[done:start, done:start], _mended(block, shift)]
        done = end
    if doubt:
        warn(
            f"the objective's matrix H has an eigenvalue of about {-doubt:.2g}, which rounding "
            "does not explain; the nearest semidefinite matrix is used in its place"
        )
    back = np.argsort(order)
    mended = sparse.csr_array(sparse.block_diag([*pieces, H[done:, done:]]))
    return linear.replace(H=mended[back][:, back]), not doubt


def _is_rounded(block: sparse.csr_array, shift: float) -> bool:
    """Whether the entries were cut to a last decimal that explains the eigenvalue -shift.

    Raises:
        ValueError: If the eigenvalue is too large for noise of any kind.
    """
    # A ridge may have been added since, so the diagonal is left out.
    step, largest = _common_step(sparse.triu(block, 1).data), abs(block).max()
    if shift <= _NOISE_NORM * step * math.sqrt(np.diff(block.indptr).max()):
        return bool(step * _FEWEST_STEPS < largest)
    if shift > max(_GROSS * math.sqrt(block.power(2).sum(axis=1).max()), _PASSED_BY_CVXPY):
        raise ValueError(refusal("H", "objective x'Hx/2", block))
    return False


def _common_step(entries: Vector) -> float:
    """The greatest number of which all entries are multiples, or 0.

    CVXPY has multiplied the user's matrix by weights, so this need not be a power of ten.
    """
    values = np.unique(abs(entries))
    if values.size < _FEWEST_VALUES:
        return 0.0
    noise = _REMAINDER * values[-1]
    gaps = rest = np.diff(values, prepend=0)
    step = 0.0
    while (rest > noise).any():  # Each round at least halves the step.
        step = float(rest[rest > noise].min())
        rest = abs(gaps - step * np.round(gaps / step))
    return step


def _mended(block: sparse.csr_array, shift: float) -> sparse.csr_array:
    """The block without its negative eigenvalues, or shifted if it is too large to decompose."""
    order = block.shape[0]
    if order > _EIGEN_ORDER:
        return block + shift * (1 + ROUNDING) * sparse.eye_array(order)
    values, vectors = np.linalg.eigh(block.toarray())
    root = vectors * np.sqrt(np.maximum(values, 0))
    return sparse.csr_array(root @ root.T)
