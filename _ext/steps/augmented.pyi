from .solver import StepSolver
from .system import ReducedSystem

def augmented_solver(
    system: ReducedSystem, by_cholmod: bool = False, may_be_dense: bool = True
) -> StepSolver: ...
