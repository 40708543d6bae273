"""Shares the work among the methods, and gives most to the one that has raised its bound fastest.

Work is estimated from counts, not read from a clock, so that runs repeat.
"""

import bisect
import contextlib
import math
from typing import Protocol

from .cutting import CuttingTree
from .model import Box, Model
from .outer import OuterApproximation
from .relaxation import Relaxations, Relaxed
from .tree import Tree

# A method that trails gets this share of the leader's work.
_TRAILING_SHARE = 0.1
# HiGHS's cuts pay where the cones have at most this many rows for each linear row.
_MOSTLY_LINEAR = 0.25
# The work before HiGHS joins, and that of its first master: if it suits the model, and if not.
_SUITED = (0.1, 10.0)
_UNSUITED = (10.0, 0.5)
# Many searches end before the simplex could have been set up.
_CUTTING_DELAY = 0.02
# A method's bound is noted whenever its work has grown by this factor.
_NOTE_GROWTH = 1.1


class Method(Protocol):
    """A whole search of its own, but for the best point, which all share."""

    @property
    def bound(self) -> float:
        """What this method alone has proved."""

    @property
    def work(self) -> float: ...
    @property
    def is_exhausted(self) -> bool: ...
    def step(self) -> None: ...


class _Entrant:
    """A method, the work of the others at which it joins, and its bounds over its own work."""

    def __init__(self, method: Method, delay: float) -> None:
        self.method, self.delay = method, delay
        self.works, self.bounds = [0.0], [-math.inf]

    def step(self) -> None:
        method = self.method
        method.step()
        if method.work > _NOTE_GROWTH * self.works[-1]:
            self.works.append(method.work)
            self.bounds.append(method.bound)

    def bound_at(self, work: float) -> float:
        if work >= self.method.work:
            return self.method.bound
        return self.bounds[bisect.bisect_right(self.works, work) - 1]


def race(relaxations: Relaxations, box: Box, root: Relaxed) -> None:
    """Advance the methods until the gap is closed or none can go on."""
    progress = relaxations.progress
    tree, cutting = Tree(relaxations, box, root), CuttingTree(relaxations, root.result.x)
    delay, patience = _SUITED if _is_mostly_linear(relaxations.model) else _UNSUITED
    with contextlib.closing(OuterApproximation(relaxations, patience)) as outer:
        entrants = [_Entrant(tree, 0.0), _Entrant(cutting, _CUTTING_DELAY), _Entrant(outer, delay)]
        while True:
            progress.raise_bound(max(entrant.method.bound for entrant in entrants))
            if progress.is_finished or tree.is_exhausted:
                return
            progress.check()
            _next(entrants).step()


def _next(entrants: list[_Entrant]) -> _Entrant:
    spent = sum(entrant.method.work for entrant in entrants)
    active = [one for one in entrants if one.delay <= spent and not one.method.is_exhausted]

    def trails(one: _Entrant, other: _Entrant) -> bool:
        work = min(one.method.work, other.method.work)
        return -math.inf < one.bound_at(work) < other.bound_at(work)

    def due(one: _Entrant) -> float:
        is_trailing = any(trails(one, other) for other in active)
        return one.method.work / (_TRAILING_SHARE if is_trailing else 1)

    return min(active, key=due)


def _is_mostly_linear(model: Model) -> bool:
    problem = model.problem
    curved = model.h.size + (0 if problem.H is None else problem.H.size)
    return bool(curved <= _MOSTLY_LINEAR * (problem.b.size + problem.beq.size))
