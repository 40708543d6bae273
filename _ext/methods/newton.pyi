from ..steps.solver import StepSolver

class Newton:
    solver: StepSolver
