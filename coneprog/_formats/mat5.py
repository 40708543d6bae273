"""Decodes MATLAB's level 5 container, which `save -v6` and `save -v7` write.

scipy.io.loadmat trusts the sizes and type codes that a file declares, so a damaged file can
exhaust memory or end the process. This decoder checks each against the bytes that are there.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._model.arrays import MAX_INDEX
from .errors import Refusal
from .source import CHUNK_BYTES, Source, check_expansion

HEADER_BYTES = 128
BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
# Types of data element.
MATRIX, COMPRESSED = 14, 15
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 12: "i8", 13: "u8"}
NUMBER_TYPES |= {7: "f4", 9: "f8", 16: "u1", 17: "u2", 18: "u4"}  # The last three are UTF.
# Classes of array, and their flags.
CELL, STRUCT, CHAR, SPARSE, OPAQUE = 1, 2, 4, 5, 17
NUMERIC = range(6, 16)
LOGICAL, COMPLEX = 0x200, 0x800
# A problem nests three deep; Python's stack has room for some hundreds.
MAX_DEPTH = 32
MAX_DIMENSIONS = 32
LONGEST_NAME = 256  # MATLAB's own names have 63 characters at most.
# A small array takes about as much memory as this many variables of a problem, and a text as one.
ARRAY_COST = 10
# Dense matrices of mostly zeros compress without limit, so allow 3 doubles for each of max_size.
BYTES_PER_SIZE = 24
RESAVE = "save it again in MATLAB or Octave with save('problem.mat', '-v7')"


@dataclass(frozen=True)
class Unreadable:
    """Stands for a value that cannot be decoded, which matters only if the problem needs it."""

    what: str


@dataclass(frozen=True)
class MatlabObject(Unreadable):
    """An instance of a class, which only MATLAB can open."""

    what: str = "a MATLAB object"
    class_name: str = ""


Element = tuple[int, memoryview]


def read_variables(source: Source) -> dict[str, Any]:
    """The variables of a file.

    Numbers come as arrays in the stored type or as CSC arrays, text as str, a struct as a dict,
    and a cell array, any other struct array or several rows of text as a flat list.
    """
    data = source.data
    mark = data[HEADER_BYTES - 4 : HEADER_BYTES]
    if data.startswith(b"\x89HDF"):
        raise Refusal(f"this is an HDF5 file, but not one of MATLAB's v7.3; {RESAVE}")
    if data.startswith((b"# Created by Octave", b"Octave-1-")):
        raise Refusal(f"this is Octave's own format; {RESAVE}")
    if mark not in BYTE_ORDERS:
        raise Refusal(f"this is not a MATLAB file of version 6, 7 or 7.3, or is cut off; {RESAVE}")
    return dict(_Decoder(source, BYTE_ORDERS[mark]).variables())


def damaged(cause: str) -> Refusal:
    """The error for a container that contradicts itself."""
    return Refusal(f"the file is damaged or cut off: {cause}")


def text_rows(units: NDArray[Any]) -> str | list[str]:
    """The text in a matrix of UTF code units. Several rows lose the blanks that pad them."""
    width = units.itemsize
    rows = [row.tobytes() for row in units.astype(f"<u{width}")]
    if width > 1:
        texts = [row.decode(f"utf-{8 * width}-le", "replace") for row in rows]
    else:
        texts = [_from_bytes(row) for row in rows]
    return texts[0] if len(texts) == 1 else [text.rstrip(" ") for text in texts]


def _from_bytes(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def checked_sparse(
    shape: tuple[int, ...], rows: NDArray[Any], starts: NDArray[Any], values: NDArray[Any]
) -> sparse.csc_array:
    """A matrix from MATLAB's compressed columns, whose arrays may have room to spare."""
    if not 0 <= shape[0] <= MAX_INDEX:
        raise damaged("an array has an impossible shape")
    starts = starts.astype(np.int64)
    if len(starts) != shape[1] + 1 or starts[0] != 0 or (np.diff(starts) < 0).any():
        raise damaged("a sparse matrix has impossible column starts")
    count = int(starts[-1])
    rows, values = rows[:count], values[:count]
    if min(len(rows), len(values)) < count or ((rows < 0) | (rows >= shape[0])).any():
        raise damaged("a sparse matrix has missing or misplaced entries")
    values = values.astype(complex if values.dtype.kind == "c" else float)
    return sparse.csc_array((values, rows.astype(np.int32), starts.astype(np.int32)), shape=shape)


