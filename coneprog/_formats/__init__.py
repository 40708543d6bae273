"""Problem files: `read` and `write`, which choose the format by extension."""

import gzip
import os
from collections.abc import Callable, Mapping
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from .._model.problem import Problem, as_problem
from .._model.support import warn
from .atomic import replacing
from .cbf import read_cbf
from .cbf_writer import write_cbf
from .errors import FileFormatError, Refusal, printable
from .matlab import read_mat, write_mat
from .mps import read_mps
from .mps_writer import write_mps
from .sdpa import read_sdpa
from .source import DEFAULT_MAX_SIZE, Source, load

__all__ = ["FileFormatError", "read", "write", "writer_for"]

Writer = Callable[[Problem, BinaryIO], None]


class Format(NamedTuple):
    """How to read one kind of file, and how to write it if we do."""

    reader: Callable[[Source], Problem]
    writer: Writer | None


FORMATS = {
    ".cbf": Format(read_cbf, write_cbf),
    ".mps": Format(read_mps, write_mps),
    ".qps": Format(read_mps, write_mps),
    ".mat": Format(read_mat, write_mat),
    ".dat-s": Format(read_sdpa, None),
}
# The gzip program's default; level 9 takes several times as long to gain a few percent.
GZIP_LEVEL = 6


def read(
    path: str | os.PathLike[str],
    format: str | None = None,
    integers: bool = False,
    *,
    max_size: int = DEFAULT_MAX_SIZE,
) -> Problem:
    """Read a problem from a CBF, MPS, QPS, SDPA, SeDuMi or MATLAB file.

    Args:
        path: Ends in .cbf, .mps, .qps, .dat-s or .mat, and then perhaps .gz, in any letter case.
        format: An extension, which overrides that of `path`.
        integers: Whether integer variables stay integer. If not, a warning says so.
        max_size: How many variables and rows the file may declare beyond one for each of its
            bytes. This keeps a tiny file from claiming all memory.

    Raises:
        FileFormatError: If the file is malformed, cut off or over a limit, or if it holds what
            coneprog cannot solve.
        OSError: If the file cannot be opened.
    """
    name = os.fsdecode(path)
    reader = _format_of(name if format is None else f".{format}").reader
    if not max_size >= 0:
        raise ValueError(f"max_size must be 0 or more, not {max_size!r}")
    try:
        source = load(name, max_size, integers)
        # An overflow leaves a value that `Problem` refuses by name.
        with np.errstate(over="ignore", invalid="ignore"):
            problem = _checked(reader, source)
    except Refusal as refusal:
        raise FileFormatError(name, refusal.line, refusal.cause) from None
    for note in source.notes:
        warn(printable(f"{name}: {note}"))
    return problem


def write(problem: Problem | Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    """Write a problem at full precision. If that fails, an existing file stays as it was.

    Args:
        problem: A `Problem`, or a mapping of its fields.
        path: Ends in .cbf (no quadratic term), .mps or .qps (no cones) or .mat (any problem),
            and then perhaps .gz.

    Raises:
        FileFormatError: If the format cannot hold the problem.
        OSError: If the file cannot be written.
    """
    problem, name = as_problem(problem), os.fsdecode(path)
    writer = writer_for(name)
    try:
        with replacing(name) as file:
            if name.lower().endswith(".gz"):
                # With no name and no time in the header, equal problems give equal bytes.
                with gzip.GzipFile("", "wb", GZIP_LEVEL, file, mtime=0) as compressed:
                    writer(problem, compressed)  # type: ignore[arg-type]
            else:
                writer(problem, file)
    except Refusal as refusal:
        raise FileFormatError(name, None, refusal.cause) from None


def writer_for(path: str) -> Writer:
    """The writer that a file's name calls for."""
    if (writer := _format_of(path).writer) is None:
        raise FileFormatError(path, None, "this format is only read; write .cbf or .mat instead")
    return writer


def _format_of(path: str) -> Format:
    name = path.lower().removesuffix(".gz")
    for extension, found in FORMATS.items():
        if name.endswith(extension):
            return found
    cause = f"unknown extension; expected one of {', '.join(FORMATS)}, with or without .gz"
    raise FileFormatError(path, None, cause)


def _checked(reader: Callable[[Source], Problem], source: Source) -> Problem:
    """Run a reader; what `Problem` says of the data is a fault of the file."""
    try:
        return reader(source)
    except ValueError as error:
        raise Refusal(str(error)) from None
