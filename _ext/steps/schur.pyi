from .partition import Partition
from .solver import StepSolver

class SchurSolver(StepSolver):
    def __init__(self, partition: Partition, by_cholmod: bool = False) -> None: ...
