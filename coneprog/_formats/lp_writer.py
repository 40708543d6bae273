"""Writes the CPLEX LP format, with second-order cones as quadratic rows."""

import re
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np
from scipy import sparse

from .._model.problem import Problem
from .lifting import tabulate
from .lp import KEYWORDS
from .spelling import Spelling, Spelt
from .squares import Squares
from .table import Table
from .text import Floats, Integers
from .writing import NO_LIMIT, refuse_impossible_limits, write_lines

SPELLING = Spelling(
    forbidden=re.compile(r"[ +\-*^<>=:\[\]\\\N{MINUS SIGN}]"),
    forbidden_first=re.compile(r"[0-9./]"),
    reserved={"FREE", "INF", "INFINITY", "NAN", *(k.decode() for k in KEYWORDS if b" " not in k)},
)
# CPLEX reads lines of up to 560 characters, and any that are longer are hard on the eye.
LINE_WIDTH = 100


def write_lp(problem: Problem, file: BinaryIO) -> None:
    """Write a problem whose cones are all second-order."""
    refuse_impossible_limits(problem, "LP")
    table = tabulate(problem, "LP")
    columns, (objective, rows, _) = SPELLING.columns(table), SPELLING.rows(table)
    file.write(b"Maximize\n" if table.maximize else b"Minimize\n")
    _write_wrapped(file, _objective(table, objective, columns))
    file.write(b"Subject To\n")
    _write_rows(file, table, rows, columns)
    _write_bounds(file, table.lb, table.ub, columns)
    if table.integer.any():
        file.write(b"Generals\n")
        _write_wrapped(file, columns[table.integer])
    file.write(b"End\n")


def _objective(table: Table, name: bytes, columns: Spelt) -> Iterator[bytes]:
    yield name + b":"
    # Every variable gets a cost, even of zero, since readers order them by first appearance.
    yield from _terms(table.f, columns)
    if table.H is not None and table.H.nnz:
        upper = sparse.triu(table.H, format="csr").tocoo()
        values = np.where(upper.row == upper.col, upper.data, 2 * upper.data)
        yield from _brackets(Squares(upper.row, upper.row, upper.col, values), columns, b"] / 2")
    if table.constant:
        yield _signed(table.constant)


def _write_rows(file: BinaryIO, table: Table, rows: Spelt, columns: Spelt) -> None:
    matrix = table.rows
    pointers: Integers = np.searchsorted(table.squares.rows, np.arange(len(rows) + 1))
    comparisons = np.where(table.lower == table.upper, b"=", b"<=").tolist()
    for row, limit in enumerate(np.where(np.isinf(table.upper), NO_LIMIT, table.upper).tolist()):
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = list(_terms(matrix.data[entries], columns[matrix.indices[entries]]))
        if pointers[row] < pointers[row + 1]:
            squares = table.squares.where(np.arange(pointers[row], pointers[row + 1]))
            terms += _brackets(squares, columns, b"]")
        terms = terms or [b"0 " + columns[0]]
        _write_wrapped(file, [rows[row] + b":", *terms, b"%s %r" % (comparisons[row], limit)])


def _terms(values: Floats, names: Iterable[bytes]) -> Iterator[bytes]:
    for value, name in zip(values.tolist(), names, strict=True):
        yield b"%s %s" % (_signed(value), name)


def _brackets(squares: Squares, columns: Spelt, end: bytes) -> Iterator[bytes]:
    pairs = zip(columns[squares.i], columns[squares.j], strict=True)
    yield b"+ ["
    yield from _terms(squares.values, (u + b"^2" if u == v else u + b" * " + v for u, v in pairs))
    yield end


def _signed(value: float) -> bytes:
    return b"%s %r" % (b"-" if value < 0 else b"+", abs(value))


def _write_wrapped(file: BinaryIO, pieces: Iterable[bytes]) -> None:
    line = b""
    for piece in pieces:
        if line and len(line) + len(piece) >= LINE_WIDTH:
            file.write(line + b"\n")
            line = b"  "
        line += b" " + piece
    file.write(line + b"\n")


def _write_bounds(file: BinaryIO, lb: Floats, ub: Floats, columns: Spelt) -> None:
    file.write(b"Bounds\n")
    free, fixed = np.isinf(lb) & np.isinf(ub), lb == ub
    below, both = np.isinf(ub) & ~free & (lb != 0), np.isfinite(ub) & ~fixed
    write_lines(file, b" %s free", columns[free])
    write_lines(file, b" %s = %r", columns[fixed], lb[fixed])
    write_lines(file, b" %s >= %r", columns[below], lb[below])
    write_lines(file, b" %r <= %s <= %r", lb[both], columns[both], ub[both])
