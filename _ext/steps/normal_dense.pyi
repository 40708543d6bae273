from .partition import Partition
from .solver import StepSolver

class DenseNormalSolver(StepSolver):
    def __init__(self, partition: Partition) -> None: ...
