from coneprog._model.arrays import Indices, Vector
from coneprog._model.problem import Problem
from coneprog._model.results import Multipliers

from ..form import ConicForm

class StandardForm:
    problem: Problem
    form: ConicForm
    sense: float
    is_contradictory: bool
    rounding_rows: Indices | None
    def __init__(self, problem: Problem, earlier: StandardForm | None = None) -> None: ...
    def row_name(self, row: int) -> str: ...
    def split(
        self, z: Vector
    ) -> tuple[Vector, Vector, Vector, Vector, Vector, list[Vector], list[Vector]]: ...
    def joined(self, multipliers: Multipliers) -> Vector: ...
