"""Reads MPS and QPS files, in the free or the fixed layout."""

import re

import numpy as np
from scipy import sparse

from .._model.problem import Problem
from .conic import Cones, Kind, power_cones
from .errors import Refusal, quoted
from .mps_layout import Sections, join_fixed_names, without_comments
from .source import Source
from .squares import Squares
from .table import Table, last_given, relax_semicontinuous
from .text import Floats, Integers, Mask, Words

ROW_TYPES = (b"N", b"E", b"L", b"G")
FREE, EQUAL, LESS, GREATER = range(len(ROW_TYPES))
SENSES = (b"MIN", b"MINIMIZE", b"MINIMISE", b"MAX", b"MAXIMIZE", b"MAXIMISE")
# What each type of bound sets (lower, upper) to.
VALUE, KEEP = "value", "keep"
BOUND_TYPES: dict[bytes, tuple[float | str, float | str]] = {
    b"LO": (VALUE, KEEP),
    b"UP": (KEEP, VALUE),
    b"FX": (VALUE, VALUE),
    b"FR": (-np.inf, np.inf),
    b"MI": (-np.inf, KEEP),
    b"PL": (KEEP, np.inf),
    b"BV": (0.0, 1.0),
    b"LI": (VALUE, KEEP),
    b"UI": (KEEP, VALUE),
    b"SC": (KEEP, VALUE),
}
INTEGER_BOUNDS = (b"BV", b"LI", b"UI")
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
# PuLP records the sense only in this comment, above the first section.
SENSE_COMMENT = re.compile(rb"\*[ \t]*SENSE[ \t]*:[ \t]*(MIN|MAX)IMI[SZ]E", re.IGNORECASE)


def read_mps(source: Source) -> Problem:
    """Read the free layout, or else the fixed one, whose names may hold spaces."""
    words = Words.of(source.data, margin=b"*")
    try:
        reader = _Reader(source, without_comments(words))
        table = reader.table()
    except Refusal as free_error:
        if (fixed := join_fixed_names(words)) is None:
            raise
        source.notes.clear()
        try:
            reader = _Reader(source, without_comments(fixed))
            table = reader.table()
        except Refusal as fixed_error:
            # The layout that got further is the one that the file is in.
            raise max(free_error, fixed_error, key=lambda error: error.line or 0) from None
    return table.problem(source, lambda row: reader.words.line_of(reader.row_words[row]))


