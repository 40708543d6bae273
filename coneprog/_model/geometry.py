"""The formulas of each kind of cone, in plain NumPy and for a whole block at once.

A cone's centre e is the point with e = -grad F(e) for its barrier F. It is inside the dual cone
too. The distance of v from a cone is the least t that puts v + t e in it. It is asked for only
where no entry of v exceeds 1, and may be given as any number up to 0 where v is inside.

A cone's faults are the rows that must be zero for v to lie on a face, if v misses the cone even
with each entry moved by its room.
"""

import math
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from .arrays import Indices, Vector
from .svec import svec, unpack

Marks: TypeAlias = NDArray[np.bool_]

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
    @property
    def weights(self) -> Any: ...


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


def lorentz_faults(cones: Cones, v: Vector, room: Vector, dual: bool) -> Marks:
    starts = cone_starts(cones)
    return _norm_faults(cones, v, room, starts, np.maximum(v + room, 0)[starts])


def _norm_faults(cones: Cones, v: Vector, room: Vector, heads: Any, radius: Vector) -> Marks:
    tail = np.maximum(abs(v) - room, 0)
    tail[heads] = 0
    shares = np.where(tail == 0, 0, tail / radius.repeat(cones.sizes))
    faults: Marks = ~(np.add.reduceat(shares**2, cone_starts(cones)) <= 1).repeat(cones.sizes)
    faults[heads] = ~(v + room >= 0)[heads]
    return faults


def rotated_centre(cones: Cones) -> Vector:
    return _rotate(cones, lorentz_centre(cones))


def rotated_distance(cones: Cones, v: Vector, dual: bool) -> Vector:
    return lorentz_distance(cones, _rotate(cones, v), dual)


def rotated_faults(cones: Cones, v: Vector, room: Vector, dual: bool) -> Marks:
    heads = cone_starts(cones) + np.array([[0], [1]])
    radius = math.sqrt(2) * np.sqrt(np.maximum(v + room, 0)[heads]).prod(axis=0)
    return _norm_faults(cones, v, room, heads, radius)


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


def semidefinite_faults(cones: Cones, v: Vector, room: Vector, dual: bool) -> Marks:
    faults = np.zeros(len(v), bool)
    for start, order in zip(cone_starts(cones), cones.orders.tolist(), strict=True):
        rows = slice(start, start + order * (order + 1) // 2)
        raised = unpack(v[rows], order) + np.diag(unpack(room[rows], order).diagonal())
        is_lost = ~(raised.diagonal() > 0)
        # Cholesky's method fails or succeeds alike for D X D. An index without a pivot is lost.
        while (kept := np.flatnonzero(~is_lost)).size and (
            failure := lapack.dpotrf(raised[np.ix_(kept, kept)])[1]
        ):
            is_lost[kept[failure - 1]] = True
        i, j = np.triu_indices(order)
        faults[rows] = is_lost[i] | is_lost[j]
    return faults


def exponential_centre(cones: Cones) -> Vector:
    return np.tile(EXPONENTIAL_CENTRE, len(cones.sizes))


def exponential_distance(cones: Cones, v: Vector, dual: bool) -> Vector:
    def contains(point: Any) -> Any:
        # z is in the dual cone when (e z1, -z3, -z2) is in the cone.
        bound, base, exponent = (math.e * point[0], -point[2], -point[1]) if dual else point
        on_face = (base == 0) & (bound >= 0) & (exponent <= 0)
        return on_face | ((base > 0) & (base * (np.log(bound) - np.log(base)) >= exponent))

    return _bisect(contains, v, exponential_centre(cones))


def exponential_faults(cones: Cones, v: Vector, room: Vector, dual: bool) -> Marks:
    order, signs = ([0, 2, 1], np.c_[[math.e, -1, -1]]) if dual else ([0, 1, 2], np.c_[[1, 1, 1]])
    v, room = signs * v.reshape(-1, 3).T[order], abs(signs) * room.reshape(-1, 3).T[order]
    bound, exponent = v[0] + room[0], v[2] - room[2]
    base = np.clip(bound / math.e, v[1] - room[1], v[1] + room[1])  # the most favourable one
    is_inside = (base > 0) & (bound > 0) & (base * (np.log(bound) - np.log(base)) >= exponent)
    on_face = np.array([bound >= 0, abs(v[1]) <= room[1], exponent <= 0])
    faults: Marks = ~(is_inside | on_face)[order].T.ravel()
    return faults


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


def power_faults(cones: Cones, v: Vector, room: Vector, dual: bool) -> Marks:
    alpha, beta = cones.alpha, 1 - cones.alpha
    first, second, _ = (v + room).reshape(-1, 3).T
    mean = np.maximum(first, 0) ** alpha * np.maximum(second, 0) ** beta
    weight = alpha**alpha * beta**beta if dual else 1.0
    fits = mean >= weight * (abs(v) - room)[2::3]
    faults: Marks = ~np.array([first >= 0, second >= 0, fits]).T.ravel()
    return faults


def generalized_power_centre(cones: Cones) -> Vector:
    return np.where(cones.weights > 0, np.sqrt(1 + cones.weights), 0)


def generalized_power_distance(cones: Cones, v: Vector, dual: bool) -> Vector:
    starts, centre = cone_starts(cones), generalized_power_centre(cones)
    norms = tail_norms(cones, v)

    def holds_at(t: Any) -> Any:
        point = v + t.repeat(cones.sizes) * centre
        has_signs = np.logical_and.reduceat((point >= 0) | (cones.weights == 0), starts)
        return has_signs & (weighted_means(cones, point, dual) >= norms)

    return _least_shift(holds_at, 1 + norms)  # The centre's weighted entries exceed 1.


def generalized_power_faults(cones: Cones, v: Vector, room: Vector, dual: bool) -> Marks:
    heads = np.flatnonzero(cones.weights)
    return _norm_faults(cones, v, room, heads, weighted_means(cones, v + room, dual))


def weighted_means(cones: Cones, v: Vector, dual: bool) -> Vector:
    """For generalized power cones, the product of v^w, or of (v / w)^w for their duals."""
    weights = cones.weights
    factors = np.maximum(v, 0) ** weights / (weights**weights if dual else 1.0)
    return np.multiply.reduceat(factors, cone_starts(cones))


def tail_norms(cones: Cones, v: Vector) -> Vector:
    """For generalized power cones, the norm of the entries without a weight."""
    return np.hypot.reduceat(np.where(cones.weights > 0, 0, v), cone_starts(cones))


def _bisect(contains: Callable[[Any], Any], v: Vector, centre: Vector) -> Vector:
    """For cones of three rows, which `contains` gets one under the other."""
    v, centre = np.ascontiguousarray(v.reshape(-1, 3).T), centre.reshape(-1, 3).T
    return _least_shift(lambda t: contains(v + t * centre), np.full(v.shape[1], _DISTANCE_BOUND))


def _least_shift(holds_at: Callable[[Vector], Any], bounds: Vector) -> Vector:
    """For each cone, the least t from 0 to its bound at which a test holds."""
    with np.errstate(divide="ignore", invalid="ignore"):
        enough: Vector = np.where(holds_at(np.zeros_like(bounds)), 0.0, bounds)
        cut = enough.copy()
        for _ in range(_BISECTIONS if enough.any() else 0):
            cut /= 2
            enough -= cut * holds_at(enough - cut)
    return enough
