"""The form that CBF, SeDuMi and SDPA share: x in one list of cones, and G x - h in another."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from scipy import sparse

from .._model.constraints import (
    ConeBlock,
    exponentialcones,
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


@dataclass(frozen=True)
class Cones:
    """Cones that cover a vector in order: the kind, number of entries and alpha of each."""

    kinds: Integers
    sizes: Integers
    alpha: Floats

    @classmethod
    def of(cls, kinds: Kind | Integers, sizes: Integers | list[int]) -> "Cones":
        """Cones that need no alpha."""
        lengths = np.asarray(sizes, np.int64)
        return cls(np.full(len(lengths), kinds, np.int8), lengths, np.zeros(len(lengths)))

    def __add__(self, other: "Cones") -> "Cones":
        return Cones(
            np.concatenate([self.kinds, other.kinds]),
            np.concatenate([self.sizes, other.sizes]),
            np.concatenate([self.alpha, other.alpha]),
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


def svec_lengths(orders: Integers) -> Integers:
    """The number of entries in a triangle of each order."""
    return orders * (orders + 1) // 2


def svec_places(orders: Integers, i: Integers, j: Integers) -> tuple[Integers, Floats]:
    """Where svec keeps entry (i, j) of a symmetric matrix, and the factor that it applies."""
    row, column = np.maximum(i, j), np.minimum(i, j)
    places = column * (2 * orders - column - 1) // 2 + row
    return places, np.where(i == j, 1.0, math.sqrt(2))


def linear_constraints(rows: sparse.csr_array, lower: Floats, upper: Floats) -> dict[str, Any]:
    """A, b, Aeq and beq for lower <= rows x <= upper, in the order of the rows."""
    equal = (lower == upper) & np.isfinite(upper)
    sided = np.flatnonzero(~equal)
    limits = np.column_stack([upper[sided], -lower[sided]])
    row, side = np.nonzero(limits < np.inf)
    A = rows[sided[row]]
    A.data *= np.repeat(1.0 - 2.0 * side, np.diff(A.indptr))
    Aeq = rows[np.flatnonzero(equal)] if len(sided) else rows
    return {"A": A, "b": limits[row, side], "Aeq": Aeq, "beq": upper[equal]}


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
    linear = linear_constraints(G, *_limits(rows, h))
    blocks = _blocks(G, h, variables + rows)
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


def _blocks(G: sparse.csr_array, h: Floats, cones: Cones) -> list[ConeBlock]:
    """One block for each kind of cone that occurs; `cones` covers x and then G x - h."""
    blocks = []
    for kind, stack in ((Kind.LORENTZ, lorentzcones), (Kind.ROTATED, rotatedcones)):
        if len(rows := cones.entries(kind)):
            blocks.append(stack(*_rows(G, h, rows), cones.sizes[cones.having(kind)]))
    if cones.having(Kind.EXPONENTIAL, Kind.DUAL_EXPONENTIAL).any():
        blocks.append(_exponential_block(G, h, cones))
    if cones.having(Kind.POWER, Kind.DUAL_POWER).any():
        blocks.append(_power_block(G, h, cones))
    if len(rows := cones.entries(Kind.SEMIDEFINITE)):
        # n (n + 1) / 2 entries, and n^2 < n (n + 1) < (n + 1)^2.
        orders = np.sqrt(2 * cones.sizes[cones.having(Kind.SEMIDEFINITE)]).astype(np.int64)
        blocks.append(semidefinitecones(*_rows(G, h, rows), orders))
    return blocks


def _exponential_block(G: sparse.csr_array, h: Floats, cones: Cones) -> ConeBlock:
    # u is in the dual cone when (e u1, -u3, -u2) is in the cone.
    kinds = Kind.EXPONENTIAL, Kind.DUAL_EXPONENTIAL
    dual = (cones.kinds[cones.having(*kinds)] == Kind.DUAL_EXPONENTIAL)[:, None]
    rows = cones.entries(*kinds).reshape(-1, 3)
    rows = np.where(dual, rows[:, [0, 2, 1]], rows)
    return exponentialcones(*_scaled_rows(G, h, rows, np.where(dual, [math.e, -1, -1], 1.0)))


def _power_block(G: sparse.csr_array, h: Floats, cones: Cones) -> ConeBlock:
    # u is in the dual cone when (u1 / alpha, u2 / (1 - alpha), u3) is in the cone.
    kinds = Kind.POWER, Kind.DUAL_POWER
    chosen = cones.having(*kinds)
    alpha, dual = cones.alpha[chosen], (cones.kinds[chosen] == Kind.DUAL_POWER)[:, None]
    factors = 1 / np.where(dual, np.column_stack([alpha, 1 - alpha, np.ones(len(alpha))]), 1.0)
    return powercones(*_scaled_rows(G, h, cones.entries(*kinds), factors), alpha)


def _scaled_rows(
    G: sparse.csr_array, h: Floats, rows: Integers, factors: Floats
) -> tuple[sparse.csr_array, Floats]:
    chosen, offset = _rows(G, h, rows.ravel())
    chosen.data *= np.repeat(factors.ravel(), np.diff(chosen.indptr))
    return chosen, offset * factors.ravel()


def _rows(G: sparse.csr_array, h: Floats, rows: Integers) -> tuple[sparse.csr_array, Floats]:
    """Rows of [I; G] and of [0; h], where those of I come first."""
    n = G.shape[1]
    count = int(np.count_nonzero(rows < n))
    columns, rest = rows[:count].astype(np.int32), rows[count:] - n
    pointers = np.arange(count + 1, dtype=np.int32)
    identity = sparse.csr_array((np.ones(count), columns, pointers), shape=(count, n))
    if not len(rest):
        return identity, np.zeros(count)
    chosen = sparse.vstack([identity, G[rest]], format="csr") if count else G[rest]
    return chosen, np.concatenate([np.zeros(count), h[rest]])
