"""Reads MPS and QPS files, in the free or the fixed layout."""

import numpy as np
from scipy import sparse

from .._model.problem import Problem
from .conic import linear_constraints
from .errors import Refusal, quoted
from .mps_layout import find_sections, join_fixed_names
from .source import Source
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


def read_mps(source: Source) -> Problem:
    """Read the free layout, or else the fixed one, whose names may hold spaces."""
    words = Words.of(source.data, margin=b"*")
    try:
        return _Reader(source, words).problem()
    except Refusal as free_error:
        if (fixed := join_fixed_names(words)) is None:
            raise
        source.notes.clear()
        try:
            return _Reader(source, fixed).problem()
        except Refusal as fixed_error:
            # The layout that got further is the one that the file is in.
            raise max(free_error, fixed_error, key=lambda error: error.line or 0) from None


class _Reader:
    """Reads each section whole. A row or column is known by the word that first names it."""

    def __init__(self, source: Source, words: Words) -> None:
        self.source, self.words = source, words
        self.sections = find_sections(words, source)
        for keyword in (b"ROWS", b"COLUMNS"):
            if keyword not in self.sections:
                raise Refusal(f"the file has no {keyword.decode()} section")
        self.lines(b"NAME", (), "a section")
        firsts, _ = self.lines(b"ROWS", (2,), "'type row'")
        self.row_types = words.choices(firsts, ROW_TYPES, "row type")
        self.names = {"row": firsts + 1}
        words.reject_repeats(firsts + 1, words.spans(firsts + 1).labels(), "a second row named {}")
        self.objective = self.find_objective()

    def problem(self) -> Problem:
        rows, integer = self.read_columns()
        rhs, ranges = self.read_row_values(b"RHS", 0.0), self.read_row_values(b"RANGES", np.nan)
        lb, ub, integer = self.read_bounds(integer)
        return Problem(
            rows[self.objective].sum(axis=0),
            **linear_constraints(rows, *_row_limits(self.row_types, rhs, ranges)),
            lb=lb,
            ub=ub,
            H=self.read_hessian(),
            constant=0.0 - rhs[self.objective].sum(),
            maximize=self.is_maximized(),
            integrality=self.source.integrality(integer),
        )

    def lines(
        self, keyword: bytes, lengths: tuple[int, ...], expected: str
    ) -> tuple[Integers, Integers]:
        """The first word and the word count of each line in a section, which may be absent."""
        section = self.sections.get(keyword)
        firsts, counts = self.words.lines(*((section.start, section.stop) if section else (0, 0)))
        self.words.reject_lines(firsts, ~np.isin(counts, lengths), expected)
        return firsts, counts

    def setting(self, keyword: bytes) -> Integers:
        """The one word on or under a header; none if the section is absent."""
        value, _ = self.lines(keyword, (1,), "one word")
        if section := self.sections.get(keyword):
            value = np.concatenate([section.arguments, value])
            if len(value) != 1:
                raise self.words.error(section.header, "{} needs exactly one value")
        return value

    def find(self, what: str, names: Integers) -> Integers:
        """The index of each named row or column."""
        known = self.names[what] if len(names) else names
        indices = self.words.spans(np.concatenate([known, names])).labels()[len(known) :]
        self.words.reject(names, indices >= len(known), f"unknown {what} {{}}")
        return indices.astype(np.int64)

    def is_maximized(self) -> bool:
        chosen = self.words.choices(self.setting(b"OBJSENSE"), SENSES, "objective sense")
        return any(SENSES[sense].startswith(b"MAX") for sense in chosen)

    def find_objective(self) -> Integers:
        """The objective row, as an array of one index or none."""
        if not len(name := self.setting(b"OBJNAME")):
            return np.flatnonzero(self.row_types == FREE)[:1]
        row = self.find("row", name)
        self.words.reject(name, self.row_types[row] != FREE, "the objective {} is not an N row")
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
            raise words.error(self.sections[b"COLUMNS"].header, "section {} is empty")

        column, new = words.distinct(firsts)
        self.names["column"] = firsts[new]
        line, names = _pairs(firsts + 1, counts - 1)
        i, j, values = self.find("row", names), column[line], words.numbers(names + 1)
        shape = len(self.row_types), len(self.names["column"])
        words.reject_repeats(names, j * shape[0] + i, "this column has a second entry in row {}")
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
        cause = f"{keyword.decode()} has a second entry for row {{}}"
        self.words.reject_repeats(names[used], rows[used], cause)
        result = np.full(len(self.row_types), default)
        result[rows[used]] = values[used]
        return result

    def read_bounds(self, integer: Mask) -> tuple[Floats, Floats, Mask]:
        words, expected = self.words, "'type [set] column [value]'"
        firsts, counts = self.lines(b"BOUNDS", (2, 3, 4), expected)
        types = words.choices(firsts, list(BOUND_TYPES), "bound type")
        valued = np.array([VALUE in effect for effect in BOUND_TYPES.values()])[types]
        words.reject_lines(firsts, valued & (counts == 2), "a bound with a value")
        named = counts > 2 + valued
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
        if len(semi := having(b"SC")):
            lb[semi], ub[semi] = np.minimum(lb[semi], 0), np.maximum(ub[semi], 0)
            self.source.notes.append("semicontinuous variables are relaxed to one interval with 0")
        integer[having(*INTEGER_BOUNDS)] = True
        return lb, ub, integer

    def read_hessian(self) -> sparse.csr_array | None:
        keywords = [name for name in self.sections if name.startswith(b"Q")]
        if not keywords:
            return None
        words, keyword, section = self.words, keywords[0], self.sections[keywords[-1]]
        if len(keywords) > 1:
            raise words.error(section.header, "{} is a second quadratic section")
        elsewhere = ~np.isin(self.find("row", section.arguments), self.objective)
        words.reject(section.arguments, elsewhere, "the quadratic constraint {} is not supported")
        firsts, counts = self.lines(keyword, (3, 5), "'column column value'")
        line, names = _pairs(firsts + 1, counts - 1)
        i, j = self.find("column", firsts)[line], self.find("column", names)
        values, n = words.numbers(names + 1), len(self.names["column"])
        if keyword == b"QMATRIX":
            words.reject_repeats(names, i * n + j, "QMATRIX gives this entry a second time")
            return sparse.csr_array((values, (i, j)), shape=(n, n))
        cause = f"{keyword.decode()} holds one triangle, but gives this entry a second time"
        words.reject_repeats(names, np.minimum(i, j) * n + np.maximum(i, j), cause)
        triangle = sparse.csr_array((np.where(i == j, 0, values), (i, j)), shape=(n, n))
        return sparse.csr_array((values, (i, j)), shape=(n, n)) + triangle.T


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
    lines = np.flatnonzero(~np.isnan(given))
    last = np.full(n, -1)
    np.maximum.at(last, columns[lines], lines)
    return np.append(given, np.nan).take(last)
