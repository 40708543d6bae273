"""The problem in the terms of the search: a minimisation, with sparse rows and tight bounds."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._ext.integer.propagation import Propagator
from .._model.arrays import Vector, widened
from .._model.constraints import ConeBlock, rotatedcones
from .._model.geometry import cone_starts
from .._model.measures import all_blocks
from .._model.problem import Problem
from .._model.svec import svec

HEADS = {"lorentz": 1, "rotated": 2}
# An integer's bound that misses a whole number by this share is taken to be that number.
_BOUND_ROUNDING = 1e-9
# Bound tightening allows for its rounding, so it takes a range towards 0 but may never reach it.
_VANISHED = 1e-40


class Box(NamedTuple):
    """Bounds on some variables."""

    lb: Vector
    ub: Vector

    def copy(self) -> "Box":
        return Box(self.lb.copy(), self.ub.copy())


def normalised(problem: Problem, integers: Any) -> Problem:
    """The relaxation as a minimisation, with rows of one entry as bounds and cones in blocks."""
    lb, ub = problem.lb.copy(), problem.ub.copy()
    A = as_rows(problem.A)
    is_bound = (np.diff(A.indptr) == 1) & np.isfinite(problem.b)
    single = A[is_bound]
    with np.errstate(over="ignore"):
        limits = problem.b[is_bound] / single.data
    is_bound[is_bound] = is_sound = abs(limits) < 1e20  # A larger one would mean no limit.
    for side, sign, tighter in ((ub, 1, np.minimum), (lb, -1, np.maximum)):
        chosen = is_sound & (sign * single.data > 0)
        tighter.at(side, single.indices[chosen], limits[chosen])
    # Quotients can cross by rounding alone. Such rows are left for the solver to judge.
    is_crossed = lb > ub
    lb[is_crossed], ub[is_crossed] = problem.lb[is_crossed], problem.ub[is_crossed]
    is_bound[is_bound] = ~is_crossed[single.indices[is_sound]]
    lb[integers], ub[integers] = -_whole_below(-lb[integers]), _whole_below(ub[integers])
    is_kept = ~is_bound & (problem.b < np.inf)
    sense = -1.0 if problem.maximize else 1.0
    return Problem(
        sense * problem.f,
        A[is_kept],
        problem.b[is_kept],
        as_rows(problem.Aeq),
        problem.beq,
        lb,
        ub,
        cones=[part for block in all_blocks(problem) if block.h.size for part in _plainest(block)],
        constant=sense * problem.constant,
    ).replace(H=None if problem.H is None else sense * problem.H)


def _plainest(block: ConeBlock) -> Iterator[ConeBlock]:
    """The block with sparse rows, and with each norm(a - b, c) <= a + b as a rotated cone."""
    G = as_rows(block.G)
    if block.kind != "lorentz":
        yield block.replace(G=G)
        return
    is_long = block.sizes > 2
    first = cone_starts(block)[is_long]
    a, b = G[first], G[first + 1]
    is_rotated = np.zeros_like(is_long)
    is_rotated[is_long] = _lengths(a + b) + _lengths(a - b) < _lengths(a) + _lengths(b)
    is_moved = is_rotated.repeat(block.sizes)
    if not is_rotated.all():
        yield block.replace(G=G[~is_moved], h=block.h[~is_moved], sizes=block.sizes[~is_rotated])
    if is_rotated.any():
        first = cone_starts(block)[is_rotated]
        turn = sparse.eye_array(G.shape[0], format="lil")
        turn[first, first] = turn[first, first + 1] = 0.5
        turn[first + 1, first], turn[first + 1, first + 1] = 1, -1
        turn = turn.tocsr()[is_moved]
        yield rotatedcones(as_rows(turn @ G), turn @ block.h, block.sizes[is_rotated])


def _lengths(rows: Any) -> Any:
    return np.diff(as_rows(rows).indptr)


def _whole_below(limits: Vector) -> Vector:
    nearest = limits.round()
    with np.errstate(invalid="ignore"):
        is_whole = abs(limits - nearest) <= _BOUND_ROUNDING * (1 + abs(nearest))
    return np.where(is_whole, nearest, np.floor(limits))


def as_rows(matrix: Any) -> Any:
    """A copy in sorted compressed rows, with no stored zero."""
    rows = sparse.csr_array(matrix, copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return rows


class Model:
    """A normalised relaxation, its integer variables, and what bounds on these imply.

    Attributes:
        G, h: The rows of all cones.
        stated: The bounds on x, and then those on v = G x - h that the cones give.
        implied: Tighter ones, which all feasible points meet.
        root: Its part for the integers, or None if they can take no value.
        is_constant: Whether these hold an entry at one value other than 0.
        has_quotients: Whether a rotated cone has two heads that vary.
        step: The objective less its constant is a whole multiple of this, unless it is 0.
    """

    def __init__(self, problem: Problem, integers: Any, tolerance: float) -> None:
        self.problem, self.integers = problem, integers
        n = problem.f.size
        blocks = problem.cones
        self.G = sparse.vstack([sparse.csr_array((0, n)), *(block.G for block in blocks)], "csr")
        self.h = np.concatenate([[], *(block.h for block in blocks)])
        self.propagator = self._propagator(tolerance)
        self.stated = Box(
            np.concatenate([problem.lb, *map(_least_entries, blocks)]),
            np.concatenate([problem.ub, np.full(self.h.size, np.inf)]),
        )
        lb, ub = self.implied = self.stated.copy()
        is_sane = ((lb <= ub) & (lb < np.inf) & (ub > -np.inf)).all() and all(problem.b > -np.inf)
        is_possible = is_sane and self.propagator.tighten(lb, ub)
        self.root = Box(lb[integers], ub[integers]) if is_possible else None
        with np.errstate(invalid="ignore"):
            self.is_constant = ub - lb < _BOUND_ROUNDING * np.minimum(abs(lb), abs(ub))
        self.has_quotients = any(
            block.kind == "rotated" and not (self.is_constant[at] | self.is_constant[at + 1]).all()
            for block, at in self.blocks()
        )
        self.step = _objective_step(problem, integers)

    def blocks(self) -> Iterator[tuple[ConeBlock, Any]]:
        """Each block, with the place in (x, v) of each of its cones."""
        first = self.problem.f.size
        for block in self.problem.cones:
            yield block, first + cone_starts(block)
            first += block.h.size

    def lifted_rows(self) -> tuple[Any, Any, Vector]:
        """The inequalities, the equalities and the right side of these, all on (x, v)."""
        problem, m = self.problem, self.h.size
        A, Aeq = (widened(as_rows(rows), problem.f.size + m) for rows in (problem.A, problem.Aeq))
        definitions = sparse.hstack([self.G, -sparse.eye_array(m, format="csr")], "csr")
        return A, sparse.vstack([Aeq, definitions], "csr"), np.concatenate([problem.beq, self.h])

    def consequences(self, box: Box) -> Box | None:
        """The bounds on (x, v) that follow from a box for the integers, or None if it is empty."""
        lb, ub = implied = self.implied.copy()
        integers = self.integers
        changed = integers[(box.lb != lb[integers]) | (box.ub != ub[integers])]
        lb[integers], ub[integers] = box
        return implied if self.propagator.tighten(lb, ub, changed) else None

    def tightened(self, box: Box) -> Box | None:
        """A box for the integers less the values that it rules out, or None if it is empty."""
        if (implied := self.consequences(box)) is None:
            return None
        return Box(implied.lb[self.integers], implied.ub[self.integers])

    @staticmethod
    def vanishing(box: Box) -> Any:
        """Which entries the box holds at 0."""
        return (box.lb >= -_VANISHED) & (box.ub <= _VANISHED)

    def _propagator(self, tolerance: float) -> Propagator:
        inequalities, equalities, values = self.lifted_rows()
        is_integer = np.zeros(inequalities.shape[1], bool)
        is_integer[self.integers] = True
        cones = [
            np.column_stack([starts, starts + block.sizes, 0 * starts + HEADS[block.kind]])
            for block, starts in self.blocks()
            if block.kind in HEADS
        ]
        return Propagator(
            sparse.vstack([inequalities, equalities, -equalities], "csr"),
            np.concatenate([self.problem.b, values, -values]),
            np.concatenate([np.empty((0, 3), int), *cones]),
            is_integer,
            tolerance,
        )


def _least_entries(block: ConeBlock) -> Vector:
    """0 for the rows that cannot be negative in their cone, and otherwise no limit."""
    if block.orders is not None:
        is_diagonal = np.concatenate([svec(np.eye(order)) for order in block.orders]) > 0
        return np.where(is_diagonal, 0.0, -np.inf)
    least = np.full(block.h.size, -np.inf)
    for head in range(HEADS.get(block.kind, 2)):
        least[cone_starts(block) + head] = 0
    return least


def _objective_step(problem: Problem, integers: Any) -> float:
    costs = problem.f[integers]
    if problem.H is not None or np.count_nonzero(costs) != np.count_nonzero(problem.f):
        return 0.0
    if (costs != costs.round()).any() or abs(costs).max() >= 2**53:
        return 0.0
    return float(np.gcd.reduce(costs.astype(np.int64)))
