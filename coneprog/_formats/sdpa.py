"""Reads the sparse SDPA format: minimise c'x with sum(x_i F_i) - F_0 positive semidefinite."""

import numpy as np
from scipy import sparse

from .._model.problem import Problem
from .conic import Cones, Kind, conic_problem, svec_lengths, svec_places
from .source import Source
from .text import LARGEST_COUNT, Integers, Words

# The mixed-integer extension of the format lists its integer variables in comments.
INTEGER_MARK = b"\n*INTEGER"


def read_sdpa(source: Source) -> Problem:
    """Read a problem with free variables; diagonal blocks become linear rows."""
    words = Words.of(source.data, blanks=b",(){}=", comments=b'"*')
    field, line = _header_item(words, 0, 1, "the number of variables")
    m = int(words.integers(field, "the number of variables", 1)[0])
    field, line = _header_item(words, line, 1, "the number of blocks")
    count = int(words.integers(field, "the number of blocks", 1)[0])

    field, line = _header_item(words, line, count, "the block sizes")
    signed = words.integers(field, "a block size", -LARGEST_COUNT)
    words.reject(field, signed == 0, "a block size cannot be {}")
    orders, diagonal = abs(signed), signed < 0
    size = m + np.where(diagonal, orders, orders * (orders + 1.0) / 2).sum()
    source.check_size(size, words.line_of(field[0]))
    rows = Cones.of(
        np.where(diagonal, Kind.NONNEGATIVE, Kind.SEMIDEFINITE),
        np.where(diagonal, orders, svec_lengths(orders)),
    )

    field, line = _header_item(words, line, m, "the objective")
    c = words.numbers(field)
    F = _matrices(words, line, m, orders, rows)
    source.note_open_end()
    if INTEGER_MARK in words.text:
        source.note_relaxation()
    h = F[:, [0]].toarray().ravel()
    return conic_problem(c, Cones.of(Kind.FREE, [m]), F[:, 1:].tocsr(), h, rows)


def _header_item(words: Words, line: int, count: int, what: str) -> tuple[Integers, int]:
    """The `count` words from the start of a line, and the line after; a remark may follow them."""
    start = int(words.firsts[line])
    if (stop := start + count) > len(words):
        raise words.cut_off(f"it ends before the end of {what}")
    following = int(np.searchsorted(words.firsts, stop))
    extra = np.arange(stop, min(stop + 1, words.firsts[following]))
    numeric = ~np.isnan(words.spans(extra).numbers())
    words.reject(extra, numeric, f"{{}} is one number too many for {what}")
    return np.arange(start, stop), following


def _matrices(words: Words, line: int, m: int, orders: Integers, rows: Cones) -> sparse.csc_array:
    """The matrix whose column k is F_k, block after block."""
    firsts = words.table(line, words.line_count, "matrix block i j value")
    matrix = words.integers(firsts, "matrix", 0, m)
    block = words.integers(firsts + 1, "block", 1, len(orders)) - 1
    i, j = (words.integers(firsts + field, "index", 1, orders[block]) - 1 for field in (2, 3))
    values = words.numbers(firsts + 4)
    diagonal = rows.kinds[block] == Kind.NONNEGATIVE
    words.reject(firsts + 1, diagonal & (i != j), "block {} is diagonal, but this entry is not")
    # The format has no end mark, and the last matrix is the first thing that a cut removes.
    if not (matrix == m).any():
        raise words.cut_off(f"it has no entry of matrix {m}")
    places, factors = svec_places(orders[block], i, j)
    row = rows.starts[block] + np.where(diagonal, i, places)
    words.reject_repeats(firsts, matrix * rows.length + row, "this entry is given a second time")
    return sparse.csc_array((values * factors, (row, matrix)), shape=(rows.length, m + 1))
