from coneprog._model.arrays import Vector

from ..methods.method import Method

def polished(
    method: Method, seconds: float
) -> tuple[tuple[Vector, Vector], dict[str, float]] | None: ...
