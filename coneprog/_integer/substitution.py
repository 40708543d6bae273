"""Solves equations for some of their variables, as long as the rest stays about as sparse."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._model.arrays import Vector

# A pivot is at least this share of the largest entry in its row.
_LEAST_PIVOT = 0.01
# A sum below this share of its terms is rounding error.
_CANCELLED = 1e-13
_CONSTANT = -1  # stands for a variable whose value is 1


class Substitution(NamedTuple):
    """x = matrix @ x[kept] + offset, which meets all equations but those in `unused`."""

    kept: Any
    matrix: Any
    offset: Vector
    unused: list[int]


def substitution(rows: Any, values: Vector, uses: Any, is_kept: Any) -> Substitution:
    """For `rows @ x == values`. `uses` counts the entries of each variable in other matrices."""
    n = rows.shape[1]
    uses = (uses + np.bincount(rows.indices, minlength=n)).tolist()
    solved: dict[int, dict[int, float]] = {}
    unused = []
    for i in np.argsort(np.diff(rows.indptr), kind="stable").tolist():
        span = slice(rows.indptr[i], rows.indptr[i + 1])
        row = dict(zip(rows.indices[span].tolist(), rows.data[span].tolist(), strict=True))
        row = _expanded(row | {_CONSTANT: -values[i]}, solved)
        sizes = {j: abs(entry) for j, entry in row.items() if j != _CONSTANT}
        least = _LEAST_PIVOT * max(sizes.values(), default=0) * (len(sizes) > 2)
        choices = [j for j, size in sizes.items() if size >= least and not is_kept[j]]
        j = min(choices, key=lambda j: (uses[j], -sizes[j]), default=_CONSTANT)
        # Each other use of the variable grows into a copy of the row.
        if j == _CONSTANT or (len(sizes) - 2) * (uses[j] - 2) > len(sizes) + uses[j]:
            unused.append(i)
            continue
        pivot = row.pop(j)
        solved[j] = {k: -entry / pivot for k, entry in row.items()}
        for k in sizes:
            uses[k] += uses[j] - 2
    for j in reversed(solved):
        solved[j] = _expanded(solved[j], solved)
    kept = np.array(sorted(set(range(n)) - solved.keys(), key=lambda j: (not is_kept[j], j)), int)
    offset = np.zeros(n)
    for j, terms in solved.items():
        offset[j] = terms.pop(_CONSTANT, 0.0)
    entries = [(j, k, entry) for j, terms in solved.items() for k, entry in terms.items()]
    places, columns, data = zip(*entries, *((j, j, 1.0) for j in kept), strict=True)
    matrix = sparse.csr_array((data, (places, columns)), (n, n))
    return Substitution(kept, matrix[:, kept], offset, unused)


def _expanded(row: dict[int, float], solved: dict[int, dict[int, float]]) -> dict[int, float]:
    """A row without the variables that have been solved for."""
    row = dict(row)
    while inner := [j for j in row if j in solved]:
        for j in inner:
            factor = row.pop(j, 0.0)
            for k, entry in solved[j].items() if factor else ():
                total = row.pop(k, 0.0) + factor * entry
                if abs(total) > _CANCELLED * abs(factor * entry):
                    row[k] = total
    return row
