"""Decodes MATLAB's version 7.3 container, which is HDF5, into the values that mat5.py gives.

HDF5 lets a file point into other files, name plug-ins, refer to itself and declare arrays that it
does not store. MATLAB does none of that, so each is refused before anything is read.
"""

import io
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import Refusal
from .mat5 import (
    ARRAY_COST,
    BYTES_PER_SIZE,
    HEADER_BYTES,
    MAX_DEPTH,
    MAX_DIMENSIONS,
    RESAVE,
    MatlabObject,
    Unreadable,
    checked_sparse,
    damaged,
    text_rows,
)
from .source import Source, check_expansion

NUMBER_CLASSES = {"double", "single", "logical", "canonical empty"}
NUMBER_CLASSES |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
PLAIN_FILTERS = {1, 2, 3}  # HDF5's numbers for deflate, shuffle and checksums
# What h5py turns the library's errors into.
H5PY_ERRORS = (OSError, KeyError, RuntimeError, TypeError, ValueError, OverflowError)


def is_hdf5(data: bytes) -> bool:
    """Whether a MATLAB header announces this version. Early ones say so only at their end."""
    return data.startswith(b"MATLAB 7.3") or data[:HEADER_BYTES].endswith(b"\x00\x02IM")


def read_variables(source: Source) -> dict[str, Any]:
    """The variables of a file."""
    try:
        import h5py
    except ImportError:
        raise Refusal(
            f"a v7.3 file needs h5py: pip install 'coneprog[hdf5]', or {RESAVE}"
        ) from None
    try:
        with h5py.File(io.BytesIO(source.data), "r") as file:
            decoder = _Decoder(h5py, file, source)
            names = [name for name in file if not name.startswith("#")]  # MATLAB's own
            return {name: decoder.value(decoder.member(file, name), 0) for name in names}
    except H5PY_ERRORS as error:
        raise damaged(f"its v7.3 (HDF5) data cannot be read ({error}); {RESAVE}") from None


class _Decoder:
    def __init__(self, h5py: Any, file: Any, source: Source) -> None:
        self.h5py, self.file, self.source = h5py, file, source
        self.cost = self.expanded = self.references = 0
        self.known: dict[int, Any] = {}  # the value at each address

    def member(self, group: Any, name: str) -> Any:
        if not isinstance(group.get(name, getlink=True), self.h5py.HardLink):
            raise damaged("a part is missing, or is a link to somewhere else")
        return group[name]

    def charge(self, cost: int) -> None:
        self.cost += cost
        self.source.check_size(self.cost)

    def value(self, node: Any, depth: int) -> Any:
        """Each array is decoded once, so that references to shared ones cannot multiply."""
        address = self.h5py.h5o.get_info(node.id).addr
        if address not in self.known:
            self.known[address] = None
            self.known[address] = self.decoded(node, depth)
        if self.known[address] is None:
            raise damaged("an array contains itself")
        return self.known[address]

    def decoded(self, node: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            return Unreadable("nested too deeply")
        kind = node.attrs.get("MATLAB_class", "")
        kind = kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)
        self.charge(1 if kind == "char" else ARRAY_COST)
        if kind not in NUMBER_CLASSES and kind not in ("char", "cell", "struct"):
            return MatlabObject(class_name=kind)
        if node.attrs.get("MATLAB_empty", 0):  # The data are then its shape.
            return {"char": "", "cell": [], "struct": []}.get(kind, np.zeros((0, 0)))
        if kind in ("cell", "struct"):
            return self.cells(node, depth) if kind == "cell" else self.structs(node, depth)
        if "MATLAB_sparse" in node.attrs:
            return self.sparse_matrix(node)
        # HDF5 lists the dimensions in reverse.
        values = self.numbers(node, "iu" if kind == "char" else "iufbc").T
        if values.ndim > 2:
            return Unreadable("an array of more than two dimensions")
        values = np.atleast_2d(values)
        if kind != "char":
            return values
        self.charge(len(values) - 1)
        return text_rows(values) if values.size and values.itemsize <= 4 else ""

    def cells(self, node: Any, depth: int) -> list[Any]:
        if self.h5py.check_ref_dtype(self.dataset(node).dtype) is not self.h5py.Reference:
            raise damaged("a cell array holds no references")
        self.references += node.size
        if self.references > len(self.source.data):
            raise damaged("it refers to more arrays than it can hold")
        return [self.value(self.file[reference], depth + 1) for reference in np.ravel(node[()])]

    def structs(self, node: Any, depth: int) -> Any:
        if not isinstance(node, self.h5py.Group):
            raise damaged("a struct has no fields")
        members = {name: self.member(node, name) for name in node}
        if not members or any("MATLAB_class" in member.attrs for member in members.values()):
            return {name: self.value(member, depth + 1) for name, member in members.items()}
        # Each field of a struct array refers to its values in all the structs.
        columns = [self.cells(member, depth) for member in members.values()]
        items = [dict(zip(members, row, strict=True)) for row in zip(*columns, strict=True)]
        return items[0] if len(items) == 1 else items

    def sparse_matrix(self, node: Any) -> Any:
        if not isinstance(node, self.h5py.Group):
            raise damaged("a sparse matrix has no parts")
        starts = self.numbers(self.member(node, "jc"), "iu").ravel()
        shape = int(node.attrs["MATLAB_sparse"]), max(len(starts) - 1, 0)
        if "ir" not in node:  # A matrix of zeros has neither rows nor values.
            return checked_sparse(shape, np.zeros(0, int), starts, np.zeros(0))
        rows = self.numbers(self.member(node, "ir"), "iu").ravel()
        values = self.numbers(self.member(node, "data"), "iufbc").ravel()
        self.source.check_size(len(rows))
        return checked_sparse(shape, rows, starts, values)

    def numbers(self, node: Any, kinds: str) -> NDArray[Any]:
        """A dataset, which must hold numbers of one of these NumPy kinds."""
        dtype = self.dataset(node).dtype
        is_pair = dtype.names == ("real", "imag") and all(dtype[k].kind in "iuf" for k in (0, 1))
        if ("c" if is_pair else dtype.kind) not in kinds:
            raise damaged("an array lacks its numbers")
        stored = np.asarray(node[()])
        if not is_pair:
            return stored
        values = stored["real"].astype(complex)
        values.imag = stored["imag"]
        return values

    def dataset(self, node: Any) -> Any:
        """The node, if it is an array that is safe to read."""
        if not isinstance(node, self.h5py.Dataset) or not node.shape or node.ndim > MAX_DIMENSIONS:
            raise damaged("an array has an impossible shape")
        layout = node.id.get_create_plist()
        filters = {layout.get_filter(k)[0] for k in range(layout.get_nfilters())}
        if node.is_virtual or node.external or not filters <= PLAIN_FILTERS:
            raise Refusal(f"an array needs another file or a plug-in of HDF5; {RESAVE}")
        if not node.size:
            self.source.check_size(max(node.shape))
        # A chunk is expanded whole, however little of it the array uses.
        entries = max(math.prod(node.shape), math.prod(node.chunks or ()))
        self.expanded += entries * node.dtype.itemsize
        allowance = BYTES_PER_SIZE * self.source.max_size
        check_expansion(self.expanded, len(self.source.data), allowance)
        return node
