"""A Problem's inequalities as LP and QP solvers take them: lower <= matrix x <= upper."""

import numpy as np

from coneprog import Multipliers, Problem

from .conic import Vector, csc, scatter


class RangedRows:
    """The rows of A x <= b, with each row and its negative joined into one two-sided row."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        A = csc(problem.A).tocsr()
        kept: list[int] = []
        opposite: dict[int, int] = {}  # From a place in `kept` to the row of its lower limit.
        unpaired: dict[tuple[bytes, bytes], int] = {}
        for row in np.flatnonzero(np.isfinite(problem.b)).tolist():
            entries = slice(A.indptr[row], A.indptr[row + 1])
            pattern, values = A.indices[entries].tobytes(), A.data[entries]
            place = unpaired.pop((pattern, (-values).tobytes()), None)
            if place is None:
                unpaired[pattern, values.tobytes()] = len(kept)
                kept.append(row)
            else:
                opposite[place] = row
        self._kept = np.array(kept, np.intp)
        self._two_sided = np.array(list(opposite), np.intp)
        self._opposite = np.array(list(opposite.values()), np.intp)
        self.matrix = csc(A[self._kept])
        self.upper = problem.b[self._kept]
        self.lower = np.full(len(kept), -np.inf)
        self.lower[self._two_sided] = -problem.b[self._opposite]

    def multipliers(self, rows: Vector, equalities: Vector, bounds: Vector) -> Multipliers:
        """Translate signed duals, positive at an upper limit.

        A part that belongs to a missing limit is dropped, and so shows in the dual residual.
        """
        problem = self._problem
        ineqlin = scatter(np.maximum(rows, 0), self._kept, len(problem.b))
        ineqlin[self._opposite] = np.maximum(-rows[self._two_sided], 0)
        return Multipliers(
            lower=np.maximum(-bounds, 0) * np.isfinite(problem.lb),
            upper=np.maximum(bounds, 0) * np.isfinite(problem.ub),
            ineqlin=ineqlin,
            eqlin=np.array(equalities),
            soc=np.empty(0),
            socvectors=[],
            cones=[],
        )
