"""Reads the CPLEX LP format, as CPLEX, Gurobi, HiGHS, SCIP, GLPK and PuLP write it."""

from collections import defaultdict
from typing import Literal

import numpy as np
from scipy import sparse

from .._ext.formats.lp_syntax import Statements, Token, Unexpected, tokens
from .._model.problem import Problem
from .errors import Refusal, quoted
from .source import Source
from .squares import Squares
from .table import NO_INDICES, Table, last_given, relax_semicontinuous
from .text import Floats, Integers, Mask, Words, decode

_SPELLINGS = {
    "minimize": "MINIMIZE, MINIMISE, MINIMUM, MIN",
    "maximize": "MAXIMIZE, MAXIMISE, MAXIMUM, MAX",
    "constraints": "SUBJECT TO, SUCH THAT, ST, ST., S.T., S.T, LAZY CONSTRAINTS",
    "user cuts": "USER CUTS",
    "bounds": "BOUNDS, BOUND",
    "general constraints": "GENERAL CONSTRAINTS, GENERAL CONSTRAINT, GENCONS, G.C.",
    "generals": "GENERALS, GENERAL, GEN, INTEGERS, INTEGER, INT",
    "binaries": "BINARIES, BINARY, BIN",
    "semicontinuous": "SEMI - CONTINUOUS, SEMIS, SEMI",
    "special ordered sets": "SOS",
    "piecewise linear terms": "PWLOBJ, PWL",
    "end": "END",
}
# The section that each keyword opens. One of several tokens comes before its first alone.
KEYWORDS = {
    keyword.encode(): section
    for section, keywords in _SPELLINGS.items()
    for keyword in keywords.split(", ")
}
SENSES = ("minimize", "maximize")
LISTS = ("generals", "binaries", "semicontinuous")
UNSUPPORTED = ("general constraints", "special ordered sets", "piecewise linear terms")
FIRST_TOKENS = list(dict.fromkeys(keyword.split()[0] for keyword in KEYWORDS))
OPERATORS = (Token.PLUS, Token.MINUS, Token.OPEN, Token.TIMES)
COMPARISONS = (Token.LESS, Token.GREATER, Token.EQUAL)


def read_lp(source: Source) -> Problem:
    """Read a problem whose variables are in the order of their first appearance."""
    return _Reader(source).problem()


