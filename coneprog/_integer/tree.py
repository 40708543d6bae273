"""Branch and bound on the conic relaxations.

Both children of a node are solved when it is split. A proof needs them anyway, and strong branching
is then only the same thing done for several variables.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._model.arrays import Vector
from .branching import PseudoCosts, score
from .diving import dive
from .frontier import Frontier, Node
from .model import Box
from .relaxation import Relaxations, Relaxed

# A variable's pseudo-costs are trusted after this many branchings each way.
_RELIABLE = 1
# Strong branching at a node ends after this many variables in a row that are no better.
_LOOKAHEAD = 4
# The search stays with a child whose bound is within this share of the gap from the least.
_PLUNGE = 0.25
# Dives may take this share of the work.
_DIVING_SHARE = 0.05
# A bound that exceeds a possible objective by less than this share of a step is not rounded up.
_STEP_MARGIN = 1e-3


class _Split(NamedTuple):
    """The two children for a variable. That of an empty box is None."""

    children: list[Node | None]
    score: float


class Tree:
    """A search that its owner advances one node at a time."""

    def __init__(self, relaxations: Relaxations, box: Box, root: Relaxed) -> None:
        self.relaxations = relaxations
        self.model, self.progress = model, _ = relaxations.model, relaxations.progress
        rows = model.problem.b.size + model.problem.beq.size + model.h.size
        self._open = Frontier(model.integers.size, model.problem.f.size, rows)
        self._pseudo_costs = PseudoCosts(model.integers.size)
        self._floor = math.inf  # the least bound of the parts that were left
        self._next: Node | None = None
        self._diving_work = 0.0
        self.work = 0.0
        self._adopt([self._node(box, root, Node(box, -math.inf))])

    @property
    def is_exhausted(self) -> bool:
        return self._next is None and not self._open

    @property
    def bound(self) -> float:
        waiting = math.inf if self._next is None else self._next.bound
        return min(self._floor, self._open.bound(), waiting)

    def step(self) -> None:
        """Close one node or split it."""
        node, self._next, before = self._next or self._open.pop(), None, self.progress.work
        children = [] if self._is_closed(node) else self._expand(node)
        if children:
            self.progress.nodes += 2
            self._adopt(children)
        else:
            self._floor = min(self._floor, node.bound)
        self.work += self.progress.work - before

    def _adopt(self, children: list[Node | None]) -> None:
        """File the children that stay open, and go on with the best if it is promising."""
        alive = []
        for child in filter(None, children):
            if self._is_closed(child):
                self._floor = min(self._floor, child.bound)
            else:
                alive.append(child)
        alive.sort(key=lambda child: child.value)
        if alive:
            least, cutoff = min(self._open.bound(), alive[0].bound), self.progress.cutoff
            if not alive[0].bound > least + _PLUNGE * (cutoff - least):
                self._next = alive.pop(0)
        for child in reversed(alive):
            self._open.push(child)

    def _is_closed(self, node: Node) -> bool:
        return node.bound >= self.progress.cutoff

    def _expand(self, node: Node) -> list[Node | None]:
        """The node's children, or none if it needs no more search or allows none."""
        progress = self.progress
        if node.x is None or not self._fractional(node).size:
            self._settle(node)
        elif self._diving_work <= _DIVING_SHARE * progress.work:
            before = progress.work
            dive(self.relaxations, node)
            self._diving_work += progress.work - before
        if self._is_closed(node) or (node.box.lb == node.box.ub).all():
            return []
        progress.nodes_left(2)
        self._fix_by_costs(node)
        if node.x is not None and (candidates := self._fractional(node)).size:
            return self._best_split(node, node.x, candidates).children
        return self._any_split(node).children

    def _fractional(self, node: Node) -> Any:
        assert node.x is not None
        return np.flatnonzero(abs(node.x - node.x.round()) > self.progress.options.IntegerTolerance)

    def _settle(self, node: Node) -> None:
        """Try to close a node whose solution is whole, or whose relaxation failed."""
        relaxations, is_leaf = self.relaxations, (node.box.lb == node.box.ub).all()
        if is_leaf or node.x is not None:
            values = node.box.lb if node.x is None else node.x.round()
            fixed = relaxations.complete(values)
            if is_leaf:
                node.bound = max(node.bound, fixed.bound)
        if self._is_closed(node):
            return
        sharp = relaxations.solve_afresh(node.box, sharply=True)
        node.bound = max(node.bound, self._on_grid(sharp.bound))
        if is_leaf:
            # What is left is one continuous problem, whose optimum is as good as it can be known.
            relaxations.offer(sharp.result.x, values)
            solved = sharp if sharp.result.exitflag == 1 else fixed
            if solved.result.exitflag == 1:
                node.bound = max(node.bound, self.progress.objective(solved.result.x))

    def _fix_by_costs(self, node: Node) -> None:
        """Cut off the values at which the multipliers alone lift the bound to the cutoff."""
        room = self.progress.cutoff - node.own_bound
        if node.costs is None or node.x is None or not room < math.inf:
            return
        lb, ub = node.box
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            reach = np.floor(room / abs(node.costs))
            box = Box(
                np.where(node.costs < 0, np.maximum(lb, ub - reach), lb),
                np.where(node.costs > 0, np.minimum(ub, lb + reach), ub),
            )
        if (box.lb > lb).any() or (box.ub < ub).any():
            self._floor = min(self._floor, self.progress.cutoff)
            node.box, node.x = box, node.x.clip(*box)

    def _best_split(self, node: Node, x: Vector, candidates: Any) -> _Split:
        """Reliability branching (Achterberg, Koch and Martin 2005)."""
        gains = self._pseudo_costs.gains(candidates, x[candidates] % 1)
        unit = self.progress.allowed_gap(node.value if node.value > -math.inf else 1.0) or 1.0
        scores = score(gains, unit)
        best, idle = None, 0
        for place in np.argsort(-scores, kind="stable").tolist():
            variable = int(candidates[place])
            is_reliable = self._pseudo_costs.is_reliable(variable, _RELIABLE)
            if is_reliable and best is not None and scores[place] <= best.score:
                continue
            split = self._split(node, variable, math.floor(x[variable]), unit)
            best, idle = (
                (split, 0) if best is None or split.score > best.score else (best, idle + 1)
            )
            if is_reliable or idle >= _LOOKAHEAD or best.score == math.inf:
                break
        assert best is not None
        return best

    def _any_split(self, node: Node) -> _Split:
        """Split a node that has no fractional variable to guide it."""
        lb, ub = node.box
        free = np.flatnonzero(lb < ub)
        if not free.size:  # The costs have just fixed the last one.
            return _Split([self._child(node, node.box), None], 0.0)
        x = np.zeros(lb.size).clip(lb, ub) if node.x is None else node.x
        variable = int(free[abs(x - x.round())[free].argmax()])
        return self._split(node, variable, min(math.floor(x[variable]), ub[variable] - 1), 1.0)

    def _split(self, node: Node, variable: int, below: float, unit: float) -> _Split:
        down, up = Box(node.box.lb, node.box.ub.copy()), Box(node.box.lb.copy(), node.box.ub)
        down.ub[variable], up.lb[variable] = below, below + 1
        children = [self._child(node, down), self._child(node, up)]
        gains, room = [], self.progress.cutoff - node.value
        for side, child in enumerate(children):
            gain = math.inf if child is None else child.value - node.value
            gain = gain if gain > 0 and node.value > -math.inf else 0.0
            distance = 0.0 if node.x is None else abs(below + side - node.x[variable])
            if distance > self.progress.options.IntegerTolerance:
                known = gain if gain < math.inf else room
                if 0 <= known < math.inf:
                    self._pseudo_costs.learn(variable, side, known, distance)
            gains.append(math.inf if child is None or self._is_closed(child) else gain)
        return _Split(children, float(score(gains, unit)))

    def _child(self, parent: Node, box: Box) -> Node | None:
        if (tight := self.model.tightened(box)) is None:
            return None
        return self._node(tight, self.relaxations.solve(tight, parent.start), parent)

    def _node(self, box: Box, relaxed: Relaxed, parent: Node) -> Node | None:
        if relaxed.bound == math.inf:
            return None
        bound = max(parent.bound, self._on_grid(relaxed.bound))
        node = Node(box, bound, relaxed.value, start=parent.start)
        if relaxed.result.x is not None:
            node.x = relaxed.result.x[self.model.integers].clip(*box)
        if relaxed.result.exitflag == 1:
            node.costs, node.own_bound, node.start = relaxed.costs, relaxed.bound, relaxed.result
        return node

    def _on_grid(self, bound: float) -> float:
        """A bound raised to the next value that the objective can take."""
        step, constant = self.model.step, self.model.problem.constant
        if not (step and math.isfinite(bound)):
            return bound
        return max(bound, constant + step * math.ceil((bound - constant) / step - _STEP_MARGIN))
