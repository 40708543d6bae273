"""The open nodes of a tree, in bounded memory."""

import heapq
import itertools
import math
from dataclasses import dataclass

from .._model.arrays import Vector
from .._model.results import Result
from .model import Box

# The bytes that the open nodes may take, and that their warm starts may take besides.
MOST_BYTES = 128 << 20
_NODE_BYTES = 1000  # of Python's objects
_START_BYTES = 5000


@dataclass(slots=True)
class Node:
    """A box for the integers whose relaxation has been solved.

    Attributes:
        bound: The best proved for it or an ancestor.
        value: The relaxation's objective, or -inf if it failed.
        x: The integers' part of its solution, or None if it has none.
        costs, own_bound: Those of its `Relaxed`.
        start: The solution, while there is room to keep it.
    """

    box: Box
    bound: float
    value: float = -math.inf
    x: Vector | None = None
    costs: Vector | None = None
    own_bound: float = -math.inf
    start: Result | None = None


class Frontier:
    """Gives the node of least bound, or goes depth first for as long as its memory is full."""

    def __init__(self, integers: int, variables: int, rows: int) -> None:
        self._most_nodes = MOST_BYTES // (_NODE_BYTES + 4 * 8 * integers)
        self._most_starts = MOST_BYTES // (_START_BYTES + 8 * (3 * variables + rows))
        self._starts = 0
        self._heap: list[tuple[float, int, Node]] = []
        self._stack: list[Node] = []
        self._ages = itertools.count(0, -1)  # Of equal bounds, the latest comes first.

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    def push(self, node: Node) -> None:
        if self._starts >= self._most_starts:
            node.start = None
        self._starts += node.start is not None
        if len(self._heap) < self._most_nodes:
            heapq.heappush(self._heap, (node.bound, next(self._ages), node))
        else:
            self._stack.append(node)

    def pop(self) -> Node:
        node = self._stack.pop() if self._stack else heapq.heappop(self._heap)[2]
        self._starts -= node.start is not None
        return node

    def bound(self) -> float:
        least = self._heap[0][0] if self._heap else math.inf
        return min(least, *(node.bound for node in self._stack)) if self._stack else least
