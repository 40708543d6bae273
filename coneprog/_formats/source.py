"""The bytes of a file being read, and the limits on what they may grow to."""

import os
import stat
from dataclasses import dataclass, field
from functools import partial

from .._model.arrays import MAX_INDEX
from .compression import expand
from .errors import Refusal
from .text import Integers, Mask

# A problem of this many variables and rows takes under a gigabyte to load.
DEFAULT_MAX_SIZE = 10_000_000
# A sparse matrix of order n needs only n lines of a file. Given those, it counts for this share
# of its size. The largest public problems have orders near 13,000, which then pass.
BACKED_SHARE = 0.1
# Positions in a text are 32-bit, and decoding may lengthen it.
MAX_BYTES = 2_000_000_000
# Problem files compress by less than 30; a run of one repeated byte compresses by 1000.
MAX_EXPANSION = 100
CHUNK_BYTES = 1 << 20
HOW_TO_ALLOW = "if you trust the file, raise max_size (--max-size)"


@dataclass
class Source:
    """A file's content, what the caller asks for, and the warnings for the caller."""

    data: bytes
    max_size: int
    integers: bool = False
    member: str = ""  # The content's name in an archive.
    declared: float = 0
    notes: list[str] = field(default_factory=list)

    def check_size(self, size: float, line: int | None = None) -> None:
        """Refuse a declared count of variables, rows or entries that is over the limit.

        Each byte of the file adds one to the limit, so a size that data backs always passes.
        """
        limit = min(self.max_size + len(self.data), MAX_INDEX)
        if size > limit:
            raise Refusal(
                f"the file declares a size of {size:,.0f}, over the limit of {limit:,}; "
                + HOW_TO_ALLOW,
                line,
            )

    def declare(self, size: float, line: int | None = None) -> None:
        """Add one part to the problem's size, and check the total."""
        self.declared += size
        self.check_size(self.declared, line)

    def declare_matrices(self, orders: Integers, entries: int, line: int | None = None) -> None:
        """Add the triangles of symmetric matrices, for which the file gives so many entries."""
        size = float(orders @ (orders + 1.0)) / 2
        is_backed = entries >= orders.sum(dtype=float) and size <= MAX_INDEX
        self.declare(size * BACKED_SHARE if is_backed else size, line)

    def note_open_end(self) -> None:
        """For a format with no end mark: warn if the file stops in what may be half a number."""
        if self.data[-4:].rstrip(b"\0")[-1:] in b"0123456789.":  # UTF-16 ends with a zero byte.
            self.notes.append("the last line has no line end, so the file may be cut off")

    def note_lack(self, lack: str) -> None:
        """For a format with no end mark: warn of zeros where a cut would leave them."""
        self.notes.append(f"the file may be cut off: {lack}")

    def integrality(self, marked: Mask) -> Mask | None:
        """The problem's `integrality`, given the variables that the file marks as integer."""
        if marked.any() and not self.integers:
            self.notes.append(
                "integer variables are read as continuous, which gives the relaxation; "
                "integers=True (--integers) keeps them"
            )
        return marked if self.integers else None


def load(path: str, max_size: int, integers: bool) -> Source:
    """Read a whole file, and expand it if it is compressed."""
    status = os.stat(path)
    if not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):
        raise Refusal("this is a pipe or a device, not a regular file")
    if status.st_size > MAX_BYTES:
        raise Refusal(f"the file is over the limit of {MAX_BYTES:,} bytes")
    with open(path, "rb") as file:
        data = file.read()
    data, member = expand(data, CHUNK_BYTES, partial(check_expansion, allowance=max_size))
    if not data:
        raise Refusal("the file is empty")
    return Source(data, max_size, integers, member)


def check_expansion(expanded: int, compressed: int, allowance: int) -> None:
    """Refuse data that has so far grown from `compressed` bytes to `expanded`, if that is wild."""
    if expanded > MAX_BYTES:
        raise Refusal(f"the file expands beyond the limit of {MAX_BYTES:,} bytes")
    if expanded > allowance + MAX_EXPANSION * compressed:
        raise Refusal(
            f"the file expands beyond the limit of {allowance:,} bytes plus {MAX_EXPANSION} "
            f"times its compressed size; {HOW_TO_ALLOW}"
        )
