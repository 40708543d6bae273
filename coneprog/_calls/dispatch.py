"""Sends a problem to the continuous solver or to the search over integers."""

import numpy as np

from .._driver import solve as continuous
from .._driver.log import Callback
from .._kernel.start_point import StartPoint
from .._model.options import Options
from .._model.problem import Problem
from .._model.results import Result


def solve(
    problem: Problem,
    options: Options,
    *,
    warmstart: Result | StartPoint | None = None,
    callback: Callback | None = None,
) -> Result:
    """Solve any problem once."""
    if problem.integrality is None:
        return continuous.solve(problem, options, warmstart=warmstart, callback=callback)
    from .._integer.search import search  # Most programs never need it.

    start = None if warmstart is None or warmstart.x is None else np.array(warmstart.x, float)
    if start is not None and start.shape != problem.f.shape:
        raise ValueError(
            f"warmstart does not fit the problem: x has shape {start.shape}; "
            f"expected {problem.f.shape}"
        )
    return search(problem, options, start, callback)
