"""The form that CBF, SeDuMi and SDPA share: x in one list of cones, and G x - h in another."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from .._model.constraints import (
    ConeBlock,
    exponentialcones,
    generalizedpowercones,
    lorentzcones,
    powercones,
    rotatedcones,
    semidefinitecones,
)
from .._model.problem import Problem
from .text import Floats, Integers, Mask


class Kind(IntEnum):
    """The cones of the files. Those from LORENTZ on become cone blocks."""

    FREE = 0
    NONNEGATIVE = 1
    NONPOSITIVE = 2
    ZERO = 3
    LORENTZ = 4
    ROTATED = 5
    EXPONENTIAL = 6
    DUAL_EXPONENTIAL = 7
    POWER = 8
    DUAL_POWER = 9
    SEMIDEFINITE = 10
    LONG_POWER = 11  # Any but those of three entries and two weights.
    DUAL_LONG_POWER = 12


Kinds: TypeAlias = tuple[Kind, ...]
SIGNS = Kind.NONNEGATIVE, Kind.NONPOSITIVE, Kind.ZERO
POWERS = Kind.POWER, Kind.DUAL_POWER, Kind.LONG_POWER, Kind.DUAL_LONG_POWER


@dataclass(frozen=True)
class Cones:
    """Cones that cover a vector in order: the kind and the number of entries of each.

    `weights` covers the entries of the power cones alone. They sum to 1 in each, and are 0 under
    its norm.
    """

    kinds: Integers
    sizes: Integers
    weights: Floats

    @classmethod
    def of(cls, kinds: Kind | Integers, sizes: Integers | list[int]) -> "Cones":
        """Cones that need no weights."""
        lengths = np.asarray(sizes, np.int64)
        return cls(np.full(len(lengths), kinds, np.int8), lengths, np.zeros(0))

    def __add__(self, other: "Cones") -> "Cones":
        return Cones(
            np.concatenate([self.kinds, other.kinds]),
            np.concatenate([self.sizes, other.sizes]),
            np.concatenate([self.weights, other.weights]),
        )

    @property
    def length(self) -> int:
        """The length of the vector."""
        return int(self.sizes.sum())

    @property
    def starts(self) -> Integers:
        """Where each cone starts."""
        return np.cumsum(self.sizes) - self.sizes

    def having(self, *kinds: Kind) -> Mask:
        """Which cones are of these kinds and not empty."""
        chosen: Mask = np.any([self.kinds == int(kind) for kind in kinds], axis=0)
        return chosen & (self.sizes > 0)

    def entries(self, *kinds: Kind) -> Integers:
        """The entries that lie in cones of these kinds."""
        return np.flatnonzero(np.repeat(self.having(*kinds), self.sizes))

    def weights_of(self, *kinds: Kind) -> Floats:
        """The weights of the entries that lie in power cones of these kinds."""
        is_power = self.having(*POWERS)
        return self.weights[np.repeat(self.having(*kinds)[is_power], self.sizes[is_power])]


def power_cones(cones: Cones, weights: Floats, starts: Integers, counts: Integers) -> Cones:
    """Give each POWER and DUAL_POWER cone its weights, from a start and count for every cone."""
    is_power = cones.having(*POWERS)
    sizes = cones.sizes[is_power]
    cone = np.repeat(np.flatnonzero(is_power), sizes)
    place = np.arange(len(cone)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    given = np.append(weights, 0.0)[np.where(place < counts[cone], starts[cone] + place, -1)]
    is_long = is_power & ((cones.sizes != 3) | (counts != 2))
    long_kinds = np.where(cones.kinds == Kind.POWER, Kind.LONG_POWER, Kind.DUAL_LONG_POWER)
    return Cones(np.where(is_long, long_kinds, cones.kinds), cones.sizes, given)


def svec_lengths(orders: Integers) -> Integers:
    """The number of entries in a triangle of each order."""
    return orders * (orders + 1) // 2


def svec_places(orders: Integers, i: Integers, j: Integers) -> tuple[Integers, Floats]:
    """Where svec keeps entry (i, j) of a symmetric matrix, and the factor that it applies."""
    row, column = np.maximum(i, j), np.minimum(i, j)
    places = column * (2 * orders - column - 1) // 2 + row
    return places, np.where(i == j, 1.0, math.sqrt(2))


def linear_rows(lower: Floats, upper: Floats) -> tuple[Integers, Floats, Integers]:
    """For lower <= rows x <= upper: the row and the sign of each inequality, and the equalities."""
    equal = (lower == upper) & np.isfinite(upper)
    row, side = np.nonzero(np.column_stack([upper < np.inf, lower > -np.inf]) & ~equal[:, None])
    return row, 1.0 - 2.0 * side, np.flatnonzero(equal)


def linear_constraints(rows: sparse.csr_array, lower: Floats, upper: Floats) -> dict[str, Any]:
    """A, b, Aeq and beq for lower <= rows x <= upper, in the order of the rows."""
    sided, signs, equal = linear_rows(lower, upper)
    A = rows[sided]
    A.data *= np.repeat(signs, np.diff(A.indptr))
    b = np.where(signs > 0, upper[sided], 0.0 - lower[sided])
    return {"A": A, "b": b, "Aeq": _picked(rows, equal), "beq": upper[equal]}


def conic_problem(
    f: Floats,
    variables: Cones,
    G: sparse.csr_array,
    h: Floats,
    rows: Cones,
    constant: float = 0.0,
    maximize: bool = False,
    integrality: Mask | None = None,
) -> Problem:
    """The problem with x in `variables` and G x - h in `rows`."""
    lb, ub = _limits(variables, np.zeros(len(f)))
    # The rows of a large matrix are left out early, since they far outnumber all others.
    is_linear = rows.having(*SIGNS)
    chosen, signs = rows.entries(*SIGNS), Cones.of(rows.kinds[is_linear], rows.sizes[is_linear])
    linear = linear_constraints(_picked(G, chosen), *_limits(signs, h[chosen]))
    blocks = cone_blocks(G, h, variables + rows)
    return Problem(
        f,
        **linear,
        lb=lb,
        ub=ub,
        cones=blocks,
        constant=constant,
        maximize=maximize,
        integrality=integrality,
    )


def _limits(cones: Cones, tip: Floats) -> tuple[Floats, Floats]:
    below = np.repeat(cones.having(Kind.NONNEGATIVE, Kind.ZERO), cones.sizes)
    above = np.repeat(cones.having(Kind.NONPOSITIVE, Kind.ZERO), cones.sizes)
    return np.where(below, tip, -np.inf), np.where(above, tip, np.inf)


def cone_blocks(G: sparse.csr_array, h: Floats, cones: Cones) -> list[ConeBlock]:
    """One block for each group of BLOCKS that occurs; `cones` covers x and then G x - h."""
    return [
        make(G, h, cones, kinds) for kinds, make in BLOCKS.items() if cones.having(*kinds).any()
    ]


def _quadratic_block(G: sparse.csr_array, h: Floats, cones: Cones, kinds: Kinds) -> ConeBlock:
    stack = lorentzcones if Kind.LORENTZ in kinds else rotatedcones
    return stack(*_rows(G, h, cones.entries(*kinds)), cones.sizes[cones.having(*kinds)])


def _exponential_block(G: sparse.csr_array, h: Floats, cones: Cones, kinds: Kinds) -> ConeBlock:
    # u is in the dual cone when (e u1, -u3, -u2) is in the cone.
    dual = (cones.kinds[cones.having(*kinds)] == Kind.DUAL_EXPONENTIAL)[:, None]
    rows = cones.entries(*kinds).reshape(-1, 3)
    rows = np.where(dual, rows[:, [0, 2, 1]], rows)
    return exponentialcones(*_scaled_rows(G, h, rows, np.where(dual, [math.e, -1, -1], 1.0)))


def _power_block(G: sparse.csr_array, h: Floats, cones: Cones, kinds: Kinds) -> ConeBlock:
    # u is in the dual cone when it is in the cone with its weighted entries over their weights.
    chosen, weights = cones.having(*kinds), cones.weights_of(*kinds)
    dual = np.repeat(cones.kinds[chosen] == kinds[1], cones.sizes[chosen])
    factors = 1 / np.where(dual & (weights > 0), weights, 1.0)
    G, h = _scaled_rows(G, h, cones.entries(*kinds), factors)
    if Kind.POWER in kinds:
        return powercones(G, h, weights[::3])
    return generalizedpowercones(G, h, weights, cones.sizes[chosen])


def _semidefinite_block(G: sparse.csr_array, h: Floats, cones: Cones, kinds: Kinds) -> ConeBlock:
    # n (n + 1) / 2 entries, and n^2 < n (n + 1) < (n + 1)^2.
    orders = np.sqrt(2 * cones.sizes[cones.having(*kinds)]).astype(np.int64)
    return semidefinitecones(*_rows(G, h, cones.entries(*kinds)), orders)


# The kinds that share a block, in the order of the blocks.
BLOCKS: dict[Kinds, Callable[[sparse.csr_array, Floats, Cones, Kinds], ConeBlock]] = {
    (Kind.LORENTZ,): _quadratic_block,
    (Kind.ROTATED,): _quadratic_block,
    (Kind.EXPONENTIAL, Kind.DUAL_EXPONENTIAL): _exponential_block,
    (Kind.POWER, Kind.DUAL_POWER): _power_block,
    (Kind.LONG_POWER, Kind.DUAL_LONG_POWER): _power_block,
    (Kind.SEMIDEFINITE,): _semidefinite_block,
}


def _picked(G: sparse.csr_array, rows: Integers) -> sparse.csr_array:
    """Some rows in rising order, without a copy if they are all."""
    return G if len(rows) == G.shape[0] else G[rows]


def _scaled_rows(
    G: sparse.csr_array, h: Floats, rows: Integers, factors: Floats
) -> tuple[sparse.csr_array, Floats]:
    rising = np.sort(rows, axis=None)
    chosen, offset = _rows(G, h, rising)
    places = np.searchsorted(rising, rows.ravel())
    chosen = chosen[places]
    chosen.data *= np.repeat(factors.ravel(), np.diff(chosen.indptr))
    return chosen, offset[places] * factors.ravel()


def _rows(G: sparse.csr_array, h: Floats, rows: Integers) -> tuple[sparse.csr_array, Floats]:
    """Rows of [I; G] and of [0; h], in rising order."""
    n = G.shape[1]
    count = int(np.count_nonzero(rows < n))
    columns, rest = rows[:count].astype(np.int32), rows[count:] - n
    pointers = np.arange(count + 1, dtype=np.int32)
    identity = sparse.csr_array((np.ones(count), columns, pointers), shape=(count, n))
    if not len(rest):
        return identity, np.zeros(count)
    if not count:
        return _picked(G, rest), h if len(rest) == len(h) else h[rest]
    chosen = sparse.vstack([identity, _picked(G, rest)], format="csr")
    return chosen, np.concatenate([np.zeros(count), h[rest]])
