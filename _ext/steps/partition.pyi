from enum import IntEnum

from .system import ReducedSystem

class Layout(IntEnum):
    SPARSE = 0
    DENSE = 1
    SPLIT = 2

class Partition:
    side: float
    order: int
    is_definite: bool
    weak_count: int
    entries: float
    penalty: float
    split_length: int
    def __init__(self, system: ReducedSystem, side: float) -> None: ...
    def cost(self, layout: Layout) -> float: ...

def dense_partition(system: ReducedSystem) -> Partition | None: ...
def ranked_partitions(system: ReducedSystem, layout: Layout) -> list[Partition]: ...
