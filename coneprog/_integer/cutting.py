"""Outer approximation in one tree, whose nodes are solved by the simplex method on tangents."""

import math

from .._ext.integer.branching import LinearTree
from .._model.arrays import Vector
from . import frontier
from .envelope import Envelope
from .forms import as_simplex
from .model import Box
from .relaxation import Relaxations
from .tree import Tree

# Seconds for each entry that the simplex reads, for each node, and for the set-up, roughly.
_ENTRY_WORK = 9e-10
_NODE_WORK = 2e-6
_SETUP_WORK = 5e-3
# The work of one step, after which the limits and the callback are looked at.
_STEP_WORK = 5e-3
_NODE_BYTES = 500  # of an open node, with its share of the closed ones that it descends from


class CuttingTree:
    """Far quicker at a node than `Tree`, to which it leaves the parts that it cannot settle.

    Attributes:
        work, is_exhausted: As for each `Method`.
    """

    def __init__(self, relaxations: Relaxations, x: Vector | None) -> None:
        """x is the solution of the root's relaxation."""
        self.relaxations, self.model = relaxations, relaxations.model
        self.progress, self._x = relaxations.progress, x
        self.work, self.is_exhausted = 0.0, x is None
        self._linear: LinearTree | None = None
        self._conic: Tree | None = None  # for the node that was last handed back
        self._handed = math.inf  # the bound that this node came with
        self._floor = math.inf  # the least bound of the earlier ones

    @property
    def bound(self) -> float:
        if self._linear is None:
            return -math.inf
        handed = math.inf if self._conic is None else max(self._conic.bound, self._handed)
        return min(self._linear.bound, self._floor, handed)

    def step(self) -> None:
        before = self.progress.work
        if self._linear is None:
            self._begin()
        elif self._conic is None:
            self._advance(self._linear)
        elif self._conic.is_exhausted or self._handed >= self.progress.cutoff:
            self._floor = min(self._floor, max(self._conic.bound, self._handed))
            self._conic = None
        else:
            self._conic.step()
        self.work += self.progress.work - before
        self.is_exhausted = self._linear is None or (self._linear.is_exhausted and not self._conic)

    def _begin(self) -> None:
        model, progress = self.model, self.progress
        assert self._x is not None
        progress.work += _SETUP_WORK
        if (simplex := as_simplex(Envelope(model), self._x)) is not None:
            self._linear = LinearTree(
                simplex,
                model.propagator,
                model.integers,
                *model.implied,
                model.step,
                progress.options.IntegerTolerance,
                frontier.MOST_BYTES // _NODE_BYTES,
            )

    def _advance(self, linear: LinearTree) -> None:
        progress, relaxations = self.progress, self.relaxations
        entries, nodes = linear.work, linear.nodes
        handed = linear.advance(progress.cutoff, _STEP_WORK / _ENTRY_WORK, progress.nodes_left())
        progress.nodes += linear.nodes - nodes
        progress.work += _ENTRY_WORK * (linear.work - entries) + _NODE_WORK * (linear.nodes - nodes)
        if handed is None:
            return
        lb, ub, bound, values = handed
        if values is not None:
            relaxations.complete(values.clip(lb, ub))
        if bound >= progress.cutoff:
            self._floor = min(self._floor, bound)
        else:
            box = Box(lb, ub)
            self._conic, self._handed = Tree(relaxations, box, relaxations.solve(box)), bound
