from .system import ReducedSystem

class StepSolver:
    system: ReducedSystem
    name: str
    factorization: str
    factor_flops: float
    solve_flops: float
