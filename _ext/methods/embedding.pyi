from coneprog._model.arrays import Vector

from ..form import ConicForm

class Embedding:
    form: ConicForm
    def to_arrays(self) -> tuple[Vector, Vector, Vector, float, float]: ...
    def magnitude(self) -> float: ...
