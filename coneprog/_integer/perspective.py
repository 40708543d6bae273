"""Tighter relaxations for the squares of variables that a switch turns off.

If z = 0 forces x = 0, then x^2 equals x^2 / z at z = 0 and 1, and is far less in between (Frangioni
and Gentile 2006). So each such square gets a rotated cone of its own, 2 t z >= x^2.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._model.arrays import Vector, widened
from .._model.constraints import rotatedcones
from .._model.problem import Problem
from .model import HEADS, Model, as_rows

# A diagonal is drawn from a coupled part of H by dense algebra, up to this order,
_LARGEST_PART = 1000
# a little short of the most that leaves it convex,
_CONVEX_SHARE = 0.99
# and only if it has this share of the trace. A smaller one would not repay its cones.
_USEFUL_SHARE = 0.01


def with_perspectives(model: Model, meanwhile: Callable[[], object]) -> Problem | None:
    """The model's problem with these cones, and their t as further variables. None if it has none.

    `meanwhile` may end the work by raising.
    """
    problem, n = model.problem, model.problem.f.size
    sums = list(_sums_of_squares(model))
    if not sums and problem.H is None:
        return None
    has_switch, on, at_zero = _switches(model, meanwhile)
    diagonal = np.zeros(n) if problem.H is None else _diagonal_part(problem.H, has_switch[:n])
    sums = [one for one in sums if has_switch[one[-1]].any()]
    if not (sums or diagonal.any()):
        return None

    # Each row of a new cone is a combination of (x, v, on, 1, t).
    lifted: int = has_switch.size
    one, rows, sizes, costs = 2 * lifted, [], [], []

    def new_term(cost: float) -> int:
        costs.append(cost)
        return one + len(costs)

    def add_cone(total: dict[int, float], base: dict[int, float], entries: list[int]) -> None:
        rows.extend([total, base, *({entry: 1.0} for entry in entries)])
        sizes.append(2 + len(entries))

    for j in np.flatnonzero(diagonal).tolist():
        add_cone({new_term(diagonal[j]): 1.0}, {lifted + j: 1.0}, [j])
    is_replaced = np.zeros(lifted, bool)
    for first, total, base, tail in sums:
        is_replaced[first : tail[-1] + 1] = True
        switched, rest = tail[has_switch[tail]].tolist(), tail[~has_switch[tail]].tolist()
        last_base = one if rest else lifted + switched[-1]
        rest = rest or [switched.pop()]
        for entry in switched:
            term = new_term(0.0)
            total[term] = -1.0
            add_cone({term: 1.0}, {lifted + entry: base}, [entry])
        add_cone(total, {last_base: base}, rest)

    width = n + len(costs)
    parts = sparse.vstack([sparse.eye_array(n), model.G, on, sparse.csr_array((1, n))])
    parts = sparse.block_diag([parts, sparse.eye_array(len(costs))], "csr")
    constants = np.concatenate([np.zeros(n), -model.h, at_zero, [1], np.zeros(len(costs))])
    combine = _as_matrix(rows, constants.size)
    cones = [rotatedcones(as_rows(combine @ parts), -(combine @ constants), sizes)]
    for block, starts in model.blocks():
        is_kept = ~is_replaced[starts[0] : starts[0] + block.h.size]
        if is_kept.all():
            cones.append(block.replace(G=widened(block.G, width)))
        elif is_kept.any():
            G, sizes_left = widened(block.G, width)[is_kept], block.sizes[~is_replaced[starts]]
            cones.append(block.replace(G=G, h=block.h[is_kept], sizes=sizes_left))
    H = None
    if problem.H is not None:
        H = widened(as_rows(sparse.csr_array(problem.H) - sparse.diags_array(diagonal)), width)
        H.resize(width, width)
    return Problem(
        np.concatenate([problem.f, costs]),
        widened(problem.A, width),
        problem.b,
        widened(problem.Aeq, width),
        problem.beq,
        np.pad(problem.lb, (0, len(costs)), constant_values=-np.inf),
        np.pad(problem.ub, (0, len(costs)), constant_values=np.inf),
        cones=cones,
        H=H if H is not None and H.nnz else None,
        constant=problem.constant,
    )


def _sums_of_squares(model: Model) -> Any:
    """Each cone 2 total base >= |tail|^2 with a constant base, and the place where it begins."""
    for block, starts in model.blocks():
        if (heads := HEADS.get(block.kind)) is None:
            continue
        bases = np.where(model.is_constant[starts], starts, starts + heads - 1)
        is_sum = model.is_constant[bases] & (block.sizes > heads)
        for first, base, size in np.column_stack([starts, bases, block.sizes])[is_sum].tolist():
            total = {2 * first + heads - 1 - base: heads / 2}
            yield first, total, model.implied.ub[base], np.arange(first + heads, first + size)


def _switches(model: Model, meanwhile: Callable[[], object]) -> tuple[Any, Any, Vector]:
    """Which entries of (x, v) have a switch, and its state as `matrix @ x + offset`, 0 for off."""
    assert model.root is not None
    lb, ub = model.root
    is_open = ~model.vanishing(model.implied)
    is_open[model.integers] = False
    switch, sign, offset = np.zeros(is_open.size, int), *np.zeros((2, is_open.size))
    for k in np.flatnonzero(ub == lb + 1).tolist():
        meanwhile()
        for off, direction in ((lb[k], 1), (ub[k], -1)):
            box = model.root.copy()
            box.lb[k] = box.ub[k] = off
            if (implied := model.consequences(box)) is not None:
                found = np.flatnonzero(is_open & model.vanishing(implied))
                switch[found], sign[found] = model.integers[k], direction
                offset[found], is_open[found] = -direction * off, False
    shape = sign.size, model.problem.f.size
    return sign != 0, sparse.csr_array((sign, switch, np.arange(sign.size + 1)), shape), offset


def _diagonal_part(H: Any, is_wanted: Any) -> Vector:
    """A large diagonal D on the wanted variables, for which H - D is positive semidefinite."""
    H = as_rows(H)
    whole = H.diagonal()
    labels = connected_components(H, directed=False)[1]
    orders = np.bincount(labels)[labels]
    diagonal = np.where(is_wanted & (orders == 1), np.maximum(whole, 0), 0.0)
    for label in np.unique(labels[is_wanted & (orders > 1) & (orders <= _LARGEST_PART)]):
        part = np.flatnonzero(labels == label)
        wanted = is_wanted[part]
        try:
            root = np.linalg.cholesky(H[part][:, part].toarray())
        except np.linalg.LinAlgError:
            continue
        # H - D is semidefinite while D^1/2 H^-1 D^1/2 is at most 1. Give that an even diagonal.
        columns = scipy.linalg.solve_triangular(root, np.eye(part.size)[:, wanted], lower=True)
        lengths = np.linalg.norm(columns, axis=0)
        drawn = _CONVEX_SHARE / (lengths * np.linalg.norm(columns / lengths, 2)) ** 2
        if np.mean(drawn / whole[part[wanted]]) >= _USEFUL_SHARE:
            diagonal[part[wanted]] = drawn
    return diagonal


def _as_matrix(rows: list[dict[int, float]], width: int) -> Any:
    values = [value for row in rows for value in row.values()]
    columns = [column for row in rows for column in row]
    return sparse.csr_array((values, columns, np.cumsum([0, *map(len, rows)])), (len(rows), width))