class _Reader:
    """Finds the sections, and puts together the statements that the compiled grammar finds."""

    def __init__(self, source: Source) -> None:
        text = decode(source.data)
        starts, ends, firsts, self.kind_bytes = tokens(text)
        self.source, self.words = source, Words(text, starts, ends, firsts)
        if not len(starts):
            raise Refusal("the file has only comments and blank lines")
        self.kinds = np.frombuffer(self.kind_bytes + bytes([Token.END]), np.uint8)
        self.opens_line = np.zeros(len(starts), bool)
        self.opens_line[firsts[:-1]] = True
        self.sections = self.find_sections()
        self.values, numbers = np.zeros(len(starts)), np.flatnonzero(self.kinds == Token.NUMBER)
        self.values[numbers] = self.words.numbers(numbers, infinite=True)

    def find_sections(self) -> dict[str, list[range]]:
        """The tokens under the headers of each kind."""
        words, headers = self.words, self.find_headers()
        if not headers or headers[0][1] or headers[0][0] not in SENSES:
            if words[0].upper()[:3] in (b"MIN", b"MAX", b"/") and self.kinds[1] != Token.NAME:
                cause = "{} starts lp_solve's LP format; only that of CPLEX is read, or use MPS"
                raise words.error(0, cause)
            raise words.error(0, "expected Minimize or Maximize, found {}")
        sections: dict[str, list[range]] = defaultdict(list)
        stops = [header for _, header, _ in headers[1:]] + [len(words)]
        for (section, header, start), stop in zip(headers, stops, strict=True):
            if section == "end":
                if start < len(words):
                    self.source.notes.append("the text after End is ignored")
                return sections
            if section in UNSUPPORTED and start < stop:
                raise words.error(header, f"section {{}} ({section}) is not supported")
            if section in SENSES and header:
                raise words.error(header, "{} starts a second objective")
            sections[section].append(range(start, stop))
        raise words.cut_off("it has no End line")

    def find_headers(self) -> list[tuple[str, int, int]]:
        """The section, the first token and the token after, for each keyword that starts a line."""
        words, kinds = self.words, self.kinds
        firsts, counts = words.lines(0, words.line_count)
        # A variable or a label may be spelt like a keyword. What stands beside it shows that.
        after = np.where(counts > 1, kinds[firsts + 1], Token.END)
        is_possible = (kinds[firsts] == Token.NAME) & ~np.isin(kinds[firsts - 1], OPERATORS)
        is_possible &= ~np.isin(after, (*COMPARISONS, Token.COLON, Token.TIMES, Token.POWER))
        lines = np.flatnonzero(is_possible)
        lines = lines[words.spans(firsts[lines]).choices(FIRST_TOKENS) >= 0]
        lines = lines[~self.are_variables(firsts[lines])]
        headers = []
        for first, count in zip(firsts[lines].tolist(), counts[lines].tolist(), strict=True):
            spelt = [words[token].upper() for token in range(first, first + min(count, 3))]
            for length in range(len(spelt), 0, -1):
                if section := KEYWORDS.get(b" ".join(spelt[:length])):
                    headers.append((section, first, first + length))
                    break
        return headers

    def are_variables(self, keywords: Integers) -> Mask:
        """Which keywords are spelt like a variable elsewhere, and indented beyond the first."""
        is_variable = (self.kinds[:-1] == Token.NAME) & (self.kinds[1:] != Token.COLON)
        is_variable[keywords] = False
        variables, words = np.flatnonzero(is_variable), self.words
        variables = variables[words.spans(variables).choices(FIRST_TOKENS) >= 0]
        labels = words.spans(np.concatenate([keywords, variables])).labels()
        is_spelt_so = np.isin(labels[: len(keywords)], labels[len(keywords) :])
        margin = self.indent(0)
        is_indented = np.array([self.indent(word) for word in keywords.tolist()]) > margin
        opens_list = np.array(
            [KEYWORDS.get(words[word].upper()) in LISTS for word in keywords], bool
        )
        # In lists that are not indented, nothing tells such a variable from a header.
        if (unclear := is_spelt_so & opens_list & ~is_indented & (opens_list.cumsum() > 1)).any():
            listed = words.firsts[:-1][words.firsts[:-1] > keywords[opens_list][0]]
            if all(self.indent(word) <= margin for word in listed.tolist()):
                words.reject(
                    keywords, unclear, "{} may be a header or a variable; indent variables"
                )
        return is_spelt_so & is_indented

    def indent(self, first: int) -> int:
        before = self.words.text[
            self.words.ends[first - 1] if first else 0 : self.words.starts[first]
        ]
        return len(before) - len(before.rstrip(b" \t"))

    def parse(
        self, grammar: Literal["objective", "constraints", "bounds"], *sections: str
    ) -> "_Parsed":
        opens_line, parts = self.opens_line.tobytes(), []
        for part in [part for name in sections for part in self.sections[name]] or [range(0)]:
            try:
                parts.append(
                    Statements(
                        grammar, self.kind_bytes, opens_line, self.values, part.start, part.stop
                    )
                )
            except Unexpected as fault:
                token, expected = fault.args
                if self.kinds[token] == Token.ARROW:
                    raise self.words.error(
                        token, "indicator constraints are not supported"
                    ) from None
                raise self.words.error(token, f"expected {expected}, found {{}}") from None
        return _Parsed(parts)

    def listed(self, section: str) -> Integers:
        parts = (np.arange(part.start, part.stop) for part in self.sections[section])
        names = np.concatenate([NO_INDICES, *parts])
        self.words.reject(names, self.kinds[names] != Token.NAME, "expected a variable, found {}")
        return names

    def problem(self) -> Problem:
        words, maximize = self.words, "maximize" in self.sections
        objective, rows = self.parse("objective", *SENSES), self.parse("constraints", "constraints")
        if len(self.parse("constraints", "user cuts").firsts):
            self.source.notes.append("the user cuts are dropped")
        bounds = self.parse("bounds", "bounds")
        free = bounds.partners[bounds.partners >= 0]
        is_wrong = words.spans(free).choices([b"FREE"]) < 0
        words.reject(free, is_wrong, "expected a comparison or 'free', found {}")
        lists = {section: self.listed(section) for section in LISTS}
        stated = [objective.variables, objective.partners, rows.variables, rows.partners]
        column_of, column_names = self.find_columns([*stated, bounds.variables], [*lists.values()])

        n = len(column_names)
        generals, binaries, semicontinuous = (column_of[lists[section]] for section in LISTS)
        lb, ub = self.read_bounds(bounds, column_of[bounds.variables], n)
        lb[binaries], ub[binaries] = np.maximum(lb[binaries], 0), np.minimum(ub[binaries], 1)
        relax_semicontinuous(lb, ub, semicontinuous, self.source)
        costs, (_, i, j, values) = objective.terms(column_of, n)
        half = sparse.csr_array((values, (i, j)), shape=(n, n))
        table = Table(
            costs.toarray()[0],
            half + half.T if len(values) else None,
            0.0 - objective.lower[0],
            maximize,
            *rows.terms(column_of, n),
            rows.lower,
            rows.upper,
            lb,
            ub,
            np.isin(np.arange(n), np.concatenate([generals, binaries])),
            self.labels(objective)[0],
            column_names,
            self.labels(rows),
        )
        return table.problem(self.source, lambda row: words.line_of(rows.firsts[row]))

    def find_columns(
        self, stated: list[Integers], listed: list[Integers]
    ) -> tuple[Integers, list[str]]:
        """The column of each token that is a variable, and the names of the columns."""
        is_variable = np.zeros(len(self.kinds), bool)
        for variables in (*stated, *listed):
            is_variable[variables] = True
        variables = np.flatnonzero(is_variable[:-1])  # The last stands for no partner.
        if not len(variables):
            raise Refusal("the file has no variable")
        column_of = np.full(len(self.kinds), -1, np.int32)
        column_of[variables], is_new = self.words.distinct(variables)
        names = self.words.spans(variables[is_new]).strings()
        is_stated = np.zeros(len(names) + 1, bool)
        for variables in stated:
            is_stated[column_of[variables]] = True
        if not is_stated[:-1].all():  # A misspelt header would pass for one.
            name = quoted(names[is_stated.argmin()])
            self.source.notes.append(f"the variable {name} is listed, but in no row or bound")
        return column_of, names

    def read_bounds(self, bounds: "_Parsed", columns: Integers, n: int) -> tuple[Floats, Floats]:
        lb, ub = (last_given(values, columns, n) for values in (bounds.lower, bounds.upper))
        if (np.isnan(lb) & (ub < 0)).any():
            self.source.notes.append("a negative upper bound keeps the default lower bound of 0")
        return np.where(np.isnan(lb), 0.0, lb), np.where(np.isnan(ub), np.inf, ub)

    def labels(self, statements: "_Parsed") -> list[str]:
        firsts, names = statements.firsts, np.full(len(statements.firsts), "", object)
        has_label = self.kinds[firsts + 1] == Token.COLON
        names[has_label] = np.array(self.words.spans(firsts[has_label]).strings(), object)
        return list(names)


class _Parsed:
    """The statements of several sections as one, with the attributes of `Statements`."""

    def __init__(self, parts: list[Statements]) -> None:
        self.firsts = np.concatenate([part.firsts for part in parts])
        self.lower = np.concatenate([part.lower for part in parts])
        self.upper = np.concatenate([part.upper for part in parts])
        before = np.cumsum([0, *(len(part.firsts) for part in parts[:-1])]).tolist()
        self.owners = np.concatenate([p.owners + k for p, k in zip(parts, before, strict=True)])
        self.variables = np.concatenate([part.variables for part in parts])
        self.partners = np.concatenate([part.partners for part in parts])
        self.coefficients = np.concatenate([part.coefficients for part in parts])

    def terms(self, column_of: Integers, n: int) -> tuple[sparse.csr_array, Squares]:
        """The linear terms, in which a repeated variable adds up, and the others."""
        terms = Squares(
            self.owners, column_of[self.variables], column_of[self.partners], self.coefficients
        )
        rows, columns, _, values = terms.where((self.partners < 0) & (self.coefficients != 0))
        linear = sparse.csr_array((values, (rows, columns)), shape=(len(self.firsts), n))
        return linear, terms.where(self.partners >= 0)
