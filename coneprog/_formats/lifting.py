"""Turns a problem into the table of MPS and LP, whose cones hold only plain variables.

An entry of a cone that the table cannot state becomes a new variable, after the problem's own,
and an equality that defines it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._model.constraints import ConeBlock
from .._model.measures import all_blocks
from .._model.names import Names
from .._model.problem import Problem
from .conic import Cones, Kind
from .errors import Refusal
from .squares import Squares
from .table import NO_SQUARES, Table
from .text import Floats, Integers, Mask

QUADRATIC_KINDS = {"lorentz": Kind.LORENTZ, "rotated": Kind.ROTATED}
MEMBER_KINDS = {**QUADRATIC_KINDS, "exponential": Kind.EXPONENTIAL, "power": Kind.POWER}
MEMBER_KINDS["generalizedpower"] = Kind.LONG_POWER
# A number is squared only within this factor of 1, since readers drop entries below 1e-9.
SQUARABLE = 1e4


class _Entries(NamedTuple):
    """The entries G x - h of all cones, with the variable of those that are a multiple of one."""

    G: sparse.csr_array
    h: Floats
    cones: Cones
    names: list[str]
    columns: Integers
    slopes: Floats  # 0 for every other entry


def kinds_in(problem: Problem) -> set[str]:
    """The kinds of cone that occur."""
    return {block.kind for block in all_blocks(problem) if len(block.h)}


def tabulate(problem: Problem, format_name: str, *, members: bool = False) -> Table:
    """The rows of A and Aeq, then the cones: as quadratic rows, or else as lists of `members`."""
    known = MEMBER_KINDS if members else QUADRATIC_KINDS
    if lacking := sorted(kinds_in(problem) - set(known)):
        raise Refusal(
            f"{format_name} cannot hold {lacking[0]} cones; "
            "use .mat, or .cbf if the objective is linear"
        )
    table = _linear_table(problem)
    if not kinds_in(problem):
        return table
    return (_with_members if members else _with_squares)(table, _entries(problem))


def _linear_table(problem: Problem) -> Table:
    names, n = problem.names or Names(), len(problem.f)
    return Table(
        problem.f,
        None if problem.H is None else sparse.csr_array(problem.H),
        problem.constant,
        problem.maximize,
        sparse.vstack([sparse.csr_array(problem.A), sparse.csr_array(problem.Aeq)], format="csr"),
        NO_SQUARES,
        np.concatenate([np.full(len(problem.b), -np.inf), problem.beq]),
        np.concatenate([problem.b, problem.beq]),
        problem.lb,
        problem.ub,
        np.zeros(n, bool) if problem.integrality is None else problem.integrality,
        names.objective,
        _filled(names.variables, n),
        _filled(names.inequalities, len(problem.b)) + _filled(names.equalities, len(problem.beq)),
    )


def _filled(names: tuple[str, ...], count: int) -> list[str]:
    return list(names) or [""] * count


def _entries(problem: Problem) -> _Entries:
    given = problem.names or Names()
    lists = [given.socConstraints] * bool(problem.socConstraints)
    lists += given.cones or [()] * len(problem.cones)
    pairs = [pair for pair in zip(all_blocks(problem), lists, strict=True) if len(pair[0].h)]
    blocks = [block for block, _ in pairs]
    G = sparse.vstack([sparse.csr_array(block.G) for block in blocks], format="csr").copy()
    G.eliminate_zeros()
    h = np.concatenate([block.h for block in blocks])
    cones = Cones(
        np.concatenate([np.full(len(block.sizes), MEMBER_KINDS[block.kind]) for block in blocks]),
        np.concatenate([block.sizes for block in blocks]).astype(np.int64),
        np.concatenate([_weights(block) for block in blocks]),
    )
    names = [name for block, listed in pairs for name in _filled(listed, len(block.sizes))]
    single = np.flatnonzero((np.diff(G.indptr) == 1) & (h == 0))
    columns, slopes = np.zeros(len(h), np.int64), np.zeros(len(h))
    columns[single], slopes[single] = G.indices[G.indptr[single]], G.data[G.indptr[single]]
    return _Entries(G, h, cones, names, columns, slopes)


def _weights(block: ConeBlock) -> Floats:
    if block.alpha is not None:
        return np.column_stack([block.alpha, 1 - block.alpha, 0 * block.alpha]).ravel()
    return np.zeros(0) if block.weights is None else block.weights


def _with_members(table: Table, entries: _Entries) -> Table:
    # MOSEK lets a variable be a member only once.
    is_plain = _first_of_each(entries.slopes == 1, entries.columns)
    table, columns = _with_variables(table, entries, ~is_plain)
    return replace(table, cones=entries.cones, members=columns, cone_names=entries.names)


def _with_squares(table: Table, entries: _Entries) -> Table:
    """One row |tail|^2 - head^2 <= 0 for each cone, or |tail|^2 - 2 side side <= 0."""
    cones, constants, count = entries.cones, -entries.h, len(entries.cones.sizes)
    cone = np.repeat(np.arange(count), cones.sizes)
    is_rotated = cones.kinds == Kind.ROTATED
    first, second = cones.starts, cones.starts + is_rotated  # A head is both sides.
    is_head = np.arange(len(cone)) <= second[cone]

    def is_squarable(values: Floats) -> Mask:
        sizes = np.where(is_head, values, abs(values))
        return (sizes >= 1 / SQUARABLE) & (sizes <= SQUARABLE)

    # With a constant side the row is convex, and may have a linear term and a limit.
    is_empty = np.diff(entries.G.indptr) == 0
    is_constant = is_empty & is_squarable(constants)
    is_convex = is_constant[first] | is_constant[second]
    factor, other = np.where(is_constant[first], [first, second], [second, first])
    is_stated = np.where(is_head, is_convex[cone], is_constant & is_convex[cone])
    is_stated |= is_empty & (constants == 0) & ~is_head
    keys = cone * len(table.f) + entries.columns
    is_plain = _first_of_each(is_squarable(entries.slopes) & ~is_stated, keys)
    table, columns = _with_variables(table, entries, ~is_plain & ~is_stated)
    slopes = np.where(is_plain, entries.slopes, 1.0)

    lb = table.lb.copy()
    np.maximum.at(lb, columns[is_head & ~is_stated], 0)
    tail, u, v = np.flatnonzero(~is_head & ~is_stated), first[~is_convex], second[~is_convex]
    products = -(1.0 + is_rotated[~is_convex]) * slopes[u] * slopes[v]
    i, j = np.concatenate([tail, u]), np.concatenate([tail, v])
    values = np.concatenate([slopes[tail] ** 2, products])
    squares = Squares(len(table.upper) + cone[i], columns[i], columns[j], values)

    weights = np.where(is_convex, (1.0 + is_rotated) * constants[factor], 0)
    linear = sparse.diags_array(-weights) @ entries.G[other]
    linear.resize(count, len(lb))
    in_tail = np.bincount(cone, np.where(is_stated & ~is_head, constants, 0) ** 2, count)
    upper = weights * constants[other] - in_tail + 0.0
    table = _with_rows(table, linear, np.full(count, -np.inf), upper, entries.names)
    return replace(table, lb=lb, squares=squares.where(np.argsort(squares.rows, kind="stable")))


def _first_of_each(marked: Mask, keys: Integers) -> Mask:
    """The marked entries whose key no earlier marked one has."""
    places, first = np.flatnonzero(marked), np.zeros(len(marked), bool)
    first[places[np.unique(keys[places], return_index=True)[1]]] = True
    return first


def _with_variables(table: Table, entries: _Entries, chosen: Mask) -> tuple[Table, Integers]:
    """The table with a free variable for each chosen entry, and the variable of every entry."""
    n, lifted = len(table.f), np.flatnonzero(chosen)
    count, columns = len(lifted), entries.columns.copy()
    columns[lifted] = n + np.arange(count)
    table = replace(
        table,
        f=np.pad(table.f, (0, count)),
        H=None if table.H is None else _resized(table.H, n + count, n + count),
        rows=_resized(table.rows, len(table.upper), n + count),
        lb=np.pad(table.lb, (0, count), constant_values=-np.inf),
        ub=np.pad(table.ub, (0, count), constant_values=np.inf),
        integer=np.pad(table.integer, (0, count)),
        column_names=table.column_names + [""] * count,
    )
    rows = sparse.hstack([entries.G[lifted], -sparse.eye_array(count, format="csr")], format="csr")
    return _with_rows(table, rows, entries.h[lifted], entries.h[lifted], [""] * count), columns


def _resized(matrix: sparse.csr_array, rows: int, columns: int) -> sparse.csr_array:
    larger = matrix.copy()
    larger.resize(rows, columns)
    return larger


def _with_rows(
    table: Table, rows: sparse.csr_array, lower: Floats, upper: Floats, names: list[str]
) -> Table:
    return replace(
        table,
        rows=sparse.vstack([table.rows, rows], format="csr"),
        lower=np.concatenate([table.lower, lower]),
        upper=np.concatenate([table.upper, upper]),
        row_names=table.row_names + names,
    )
