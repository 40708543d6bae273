"""The sections of an MPS file, its `$` comments, and the names with spaces of its fixed layout."""

import numpy as np
from numpy.typing import NDArray

from .source import Source
from .text import Integers, Mask, Words

# These may occur many times, with the name of a row or cone on the header's line.
REPEATED = (b"QSECTION", b"QCMATRIX", b"CSECTION")
# The one data line of these sections stands alone, as a header does.
ONE_WORD = (b"OBJSENSE", b"OBJNAME")
# Other headers stand alone. These may have more words on their line.
WITH_ARGUMENTS = (b"NAME", *ONE_WORD, *REPEATED)
UNSUPPORTED = {
    b"SOS": "special ordered sets",
    b"SETS": "special ordered sets",
    b"INDICATORS": "indicator constraints",
    b"GENCONS": "general constraints",
    b"PWLOBJ": "piecewise linear terms",
}
KEYWORDS = (
    *WITH_ARGUMENTS,
    *(b"ROWS", b"LAZYCONS", b"USERCUTS", b"COLUMNS", b"RHS", b"RANGES", b"BOUNDS"),
    *(b"QUADOBJ", b"QMATRIX", b"ENDATA", *UNSUPPORTED),
)
# The first column and the one past the last of each name field, from 0.
NAME_FIELDS = ((4, 12), (14, 22), (39, 47))
# The types of rows and bounds, after which a name must follow.
TYPES = b"N E L G LO UP FX FR MI PL BV LI UI SC".split()


class Sections:
    """The sections before ENDATA. Those with one keyword are taken together."""

    def __init__(self, words: Words, source: Source) -> None:
        self.words = words
        lines, codes = _find_headers(words)
        ends = np.flatnonzero(codes == KEYWORDS.index(b"ENDATA"))
        # The last line of a file that is cut off may be any part of a line.
        count = ends[0] if len(ends) else len(lines) - (lines[-1] == words.line_count - 1)
        _check_keywords(words, words.firsts[lines[:count]], codes[:count])
        if not len(ends):
            raise words.cut_off("it has no ENDATA line")
        if lines[count] + 1 < words.line_count:
            source.notes.append("the text after ENDATA is ignored")
        self.starts, self.stops, self.codes = lines[:count], lines[1 : count + 1], codes[:count]

    def __contains__(self, keyword: bytes) -> bool:
        return KEYWORDS.index(keyword) in self.codes

    def headers(self, keyword: bytes) -> tuple[Integers, Integers]:
        """The first word and the word count of each header line."""
        return self._words_of(self.starts[self.codes == KEYWORDS.index(keyword)])

    def sizes(self, keyword: bytes) -> Integers:
        """The number of data lines under each header."""
        sizes: Integers = (self.stops - self.starts - 1)[self.codes == KEYWORDS.index(keyword)]
        return sizes

    def lines(
        self, keyword: bytes, lengths: tuple[int, ...], expected: str
    ) -> tuple[Integers, Integers]:
        """The first word and the word count of each data line, which must be of these lengths."""
        sizes, stops = self.sizes(keyword), self.stops[self.codes == KEYWORDS.index(keyword)]
        lines = np.arange(sizes.sum()) + np.repeat(stops - np.cumsum(sizes), sizes)
        firsts, counts = self._words_of(lines)
        self.words.reject_lines(firsts, ~np.isin(counts, lengths), expected)
        return firsts, counts

    def _words_of(self, lines: Integers) -> tuple[Integers, Integers]:
        firsts = self.words.firsts[lines]
        return firsts, self.words.firsts[lines + 1] - firsts


def _find_headers(words: Words) -> tuple[Integers, Integers]:
    """The lines that head a section, and the place of each in KEYWORDS; -1 if it has none."""
    firsts, counts = words.lines(0, words.line_count)
    in_margin = _ends_line(np.frombuffer(words.text, np.uint8)[words.starts[firsts] - 1])
    # Headers above ROWS cannot be mistaken for data, even if they are indented.
    may_have_arguments = in_margin.copy()
    may_have_arguments[: np.argmax(counts == 1)] = True
    if not in_margin[0]:
        may_have_arguments |= words.spans(firsts).choices(REPEATED) >= 0
    lines = np.flatnonzero(may_have_arguments | (counts == 1))
    codes, alone = words.spans(firsts[lines]).choices(KEYWORDS), counts[lines] == 1
    is_header = alone | _are(codes, WITH_ARGUMENTS)

    # The members of a cone stand alone too. Only if indented may they be spelt like keywords.
    is_known = is_header & (codes >= 0)
    is_header &= ~(alone & ~in_margin[lines] & _follow_cone(codes, is_known & in_margin[lines]))
    is_header &= (codes >= 0) | ~_follow_cone(codes, is_known & is_header)
    is_value = (alone & is_header & _are(codes, ONE_WORD))[:-1] & (np.diff(lines) == 1)
    is_header[1:-1] &= ~is_value[:-1]
    lines, codes = lines[is_header], codes[is_header]
    words.reject_lines(firsts[:1], np.array([0 not in lines[:1]]), "NAME or ROWS")
    return lines, codes


