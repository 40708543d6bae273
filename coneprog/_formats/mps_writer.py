"""Writes free-layout MPS, with QUADOBJ for a quadratic objective and two ways to state cones."""

import re
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from scipy import sparse

from .._model.problem import Problem
from .conic import Kind
from .errors import Refusal
from .lifting import QUADRATIC_KINDS, kinds_in, tabulate
from .mps_curved import CONE_TYPES
from .mps_layout import WITH_ARGUMENTS
from .spelling import Spelling, Spelt
from .table import Table
from .text import Floats, Integers, Mask
from .writing import NO_LIMIT, refuse_impossible_limits, write_lines

SPELLING = Spelling(
    forbidden=re.compile(r"[ \N{MINUS SIGN}]"),
    forbidden_first=re.compile(r"[$*]"),
    reserved={"'MARKER'", *(keyword.decode() for keyword in WITH_ARGUMENTS)},
)
ENTRY = b"    %-8s  %-8s  %r"
MARKER = b"    marker    'MARKER'                 '%s'\n"


def write_mps(problem: Problem, file: BinaryIO, *, csection: bool = False) -> None:
    """Write cones under QCMATRIX, which more programs read, unless one of them needs CSECTION."""
    refuse_impossible_limits(problem, "MPS")
    # MOSEK, for which CSECTION is written, takes no quadratic rows beside it.
    members = csection or bool(kinds_in(problem) - set(QUADRATIC_KINDS))
    table = _with_ranges(tabulate(problem, "MPS", members=members))
    columns, (objective, rows, cones) = SPELLING.columns(table), SPELLING.rows(table)
    file.write(b"NAME          problem\n" + b"OBJSENSE\n    MAX\n" * table.maximize)

    lower, upper = table.lower, np.where(np.isinf(table.upper), NO_LIMIT, table.upper)
    is_ranged = np.isfinite(lower) & (lower < upper)
    from_below = is_ranged & ~_is_exact_range(upper, lower)
    file.write(b"ROWS\n N  %s\n" % objective)
    write_lines(
        file, b" %s  %s", np.where(lower == upper, b"E", np.where(from_below, b"G", b"L")), rows
    )
    every_row = np.concatenate([np.array([objective], object), rows])
    _write_columns(file, table, columns, every_row)
    rhs = np.concatenate([[-table.constant], np.where(from_below, lower, upper)])
    file.write(b"RHS\n")
    _write_set(file, b"rhs", every_row, rhs, rhs != 0)
    if is_ranged.any():
        file.write(b"RANGES\n")
        _write_set(file, b"range", rows, upper - lower, is_ranged)
    _write_bounds(file, table, columns)
    if table.H is not None:
        file.write(b"QUADOBJ\n")
        H = sparse.triu(table.H, format="csr").tocoo()
        write_lines(file, ENTRY, columns[H.row], columns[H.col], H.data)
    _write_squares(file, table, columns, rows)
    _write_members(file, table, columns, cones)
    file.write(b"ENDATA\n")


def _with_ranges(table: Table) -> Table:
    """Join the two sides of each ranged row again, so that it keeps its one name."""
    names, upper = np.array(table.row_names, object), table.upper
    is_side = np.isinf(table.lower) & np.isfinite(upper) & (names != "")
    is_side[table.squares.rows] = False
    first = np.flatnonzero(is_side[:-1] & is_side[1:] & (names[:-1] == names[1:]))
    first = first[np.diff(first, prepend=-2) > 1]
    above, below = upper[first], -upper[first + 1]
    is_exact = _is_exact_range(above, below) | _is_exact_range(-below, -above)
    is_opposite = np.diff((table.rows[first] + table.rows[first + 1]).indptr) == 0
    first = first[is_opposite & is_exact & (below < above)]
    lower, kept = table.lower.copy(), np.delete(np.arange(len(upper)), first + 1)
    lower[first] = -upper[first + 1]
    return replace(
        table,
        rows=table.rows[kept],
        squares=table.squares._replace(rows=np.searchsorted(kept, table.squares.rows)),
        lower=lower[kept],
        upper=upper[kept],
        row_names=names[kept].tolist(),
    )


def _is_exact_range(upper: Floats, lower: Floats) -> Mask:
    """Whether a reader gets the lower limit back from the upper one and the width."""
    exact: Mask = upper - (upper - lower) == lower
    return exact


