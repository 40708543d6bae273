from enum import IntEnum
from typing import Literal

import numpy as np
from numpy.typing import NDArray

class Token(IntEnum):
    NAME = 0
    NUMBER = 1
    PLUS = 2
    MINUS = 3
    LESS = 4
    GREATER = 5
    EQUAL = 6
    COLON = 7
    OPEN = 8
    CLOSE = 9
    TIMES = 10
    POWER = 11
    SLASH = 12
    ARROW = 13
    MALFORMED = 14
    END = 15

class Unexpected(Exception): ...

class Statements:
    firsts: NDArray[np.int32]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    owners: NDArray[np.int32]
    variables: NDArray[np.int32]
    partners: NDArray[np.int32]
    coefficients: NDArray[np.float64]
    def __init__(
        self,
        section: Literal["objective", "constraints", "bounds"],
        kinds: bytes,
        opens_line: bytes,
        values: NDArray[np.float64],
        start: int,
        stop: int,
    ) -> None: ...

def tokens(
    text: bytes,
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32], bytes]: ...
