from typing import Any

import numpy as np
from numpy.typing import NDArray

def is_symmetric(matrix: Any) -> bool: ...
def is_nearly_semidefinite(
    matrix: Any, allowance: NDArray[np.float64] | None, precision: float, rounding: float
) -> bool: ...
