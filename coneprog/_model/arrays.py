"""Turn whatever the caller gives into checked, read-only copies in the layouts the core reads.

A vector is a contiguous 1-D float64 array. A matrix is a C-contiguous 2-D float64 array when it
was given dense, and a canonical `csr_array` with 32-bit indices when it was given sparse.
"""

import math
import numbers
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._ext.compress import CorruptMatrix, compressed_rows
from .._ext.entries import first_not_count, first_not_finite, open_huge_limits
from .._ext.plain import frozen as frozen
from .._ext.plain import is_absent as is_absent
from .._ext.plain import new_csr, plain_counts, plain_limits, plain_matrix, plain_vector

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int32]
Matrix: TypeAlias = "NDArray[np.float64] | sparse.csr_array"
# Lists, arrays, pandas objects and sparse matrices share no type that a checker could use.
ArrayInput: TypeAlias = Any

NO_LIMIT = 1e20  # From this magnitude on, a limit on the open side is no limit, as in MATLAB.
MAX_INDEX = 2**31 - 1  # The core's indices have 32 bits.
_FLOAT = np.dtype(np.float64)
# The layouts that the core reads, each with the one in which its arrays are the transpose.
_TRANSPOSED = {"csr": "csc", "csc": "csr", "coo": "coo"}


def as_scalar(value: ArrayInput, name: str) -> float:
    """A finite number, which may come wrapped in an array of one entry."""
    if not isinstance(value, float) and not (type(value) is int and abs(value) <= MAX_INDEX):
        array = _flat_copy(value, name)
        if array.size != 1:
            raise ValueError(f"{name} must be one number, but has {array.size} entries")
        value = array[0]
    if not math.isfinite(value):
        raise _not_finite(name, (), value)
    return float(value)


def as_vector(value: ArrayInput, name: str) -> Vector:
    """A vector of finite numbers."""
    if (vector := plain_vector(value)) is not None:
        return vector
    vector = _flat_copy(value, name)
    _require_finite(vector, name)
    return frozen(vector)


def as_limits(value: ArrayInput, name: str, open_side: float) -> Vector:
    """A vector of limits, in which huge values towards `open_side` (inf or -inf) become it."""
    huge = NO_LIMIT if open_side > 0 else -NO_LIMIT
    if (limits := plain_limits(value, huge, open_side)) is not None:
        return limits
    limits = _flat_copy(value, name)
    index = open_huge_limits(limits, huge, open_side)
    if index is not None:
        raise ValueError(f"{name}[{index}] is NaN; expected a number, or {open_side} for no limit")
    return frozen(limits)


def as_matrix(value: ArrayInput, name: str) -> Matrix:
    """A matrix of finite numbers, dense or sparse as it was given. A 1-D input is one row."""
    if (matrix := plain_matrix(value)) is not None:
        return matrix
    if type(value) is not np.ndarray and sparse.issparse(value):
        return _finite_csr(value, name)
    matrix = _dense_copy(value, name)
    if matrix.ndim > 2:
        raise ValueError(f"{name} must be a matrix, but has shape {matrix.shape}")
    if matrix.ndim < 2:
        matrix = matrix.reshape(1, -1)
    _require_finite(matrix, name)
    return frozen(matrix)


def as_complex_matrix(value: ArrayInput, name: str) -> sparse.csr_array:
    """A sparse matrix of finite numbers, which may be complex. A 1-D input is one row."""
    if not sparse.issparse(value):
        value = _rectangular(value, name)
    if value.dtype.kind != "c":
        return sparse.csr_array(as_matrix(value, name), dtype=complex)
    real, imaginary = (sparse.csr_array(as_matrix(part, name)) for part in (value.real, value.imag))
    return real + 1j * imaginary


def as_sparse_vector(value: ArrayInput, name: str) -> tuple[int, Indices, Vector]:
    """The length, the positions of the nonzeros and their values, of a sparse row or column."""
    length, positions, values = _sparse_entries(value, name)
    if (entry := first_not_finite(values)) is not None:
        raise _not_finite(name, (positions[entry],), values[entry])
    return length, positions, values


def as_counts(value: ArrayInput, name: str, least: int) -> Indices:
    """A vector of whole numbers, none below `least`."""
    if (plain := plain_counts(value, least)) is not None:
        return plain
    counts = as_vector(value, name)
    if (index := first_not_count(counts, least)) is not None:
        raise ValueError(
            f"{name}[{index}] is {counts[index]:g}; expected a whole number "
            f"from {least} to {MAX_INDEX}"
        )
    return frozen(counts.astype(np.int32))


def widened(rows: Any, width: int) -> Any:
    """Sparse rows, with empty columns added."""
    rows = sparse.csr_array(rows)
    return sparse.csr_array((rows.data, rows.indices, rows.indptr), (rows.shape[0], width))


def _flat_copy(value: ArrayInput, name: str) -> Vector:
    if type(value) is not np.ndarray and sparse.issparse(value):
        length, positions, values = _sparse_entries(value, name)
        array = np.zeros(length)
        array[positions] = values
        return array
    array = _dense_copy(value, name)
    if array.ndim == 1:
        return array
    if array.ndim > 2 or (array.ndim == 2 and min(array.shape) > 1):
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
    return array.reshape(-1)


