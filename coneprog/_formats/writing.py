"""What the writers of text formats share."""

from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._model.names import Names
from .._model.problem import Problem
from .errors import Refusal, quoted

NO_LIMIT = 1e30  # The spelling of infinity that every reader of MPS and LP knows.
# So many lines are formatted at once, which keeps the memory small for any problem.
CHUNK_LINES = 1 << 16


def write_lines(file: BinaryIO, template: bytes, *columns: NDArray[Any]) -> None:
    """Write one line for each row of the columns. `%r` gives a float's shortest exact digits."""
    line = template + b"\n"
    for start in range(0, len(columns[0]), CHUNK_LINES):
        rows = zip(
            *(column[start : start + CHUNK_LINES].tolist() for column in columns), strict=True
        )
        file.write(b"".join(map(line.__mod__, rows)))


def refuse_impossible_limits(problem: Problem, format_name: str) -> None:
    """Refuse an infinite limit on the closed side, for which text formats have no spelling."""
    names = problem.names or Names()
    for name, limit, called in (
        ("lb", np.inf, names.variables),
        ("ub", -np.inf, names.variables),
        ("b", -np.inf, names.inequalities),
    ):
        if (impossible := getattr(problem, name) == limit).any():
            index = impossible.argmax()
            owner = f" of {quoted(called[index])}" if called and called[index] else ""
            entry = f"{name}[{index}] = {limit}{owner}"
            raise Refusal(f"{format_name} cannot hold {entry}, which no x satisfies; use .mat")
