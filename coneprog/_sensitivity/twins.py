"""Changes that keep a semidefinite cone the real form of a Hermitian one.

That form, [[A, -B], [B, A]], holds each eigenvalue twice. So its multiplier is never unique, though
the Hermitian matrix that it stands for usually is.
"""

import numpy as np

from .._model.arrays import Vector
from .._model.constraints import ConeBlock
from .._model.svec import smat, svec

# Twin entries may differ by the rounding of a long sum, as a share of their matrix's largest.
_TWIN_ERROR = 1e-13


def hermitian_change(block: ConeBlock, marks: Vector) -> tuple[Vector, Vector]:
    """A random such change of the marked rows of Hermitian cones, and the marks of other cones."""
    change, others = np.zeros(marks.size), marks.copy()
    if block.orders is None:
        return change, others
    rng = np.random.default_rng(0)
    sample = block.G @ rng.normal(size=block.G.shape[1]) - block.h
    for order, size, end in zip(block.orders, block.sizes, block.sizes.cumsum(), strict=True):
        rows = slice(end - size, end)
        v, is_marked = sample[rows], marks[rows] != 0
        if order % 2 or abs(v - _twin(v)).max() > _TWIN_ERROR * abs(v).max():
            continue
        if ((_twin(1.0 * is_marked) != 0) == is_marked).all():
            drawn = rng.normal(size=size) * is_marked
            change[rows], others[rows] = drawn + _twin(drawn), 0
    return change, others


def _twin(v: Vector) -> Vector:
    """J V J', where J is the real form of i. It is V for the real form of a Hermitian matrix."""
    V = smat(v)
    k = len(V) // 2
    return svec(np.block([[V[k:, k:], -V[k:, :k]], [-V[:k, k:], V[:k, :k]]]))
