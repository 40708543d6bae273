"""Where a command reads and writes: files, or the standard streams and other pipes."""

import errno
import os
import re
import stat
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from .._formats.atomic import replacing
from .._formats.errors import FileFormatError
from .._formats.source import CHUNK_BYTES, MAX_BYTES

STANDARD_NAMES = {"/dev/stdin": 0, "/dev/stdout": 1, "/dev/stderr": 2}


def _descriptor(path: str) -> int | None:
    """The open file that a path stands for. If that is a regular one, it must not be replaced."""
    path = os.path.normpath(path).replace(os.sep, "/")
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,9})", path)
    return int(numbered[1]) if numbered else STANDARD_NAMES.get(path)


def is_stdout(path: str | None) -> bool:
    """Whether an output's name means standard output."""
    return path is not None and (path == "-" or _descriptor(path) == 1)


def is_stream(path: str) -> bool:
    """Whether a name is that of a pipe, a terminal or another open file."""
    if path == "-" or _descriptor(path) is not None:
        return True
    mode = os.stat(path).st_mode if os.path.exists(path) else 0
    return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode)


def deliver(content: bytes, path: str) -> None:
    """Write to a stream, or replace a file once the new one is complete."""
    if is_stdout(path):
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    elif is_stream(path):
        descriptor = _descriptor(path)
        with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
            stream.write(content)
    else:
        with replacing(path) as file:
            file.write(content)


@contextmanager
def scratch_file(shown: str) -> Iterator[str]:
    """A temporary file to stand for a stream, whose name errors and warnings then show."""
    with tempfile.TemporaryDirectory(prefix="coneprog-") as folder:
        path = os.path.join(folder, os.path.basename(shown))
        try:
            with warnings.catch_warnings(record=True) as caught:
                yield path
        except FileFormatError as error:
            raise FileFormatError(shown, error.line, error.cause) from None
    for warning in caught:
        warnings.warn(str(warning.message).replace(path, shown), warning.category, stacklevel=1)


@contextmanager
def readable(path: str) -> Iterator[str]:
    """The name of a file with the input: its own, or that of a copy of standard input."""
    if path != "-" and _descriptor(path) != 0:
        yield path
        return
    with scratch_file("stdin") as copy:
        with open(copy, "wb") as file:
            # The reader refuses what is over the limit, so there is no need to copy more.
            while file.tell() <= MAX_BYTES and (chunk := sys.stdin.buffer.read(CHUNK_BYTES)):
                file.write(chunk)
        yield copy


def check_outputs(source: str, *paths: str | None) -> None:
    """Refuse outputs that have no place, or that would replace the input or each other."""
    outputs = [path for path in paths if path is not None]
    if sum(map(is_stdout, outputs)) > 1:
        raise ValueError("standard output is named for two outputs")
    files = [path for path in outputs if path != "-"]
    for count, path in enumerate(files):
        if os.path.isfile(path) and _same_file(path, "/dev/stdin" if source == "-" else source):
            raise ValueError(f"{path} is the input file; choose another name for the output")
        if is_stream(path):
            continue
        if any(_same_file(path, earlier) for earlier in files[:count]):
            raise ValueError(f"{path} is named for two outputs")
        target = os.path.realpath(path)
        if os.path.isdir(target):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), path)
        if not os.path.isdir(os.path.dirname(target)):
            raise OSError(errno.ENOENT, "Its folder does not exist", path)


def _same_file(first: str, second: str) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)
