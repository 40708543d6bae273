from .partition import Partition
from .solver import StepSolver

class ProductFormSolver(StepSolver):
    def __init__(self, partition: Partition, by_cholmod: bool = False) -> None: ...
