from enum import IntEnum
from typing import Any

class Shape(IntEnum):
    SQUARE = 0
    WHOLE_ENTRY = 1
    WHOLE_BASE = 2
    DISC = 3
    EXPONENTIAL = 4
    POWER = 5

class Tangents:
    def __init__(self, triples: Any, parameters: Any, matrices: Any, entries: Any) -> None: ...
