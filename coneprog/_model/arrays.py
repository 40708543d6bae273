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

from .._ext.entries import first_not_finite, open_huge_limits

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int32]
Matrix: TypeAlias = "NDArray[np.float64] | sparse.csr_array"
# Lists, arrays, pandas objects and sparse matrices share no type that a checker could use.
ArrayInput: TypeAlias = Any

NO_LIMIT = 1e20  # From this magnitude on, a limit on the open side is no limit, as in MATLAB.
MAX_INDEX = 2**31 - 1  # The core's indices have 32 bits.
_FLOAT = np.dtype(np.float64)


def is_absent(value: object) -> bool:
    """Whether an argument is None, an empty sequence or an array without entries."""
    if value is None:
        return True
    if isinstance(value, (list, tuple)):
        return not value or (
            len(value) == 1 and isinstance(value[0], (list, tuple)) and not value[0]
        )
    # Asking the type spares an Options object its search for a similar name.
    return hasattr(type(value), "shape") and 0 in value.shape  # type: ignore[attr-defined]


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Mark an array of our own as read-only."""
    array.setflags(write=False)
    return array


def as_scalar(value: ArrayInput, name: str) -> float:
    """A finite number, which may come wrapped in an array of one entry."""
    if not isinstance(value, float):
        array = _flat_copy(value, name)
        if array.size != 1:
            raise ValueError(f"{name} must be one number, but has {array.size} entries")
        value = array[0]
    if not math.isfinite(value):
        raise _not_finite(name, (), value)
    return float(value)


def as_vector(value: ArrayInput, name: str) -> Vector:
    """A vector of finite numbers."""
    vector = _flat_copy(value, name)
    _require_finite(vector, name)
    return frozen(vector)


def as_limits(value: ArrayInput, name: str, open_side: float) -> Vector:
    """A vector of limits, in which huge values towards `open_side` (inf or -inf) become it."""
    limits = _flat_copy(value, name)
    index = open_huge_limits(limits, math.copysign(NO_LIMIT, open_side), open_side)
    if index is not None:
        raise ValueError(f"{name}[{index}] is NaN; expected a number, or {open_side} for no limit")
    return frozen(limits)


def as_matrix(value: ArrayInput, name: str) -> Matrix:
    """A matrix of finite numbers, dense or sparse as it was given. A 1-D input is one row."""
    if type(value) is not np.ndarray and sparse.issparse(value):
        return _finite_csr(value, name)
    matrix = _dense_copy(value, name)
    if matrix.ndim > 2:
        raise ValueError(f"{name} must be a matrix, but has shape {matrix.shape}")
    if matrix.ndim < 2:
        matrix = matrix.reshape(1, -1)
    _require_finite(matrix, name)
    return frozen(matrix)


def as_sparse_vector(value: ArrayInput, name: str) -> tuple[int, Indices, Vector]:
    """The length, the positions of the nonzeros and their values, of a sparse row or column."""
    length, positions, values = _sparse_entries(value, name)
    if (entry := first_not_finite(values)) is not None:
        raise _not_finite(name, (positions[entry],), values[entry])
    return length, positions, values


def as_counts(value: ArrayInput, name: str, least: int) -> Indices:
    """A vector of whole numbers, none below `least`."""
    counts = as_vector(value, name)
    wrong = (counts != np.floor(counts)) | (counts < least) | (counts > MAX_INDEX)
    if wrong.any():
        index = wrong.argmax()
        raise ValueError(
            f"{name}[{index}] is {counts[index]:g}; expected a whole number "
            f"from {least} to {MAX_INDEX}"
        )
    return frozen(counts.astype(np.int32))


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
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; expected a number in every place")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be rectangular, but its rows differ in length") from None
    return _real_copy(array, name)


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
    matrix = _canonical_csr(value, name)
    if (entry := first_not_finite(matrix.data)) is not None:
        row = np.searchsorted(matrix.indptr, entry, side="right") - 1
        raise _not_finite(name, (row, matrix.indices[entry]), matrix.data[entry])
    return matrix


def _sparse_entries(value: Any, name: str) -> tuple[int, Indices, Vector]:
    if len(value.shape) > 1 and min(value.shape) > 1:
        raise ValueError(f"{name} must be a vector, but has shape {value.shape}")
    matrix = _canonical_csr(value, name)
    if matrix.shape[0] == 1:
        return matrix.shape[1], matrix.indices, matrix.data
    positions = np.flatnonzero(np.diff(matrix.indptr)).astype(np.int32)
    return matrix.shape[0] * matrix.shape[1], frozen(positions), matrix.data


def _canonical_csr(value: Any, name: str) -> sparse.csr_array:
    """Rebuild from the raw arrays: SciPy's converters trust indices, and some sort in place."""
    if len(value.shape) > 2:
        raise ValueError(f"{name} must be a matrix, but has shape {value.shape}")
    shape = (1, *value.shape)[-2:]
    if max(shape) > MAX_INDEX:
        raise ValueError(f"{name} has shape {shape}; at most {MAX_INDEX} rows and columns fit")
    if value.format == "bsr":
        height, width = value.blocksize
        _checked_compressed(value, shape[0] // height, shape[1] // width, name)
    elif value.format == "lil" and list(map(len, value.rows)) != list(map(len, value.data)):
        raise _corrupt(name, "its indices and values differ in number")
    if value.format not in ("csr", "csc", "coo"):
        value = value.tocsr() if value.format == "lil" else value.tocoo()

    data = _real_copy(value.data, name)
    if value.format == "csr":
        indices, pointers = _checked_compressed(value, shape[0], shape[1], name)
        matrix = sparse.csr_array((data[: indices.size], indices, pointers), shape=shape)
    elif value.format == "csc":
        indices, pointers = _checked_compressed(value, shape[1], shape[0], name)
        matrix = sparse.csc_array((data[: indices.size], indices, pointers), shape=shape).tocsr()
    else:
        if not value.row.shape == value.col.shape == data.shape:
            raise _corrupt(name, "its indices and values differ in number")
        rows = _checked_indices(value.row, shape[0], name)
        columns = _checked_indices(value.col, shape[1], name)
        matrix = sparse.coo_array((data, (rows, columns)), shape=shape).tocsr()
    matrix.sum_duplicates()
    if not matrix.data.all():
        matrix.eliminate_zeros()
    for array in (matrix.data, matrix.indices, matrix.indptr):
        frozen(array)
    return matrix


def _checked_compressed(value: Any, lines: int, length: int, name: str) -> tuple[Indices, Indices]:
    pointers = value.indptr
    if (
        pointers.shape != (lines + 1,)
        or pointers[0] != 0
        or pointers[-1] > min(len(value.indices), len(value.data))
        or (pointers[1:] < pointers[:-1]).any()
    ):
        raise _corrupt(name, "indptr does not rise from 0 to the number of entries")
    return _checked_indices(value.indices[: pointers[-1]], length, name), pointers.astype(np.int32)


def _checked_indices(indices: NDArray[Any], length: int, name: str) -> Indices:
    if indices.size > MAX_INDEX:
        raise ValueError(f"{name} has {indices.size} entries; at most {MAX_INDEX} fit")
    if indices.size and not (indices.min() >= 0 and indices.max() < length):
        raise _corrupt(name, "an index lies outside its shape")
    return indices.astype(np.int32)


def _corrupt(name: str, cause: str) -> ValueError:
    return ValueError(f"{name} is not a valid sparse matrix: {cause}")
