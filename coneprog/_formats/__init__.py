"""Problem files: `read` and `write`, and the table of formats."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from .._model.problem import Problem, as_problem
from .._model.support import suggestion, warn
from .atomic import replacing
from .cbf import read_cbf
from .cbf_writer import write_cbf
from .compression import CODECS, compressing
from .detection import ALIASES, format_by_content, format_by_name
from .errors import FileFormatError, Refusal, printable
from .lp import read_lp
from .lp_writer import write_lp
from .matlab import read_mat
from .matlab_writer import write_mat
from .mps import read_mps
from .mps_writer import write_mps
from .sdpa import read_sdpa
from .source import DEFAULT_MAX_SIZE, Source, load

__all__ = ["FORMAT_NAMES", "FileFormatError", "read", "write", "writer_for"]

Writer = Callable[[Problem, BinaryIO], None]


class Format(NamedTuple):
    """How to read one kind of file, and how to write it if we do."""

    reader: Callable[[Source], Problem]
    writer: Writer | None


FORMATS = {
    "cbf": Format(read_cbf, write_cbf),
    "mps": Format(read_mps, write_mps),
    "mps-csection": Format(read_mps, partial(write_mps, csection=True)),
    "lp": Format(read_lp, write_lp),
    "mat": Format(read_mat, write_mat),
    "sdpa": Format(read_sdpa, None),
}
FORMAT_NAMES = tuple({**ALIASES, **FORMATS})
EXPECTED_EXTENSION = (
    f"expected one of .{', .'.join(ALIASES)}, and then perhaps one of {', '.join(CODECS)}; "
    "or name the format with format= (--format)"
)


def read(
    path: str | os.PathLike[str],
    format: str | None = None,
    integers: bool = False,
    *,
    max_size: int = DEFAULT_MAX_SIZE,
) -> Problem:
    """Read a problem from a CBF, MPS, QPS, LP, SDPA, SeDuMi or MATLAB file.

    Args:
        path: The file, which may be compressed with gzip, bzip2 or xz, or alone in a zip archive.
        format: "cbf", "mps", "lp", "sdpa" or "mat". By default the extension tells it, and the
            content does if the extension is unknown or absent.
        integers: Whether integer variables stay integer. By default they are read as
            continuous, with a warning.
        max_size: How many variables and rows the file may declare beyond one for each of its
            bytes. This keeps a tiny file from claiming all memory.

    Raises:
        FileFormatError: If the file is malformed, cut off or over a limit, or if it holds what
            coneprog cannot solve.
        OSError: If the file cannot be opened.
    """
    name, chosen = os.fsdecode(path), _format_called(format)
    if not isinstance(integers, (int, np.bool_)) or integers not in (False, True):
        raise TypeError(f"integers must be True or False, not {integers!r}")
    if not max_size >= 0:
        raise ValueError(f"max_size must be 0 or more, not {max_size!r}")
    try:
        source = load(name, max_size, bool(integers))
        chosen = chosen or format_by_name(name) or format_by_name(source.member)
        # An overflow leaves a value that `Problem` refuses by name.
        with np.errstate(over="ignore", invalid="ignore"):
            problem = _read_as(chosen or format_by_content(source.data), source)
    except Refusal as refusal:
        raise FileFormatError(name, refusal.line, refusal.cause) from None
    for note in source.notes:
        warn(printable(f"{name}: {note}"))
    return problem


def write(
    problem: Problem | Mapping[str, Any], path: str | os.PathLike[str], format: str | None = None
) -> None:
    """Write a problem at full precision. If that fails, an existing file stays as it was.

    Args:
        problem: A `Problem`, or a mapping of its fields.
        path: Ends in .cbf (no quadratic term), .mps or .qps (no semidefinite cone), .lp (no cones
            but second-order ones) or .mat (any problem), and then perhaps .gz, .bz2, .xz or .zip.
        format: Overrides the extension. "mps-csection" is MPS with MOSEK's sections for cones.

    Raises:
        FileFormatError: If the format cannot hold the problem.
        OSError: If the file cannot be written.
    """
    problem, name = as_problem(problem), os.fsdecode(path)
    writer = writer_for(name, format)
    try:
        with replacing(name) as file, compressing(file, name) as stream:
            writer(problem, stream)
    except Refusal as refusal:
        raise FileFormatError(name, None, refusal.cause) from None


def writer_for(path: str, format: str | None = None) -> Writer:
    """The writer that a file's name calls for, unless a format is given."""
    if (chosen := _format_called(format) or format_by_name(path)) is None:
        raise FileFormatError(path, None, f"unknown extension; {EXPECTED_EXTENSION}")
    if (writer := FORMATS[chosen].writer) is None:
        raise FileFormatError(path, None, "this format is only read; write .cbf or .mat instead")
    return writer


def _format_called(given: object) -> str | None:
    if given is None:
        return None
    if not isinstance(given, str):
        raise TypeError(f"format must be a string such as 'mps', not {type(given).__name__}")
    name = given.lower().removeprefix(".")
    if name not in FORMAT_NAMES:
        raise ValueError(f"{given!r} is not a format. {suggestion(given, FORMAT_NAMES)}")
    return ALIASES.get(name, name)


def _read_as(chosen: str | None, source: Source) -> Problem:
    if chosen is None:
        raise Refusal(f"unknown extension, and the content shows no format; {EXPECTED_EXTENSION}")
    reader = FORMATS[chosen].reader
    try:
        return reader(source)
    except ValueError as error:  # What `Problem` says of the data is a fault of the file.
        raise Refusal(str(error)) from None
    except Refusal as refusal:
        seen = format_by_content(source.data)
        if seen is None or FORMATS[seen].reader is reader:
            raise
        hint = f"the file looks like {seen.upper()}, so try format={seen!r} (--format)"
        raise Refusal(f"{refusal.cause}; {hint}", refusal.line) from None