class _Decoder:
    def __init__(self, source: Source, order: str) -> None:
        self.source, self.order = source, order
        self.tag = struct.Struct(order + "II")
        self.compressed = self.expanded = self.cost = 0

    def variables(self) -> Iterator[tuple[str, Any]]:
        for code, body in self.elements(memoryview(self.source.data)[HEADER_BYTES:]):
            parts = (
                self.elements(self.inflate(body)) if code == COMPRESSED else iter([(code, body)])
            )
            yield self.array(parts, 0)

    def elements(self, data: memoryview) -> Iterator[Element]:
        """The type and the bytes of each data element."""
        at = 0
        while at < len(data):
            if at + self.tag.size > len(data):
                raise damaged("it ends within a tag")
            code, length = self.tag.unpack_from(data, at)
            if code >> 16:  # Up to 4 bytes share the tag's space.
                code, length, start, end = code & 0xFFFF, code >> 16, at + 4, at + 8
            else:
                start = at + 8
                end = start + length + (0 if code == COMPRESSED else -length % 8)
            if start + length > min(end, len(data)):
                raise damaged(f"an element of {length:,} bytes has only {len(data) - start:,}")
            yield code, data[start : start + length]
            at = end

    def inflate(self, data: memoryview) -> memoryview:
        stream, result = zlib.decompressobj(), bytearray()
        allowance = BYTES_PER_SIZE * self.source.max_size
        step = CHUNK_BYTES // 64  # Deflate expands by 1032 at most, so this gives under 17 MB.
        for start in range(0, len(data), step):
            piece = data[start : start + step]
            try:
                chunk = stream.decompress(piece)
            except zlib.error as error:
                raise damaged(f"a variable does not decompress ({error})") from None
            self.compressed += len(piece)
            self.expanded += len(chunk)
            check_expansion(self.expanded, self.compressed, allowance)
            result += chunk
            if stream.eof:
                return memoryview(result)
        raise damaged("a compressed variable ends early")

    def numbers(self, parts: Iterator[Element], kinds: str = "iuf") -> NDArray[Any]:
        """The next element, which must hold numbers of one of these NumPy kinds."""
        code, body = next(parts, (0, b""))
        name = NUMBER_TYPES.get(code)
        if name is None or name[0] not in kinds or len(body) % int(name[1]):
            raise damaged("an array lacks one of its parts")
        return np.frombuffer(body, self.order + name)

    def array(self, siblings: Iterator[Element], depth: int) -> tuple[str, Any]:
        """The name and the value of the next element, which must be an array."""
        code, body = next(siblings, (0, memoryview(b"")))
        if code != MATRIX:
            raise damaged("an array is missing")
        parts = self.elements(body)
        flags = int(self.numbers(parts, "iu")[:1].sum()) if body else 0
        self.charge(1 if flags & 0xFF == CHAR else ARRAY_COST)
        if not body:
            return "", np.zeros((0, 0))
        if flags & 0xFF == OPAQUE:  # Its name is followed by its type system's and its class's.
            name = self.name(self.numbers(parts))
            labels = [bytes(label[:LONGEST_NAME]) for _, label in islice(parts, 2)]
            return name, MatlabObject(class_name=b"".join(labels[1:]).decode("latin-1"))
        extents = self.numbers(parts, "iu")
        if not 2 <= len(extents) <= MAX_DIMENSIONS or min(shape := tuple(extents.tolist())) < 0:
            raise damaged("an array has an impossible shape")
        return self.name(self.numbers(parts)), self.value(parts, flags, shape, depth)

    def charge(self, cost: int) -> None:
        self.cost += cost
        self.source.check_size(self.cost)

    @staticmethod
    def name(letters: NDArray[Any]) -> str:
        return letters[:LONGEST_NAME].tobytes().partition(b"\0")[0].decode("latin-1")

    def value(
        self, parts: Iterator[Element], flags: int, shape: tuple[int, ...], depth: int
    ) -> Any:
        kind, count = flags & 0xFF, math.prod(shape)
        if not count and kind != SPARSE:  # Other shapes are backed by data, or cost nothing.
            self.source.check_size(max(shape))
        if depth > MAX_DEPTH:
            return Unreadable("nested too deeply")
        if kind == CELL:
            return [self.array(parts, depth + 1)[1] for _ in range(count)]
        if kind == STRUCT:
            return self.structs(parts, count, depth)
        if kind == CHAR:
            return self.text(self.numbers(parts, "iu"), shape[0], count) if count else ""
        if kind != SPARSE and kind not in NUMERIC:
            return MatlabObject()
        if len(shape) > 2:
            return Unreadable("an array of more than two dimensions")
        if flags & LOGICAL:
            # Octave gives a sparse logical matrix the class of a dense one, but three parts.
            rest = list(islice(parts, 3))
            kind, parts = SPARSE if len(rest) == 3 else kind, iter(rest)
        if kind == SPARSE:
            return self.sparse_matrix(parts, shape, flags)
        values = self.entries(parts, flags)
        if len(values) != count:
            raise damaged(f"an array of {count:,} entries holds {len(values):,}")
        return values.reshape(shape, order="F")

    def entries(self, parts: Iterator[Element], flags: int) -> NDArray[Any]:
        real = self.numbers(parts)
        if not flags & COMPLEX:
            return real
        if len(imaginary := self.numbers(parts)) != len(real):
            raise damaged("the two parts of a complex array differ in length")
        self.charge(len(real))  # Parts that were stored as bytes grow eightfold.
        values = real.astype(complex)
        values.imag = imaginary
        return values

    def text(self, units: NDArray[Any], rows: int, count: int) -> Any:
        if rows == 1:
            return text_rows(units[None]) if units.itemsize <= 4 else Unreadable("damaged text")
        self.charge(rows)
        if len(units) != count and units.itemsize == 1:  # The shape counts characters, not bytes.
            units = np.frombuffer(_from_bytes(units.tobytes()).encode("utf-32-le"), "<u4")
        if len(units) != count or units.itemsize > 4:
            return Unreadable("damaged text")
        return text_rows(units.reshape((rows, -1), order="F"))

    def structs(self, parts: Iterator[Element], count: int, depth: int) -> Any:
        width, letters = int(self.numbers(parts, "iu")[:1].sum()), self.numbers(parts)
        if not len(letters):
            return {}
        if width < 1 or len(letters) % width:
            raise damaged("a struct's field names are incomplete")
        self.source.check_size(ARRAY_COST * (len(letters) // width))
        names = [self.name(row) for row in letters.reshape(-1, width)]
        items = [{name: self.array(parts, depth + 1)[1] for name in names} for _ in range(count)]
        return items[0] if count == 1 else items

    def sparse_matrix(
        self, parts: Iterator[Element], shape: tuple[int, ...], flags: int
    ) -> sparse.csc_array:
        rows, starts = self.numbers(parts, "iu"), self.numbers(parts, "iu")
        self.source.check_size(int(starts[-1:].sum()))
        # MATLAB labels the bytes of a logical matrix as doubles; they are all ones anyway.
        values = np.ones(len(rows), bool) if flags & LOGICAL else self.entries(parts, flags)
        return checked_sparse(shape, rows, starts, values)
