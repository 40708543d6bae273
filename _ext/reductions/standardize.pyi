from coneprog._arrays import Vector
from coneprog._problem import Problem
from coneprog._results import Multipliers

from ..form import ConicForm

class StandardForm:
    problem: Problem
    form: ConicForm
    sense: float
    is_contradictory: bool
    def __init__(self, problem: Problem) -> None: ...
    def split(
        self, z: Vector
    ) -> tuple[Vector, Vector, Vector, Vector, Vector, list[Vector], list[Vector]]: ...
    def joined(self, multipliers: Multipliers) -> Vector: ...
