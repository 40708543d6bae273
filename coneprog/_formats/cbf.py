"""Reads the Conic Benchmark Format, versions 1 to 4."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from .._model.problem import Problem
from .conic import POWERS, Cones, Kind, conic_problem, power_cones, svec_lengths, svec_places
from .errors import quoted
from .source import Source
from .text import Floats, Integers, Words

LATEST_VERSION = 4
CONE_NAMES = {
    b"F": Kind.FREE,
    b"L+": Kind.NONNEGATIVE,
    b"L-": Kind.NONPOSITIVE,
    b"L=": Kind.ZERO,
    b"Q": Kind.LORENTZ,
    b"QR": Kind.ROTATED,
    b"EXP": Kind.EXPONENTIAL,
    b"EXP*": Kind.DUAL_EXPONENTIAL,
}
POWER_CONE_NAME = re.compile(rb"@(\d{1,9}):POW(\*?)")
# The fields of each data block's entries. With no row they belong to the objective, and with
# no variable to the constant term. `psdvar` and `psdcon` number matrices, entered at (r, c).
LAYOUTS = {
    b"OBJACOORD": "variable value",
    b"OBJFCOORD": "psdvar r c value",
    b"ACOORD": "row variable value",
    b"FCOORD": "row psdvar r c value",
    b"BCOORD": "row value",
    b"HCOORD": "psdcon variable r c value",
    b"DCOORD": "psdcon r c value",
}
EMPTY = np.zeros(0, np.int64)
NO_WEIGHTS = np.zeros(0)


def read_cbf(source: Source) -> Problem:
    """Read the first instance in a CBF file."""
    return _Reader(source).problem()


class _Reader:
    """Reads the blocks in turn. Data blocks are only located, until all sizes are known."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.words = Words.of(source.data, comments=b"#")
        self.line = 0
        self.keyword = b""
        self.seen: set[bytes] = set()
        self.maximize = False
        self.constant = 0.0
        self.cones = {b"VAR": Cones.of(Kind.FREE, []), b"CON": Cones.of(Kind.FREE, [])}
        self.orders: dict[bytes, Integers] = {b"PSDVAR": EMPTY, b"PSDCON": EMPTY}
        self.order_words: dict[bytes, int] = {}
        self.weight_sets: dict[bytes, list[Floats]] = {b"POWCONES": [], b"POW*CONES": []}
        self.tables: dict[bytes, Integers] = dict.fromkeys([*LAYOUTS, b"INT"], EMPTY)

    def problem(self) -> Problem:
        self.read_blocks()
        self.declare_matrices()
        self.check_complete()
        self.source.note_open_end()
        variables = self.cones[b"VAR"] + self.matrices(b"PSDVAR")
        rows = self.cones[b"CON"] + self.matrices(b"PSDCON")
        f, h = np.zeros(variables.length), np.zeros(rows.length)
        _, j, values = self.entries(b"OBJACOORD", b"OBJFCOORD")
        f[j] = values
        i, _, values = self.entries(b"BCOORD", b"DCOORD")
        h[i] -= values
        i, j, values = self.entries(b"ACOORD", b"FCOORD", b"HCOORD")
        G = sparse.csr_array(
            (values, (i.astype(np.int32), j.astype(np.int32))), shape=(len(h), len(f))
        )
        last, marked = self.cones[b"VAR"].length - 1, np.zeros(len(f), bool)
        marked[self.words.integers(self.tables[b"INT"], "variable", high=last)] = True
        integrality = self.source.integrality(marked)
        return conic_problem(f, variables, G, h, rows, self.constant, self.maximize, integrality)

    def read_blocks(self) -> None:
        readers: dict[bytes, Callable[[], None]] = {
            b"VER": self.read_version,
            b"OBJSENSE": self.read_sense,
            b"OBJBCOORD": self.read_constant,
            b"INT": partial(self.locate_table, "variable"),
            **dict.fromkeys(self.cones, self.read_cones),
            **dict.fromkeys(self.orders, self.read_orders),
            **dict.fromkeys(self.weight_sets, self.read_weights),
            **{keyword: partial(self.locate_table, layout) for keyword, layout in LAYOUTS.items()},
        }
        while self.line < self.words.line_count:
            firsts, counts = self.words.lines(self.line, self.line + 1)
            keyword = self.words[firsts[0]].upper()
            if not self.seen:
                self.words.reject_lines(firsts, np.array([keyword != b"VER"]), "VER")
            if keyword == b"CHANGE":
                self.source.notes.append("the file holds several instances; the first is read")
                return
            unknown = (counts > 1) | (keyword not in readers)
            self.words.reject_lines(firsts, unknown, f"a keyword after the {self.name} block")
            if keyword in self.seen:
                raise self.words.error(firsts[0], "a second {} block")
            self.seen.add(keyword)
            self.keyword = keyword
            self.line += 1
            readers[keyword]()

    def check_complete(self) -> None:
        # CBF has no end mark, so this is all that can show a cut between two blocks.
        if b"OBJSENSE" not in self.seen:
            raise self.words.cut_off("it has no OBJSENSE block")
        if not self.seen & {b"VAR", b"PSDVAR"}:
            raise self.words.cut_off("it has no VAR or PSDVAR block")
        if self.cones[b"CON"].length and not self.seen & {b"ACOORD", b"FCOORD", b"BCOORD"}:
            self.source.note_lack("it has rows but no ACOORD, FCOORD or BCOORD block")
        if len(self.orders[b"PSDCON"]) and not self.seen & {b"HCOORD", b"DCOORD"}:
            self.source.note_lack("it has a PSDCON but no HCOORD or DCOORD block")

    def declare_matrices(self) -> None:
        for keyword, word in self.order_words.items():
            field = keyword.decode().lower()
            entries = sum(len(self.tables[name]) for name in LAYOUTS if field in LAYOUTS[name])
            self.source.declare_matrices(self.orders[keyword], entries, self.words.line_of(word))

    @property
    def name(self) -> str:
        return self.keyword.decode()

    def take(self, count: int, layout: str) -> Integers:
        """Pass over `count` lines with these fields, and return the first word of each."""
        start, self.line = self.line, self.line + count
        firsts = self.words.table(start, min(self.line, self.words.line_count), layout)
        if len(firsts) < count:
            raise self.words.cut_off(f"{self.name} lacks {count - len(firsts):,} of its lines")
        return firsts

    def counts(self, layout: str) -> list[int]:
        """Read a line of counts."""
        words = self.take(1, layout) + np.arange(len(layout.split()))
        return [int(count) for count in self.words.integers(words, f"a count in {self.name}")]

    def declare(self, size: float) -> None:
        """Add to the problem's size what the last line read asks for."""
        self.source.declare(size, self.words.line_of(self.words.firsts[self.line - 1]))

    def read_version(self) -> None:
        self.words.integers(self.take(1, "version"), "CBF version", 1, LATEST_VERSION)

    def read_sense(self) -> None:
        sense = self.words.choices(self.take(1, "sense"), (b"MIN", b"MAX"), "objective sense")
        self.maximize = bool(sense[0])

    def read_constant(self) -> None:
        self.constant = float(self.words.numbers(self.take(1, "value"))[0])

    def locate_table(self, layout: str) -> None:
        self.tables[self.keyword] = self.take(self.counts("count")[0], layout)

    def read_orders(self) -> None:
        orders = self.words.integers(self.take(self.counts("count")[0], "order"), "order", 1)
        self.orders[self.keyword] = orders
        self.order_words[self.keyword] = self.words.firsts[self.line - 1]

    def read_weights(self) -> None:
        header = self.words.firsts[self.line - 1]
        sets, total = self.counts("sets weights")
        lines = self.take(sets + total, "number")
        numbers = self.words.numbers(lines)
        self.words.reject(lines, numbers <= 0, "expected a positive number, found {}")
        found, values, at = self.weight_sets[self.keyword], numbers.tolist(), 0
        while at < len(values) and values[at].is_integer() and at + values[at] < len(values):
            length = int(values[at])
            found.append(numbers[at + 1 : at + 1 + length] / sum(values[at + 1 : at + 1 + length]))
            at += 1 + length
        if at < len(values) or len(found) != sets:
            raise self.words.error(header, "the weight sets of {} do not match its counts")

    def read_cones(self) -> None:
        words, header = self.words, self.words.firsts[self.line - 1]
        total, count = self.counts("size cones")
        self.declare(total)
        names = self.take(count, "cone size")
        sizes = words.integers(names + 1, "cone size")
        if (covered := sizes.sum(dtype=float)) != total:
            raise words.error(
                header, f"{{}} declares {total} entries; its cones have {covered:.0f}"
            )
        labels, new = words.distinct(names)
        meanings = [self.meaning(name) for name in names[new]]
        cones = Cones.of(np.array([kind for kind, _ in meanings], np.int8)[labels], sizes)
        counts = np.array([len(weights) for _, weights in meanings], np.int64)
        for kinds, wrong, cause in (
            ([Kind.ROTATED], sizes < 2, "a rotated cone needs at least 2 entries, not {}"),
            ([Kind.EXPONENTIAL, Kind.DUAL_EXPONENTIAL], sizes != 3, "EXP has 3 entries, not {}"),
            (POWERS, sizes < counts[labels], "a power cone of size {} has too many weights"),
        ):
            words.reject(names + 1, cones.having(*kinds) & wrong, cause)
        every = np.concatenate([NO_WEIGHTS, *(weights for _, weights in meanings)])
        starts = np.cumsum(counts) - counts
        self.cones[self.keyword] = power_cones(cones, every, starts[labels], counts[labels])

    def meaning(self, word: int) -> tuple[Kind, Floats]:
        """The kind and the weights of a cone name."""
        name = self.words[word].upper()
        if name in CONE_NAMES:
            return CONE_NAMES[name], NO_WEIGHTS
        if not (power := POWER_CONE_NAME.fullmatch(name)):
            raise self.words.error(word, "the cone {} is unknown or not supported")
        block = b"POW*CONES" if power[2] else b"POWCONES"
        if int(power[1]) >= len(self.weight_sets[block]):
            raise self.words.error(word, f"{{}} has no weight set in an earlier {quoted(block)}")
        weights = self.weight_sets[block][int(power[1])]
        if not weights.all() or (len(weights) == 2 and weights[0] == 1):
            raise self.words.error(word, "the weights of {} are too far apart")
        return Kind.DUAL_POWER if power[2] else Kind.POWER, weights

    def matrices(self, keyword: bytes) -> Cones:
        return Cones.of(Kind.SEMIDEFINITE, svec_lengths(self.orders[keyword]))

    def entries(self, *keywords: bytes) -> tuple[Integers, Integers, Floats]:
        """The rows, columns and values of some data blocks together."""
        parts = [self.block_entries(keyword) for keyword in keywords if len(self.tables[keyword])]
        if len(parts) <= 1:
            return parts[0] if parts else (EMPTY, EMPTY, np.zeros(0))
        i, j, values = map(np.concatenate, zip(*parts, strict=True))
        return i, j, values

    def block_entries(self, keyword: bytes) -> tuple[Integers, Integers, Floats]:
        firsts = self.tables[keyword]
        fields = {name: firsts + place for place, name in enumerate(LAYOUTS[keyword].split())}
        values = self.words.numbers(fields["value"])
        indices = []
        for scalar, scalars, matrix in (("row", b"CON", "psdcon"), ("variable", b"VAR", "psdvar")):
            length = self.cones[scalars].length
            if scalar in fields:
                indices.append(self.words.integers(fields[scalar], scalar, high=length - 1))
            elif matrix in fields:
                places, factors = self.matrix_places(fields, matrix)
                indices.append(length + places)
                values *= factors
            else:
                indices.append(np.zeros(len(firsts), np.int64))
        i, j = indices
        cause = f"{keyword.decode()} gives this entry a second time"
        self.words.reject_repeats(firsts, j * (i.max() + 1) + i, cause)
        return i, j, values

    def matrix_places(self, fields: dict[str, Integers], field: str) -> tuple[Integers, Floats]:
        """Where entries lie among the stacked svecs, and their factors."""
        keyword = field.upper().encode()
        which = self.words.integers(fields[field], "matrix", high=len(self.orders[keyword]) - 1)
        orders = self.orders[keyword][which]
        r, c = (self.words.integers(fields[name], "matrix index", high=orders - 1) for name in "rc")
        places, factors = svec_places(orders, r, c)
        return self.matrices(keyword).starts[which] + places, factors
