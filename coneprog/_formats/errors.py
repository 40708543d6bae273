"""The error of a bad file, and how its text is shown in a message."""

import os

from .._model.names import printable

__all__ = ["QUOTED_LENGTH", "FileFormatError", "Refusal", "printable", "quoted"]

# Enough of a word to find it in the file, and short enough for a one-line message.
QUOTED_LENGTH = 40


class FileFormatError(ValueError):
    """A file cannot be read as a problem, or its format cannot hold the problem.

    Attributes:
        path: The file.
        line: The line, counted from 1, or None where no single line is at fault.
        cause: What is wrong.
    """

    def __init__(self, path: str | os.PathLike[str], line: int | None, cause: str) -> None:
        self.path = os.fspath(path)
        self.line = line
        self.cause = cause
        super().__init__(self.path, line, cause)

    def __str__(self) -> str:
        place = self.path if self.line is None else f"{self.path}, line {self.line}"
        return printable(f"{place}: {self.cause}")


class Refusal(Exception):
    """What a reader or writer raises; `read` and `write` add the path."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.line = line


def quoted(word: bytes | str) -> str:
    """Quote a piece of a file for a message."""
    # A character takes up to 4 bytes.
    text = word if isinstance(word, str) else word[: 4 * QUOTED_LENGTH + 1].decode(errors="replace")
    return f"'{printable(text[:QUOTED_LENGTH])}{'...' * (len(text) > QUOTED_LENGTH)}'"