def _are(codes: Integers, keywords: tuple[bytes, ...]) -> Mask:
    return np.isin(codes, [KEYWORDS.index(keyword) for keyword in keywords])


def _follow_cone(codes: Integers, is_header: Mask) -> Mask:
    """The lines whose latest header is CSECTION."""
    opens_cone = np.append(False, _are(codes[is_header], (b"CSECTION",)))
    return opens_cone.take(np.cumsum(is_header))


def _ends_line(characters: NDArray[np.uint8]) -> Mask:
    ends: Mask = (characters == ord("\n")) | (characters == ord("\r"))
    return ends


def _check_keywords(words: Words, headers: Integers, codes: Integers) -> None:
    for keyword, what in UNSUPPORTED.items():
        words.reject(headers, _are(codes, (keyword,)), f"section {{}} ({what}) is not supported")
    words.reject(headers, codes < 0, "{} is neither a known section nor a whole data line")
    single = ~_are(codes, REPEATED)
    words.reject_repeats(headers[single], codes[single], "a second {} section")


def without_comments(words: Words) -> Words:
    """Drop each line's rest from a word that starts with `$`, unless that word is a name."""
    if b"$" not in words.text:
        return words
    dollars = np.flatnonzero(np.frombuffer(words.text, np.uint8)[words.starts] == ord("$"))
    line = np.searchsorted(words.firsts, dollars, "right") - 1
    firsts, stops = words.firsts[line], words.firsts[line + 1]
    # A name is declared after a type or a keyword, or first in a line whose third word is a value.
    third = np.minimum(firsts + 2, stops - 1)
    declares = (dollars == firsts) & (third > firsts + 1) & ~np.isnan(words.spans(third).numbers())
    declares |= (dollars == firsts + 1) & (words.spans(firsts).choices([*TYPES, *REPEATED]) >= 0)
    declares &= words.spans(dollars).choices([b"$"]) < 0
    labels = words.spans(dollars).labels()
    is_comment = ~np.isin(labels, labels[declares])
    changes = np.bincount(dollars[is_comment], minlength=len(words) + 1)
    changes -= np.bincount(stops[is_comment], minlength=len(words) + 1)
    kept = np.cumsum(changes[:-1]) == 0
    return words.keeping(kept, kept)


def join_fixed_names(words: Words) -> Words | None:
    """Join the words that share a name field; None if none do, or the layout is not fixed."""
    firsts, counts = words.lines(0, words.line_count)
    newlines = np.flatnonzero(_ends_line(np.frombuffer(b"\n" + words.text, np.uint8)))
    line_starts = newlines[np.searchsorted(newlines, words.starts[firsts], "right") - 1]
    margins = np.repeat(line_starts.astype(np.int32), counts)
    starts, ends = words.starts - margins, words.ends - margins
    gap = NAME_FIELDS[0][0] - 1
    if (
        np.repeat((starts[firsts] > 0) & (counts > 1), counts) & (starts <= gap) & (ends > gap)
    ).any():
        return None
    joined = np.zeros(len(words), bool)
    for left, right in NAME_FIELDS:
        inside = (starts >= left) & (ends <= right)
        joined[1:] |= inside[1:] & inside[:-1]
    joined[firsts] = False
    return words.keeping(~joined, ~np.append(joined[1:], False)) if joined.any() else None


def pairs_in(firsts: Integers, counts: Integers) -> tuple[Integers, Integers]:
    """For lines of one or two (name, value) pairs: the line and the first word of each pair."""
    line = np.repeat(np.arange(len(firsts)), counts // 2)
    return line, firsts[line] + 2 * (np.diff(line, prepend=-1) == 0)
