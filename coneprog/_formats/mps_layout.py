"""The sections of an MPS file, and the names with spaces of its fixed layout."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .source import Source
from .text import Integers, Mask, Words

SECTIONS = {
    *(b"NAME", b"OBJSENSE", b"OBJNAME", b"ROWS", b"COLUMNS", b"RHS", b"RANGES", b"BOUNDS"),
    *(b"QUADOBJ", b"QMATRIX", b"QSECTION", b"ENDATA"),
}
UNSUPPORTED = {
    b"QCMATRIX": "quadratic constraints",
    b"CSECTION": "cones",
    b"SOS": "special ordered sets",
    b"INDICATORS": "indicator constraints",
}
# Other headers stand alone, which no data line does. These may have more words on their line.
WITH_ARGUMENTS = (b"NAME", b"OBJSENSE", b"OBJNAME", b"QSECTION", b"QCMATRIX", b"CSECTION")
# The one data line of these sections does stand alone.
ONE_WORD = (b"OBJSENSE", b"OBJNAME")
# The first column and the one past the last of each name field, from 0.
NAME_FIELDS = ((4, 12), (14, 22), (39, 47))


@dataclass(frozen=True)
class Section:
    """The word that heads a section, the words after it, and the range of its data lines."""

    header: int
    arguments: Integers
    start: int
    stop: int


def find_sections(words: Words, source: Source) -> dict[bytes, Section]:
    """The sections before ENDATA, by keyword."""
    firsts, counts = words.lines(0, words.line_count)
    margin = _ends_line(np.frombuffer(words.text, np.uint8)[words.starts[firsts] - 1])
    # Headers above ROWS cannot be mistaken for data, even if they are indented.
    margin[: np.argmax(counts == 1)] = True
    is_header = counts == 1
    is_header[margin] |= words.spans(firsts[margin]).choices(WITH_ARGUMENTS) >= 0
    words.reject_lines(firsts[:1], ~is_header[:1], "NAME or ROWS")

    sections: dict[bytes, Section] = {}
    lines = np.append(np.flatnonzero(is_header), words.line_count)
    at = 0
    while (line := lines[at]) < words.line_count:
        keyword = words[firsts[line]].upper()
        if keyword == b"ENDATA":
            if line + 1 < words.line_count:
                source.notes.append("the text after ENDATA is ignored")
            return sections
        if keyword in ONE_WORD and counts[line] == 1 and at + 2 < len(lines):
            at += lines[at + 1] == line + 1
        at += 1
        if lines[at] == words.line_count and line == words.line_count - 1:
            break
        _check_keyword(words, firsts[line], keyword in sections)
        arguments = firsts[line] + np.arange(1, counts[line])
        sections[keyword] = Section(firsts[line], arguments, line + 1, lines[at])
    raise words.cut_off("it has no ENDATA line")


def _ends_line(characters: NDArray[np.uint8]) -> Mask:
    ends: Mask = (characters == ord("\n")) | (characters == ord("\r"))
    return ends


def _check_keyword(words: Words, header: int, repeated: bool) -> None:
    keyword = words[header].upper()
    if keyword in UNSUPPORTED:
        raise words.error(header, f"section {{}} ({UNSUPPORTED[keyword]}) is not supported")
    if keyword not in SECTIONS:
        raise words.error(header, "{} is neither a known section nor a whole data line")
    if repeated:
        raise words.error(header, "a second {} section")


def join_fixed_names(words: Words) -> Words | None:
    """Join the words that share a name field of the fixed layout; None if none do."""
    firsts, counts = words.lines(0, words.line_count)
    newlines = np.flatnonzero(_ends_line(np.frombuffer(b"\n" + words.text, np.uint8)))
    line_starts = newlines[np.searchsorted(newlines, words.starts[firsts], "right") - 1]
    margins = np.repeat(line_starts.astype(np.int32), counts)
    joined = np.zeros(len(words), bool)
    for left, right in NAME_FIELDS:
        inside = (words.starts - margins >= left) & (words.ends - margins <= right)
        joined[1:] |= inside[1:] & inside[:-1]
    joined[firsts] = False
    if not joined.any():
        return None
    kept_before = np.append(0, np.cumsum(~joined))
    last = ~np.append(joined[1:], False)
    return Words(words.text, words.starts[~joined], words.ends[last], kept_before[words.firsts])
