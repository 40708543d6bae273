from typing import Any

from coneprog._model.arrays import Vector

from .tangents import Tangents

class Simplex:
    pivots: int
    def __init__(
        self,
        rows: Any,
        offset: Vector,
        lower: Vector,
        upper: Vector,
        cost: Vector,
        constant: float,
        centre: Vector,
        tangents: Tangents,
    ) -> None: ...
