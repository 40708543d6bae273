"""How far points lie outside cones, in plain NumPy and for a whole block at once.

The distance of v from a cone is the least t >= 0 that puts v + t e in it, where the central
point e is the one with e = -grad F(e) for the cone's barrier F. It is inside the dual cone too.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Vector
from ._constraints import ConeBlock
from ._svec import unpack

EXPONENTIAL_CENTRE = (1.290927709856958, 0.8051020015847954, -0.8278383990656786)

# Exponential and power cones and their duals hold the cube of half-width 1/4 around e,
# so the distance of v is at most 4 max|v|.
_DISTANCE_BOUND = 4.0
_BISECTIONS = 56  # Shrinks that bracket to the rounding error of v.


def cone_starts(block: ConeBlock) -> NDArray[np.intp]:
    """The first row of each cone."""
    return np.cumsum(block.sizes, dtype=np.intp) - block.sizes


def largest_by_cone(block: ConeBlock, v: Vector) -> Vector:
    """The largest magnitude among each cone's entries of v."""
    return np.maximum.reduceat(abs(v), cone_starts(block))


def distances(block: ConeBlock, v: Vector, *, dual: bool = False) -> Vector:
    """The distance of each cone's part of v from that cone, or from its dual."""
    # Distances scale with v, and at unit size no square overflows.
    size = largest_by_cone(block, v)
    finite = np.isfinite(size)
    unit = np.where(np.isfinite(v), v, 0) / np.where(finite & (size > 0), size, 1).repeat(
        block.sizes
    )
    if block.kind == "exponential":
        found = _exponential(unit.reshape(-1, 3).T, dual)
    elif block.alpha is not None:
        found = _power(unit.reshape(-1, 3).T, block.alpha, dual)
    elif block.orders is not None:
        found = _semidefinite(unit, cone_starts(block), block.orders)
    else:
        found = _second_order(unit, cone_starts(block), rotated=block.kind == "rotated")
    return np.where(finite, np.maximum(found, 0) * np.where(finite, size, 0), np.inf)


def _second_order(v: Vector, starts: NDArray[np.intp], *, rotated: bool) -> Vector:
    head, tail = v[starts], v.copy()
    if rotated:
        second = v[starts + 1]
        tail[starts + 1] = (head - second) / math.sqrt(2)
        head = (head + second) / math.sqrt(2)
    tail[starts] = 0
    excess: Vector = np.sqrt(np.add.reduceat(tail**2, starts)) - head
    return excess


def _semidefinite(v: Vector, starts: NDArray[np.intp], orders: NDArray[np.int32]) -> Vector:
    lowest = np.empty(len(orders))
    for order in np.unique(orders).tolist():
        chosen = orders == order
        rows = starts[chosen, None] + np.arange(order * (order + 1) // 2)
        lowest[chosen] = np.linalg.eigvalsh(unpack(v[rows], order))[:, 0]
    return -lowest


def _exponential(v: NDArray[np.float64], dual: bool) -> Vector:
    def contains(point: Any) -> Any:
        # z is in the dual cone when (e z1, -z3, -z2) is in the cone.
        bound, base, exponent = (math.e * point[0], -point[2], -point[1]) if dual else point
        on_face = (base == 0) & (bound >= 0) & (exponent <= 0)
        return on_face | ((base > 0) & (base * (np.log(bound) - np.log(base)) >= exponent))

    return _bisect(contains, v, np.array(EXPONENTIAL_CENTRE)[:, None])


def _power(v: NDArray[np.float64], alpha: Vector, dual: bool) -> Vector:
    beta = 1 - alpha
    # z is in the dual cone when (z1 / alpha, z2 / beta, z3) is in the cone.
    weight = alpha**alpha * beta**beta if dual else 1.0

    def contains(point: Any) -> Any:
        first, second = np.maximum(point[:2], 0)
        return (point[:2] >= 0).all(axis=0) & (
            first**alpha * second**beta >= weight * abs(point[2])
        )

    return _bisect(contains, v, np.sqrt([1 + alpha, 1 + beta, 0 * alpha]))


def _bisect(contains: Callable[[Any], Any], v: NDArray[np.float64], centre: Any) -> Vector:
    v = np.ascontiguousarray(v)
    with np.errstate(divide="ignore", invalid="ignore"):
        enough: Vector = np.where(contains(v), 0.0, _DISTANCE_BOUND)
        cut = enough.copy()
        for _ in range(_BISECTIONS if enough.any() else 0):
            cut /= 2
            enough -= cut * contains(v + (enough - cut) * centre)
    return enough
