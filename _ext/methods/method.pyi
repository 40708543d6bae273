from collections.abc import Callable

from coneprog._model.arrays import Vector

from ..reductions.reduction import Reduction
from ..reductions.standardize import StandardForm
from ..steps.choice import Choice
from ..steps.system import ReducedSystem
from .embedding import Embedding
from .newton import Newton
from .stopping import Stopping, Verdict

class Method:
    model: Embedding
    newton: Newton
    stopping: Stopping
    iterations: int
    is_warm: bool
    def __init__(
        self,
        standard: StandardForm,
        reduction: Reduction,
        choose_solver: Callable[[ReducedSystem], Choice],
    ) -> None: ...
    def reload(self, standard: StandardForm, reduction: Reduction) -> bool: ...
    def run(
        self,
        start: tuple[Vector, Vector] | None,
        max_iterations: int,
        max_time: float,
        elapsed: float,
        observer: Callable[[tuple[float, ...]], object] | None,
    ) -> Verdict: ...
    def records(self) -> list[tuple[float, ...]]: ...
