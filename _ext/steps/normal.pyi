from .partition import Partition
from .solver import StepSolver

class MergedSolver(StepSolver):
    def __init__(self, partition: Partition) -> None: ...
