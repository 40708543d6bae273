from typing import Any

from coneprog._model.arrays import Vector

from .propagation import Propagator
from .simplex import Simplex

class LinearTree:
    nodes: int
    def __init__(
        self,
        simplex: Simplex,
        propagator: Propagator,
        integers: Any,
        lb: Vector,
        ub: Vector,
        step: float,
        tolerance: float,
        most_nodes: int,
    ) -> None: ...
    @property
    def work(self) -> float: ...
    @property
    def bound(self) -> float: ...
    @property
    def is_exhausted(self) -> bool: ...
    def advance(
        self, cutoff: float, work: float, nodes: float
    ) -> tuple[Vector, Vector, float, Vector | None] | None: ...
