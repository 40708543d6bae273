from collections.abc import Callable

from ..reductions.reduction import Reduction
from ..reductions.standardize import StandardForm
from ..steps.choice import Choice
from ..steps.system import ReducedSystem
from .kernel_functions import KernelFunction
from .method import Method

class KernelMethod(Method):
    theta: float
    threshold: float
    searches: bool
    rank: int
    outer_iterations: int
    def __init__(
        self,
        standard: StandardForm,
        reduction: Reduction,
        choose_solver: Callable[[ReducedSystem], Choice],
        kernel: KernelFunction,
        homogeneous: bool,
    ) -> None: ...
