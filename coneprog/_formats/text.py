"""A text file as arrays of words, which the readers examine many at a time."""

import codecs
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._ext.formats.scan import Spans, split
from .._model.arrays import Indices
from .errors import QUOTED_LENGTH, Refusal, quoted

Floats = NDArray[np.float64]
Integers = NDArray[np.signedinteger]
Mask = NDArray[np.bool_]

# The last is the end-of-file mark of DOS.
BLANKS = b" \t\v\f\x1a"
# Counts are parsed as doubles, which are exact up to here.
LARGEST_COUNT = 2**53
# UTF-32 first: its little-endian mark starts with that of UTF-16.
MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What text picks up when it is pasted from a page or joined from marked files.
LOOKALIKES = (("\N{NO-BREAK SPACE}", " "), ("\N{MINUS SIGN}", "-"), ("\ufeff", ""))


def decode(data: bytes) -> bytes:
    """Return the text as UTF-8 that ends with a newline."""
    encoding = _wide_encoding(data)
    if encoding or not data.isascii():
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError as error:
            if encoding:
                cause = f"the {encoding.upper()} text is damaged or cut off ({error.reason})"
                raise Refusal(cause) from None
            text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
        for lookalike, plain in LOOKALIKES:
            text = text.replace(lookalike, plain)
        data = text.encode()
    if (zero := data.find(b"\0")) >= 0:
        raise Refusal("a zero byte: this is not a text file", _line_at(data, zero))
    return data if data.endswith(b"\n") else data + b"\n"


def _line_at(text: bytes, position: int) -> int:
    lf, cr, both = (text.count(end, 0, position) for end in (b"\n", b"\r", b"\r\n"))
    return 1 + lf + cr - both


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKED_ENCODINGS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero halves of its first two characters.
    zeros = [place for place, byte in enumerate(data[:4]) if byte == 0]
    return "utf-16-le" if zeros == [1, 3] else "utf-16-be" if zeros == [0, 2] else None


def _ascending(keys: Integers) -> bool:
    return bool((keys[1:] > keys[:-1]).all())


class Words:
    """The words of a text, numbered from 0. Line i holds words firsts[i] to firsts[i + 1].

    Lines with no word are not counted here; errors give the line that an editor shows.
    """

    def __init__(self, text: bytes, starts: Indices, ends: Indices, firsts: Integers) -> None:
        self.text, self.starts, self.ends, self.firsts = text, starts, ends, firsts
        self.line_count = len(firsts) - 1

    @classmethod
    def of(
        cls, data: bytes, *, blanks: bytes = b"", comments: bytes = b"", margin: bytes = b""
    ) -> "Words":
        """Split a file. `comments` start one at any word, `margin` in the first column only."""
        text = decode(data)
        words = cls(text, *split(text, BLANKS + blanks, comments, margin))
        if not words.line_count:
            raise Refusal("the file has only comments and blank lines")
        return words

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, word: int) -> bytes:
        return self.text[self.starts[word] : self.ends[word]]

    def keeping(self, starts: Mask, ends: Mask) -> "Words":
        """The words that run from each of the chosen starts to the next of the chosen ends."""
        if not starts.any():
            raise Refusal("the file has only comments and blank lines")
        firsts = np.append(0, np.cumsum(starts))[self.firsts]
        firsts = firsts[np.diff(firsts, prepend=-1) > 0]
        return Words(self.text, self.starts[starts], self.ends[ends], firsts)

    def spans(self, words: Integers) -> Spans:
        """The chosen words, ready for a bulk operation."""
        return Spans(self.text, self.starts, self.ends, np.ascontiguousarray(words, np.int32))

    def lines(self, start: int, stop: int) -> tuple[Integers, Integers]:
        """The first word and the word count of each line in a range."""
        firsts = self.firsts[start : stop + 1]
        return firsts[:-1], np.diff(firsts)

    def table(self, start: int, stop: int, layout: str) -> Integers:
        """The first word of each line in a range, where each has the fields that `layout` names."""
        firsts, counts = self.lines(start, stop)
        self.reject_lines(firsts, counts != len(layout.split()), f"'{layout}'")
        return firsts

    def numbers(self, words: Integers, *, infinite: bool = False) -> Floats:
        """The values of words that must be numbers, and finite unless `infinite`."""
        values = self.spans(words).numbers()
        self.reject(words, np.isnan(values), "expected a number, found {}")
        if not infinite:
            self.reject(words, np.isinf(values), "expected a finite number, found {}")
        return values

    def integers(
        self, words: Integers, what: str, low: int = 0, high: int | Integers = LARGEST_COUNT
    ) -> Integers:
        """The values of words that must be whole numbers from `low` to `high`."""
        values = self.spans(words).numbers()
        with np.errstate(invalid="ignore"):
            whole = values.astype(np.int64)
        outside = (whole < low) | (whole > high)
        if outside.any() or (whole != values).any():
            self.reject(words, values != np.floor(values), f"{what} {{}} is not a whole number")
            outside |= whole != values
            limit = np.broadcast_to(high, values.shape)[outside.argmax()]
            span = f"{low} to {limit}" if limit >= low else "none is declared"
            self.reject(words, outside, f"{what} {{}} is out of range ({span})")
        return whole

    def choices(self, words: Integers, vocabulary: Sequence[bytes], what: str) -> Integers:
        """The place of each word in an upper-case vocabulary, which must have it."""
        places = self.spans(words).choices(vocabulary)
        self.reject(words, places < 0, f"unknown {what} {{}}")
        return places

    def distinct(self, words: Integers) -> tuple[Integers, Mask]:
        """A number from 0 for each spelling, and which words are the first of theirs."""
        labels = self.spans(words).labels().astype(np.int64)
        return labels, np.diff(np.maximum.accumulate(labels), prepend=-1) > 0

    def reject(self, words: Integers, bad: Mask, cause: str) -> None:
        """Raise at the earliest bad word, if any; `{}` in the cause stands for the word."""
        if bad.any():
            raise self.error(int(words[bad].min()), cause)

    def reject_lines(self, firsts: Integers, bad: Mask, expected: str) -> None:
        """Raise at the first bad line, if any, and show it."""
        if bad.any():
            first = int(firsts[bad.argmax()])
            stop = int(self.firsts[np.searchsorted(self.firsts, first) + 1])
            found = b" ".join(map(self.__getitem__, range(first, min(stop, first + QUOTED_LENGTH))))
            raise Refusal(f"expected {expected}, found {quoted(found)}", self.line_of(first))

    def reject_repeats(self, words: Integers, keys: Integers, cause: str) -> None:
        """Raise at the earliest word whose key an earlier one has."""
        if _ascending(keys) or _ascending(np.sort(keys)):
            return
        order = np.lexsort((words, keys))
        self.reject(words[order[1:]], np.diff(keys[order]) == 0, cause)

    def error(self, word: int, cause: str) -> Refusal:
        """The error for one word; `{}` in the cause stands for it."""
        return Refusal(cause.replace("{}", quoted(self[word])), self.line_of(word))

    def cut_off(self, missing: str) -> Refusal:
        """The error for a file that ends too soon."""
        return Refusal(f"the file is cut off: {missing}", self.line_of(len(self) - 1))

    def line_of(self, word: int) -> int:
        """The number of a word's line in the file, from 1."""
        return _line_at(self.text, int(self.starts[word]))
