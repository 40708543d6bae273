"""Reads the sparse SDPA format: minimise c'x with sum(x_i F_i) - F_0 positive semidefinite."""

import re

import numpy as np
from scipy import sparse

from .._model.problem import Problem
from .conic import Cones, Kind, conic_problem, svec_lengths, svec_places
from .errors import Refusal, quoted
from .source import Source
from .text import LARGEST_COUNT, Integers, Mask, Words

# SCIP-SDP extends the format in comments: a mark, and then one number to a line, each after a *.
MARK = re.compile(rb"\*[ \t]*(INTEGER|RANK1)[ \t]*(?=[\r\n])", re.IGNORECASE)
MARKED_NUMBER = re.compile(rb"\s*\*[ \t]*(\d{1,18})\b")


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
    source.declare(m + orders[diagonal].sum(dtype=float), words.line_of(field[0]))
    source.declare_matrices(orders[~diagonal], words.line_count - line, words.line_of(field[0]))
    rows = Cones.of(
        np.where(diagonal, Kind.NONNEGATIVE, Kind.SEMIDEFINITE),
        np.where(diagonal, orders, svec_lengths(orders)),
    )

    field, line = _header_item(words, line, m, "the objective")
    c = words.numbers(field)
    F = _matrices(words, line, m, orders, rows)
    # The format has no end mark, and the last matrix is the first thing that a cut removes.
    if F.indptr[m] == F.nnz:
        source.note_lack(f"it has no entry of matrix {m}")
    source.note_open_end()
    integrality = source.integrality(_read_marks(words, m, source))
    h = F[:, [0]].toarray().ravel()
    return conic_problem(
        c, Cones.of(Kind.FREE, [m]), F[:, 1:].tocsr(), h, rows, integrality=integrality
    )


def _read_marks(words: Words, m: int, source: Source) -> Mask:
    """The variables that are marked as integer."""
    marked, has_rank = np.zeros(m, bool), False
    for mark in MARK.finditer(words.text):
        is_integer, at = mark[1].upper() == b"INTEGER", mark.end()
        while number := MARKED_NUMBER.match(words.text, at):
            if is_integer and not 1 <= int(number[1]) <= m:
                raise Refusal(f"*INTEGER lists {quoted(number[1])}; expected 1 to {m}")
            if is_integer:
                marked[int(number[1]) - 1] = True
            has_rank, at = has_rank or not is_integer, number.end()
    if has_rank:
        source.notes.append("*RANK1 is dropped, which gives the relaxation")
    return marked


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
    if not len(firsts):
        raise words.cut_off("it has no entry of any matrix")
    places, factors = svec_places(orders[block], i, j)
    row = rows.starts[block] + np.where(diagonal, i, places)
    words.reject_repeats(firsts, matrix * rows.length + row, "this entry is given a second time")
    return sparse.csc_array((values * factors, (row, matrix)), shape=(rows.length, m + 1))
