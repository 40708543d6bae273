"""Reads the sections of an MPS file that hold quadratic terms and cones."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from .conic import Cones, Kind, power_cones
from .errors import Refusal, quoted
from .mps_layout import Sections, pairs_in
from .squares import Squares
from .text import Floats, Integers, Mask

# Gives the index of each "row" or "column" that some words name.
Finder = Callable[[str, Integers], Integers]

# Whether a section holds both triangles of Q, and the factor on x'Qx.
QUADRATIC_SECTIONS = {
    b"QUADOBJ": (False, 0.5),
    b"QSECTION": (False, 0.5),
    b"QMATRIX": (True, 0.5),
    b"QCMATRIX": (True, 1.0),
}
CONE_TYPES = {
    b"ZERO": Kind.ZERO,
    b"QUAD": Kind.LORENTZ,
    b"RQUAD": Kind.ROTATED,
    b"PEXP": Kind.EXPONENTIAL,
    b"DEXP": Kind.DUAL_EXPONENTIAL,
    b"PPOW": Kind.POWER,
    b"DPOW": Kind.DUAL_POWER,
}


def read_quadratic_sections(
    sections: Sections, find: Finder, objective: Integers, n: int
) -> tuple[sparse.csr_array | None, Squares, dict[int, int]]:
    """H, the terms of the other rows, and the word that heads the section of each row."""
    parts = [_read_squares(sections, find, objective, keyword) for keyword in QUADRATIC_SECTIONS]
    headers, rows = (np.concatenate([part[k] for part in parts]) for k in (0, 1))
    sections.words.reject_repeats(headers, rows, "{} is a second quadratic section for its row")
    terms = Squares(*map(np.concatenate, zip(*(part[2] for part in parts), strict=True)))
    _, i, j, values = terms.where(terms.rows < 0)
    half = sparse.csr_array((values, (i, j)), shape=(n, n))
    H = half + half.T if (rows < 0).any() else None
    return H, terms.where(terms.rows >= 0), dict(zip(rows.tolist(), headers.tolist(), strict=True))


def squared_columns(sections: Sections) -> Integers:
    """The words that name a column whose square is a term under QUADOBJ or QMATRIX."""
    parts = [_terms(sections, keyword) for keyword in (b"QUADOBJ", b"QMATRIX")]
    left = np.concatenate([firsts[line] for firsts, line, _ in parts])
    right = np.concatenate([names for _, _, names in parts])
    labels = sections.words.spans(np.concatenate([left, right])).labels()
    squared: Integers = left[labels[: len(left)] == labels[len(left) :]]
    return squared


def _terms(sections: Sections, keyword: bytes) -> tuple[Integers, Integers, Integers]:
    """The first word of each line, and for each term its line and the word of its second column."""
    firsts, counts = sections.lines(keyword, (3, 5), "'column column value'")
    return firsts, *pairs_in(firsts + 1, counts - 1)


def _read_squares(
    sections: Sections, find: Finder, objective: Integers, keyword: bytes
) -> tuple[Integers, Integers, Squares]:
    """The header and the row of each such section, and their terms. The objective is row -1."""
    words, (headers, counts) = sections.words, sections.headers(keyword)
    is_wrong = counts != 2 if keyword == b"QCMATRIX" else counts > 2
    words.reject_lines(headers, is_wrong, f"'{keyword.decode()} row'")
    rows = np.full(len(headers), -1)
    rows[counts == 2] = find("row", headers[counts == 2] + 1)
    is_objective = np.isin(rows, objective)
    if keyword == b"QCMATRIX":
        words.reject(headers + 1, is_objective, "the objective {} needs QUADOBJ or QMATRIX")
    rows[is_objective] = -1

    firsts, line, names = _terms(sections, keyword)
    i, j = find("column", firsts)[line], find("column", names)
    terms = Squares(np.repeat(rows, sections.sizes(keyword))[line], i, j, words.numbers(names + 1))
    is_whole, factor = QUADRATIC_SECTIONS[keyword]
    crossed = (i != j) & (terms.values != 0)
    if (bad := _have_mirror(terms.where(crossed)) != is_whole).any():
        at = np.flatnonzero(crossed)[bad][0 if is_whole else -1]
        entry = f"({quoted(words[firsts[line[at]]])}, {quoted(words[names[at]])})"
        cause = "both triangles, but lacks" if is_whole else "one triangle, but also has"
        cause = f"{keyword.decode()} holds {cause} the mirror image of the entry {entry}"
        raise Refusal(cause, words.line_of(names[at]))
    factors = factor if is_whole else np.where(i == j, factor, 2 * factor)
    return headers, rows, terms._replace(values=factors * terms.values)


def read_cones(
    sections: Sections, find: Finder, lb: Floats, ub: Floats
) -> tuple[Cones, Integers, list[str]]:
    """The cones of CSECTION, their members and their names. ZERO tightens the bounds."""
    words, (headers, counts) = sections.words, sections.headers(b"CSECTION")
    words.reject_lines(headers, (counts < 3) | (counts > 4), "'CSECTION name [parameter] type'")
    types = words.choices(headers + counts - 1, list(CONE_TYPES), "cone type")
    cones = Cones.of(np.array(list(CONE_TYPES.values()))[types], sections.sizes(b"CSECTION"))
    alpha = np.zeros(len(headers))
    alpha[counts == 4] = words.numbers(headers[counts == 4] + 2)
    powers = Kind.POWER, Kind.DUAL_POWER
    for kinds, wrong, cause in (
        ([Kind.ROTATED, *powers], cones.sizes < 2, "at least 2 members"),
        ([Kind.EXPONENTIAL, Kind.DUAL_EXPONENTIAL], cones.sizes != 3, "3 members"),
        (powers, (alpha <= 0) | (alpha >= 1), "a parameter between 0 and 1"),
    ):
        words.reject(headers + 1, cones.having(*kinds) & wrong, f"the cone {{}} needs {cause}")
    members = find("column", sections.lines(b"CSECTION", (1,), "one column")[0])
    zeros = members[cones.entries(Kind.ZERO)]
    lb[zeros], ub[zeros] = np.maximum(lb[zeros], 0), np.minimum(ub[zeros], 0)
    weights, starts = np.column_stack([alpha, 1 - alpha]).ravel(), 2 * np.arange(len(alpha))
    cones = power_cones(cones, weights, starts, np.full(len(alpha), 2))
    return cones, members, words.spans(headers + 1).strings()


def _have_mirror(terms: Squares) -> Mask:
    """For each term (i, j), whether its row has a term (j, i) too."""
    low, high = np.minimum(terms.i, terms.j), np.maximum(terms.i, terms.j)
    order = np.lexsort((high, low, terms.rows))
    is_new = np.any(
        [np.diff(key[order], prepend=-2) != 0 for key in (terms.rows, low, high)], axis=0
    )
    pair = np.empty(len(order), np.int64)
    pair[order] = np.cumsum(is_new) - 1
    above = np.bincount(pair, terms.i < terms.j)
    mirrored: Mask = (above > 0) & (above < np.bincount(pair))
    return mirrored[pair]
