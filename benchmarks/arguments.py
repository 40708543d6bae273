"""A problem as a user holds it: plain arrays, which no constructor of ours has seen."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from coneprog import ConeBlock, Problem, secondordercone

_ARRAYS = ("f", "A", "b", "Aeq", "beq", "lb", "ub", "H")


def builder(problem: Problem) -> Callable[[], Problem]:
    """Return a function that builds the cones and the problem anew, with all their checks."""
    arrays = {name: _plain(getattr(problem, name)) for name in _ARRAYS}
    arrays |= {"constant": problem.constant, "maximize": problem.maximize}
    singles = [_arguments(cone) for cone in problem.socConstraints]
    blocks = [_arguments(block) for block in problem.cones]
    return lambda: Problem(
        socConstraints=[secondordercone(**arguments) for arguments in singles],
        cones=[ConeBlock(**arguments) for arguments in blocks],
        **arrays,
    )


def _arguments(cone: Any) -> dict[str, Any]:
    return {name: _plain(value) for name, value in cone.__getstate__().items()}


def _plain(value: Any) -> Any:
    """A writable copy. A sparse one is by columns, as the peers get theirs."""
    if sp.issparse(value):
        return sp.csc_array(value, copy=True) if value.shape[0] > 1 else value.copy()
    return value.copy() if isinstance(value, np.ndarray) else value