def _dense_copy(value: ArrayInput, name: str) -> NDArray[np.float64]:
    if type(value) is np.ndarray and value.dtype is _FLOAT:
        return value.copy()
    if type(value) is np.ndarray:
        return _real_copy(value, name)
    return _real_copy(_rectangular(value, name), name)


def _rectangular(value: ArrayInput, name: str) -> NDArray[Any]:
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; expected a number in every place")
    try:
        return np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be rectangular, but its rows differ in length") from None


def _real_copy(array: NDArray[Any], name: str) -> NDArray[np.float64]:
    kind = array.dtype.kind
    if kind == "O":
        for item in array.flat:
            if isinstance(item, (complex, np.complexfloating)):
                kind = "c"
            elif not isinstance(item, (numbers.Real, Decimal, np.bool_)):
                raise TypeError(f"{name} must hold real numbers, not {type(item).__name__}")
    if kind == "c":
        raise ValueError(f"{name} is complex; expected real numbers")
    if kind not in "fiubO":
        found = "text" if kind in "SUT" else array.dtype
        raise TypeError(f"{name} must hold real numbers, not {found}")
    try:
        return array.astype(_FLOAT, order="C")
    except OverflowError:
        raise ValueError(f"{name} holds a number too large for double precision") from None


def _require_finite(array: NDArray[np.float64], name: str) -> None:
    if (entry := first_not_finite(array)) is not None:
        place = np.unravel_index(entry, array.shape)
        raise _not_finite(name, place, array[place])


def _not_finite(name: str, place: tuple[Any, ...], value: Any) -> ValueError:
    found = "NaN" if math.isnan(value) else value
    index = str([int(position) for position in place]) if place else ""
    return ValueError(f"{name}{index} is {found}; expected a finite number")


def _finite_csr(value: Any, name: str) -> sparse.csr_array:
    shape = _sparse_shape(value, name)
    data, indices, pointers = _canonical_rows(value, shape, name)
    if (entry := first_not_finite(data)) is not None:
        row = np.searchsorted(pointers, entry, side="right") - 1
        raise _not_finite(name, (row, indices[entry]), data[entry])
    return new_csr(shape, data, indices, pointers)


def _sparse_entries(value: Any, name: str) -> tuple[int, Indices, Vector]:
    if len(value.shape) > 1 and min(value.shape) > 1:
        raise ValueError(f"{name} must be a vector, but has shape {value.shape}")
    rows, columns = shape = _sparse_shape(value, name)
    # A column is read as a row, which needs no pointer for each of its zeros.
    values, positions, _ = _canonical_rows(value, shape, name, transposed=rows > 1)
    return rows * columns, positions, values


def _sparse_shape(value: Any, name: str) -> tuple[int, int]:
    shape = value.shape
    if len(shape) > 2:
        raise ValueError(f"{name} must be a matrix, but has shape {shape}")
    rows, columns = shape if len(shape) == 2 else (1, *shape)
    if rows > MAX_INDEX or columns > MAX_INDEX:
        raise ValueError(
            f"{name} has shape {(rows, columns)}; at most {MAX_INDEX} rows and columns fit"
        )
    return int(rows), int(columns)


def _canonical_rows(
    value: Any, shape: tuple[int, int], name: str, transposed: bool = False
) -> tuple[Vector, Indices, Indices]:
    """The data, indices and indptr of a sparse matrix, or of its transpose."""
    try:
        if (layout := value.format) not in _TRANSPOSED:
            value = _in_plain_layout(value, shape)
            layout = value.format
        first, second = (value.row, value.col) if layout == "coo" else (value.indptr, value.indices)
        data = value.data
        if not (type(data) is np.ndarray and data.dtype is _FLOAT and data.flags.carray):
            data = _real_copy(data, name)
        if data.size > MAX_INDEX:
            raise ValueError(f"{name} has {data.size} entries; at most {MAX_INDEX} fit")
        if not transposed:
            return compressed_rows(layout, shape[0], shape[1], first, second, data)
        if layout == "coo":
            first, second = second, first
        return compressed_rows(_TRANSPOSED[layout], shape[1], shape[0], first, second, data)
    except CorruptMatrix as cause:
        raise ValueError(f"{name} is not a valid sparse matrix: {cause}") from None


def _in_plain_layout(value: Any, shape: tuple[int, int]) -> Any:
    """Convert by SciPy, once all that it would trust is checked."""
    if value.format == "bsr":
        height, width = value.blocksize
        blocks = value.indptr, value.indices, np.zeros(len(value.data))
        compressed_rows("csr", shape[0] // height, shape[1] // width, *blocks)
    elif value.format == "lil":
        if list(map(len, value.rows)) != list(map(len, value.data)):
            raise CorruptMatrix("its indices and values differ in number")
        return value.tocsr()
    return value.tocoo()
