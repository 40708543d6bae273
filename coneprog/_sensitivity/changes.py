"""Check the changes of the data that a caller gives."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._model.arrays import ArrayInput, Matrix, Vector, as_matrix, as_vector, is_absent
from .._model.support import counted, suggestion


def vector_change(value: ArrayInput, name: str, size: int, may_spread: bool = False) -> Vector:
    """Zeros if it is absent. With `may_spread`, one number stands for all entries."""
    if is_absent(value):
        return np.zeros(size)
    vector = as_vector(value, name)
    if vector.size == size:
        return vector
    if vector.size == 1 and (may_spread or not vector[0]):
        return vector.repeat(size)
    found = counted(vector.size, "entry", "entries")
    raise ValueError(f"{name} has {found}; expected {size}, as in the problem")


def matrix_change(value: ArrayInput, name: str, rows: int, columns: int) -> "Matrix | None":
    """None if it is absent. It need not have the pattern of the problem's matrix."""
    if is_absent(value):
        return None
    matrix = as_matrix(value, name)
    if matrix.shape != (rows, columns):
        raise ValueError(
            f"{name} has shape {matrix.shape}; expected {(rows, columns)}, as in the problem"
        )
    return matrix


def cone_changes(value: Any, name: str, count: int, fields: tuple[str, ...]) -> list[list[Any]]:
    """The fields of each of so many cones, from objects that have them, mappings or None."""
    if is_absent(value):
        return [[None] * len(fields)] * count
    is_list = isinstance(value, Iterable) and not isinstance(value, Mapping)
    entries = list(value) if is_list and not hasattr(value, fields[0]) else [value]
    if len(entries) != count:
        found = counted(len(entries), "entry", "entries")
        raise ValueError(f"{name} has {found}; expected {count}, with None for no change")
    return [_fields(entry, f"{name}[{k}]", fields) for k, entry in enumerate(entries)]


def _fields(entry: Any, name: str, fields: tuple[str, ...]) -> list[Any]:
    if entry is None:
        return [None] * len(fields)
    if isinstance(entry, Mapping):
        for key in entry:
            if key not in fields:
                raise ValueError(f"{key!r} is not a field of {name}. {suggestion(key, fields)}")
        return [entry.get(field) for field in fields]
    try:
        return [getattr(entry, field) for field in fields]
    except AttributeError:
        raise TypeError(
            f"{name} must have the fields {', '.join(fields)}, or be a mapping with some of them, "
            f"not {type(entry).__name__}"
        ) from None
