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
LONGEST_TEXT = 256  # The only texts that matter are names, of 63 characters at most.
# A small array takes about as much memory as this many variables of a problem.
ARRAY_COST = 10
# Dense matrices of mostly zeros compress without limit, so allow 3 doubles for each of max_size.
BYTES_PER_SIZE = 24
RESAVE = "save it again in MATLAB or Octave with save('problem.mat', '-v7')"


@dataclass(frozen=True)
class Unreadable:
    """Stands for a value that cannot be decoded, which matters only if the problem needs it."""

    what: str


OBJECT = Unreadable("a MATLAB object")
Element = tuple[int, memoryview]


def read_variables(source: Source) -> dict[str, Any]:
    """The variables of a file.

    Numbers come as arrays in the stored type or as CSC arrays, text as str, a struct as a dict,
    and a cell array or any other struct array as a flat list.
    """
    data = source.data
    mark = data[HEADER_BYTES - 4 : HEADER_BYTES]
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise Refusal(f"this is a v7.3 (HDF5) file; {RESAVE}")
    if data.startswith((b"# Created by Octave", b"Octave-1-")):
        raise Refusal(f"this is Octave's own format; {RESAVE}")
    if mark not in BYTE_ORDERS:
        raise Refusal(f"this is not a MATLAB file of version 6 or 7, or is cut off; {RESAVE}")
    return dict(_Decoder(source, BYTE_ORDERS[mark]).variables())


def _damaged(cause: str) -> Refusal:
    return Refusal(f"the file is damaged or cut off: {cause}")


class _Decoder:
    def __init__(self, source: Source, order: str) -> None:
        self.source, self.order = source, order
        self.tag = struct.Struct(order + "II")
        self.compressed = self.expanded = self.arrays = 0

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
                raise _damaged("it ends within a tag")
            code, length = self.tag.unpack_from(data, at)
            if code >> 16:  # Up to 4 bytes share the tag's space.
                code, length, start, end = code & 0xFFFF, code >> 16, at + 4, at + 8
            else:
                start = at + 8
                end = start + length + (0 if code == COMPRESSED else -length % 8)
            if start + length > min(end, len(data)):
                raise _damaged(f"an element of {length:,} bytes has only {len(data) - start:,}")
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
                raise _damaged(f"a variable does not decompress ({error})") from None
            self.compressed += len(piece)
            self.expanded += len(chunk)
            check_expansion(self.expanded, self.compressed, allowance)
            result += chunk
            if stream.eof:
                return memoryview(result)
        raise _damaged("a compressed variable ends early")

    def numbers(self, parts: Iterator[Element], kinds: str = "iuf") -> NDArray[Any]:
        """The next element, which must hold numbers of one of these NumPy kinds."""
        code, body = next(parts, (0, b""))
        name = NUMBER_TYPES.get(code)
        if name is None or name[0] not in kinds or len(body) % int(name[1]):
            raise _damaged("an array lacks one of its parts")
        return np.frombuffer(body, self.order + name)

    def array(self, siblings: Iterator[Element], depth: int) -> tuple[str, Any]:
        """The name and the value of the next element, which must be an array."""
        code, body = next(siblings, (0, memoryview(b"")))
        if code != MATRIX:
            raise _damaged("an array is missing")
        self.arrays += 1
        self.source.check_size(ARRAY_COST * self.arrays)
        if not body:
            return "", np.zeros((0, 0))
        parts = self.elements(body)
        flags = int(self.numbers(parts, "iu")[:1].sum())
        if flags & 0xFF == OPAQUE:
            return self.name(self.numbers(parts)), OBJECT
        extents = self.numbers(parts, "iu")
        if not 2 <= len(extents) <= MAX_DIMENSIONS or min(shape := tuple(extents.tolist())) < 0:
            raise _damaged("an array has an impossible shape")
        return self.name(self.numbers(parts)), self.value(parts, flags, shape, depth)

    @staticmethod
    def name(letters: NDArray[Any]) -> str:
        return letters[:LONGEST_TEXT].tobytes().partition(b"\0")[0].decode("latin-1")

    def value(
        self, parts: Iterator[Element], flags: int, shape: tuple[int, ...], depth: int
    ) -> Any:
        kind, count = flags & 0xFF, math.prod(shape)
        self.source.check_size(max(shape))
        if depth > MAX_DEPTH:
            return Unreadable("nested too deeply")
        if flags & COMPLEX:
            return Unreadable("complex")
        if kind == CELL:
            return [self.array(parts, depth + 1)[1] for _ in range(count)]
        if kind == STRUCT:
            return self.structs(parts, count, depth)
        if kind == CHAR:
            letters = self.numbers(parts, "iu") if count else np.zeros(0)
            return (
                letters[:LONGEST_TEXT].clip(max=0x7F).astype(np.uint8).tobytes().decode("latin-1")
            )
        if kind != SPARSE and kind not in NUMERIC:
            return OBJECT
        if len(shape) > 2:
            return Unreadable("an array of more than two dimensions")
        if flags & LOGICAL:
            # Octave gives a sparse logical matrix the class of a dense one, but three parts.
            rest = list(islice(parts, 3))
            kind, parts = SPARSE if len(rest) == 3 else kind, iter(rest)
        if kind == SPARSE:
            return self.sparse_matrix(parts, shape, bool(flags & LOGICAL))
        values = self.numbers(parts)
        if len(values) != count:
            raise _damaged(f"an array of {count:,} entries holds {len(values):,}")
        return values.reshape(shape, order="F")

    def structs(self, parts: Iterator[Element], count: int, depth: int) -> Any:
        width, letters = int(self.numbers(parts, "iu")[:1].sum()), self.numbers(parts)
        if not len(letters):
            return {}
        if width < 1 or len(letters) % width:
            raise _damaged("a struct's field names are incomplete")
        self.source.check_size(ARRAY_COST * (len(letters) // width))
        names = [self.name(row) for row in letters.reshape(-1, width)]
        items = [{name: self.array(parts, depth + 1)[1] for name in names} for _ in range(count)]
        return items[0] if count == 1 else items

    def sparse_matrix(
        self, parts: Iterator[Element], shape: tuple[int, ...], logical: bool
    ) -> sparse.csc_array:
        rows, starts = self.numbers(parts, "iu"), self.numbers(parts, "iu").astype(np.int64)
        if len(starts) != shape[1] + 1 or starts[0] != 0 or (np.diff(starts) < 0).any():
            raise _damaged("a sparse matrix has impossible column starts")
        count = int(starts[-1])
        rows = rows[:count]
        # MATLAB labels the bytes of a logical matrix as doubles; they are all ones anyway.
        values = np.ones(len(rows)) if logical else self.numbers(parts)[:count]
        if min(len(rows), len(values)) < count or ((rows < 0) | (rows >= shape[0])).any():
            raise _damaged("a sparse matrix has missing or misplaced entries")
        self.source.check_size(count)
        indices = rows.astype(np.int32), starts.astype(np.int32)
        return sparse.csc_array((values.astype(float), *indices), shape=shape)
