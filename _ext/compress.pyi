from typing import Any

import numpy as np
from numpy.typing import NDArray

class CorruptMatrix(Exception): ...

def compressed_rows(
    layout: str, rows: int, columns: int, first: Any, second: Any, data: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.int32], NDArray[np.int32]]: ...
