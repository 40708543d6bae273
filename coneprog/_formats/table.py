"""The form that MPS and LP share: named rows between limits, on named and bounded columns."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from .._model.names import Names
from .._model.problem import Problem
from .conic import BLOCKS, Cones, Kind, cone_blocks, linear_constraints, linear_rows
from .errors import Refusal, quoted
from .source import Source
from .squares import Squares, quadratic_cones
from .text import Floats, Integers, Mask

NO_INDICES = np.zeros(0, np.int64)
NO_SQUARES = Squares(NO_INDICES, NO_INDICES, NO_INDICES, np.zeros(0))
# From here on a limit is none, as in a `Problem`.
INFINITE = 1e20


@dataclass
class Table:
    """Optimise x'Hx/2 + f'x + constant with lower <= rows @ x + squares <= upper.

    The variables `members` lie in `cones`. An empty name is none.
    """

    f: Floats
    H: sparse.csr_array | None
    constant: float
    maximize: bool
    rows: sparse.csr_array
    squares: Squares
    lower: Floats
    upper: Floats
    lb: Floats
    ub: Floats
    integer: Mask
    objective_name: str
    column_names: list[str]
    row_names: list[str]
    cones: Cones = field(default_factory=lambda: Cones.of(Kind.FREE, []))
    members: Integers = field(default_factory=lambda: NO_INDICES)
    cone_names: list[str] = field(default_factory=list)

    def problem(self, source: Source, line_of_row: Callable[[int], int]) -> Problem:
        """The problem, with a cone for each quadratic row."""
        squares = self.squares.where(self.squares.values != 0)
        is_linear = np.bincount(squares.rows, minlength=len(self.lower)) == 0
        lower = np.where(is_linear, self.lower, -np.inf)
        upper = np.where(is_linear, self.upper, np.inf)
        inequalities, _, equalities = linear_rows(lower, upper)

        n, count = len(self.f), len(self.members)
        G = sparse.csr_array((np.ones(count), self.members, np.arange(count + 1)), (count, n))
        h, cones, cone_names = np.zeros(count), self.cones, self.cone_names
        is_limited = (self.lower > -INFINITE) | (self.upper < INFINITE)
        if len(curved := np.flatnonzero(~is_linear & is_limited)):
            bounds = self._implied_bounds(lower, upper)
            more_G, more_h, more = self._cones(squares, curved, bounds, line_of_row)
            G, h = sparse.vstack([G, more_G], format="csr"), np.concatenate([h, more_h])
            cones, cone_names = cones + more, cone_names + _picked(self.row_names, curved)

        chosen = (np.flatnonzero(cones.having(*kinds)) for kinds in BLOCKS)
        names = Names(
            variables=self.column_names,
            inequalities=_picked(self.row_names, inequalities),
            equalities=_picked(self.row_names, equalities),
            cones=[_picked(cone_names, block) for block in chosen if len(block)],
            objective=self.objective_name,
        )
        return Problem(
            self.f,
            **linear_constraints(self.rows, lower, upper),
            lb=self.lb,
            ub=self.ub,
            cones=cone_blocks(G, h, Cones.of(Kind.FREE, [n]) + cones),
            H=self.H,
            constant=self.constant,
            maximize=self.maximize,
            integrality=source.integrality(self.integer),
            names=names,
        )

    def _cones(
        self,
        squares: Squares,
        curved: Integers,
        bounds: tuple[Floats, Floats],
        line_of_row: Callable[[int], int],
    ) -> tuple[sparse.csr_array, Floats, Cones]:
        def reject(bad: Mask, cause: str) -> None:
            if bad.any():
                row = int(curved[bad.argmax()])
                name = quoted(self.row_names[row]) if self.row_names[row] else "on this line"
                raise Refusal(f"the quadratic constraint {name} {cause}", line_of_row(row))

        lower, upper = self.lower[curved], self.upper[curved]
        reject((lower > -INFINITE) & (upper < INFINITE), "has two sides, so it is not convex")
        signs = np.where(upper < INFINITE, 1.0, -1.0)
        limits = np.where(upper < INFINITE, upper, -lower)
        reject(np.isinf(limits), "has an infinite limit, which no x satisfies")
        squares = squares.where(np.isin(squares.rows, curved))
        places = np.searchsorted(curved, squares.rows)
        squares = squares._replace(rows=places, values=signs[places] * squares.values)
        linear = sparse.diags_array(signs) @ self.rows[curved]
        return quadratic_cones(squares, linear, limits, bounds, reject)

    def _implied_bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The bounds, with those that are written as rows of one entry."""
        rows = self.rows.copy()
        rows.eliminate_zeros()
        single = np.flatnonzero(np.diff(rows.indptr) == 1)
        columns, slopes = rows.indices[rows.indptr[single]], rows.data[rows.indptr[single]]
        lb, ub, lower, upper = self.lb.copy(), self.ub.copy(), lower[single], upper[single]
        np.maximum.at(lb, columns, np.where(slopes > 0, lower, upper) / slopes)
        np.minimum.at(ub, columns, np.where(slopes > 0, upper, lower) / slopes)
        return lb, ub


def relax_semicontinuous(lb: Floats, ub: Floats, columns: Integers, source: Source) -> None:
    """Widen the bounds of variables that are either 0 or between them."""
    if not len(columns):
        return
    if source.integers:
        raise Refusal(
            "semicontinuous variables are not supported; without integers=True (--integers) "
            "they are relaxed"
        )
    lb[columns], ub[columns] = np.minimum(lb[columns], 0), np.maximum(ub[columns], 0)
    source.notes.append("semicontinuous variables are relaxed to one interval with 0")


def _picked(names: list[str], indices: Integers) -> list[str]:
    return [names[index] for index in indices.tolist()]


def last_given(values: Floats, columns: Integers, n: int) -> Floats:
    """The last value for each of n columns. NaN stands for none, in both."""
    lines = np.flatnonzero(~np.isnan(values))
    last = np.full(n, -1)
    np.maximum.at(last, columns[lines], lines)
    return np.append(values, np.nan).take(last)
