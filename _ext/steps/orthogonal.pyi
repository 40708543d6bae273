from .solver import StepSolver
from .system import ReducedSystem

class OrthogonalSolver(StepSolver):
    def __init__(self, system: ReducedSystem) -> None: ...
    @staticmethod
    def suits(system: ReducedSystem) -> bool: ...
