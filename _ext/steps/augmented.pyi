from .solver import StepSolver
from .system import ReducedSystem

def augmented_solver(system: ReducedSystem) -> StepSolver: ...
