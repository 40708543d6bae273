from coneprog._model.arrays import Vector

from ..reductions.reduction import Reduction

class Referee:
    reduction: Reduction
    def point(self) -> tuple[Vector, Vector]: ...
