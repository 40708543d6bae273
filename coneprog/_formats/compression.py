"""Gzip, bzip2, xz and zip: recognised by content when read, and by extension when written.

Python may be built without bz2 and lzma, and zipfile is slow to import, so each waits for its use.
"""

import gzip
import io
import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, BinaryIO, NamedTuple

from .errors import Refusal

# The gzip program's default; level 9 takes several times as long to gain a few percent.
GZIP_LEVEL = 6


class Codec(NamedTuple):
    """One kind of compression. `open` takes a file, "r" or "w", and the name of the content."""

    name: str
    signature: bytes
    open: Callable[[BinaryIO, Any, str], AbstractContextManager[Any]]


def _gzip(file: BinaryIO, mode: Any, name: str) -> AbstractContextManager[Any]:
    # With no name and no time in the header, equal problems give equal bytes.
    return gzip.GzipFile("", mode, GZIP_LEVEL, file, mtime=0)


def _bzip2(file: BinaryIO, mode: Any, name: str) -> AbstractContextManager[Any]:
    import bz2

    return bz2.BZ2File(file, mode)


@contextmanager
def _xz(file: BinaryIO, mode: Any, name: str) -> Iterator[Any]:
    import lzma

    try:
        with lzma.LZMAFile(file, mode) as stream:
            yield stream
    except lzma.LZMAError as error:
        raise OSError(str(error)) from None


@contextmanager
def _zip(file: BinaryIO, mode: Any, name: str) -> Iterator[Any]:
    import zipfile

    try:
        with zipfile.ZipFile(file, mode) as archive:
            if mode == "w":
                member = zipfile.ZipInfo(name)
                member.compress_type = zipfile.ZIP_DEFLATED
            else:
                member = _only_member(archive.infolist())
            # zipfile expands the other methods in pieces of any size.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise Refusal("the zip archive uses a method other than deflate; unpack it first")
            with archive.open(member, mode) as stream:
                yield stream
    except (zipfile.BadZipFile, NotImplementedError) as error:
        raise OSError(str(error)) from None


def _only_member(members: list[Any]) -> Any:
    # macOS adds hidden files to an archive.
    files = [member for member in members if re.search(r"(^|/)[^./][^/]*$", member.filename)]
    if len(files) != 1:
        raise Refusal(f"the zip archive holds {len(files)} files; expected one")
    if files[0].flag_bits & 1:
        raise Refusal("the zip archive is encrypted; unpack it first")
    return files[0]


CODECS = {
    ".gz": Codec("gzip", b"\x1f\x8b", _gzip),
    ".bz2": Codec("bzip2", b"BZh", _bzip2),
    ".xz": Codec("xz", b"\xfd7zXZ\0", _xz),
    ".zip": Codec("zip", b"PK", _zip),
}


def plain_name(path: str) -> str:
    """A file's name without its folder and without the extension of a compression."""
    name = os.path.basename(path)
    stem, extension = os.path.splitext(name)
    return stem if extension.lower() in CODECS else name


def expand(data: bytes, step: int, check: Callable[[int, int], None]) -> tuple[bytes, str]:
    """The content of a file that may be compressed, and its name if an archive gives one.

    `check` is told after each `step` how many bytes have come out, and how many have gone in.
    """
    codec = next((codec for codec in CODECS.values() if data.startswith(codec.signature)), None)
    if codec is None:
        return data, ""
    compressed, expanded = io.BytesIO(data), io.BytesIO()
    try:
        with codec.open(compressed, "r", "") as stream:
            start = compressed.tell()
            while chunk := stream.read(step):
                expanded.write(chunk)
                check(expanded.tell(), compressed.tell() - start)
            return expanded.getvalue(), stream.name if codec.name == "zip" else ""
    except EOFError:
        raise Refusal(f"the {codec.name} data is cut off") from None
    except (OSError, OverflowError, ValueError, zlib.error) as error:
        raise Refusal(f"the {codec.name} data is damaged or cut off ({error})") from None


def compressing(file: BinaryIO, path: str) -> AbstractContextManager[BinaryIO]:
    """A stream into `file`, compressed as the extension of `path` says."""
    codec = CODECS.get(os.path.splitext(path)[1].lower())
    return codec.open(file, "w", plain_name(path)) if codec else nullcontext(file)
