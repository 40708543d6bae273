"""The formulas of each kind of cone, in plain NumPy and for a whole block at once.

A cone's centre e is the point with e = -grad F(e) for its barrier F. It is inside the dual cone
too. The distance of v from a cone is the least t that puts v + t e in it. It is asked for only
where no entry of v exceeds 1, and may be given as any number up to 0 where v is inside.
"""

import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .arrays import Indices, Vector
from .svec import svec, unpack

EXPONENTIAL_CENTRE = (1.290927709856958, 0.8051020015847954, -0.8278383990656786)

# Exponential and power cones and their duals hold the cube of half-width 1/4 around e,
# so the distance of v is at most 4 max|v|.
_DISTANCE_BOUND = 4.0
_BISECTIONS = 56  # Shrinks that bracket to the rounding error of v.


class Cones(Protocol):
    """The shapes of some cones of one kind."""

    @property
    def sizes(self) -> Indices: ...
    @property
    def alpha(self) -> Any: ...
    @property
    def orders(self) -> Any: ...


def cone_starts(cones: Cones) -> NDArray[np.intp]:
    """The first row of each cone."""
    return np.cumsum(cones.sizes, dtype=np.intp) - cones.sizes


def lorentz_centre(cones: Cones) -> Vector:
    centre = np.zeros(cones.sizes.sum())
    centre[cone_starts(cones)] = 1
    return centre


def lorentz_distance(cones: Cones, v: Vector, dual: bool) -> Vector:
    starts, tail = cone_starts(cones), v.copy()
    tail[starts] = 0
    excess: Vector = np.sqrt(np.add.reduceat(tail**2, starts)) - v[starts]
    return excess


def rotated_centre(cones: Cones) -> Vector:
    return _rotate(cones, lorentz_centre(cones))


def rotated_distance(cones: Cones, v: Vector, dual: bool) -> Vector:
    return lorentz_distance(cones, _rotate(cones, v), dual)


def _rotate(cones: Cones, v: Vector) -> Vector:
    """The map between Lorentz and rotated cones, which is its own inverse."""
    starts, rotated = cone_starts(cones), v.copy()
    rotated[starts] = (v[starts] + v[starts + 1]) / math.sqrt(2)
    rotated[starts + 1] = (v[starts] - v[starts + 1]) / math.sqrt(2)
    return rotated


def semidefinite_centre(cones: Cones) -> Vector:
    return np.concatenate([[], *(svec(np.eye(order)) for order in cones.orders)])


def semidefinite_distance(cones: Cones, v: Vector, dual: bool) -> Vector:
    starts, lowest = cone_starts(cones), np.empty(len(cones.orders))
    for order in np.unique(cones.orders).tolist():
        chosen = cones.orders == order
        rows = starts[chosen, None] + np.arange(order * (order + 1) // 2)
        lowest[chosen] = np.linalg.eigvalsh(unpack(v[rows], order))[:, 0]
    return -lowest


def exponential_centre(cones: Cones) -> Vector:
    return np.tile(EXPONENTIAL_CENTRE, len(cones.sizes))


def exponential_distance(cones: Cones, v: Vector, dual: bool) -> Vector:
    def contains(point: Any) -> Any:
        # z is in the dual cone when (e z1, -z3, -z2) is in the cone.
        bound, base, exponent = (math.e * point[0], -point[2], -point[1]) if dual else point
        on_face = (base == 0) & (bound >= 0) & (exponent <= 0)
        return on_face | ((base > 0) & (base * (np.log(bound) - np.log(base)) >= exponent))

    return _bisect(contains, v, exponential_centre(cones))


def power_centre(cones: Cones) -> Vector:
    centre: Vector = np.sqrt([1 + cones.alpha, 2 - cones.alpha, 0 * cones.alpha]).T.ravel()
    return centre


def power_distance(cones: Cones, v: Vector, dual: bool) -> Vector:
    alpha, beta = cones.alpha, 1 - cones.alpha
    # z is in the dual cone when (z1 / alpha, z2 / beta, z3) is in the cone.
    weight = alpha**alpha * beta**beta if dual else 1.0

    def contains(point: Any) -> Any:
        first, second = np.maximum(point[:2], 0)
        return (point[:2] >= 0).all(axis=0) & (
            first**alpha * second**beta >= weight * abs(point[2])
        )

    return _bisect(contains, v, power_centre(cones))


def _bisect(contains: Callable[[Any], Any], v: Vector, centre: Vector) -> Vector:
    """For cones of three rows, which `contains` gets one under the other."""
    v, centre = np.ascontiguousarray(v.reshape(-1, 3).T), centre.reshape(-1, 3).T
    with np.errstate(divide="ignore", invalid="ignore"):
        enough: Vector = np.where(contains(v), 0.0, _DISTANCE_BOUND)
        cut = enough.copy()
        for _ in range(_BISECTIONS if enough.any() else 0):
            cut /= 2
            enough -= cut * contains(v + (enough - cut) * centre)
    return enough