class _Reader:
    """Reads each section whole. A row or column is known by the word that first names it."""

    def __init__(self, source: Source, words: Words) -> None:
        self.source, self.words = source, words
        self.sections = Sections(words, source)
        self.lines = self.sections.lines
        for keyword in (b"ROWS", b"COLUMNS"):
            if keyword not in self.sections:
                raise Refusal(f"the file has no {keyword.decode()} section")
        self.lines(b"NAME", (), "a section")
        # Gurobi may add how lazy a row is.
        firsts = np.concatenate(
            [
                self.lines(b"ROWS", (2,), "'type row'")[0],
                self.lines(b"LAZYCONS", (2, 3), "'type row'")[0],
            ]
        )
        cuts, _ = self.lines(b"USERCUTS", (2,), "'type row'")
        self.row_types = words.choices(firsts, ROW_TYPES, "row type")
        names = np.concatenate([firsts, cuts]) + 1
        words.reject_repeats(names, words.spans(names).labels(), "a second row named {}")
        self.names = {"row": names}
        self.row_words = names.copy()  # Where an error of each row is shown.
        self.objective = self.find_objective()
        if len(cuts):
            source.notes.append("the user cuts are dropped")
            self.row_types = np.append(self.row_types, np.full(len(cuts), FREE))

    def table(self) -> Table:
        rows, integer = self.read_columns()
        rhs, ranges = self.read_row_values(b"RHS", 0.0), self.read_row_values(b"RANGES", np.nan)
        lb, ub, integer = self.read_bounds(integer)
        H, squares = self.read_quadratic_sections()
        cones, members, cone_names = self.read_cones(lb, ub)
        row_names = self.words.spans(self.names["row"]).strings()
        return Table(
            rows[self.objective].sum(axis=0),
            H,
            0.0 - rhs[self.objective].sum(),
            self.is_maximized(),
            rows,
            squares,
            *_row_limits(self.row_types, rhs, ranges),
            lb,
            ub,
            integer,
            "".join(row_names[row] for row in self.objective),
            self.words.spans(self.names["column"]).strings(),
            row_names,
            cones,
            members,
            cone_names,
        )

    def setting(self, keyword: bytes) -> Integers:
        """The one word on or under a header; none if the section is absent."""
        value, _ = self.lines(keyword, (1,), "one word")
        for header, count in zip(*self.sections.headers(keyword), strict=True):
            value = np.concatenate([header + np.arange(1, count), value])
            if len(value) != 1:
                raise self.words.error(header, "{} needs exactly one value")
        return value

    def places(self, what: str, names: Integers) -> Integers:
        """The index of each named row or column; -1 if there is none of that name."""
        known = self.names[what] if len(names) else names
        indices = self.words.spans(np.concatenate([known, names])).labels()[len(known) :]
        return np.where(indices < len(known), indices, -1).astype(np.int64)

    def find(self, what: str, names: Integers) -> Integers:
        """The index of each named row or column."""
        indices = self.places(what, names)
        self.words.reject(names, indices < 0, f"unknown {what} {{}}")
        return indices

    def is_maximized(self) -> bool:
        chosen = self.words.choices(self.setting(b"OBJSENSE"), SENSES, "objective sense")
        senses = [SENSES[sense][:3] for sense in chosen]
        if comment := SENSE_COMMENT.search(self.words.text, 0, self.words.starts[0]):
            senses.append(comment[1].upper())
        if len(set(senses)) > 1:
            self.source.notes.append("OBJSENSE is followed, though the comment *SENSE differs")
        return senses[:1] == [b"MAX"]

    def find_objective(self) -> Integers:
        """The objective row, as an array of one index or none."""
        free = np.flatnonzero(self.row_types == FREE)
        if not len(name := self.setting(b"OBJNAME")):
            return free[:1]
        row = self.find("row", name)
        self.words.reject(name, ~np.isin(row, free), "the objective {} is not an N row")
        return row

    def read_columns(self) -> tuple[sparse.csr_array, Mask]:
        """The matrix of all rows, and which columns lie between integer markers."""
        words = self.words
        firsts, counts = self.lines(b"COLUMNS", (3, 5), "'column row value [row value]'")
        marker = words.spans(firsts + 1).choices([b"'MARKER'"]) == 0
        opens = words.choices(firsts[marker] + 2, (b"'INTEND'", b"'INTORG'"), "marker")
        marked = np.append(0, opens)[np.cumsum(marker)[~marker]] == 1
        firsts, counts = firsts[~marker], counts[~marker]
        if not len(firsts):
            raise words.error(self.sections.headers(b"COLUMNS")[0][0], "section {} is empty")

        column, new = words.distinct(firsts)
        self.names["column"] = firsts[new]
        line, names = _pairs(firsts + 1, counts - 1)
        i, j, values = self.find("row", names), column[line], words.numbers(names + 1)
        shape = len(self.row_types), len(self.names["column"])
        # Readers add two entries or keep the first, which agree only on zeros. SCIP repeats those.
        counted = values != 0
        cause = "this column has a second entry in row {}"
        words.reject_repeats(names[counted], (j * shape[0] + i)[counted], cause)
        return sparse.csr_array((values, (i, j)), shape=shape), marked[new]

    def first_set(self, keyword: bytes, names: Integers, named: Mask) -> Mask:
        """Which lines belong to the first named set of a section, or to no named set."""
        other = np.zeros(len(names), bool)
        other[named] = self.words.spans(names[named]).labels() > 0
        if other.any():
            first = quoted(self.words[names[named][0]])
            self.source.notes.append(f"{keyword.decode()} has several sets; only {first} is read")
        return ~other

    def read_row_values(self, keyword: bytes, default: float) -> Floats:
        """The right-hand sides or the ranges."""
        firsts, counts = self.lines(keyword, (2, 3, 4, 5), "'[set] row value [row value]'")
        named = counts % 2 == 1
        line, names = _pairs(firsts + named, counts - named)
        rows, values = self.find("row", names), self.words.numbers(names + 1, infinite=True)
        used = self.first_set(keyword, firsts, named)[line]
        names, rows, values = names[used], rows[used], values[used]
        first = last_given(values[::-1], rows[::-1], len(self.row_types))
        cause = f"{keyword.decode()} has a second entry for row {{}}, with another value"
        self.words.reject(names, values != first[rows], cause)
        return np.where(np.isnan(first), default, first)

    def have_set(self, firsts: Integers, counts: Integers, valued: Mask) -> Mask:
        """Which bounds name a set. `FR a b` may be a set and a column, or a column and a value."""
        named = counts > 2 + valued
        unclear = np.flatnonzero(~valued & (counts == 3))
        unclear = unclear[~np.isnan(self.words.spans(firsts[unclear] + 2).numbers())]
        second, third = (self.places("column", firsts[unclear] + k) >= 0 for k in (1, 2))
        named[unclear] = third | ~second
        if len(unclear := unclear[second & third]):
            others = np.unique(np.delete(named, unclear))
            expected = "a set name that no column has, since both words name columns"
            self.words.reject_lines(firsts[unclear], np.array([len(others) != 1]), expected)
            named[unclear] = others[0]
        return named

    def read_bounds(self, integer: Mask) -> tuple[Floats, Floats, Mask]:
        words, expected = self.words, "'type [set] column [value]'"
        firsts, counts = self.lines(b"BOUNDS", (2, 3, 4), expected)
        types = words.choices(firsts, list(BOUND_TYPES), "bound type")
        valued = np.array([VALUE in effect for effect in BOUND_TYPES.values()])[types]
        words.reject_lines(firsts, valued & (counts == 2), "a bound with a value")
        named = self.have_set(firsts, counts, valued)
        columns, values = self.find("column", firsts + 1 + named), np.zeros(len(firsts))
        values[valued] = words.numbers((firsts + 2 + named)[valued], infinite=True)
        used = self.first_set(b"BOUNDS", firsts + 1, named)
        types, columns, values = types[used], columns[used], values[used]
        lb, ub = (_last_bounds(side, types, columns, values, len(integer)) for side in (0, 1))

        def having(*names: bytes) -> Integers:
            return columns[np.isin(types, [list(BOUND_TYPES).index(name) for name in names])]

        if (binary := integer & np.isnan(lb) & np.isnan(ub)).any():
            ub[binary] = 1.0
            self.source.notes.append("integer variables with no bound are taken to lie in [0, 1]")
        if (negative := np.isnan(lb) & (ub < 0)).any():
            lb[negative] = -np.inf
            self.source.notes.append("a negative upper bound removes the default lower bound of 0")
        lb[np.isnan(lb)], ub[np.isnan(ub)] = 0.0, np.inf
        relax_semicontinuous(lb, ub, having(b"SC"), self.source)
        integer[having(*INTEGER_BOUNDS)] = True
        return lb, ub, integer

    def read_quadratic_sections(self) -> tuple[sparse.csr_array | None, Squares]:
        """H, and the terms of the other rows."""
        parts = [self.read_squares(keyword) for keyword in QUADRATIC_SECTIONS]
        headers, rows = (np.concatenate([part[k] for part in parts]) for k in (0, 1))
        self.words.reject_repeats(headers, rows, "{} is a second quadratic section for its row")
        self.row_words[rows[rows >= 0]] = headers[rows >= 0]
        terms = Squares(*map(np.concatenate, zip(*(part[2] for part in parts), strict=True)))
        _, i, j, values = terms.where(terms.rows < 0)
        half = sparse.csr_array((values, (i, j)), shape=(len(self.names["column"]),) * 2)
        return half + half.T if (rows < 0).any() else None, terms.where(terms.rows >= 0)

    def read_squares(self, keyword: bytes) -> tuple[Integers, Integers, Squares]:
        """The header and the row of each such section, and their terms. The objective is row -1."""
        words, (headers, counts) = self.words, self.sections.headers(keyword)
        is_wrong = counts != 2 if keyword == b"QCMATRIX" else counts > 2
        words.reject_lines(headers, is_wrong, f"'{keyword.decode()} row'")
        rows = np.full(len(headers), -1)
        rows[counts == 2] = self.find("row", headers[counts == 2] + 1)
        is_objective = np.isin(rows, self.objective)
        if keyword == b"QCMATRIX":
            words.reject(headers + 1, is_objective, "the objective {} needs QUADOBJ or QMATRIX")
        rows[is_objective] = -1

        firsts, counts = self.lines(keyword, (3, 5), "'column column value'")
        line, names = _pairs(firsts + 1, counts - 1)
        i, j = self.find("column", firsts)[line], self.find("column", names)
        terms = Squares(
            np.repeat(rows, self.sections.sizes(keyword))[line], i, j, words.numbers(names + 1)
        )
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

    def read_cones(self, lb: Floats, ub: Floats) -> tuple[Cones, Integers, list[str]]:
        """The cones of CSECTION, their members and their names. ZERO tightens the bounds."""
        words, (headers, counts) = self.words, self.sections.headers(b"CSECTION")
        words.reject_lines(headers, (counts < 3) | (counts > 4), "'CSECTION name [parameter] type'")
        types = words.choices(headers + counts - 1, list(CONE_TYPES), "cone type")
        cones = Cones.of(
            np.array(list(CONE_TYPES.values()))[types], self.sections.sizes(b"CSECTION")
        )
        alpha = np.zeros(len(headers))
        alpha[counts == 4] = words.numbers(headers[counts == 4] + 2)
        powers = Kind.POWER, Kind.DUAL_POWER
        for kinds, wrong, cause in (
            ([Kind.ROTATED, *powers], cones.sizes < 2, "at least 2 members"),
            ([Kind.EXPONENTIAL, Kind.DUAL_EXPONENTIAL], cones.sizes != 3, "3 members"),
            (powers, (alpha <= 0) | (alpha >= 1), "a parameter between 0 and 1"),
        ):
            words.reject(headers + 1, cones.having(*kinds) & wrong, f"the cone {{}} needs {cause}")
        members = self.find("column", self.lines(b"CSECTION", (1,), "one column")[0])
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


