from coneprog._model.arrays import Vector

from ..reductions.reduction import Reduction
from ..reductions.standardize import StandardForm

class Referee:
    reduction: Reduction
    def __init__(self, standard: StandardForm, reduction: Reduction) -> None: ...
    def measure_origin(self) -> dict[str, float]: ...
    def point(self) -> tuple[Vector, Vector]: ...