def _write_columns(file: BinaryIO, table: Table, columns: Spelt, rows: Spelt) -> None:
    n = len(table.f)
    # Every column gets a cost entry, even of zero, since only an entry declares it.
    costs = sparse.csr_array((table.f, np.arange(n), [0, n]))
    by_column = sparse.vstack([costs, table.rows], format="csr").tocsc()
    changes = np.flatnonzero(np.diff(table.integer, prepend=False))
    markers = [MARKER % (b"INTORG" if opens else b"INTEND") for opens in table.integer[changes]]
    entries = by_column.tocoo()
    leads = _leads(entries.nnz, by_column.indptr[changes], markers)
    file.write(b"COLUMNS\n")
    write_lines(file, b"%s" + ENTRY, leads, columns[entries.col], rows[entries.row], entries.data)
    file.write(MARKER % b"INTEND" * bool(table.integer[-1]))


def _leads(count: int, places: Integers, lines: list[bytes]) -> Spelt:
    """What goes before each of `count` lines: nothing, but for these lines at these places."""
    leads = np.full(count, b"", object)
    leads[places] = np.array(lines, object)
    return leads


def _unused(name: bytes, names: Spelt) -> bytes:
    """A name for a set. Readers take one that a row or column has for a line without a set."""
    taken = set(names.tolist())
    return next(
        new for k in range(len(taken) + 1) if (new := name + b"%d" % k * (k > 0)) not in taken
    )


def _write_set(file: BinaryIO, name: bytes, rows: Spelt, values: Floats, chosen: Mask) -> None:
    write_lines(file, b"    %-8s  %%-8s  %%r" % _unused(name, rows), rows[chosen], values[chosen])


def _write_bounds(file: BinaryIO, table: Table, columns: Spelt) -> None:
    lb, ub, name = table.lb, table.ub, _unused(b"bound", columns)
    no_lower, no_upper, fixed = np.isinf(lb), np.isinf(ub), lb == ub
    file.write(b"BOUNDS\n")
    for kind, chosen, values in (
        (b"FR", no_lower & no_upper, None),
        (b"MI", no_lower & ~no_upper, None),
        (b"FX", fixed, lb),
        # Readers disagree on the default lower bound under a negative upper one,
        (b"LO", ~no_lower & ~fixed & ((lb != 0) | (ub < 0)), lb),
        (b"UP", ~no_upper & ~fixed, ub),
        # and on the default upper bound of an integer.
        (b"PL", no_upper & ~no_lower & table.integer, None),
    ):
        start = b" %s %-8s  " % (kind, name)
        if values is None:
            write_lines(file, start + b"%s", columns[chosen])
        else:
            write_lines(file, start + b"%-8s  %r", columns[chosen], values[chosen])


def _write_squares(file: BinaryIO, table: Table, columns: Spelt, rows: Spelt) -> None:
    # QCMATRIX holds both triangles, so a product is written twice, with half of it each time.
    terms = table.squares
    is_product = terms.i != terms.j
    term = np.repeat(np.arange(len(is_product)), 1 + is_product)
    row, i, j, values = terms._replace(values=terms.values / (1 + is_product)).where(term)
    i, j = np.where(np.diff(term, prepend=-1) == 0, [j, i], [i, j])
    starts = np.flatnonzero(np.diff(row, prepend=-1))
    leads = _leads(len(row), starts, [b"QCMATRIX   %s\n" % name for name in rows[row[starts]]])
    write_lines(file, b"%s" + ENTRY, leads, columns[i], columns[j], values)


def _write_members(file: BinaryIO, table: Table, columns: Spelt, names: Spelt) -> None:
    cones = table.cones
    is_power, alpha = cones.having(Kind.POWER, Kind.LONG_POWER), np.zeros(len(names))
    starts = np.cumsum(cones.sizes[is_power]) - cones.sizes[is_power]
    if (np.add.reduceat(cones.weights > 0, starts) != 2).any():
        raise Refusal("MPS holds only power cones of two weights; use .mat or .cbf")
    alpha[is_power] = cones.weights[starts]
    types = {kind: name for name, kind in CONE_TYPES.items()} | {Kind.LONG_POWER: b"PPOW"}
    headers = [
        b"CSECTION      %-8s  %-12r   %s\n" % (name, parameter, types[kind])
        for name, parameter, kind in zip(names, alpha.tolist(), cones.kinds.tolist(), strict=True)
    ]
    leads = _leads(len(table.members), cones.starts, headers)
    write_lines(file, b"%s    %s", leads, columns[table.members])