def _pairs(firsts: Integers, counts: Integers) -> tuple[Integers, Integers]:
    """For lines of one or two (name, value) pairs: the line and the first word of each pair."""
    line = np.repeat(np.arange(len(firsts)), counts // 2)
    return line, firsts[line] + 2 * (np.diff(line, prepend=-1) == 0)


def _row_limits(types: Integers, rhs: Floats, ranges: Floats) -> tuple[Floats, Floats]:
    """The lower and upper limit of each row. NaN stands for no range."""
    width = np.where(np.isnan(ranges), np.inf, abs(ranges))
    down = (types == LESS) | ((types == EQUAL) & (ranges < 0))
    up = (types == GREATER) | ((types == EQUAL) & (ranges > 0))
    lower = np.where(down, np.where(np.isinf(width), -np.inf, rhs - width), rhs)
    upper = np.where(up, np.where(np.isinf(width), np.inf, rhs + width), rhs)
    return np.where(types == FREE, -np.inf, lower), np.where(types == FREE, np.inf, upper)


def _last_bounds(side: int, types: Integers, columns: Integers, values: Floats, n: int) -> Floats:
    """The last bound given on one side of each column; NaN where there is none."""
    given = np.full(len(types), np.nan)
    for code, effect in enumerate(BOUND_TYPES.values()):
        if effect[side] != KEEP:
            given[types == code] = values[types == code] if effect[side] == VALUE else effect[side]
    return last_given(given, columns, n)
