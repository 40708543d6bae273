"""Reads MPS and QPS files, in the free or the fixed layout."""

import re

import numpy as np
from scipy import sparse

from .._model.problem import Problem
from .errors import Refusal, quoted
from .mps_curved import read_cones, read_quadratic_sections, squared_columns
from .mps_layout import Sections, join_fixed_names, pairs_in, without_comments
from .source import Source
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
    return table.problem(source, lambda row: reader.words.line_of(reader.row_headers[row]))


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
        self.row_headers: dict[int, int] = {}
        self.objective = self.find_objective()
        if len(cuts):
            source.notes.append("the user cuts are dropped")
            self.row_types = np.append(self.row_types, np.full(len(cuts), FREE))

    def table(self) -> Table:
        rows, integer = self.read_columns()
        rhs, ranges = self.read_row_values(b"RHS", 0.0), self.read_row_values(b"RANGES", np.nan)
        lb, ub, integer = self.read_bounds(integer)
        H, squares, self.row_headers = read_quadratic_sections(
            self.sections, self.find, self.objective, len(lb)
        )
        cones, members, cone_names = read_cones(self.sections, self.find, lb, ub)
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
        line, names = pairs_in(firsts + 1, counts - 1)
        i, values = self.find("row", names), words.numbers(names + 1)

        # HiGHS leaves out of COLUMNS a variable that occurs only in the quadratic objective.
        declared = np.concatenate([firsts, squared_columns(self.sections)])
        if not len(declared):
            raise words.error(self.sections.headers(b"COLUMNS")[0][0], "section {} is empty")
        column, new = words.distinct(declared)
        self.names["column"], j = declared[new], column[line]
        if len(late := self.names["column"][new[: len(firsts)].sum() :]):
            self.source.notes.append(
                f"variables with a square in the objective but no line in COLUMNS, such as "
                f"{quoted(words[late[0]])}, come last"
            )
        marked = np.pad(marked, (0, len(declared) - len(firsts)))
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
        line, names = pairs_in(firsts + named, counts - named)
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
