from .solver import StepSolver
from .system import ReducedSystem

class AugmentedSolver(StepSolver):
    def __init__(self, system: ReducedSystem) -> None: ...
