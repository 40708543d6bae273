from typing import Any

from coneprog._model.arrays import Vector

class Propagator:
    work: float
    def __init__(
        self, rows: Any, limits: Vector, cones: Any, is_integer: Any, tolerance: float
    ) -> None: ...
    def tighten(self, lb: Vector, ub: Vector, changed: Any = ...) -> bool: ...
