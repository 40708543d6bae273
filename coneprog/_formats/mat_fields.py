"""Takes checked double-precision data out of a MATLAB struct."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .errors import Refusal, quoted
from .mat5 import MatlabObject, Unreadable
from .source import Source
from .text import LARGEST_COUNT, Floats, Integers, Mask

OBJECT_ADVICE = (
    "which only MATLAB can open; save plain structs instead, for example with socConstraints = "
    "arrayfun(@(c) struct('A', c.A, 'b', c.b, 'd', c.d, 'gamma', c.gamma), socConstraints)"
)
LISTED_NAMES = 8  # A message names at most so many variables.


def listed(names: Sequence[str]) -> str:
    """Some names of variables or fields, for a message."""
    return ", ".join(map(quoted, names[:LISTED_NAMES])) + ", ..." * (len(names) > LISTED_NAMES)


@dataclass
class Fields:
    """A struct, or the variables of a file. A missing field counts as empty."""

    values: dict[str, Any]
    source: Source
    prefix: str = ""
    takes_complex: bool = False

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def error(self, name: str, cause: str) -> Refusal:
        """The error for one field."""
        return Refusal(f"{quoted(self.prefix + name)} {cause}")

    def get(self, name: str) -> Any:
        """A field as it was decoded."""
        return self._readable(name, self.values.get(name, np.zeros((0, 0))))

    def _readable(self, name: str, value: Any) -> Any:
        if isinstance(value, Unreadable):
            advice = OBJECT_ADVICE if isinstance(value, MatlabObject) else "which is not supported"
            raise self.error(name, f"is {value.what}, {advice}")
        return value

    def _numeric(self, name: str) -> Any:
        value = self.get(name)
        if not isinstance(value, np.ndarray | sparse.csc_array):
            raise self.error(name, "must hold numbers")
        if value.dtype.kind == "c" and not self.takes_complex:
            raise self.error(name, "is complex, which only SeDuMi's A, b and c may be")
        return value

    def matrix(self, name: str) -> sparse.csc_array:
        """A field as a sparse matrix, whose rows count towards the problem's size."""
        matrix = self.as_sparse(name)
        self.source.declare(matrix.shape[0])
        return matrix

    def as_sparse(self, name: str) -> sparse.csc_array:
        """A field as a sparse array, of which only the nonzeros take memory."""
        value = self._numeric(name)
        if isinstance(value, np.ndarray):
            self.source.declare(int(np.count_nonzero(value)))
            i, j = np.nonzero(value)
            return sparse.csc_array((_in_double(value[i, j]), (i, j)), shape=value.shape)
        return value

    def _row_or_column(self, name: str) -> Any:
        value = self._numeric(name)
        if min(value.shape) > 1:
            raise self.error(name, "must be a vector, not {} by {}".format(*value.shape))
        return value

    def sparse_row(self, name: str) -> sparse.coo_array:
        """A field that is one row or one column, of which only the nonzeros take memory."""
        rows, columns = self._row_or_column(name).shape
        return self.as_sparse(name).tocoo().reshape(1, rows * columns)

    def vector(self, name: str) -> Floats:
        """A field that is one row or one column."""
        value = self._row_or_column(name)
        self.source.declare(value.shape[0] * value.shape[1])
        dense = value if isinstance(value, np.ndarray) else value.toarray()
        vector: Floats = _in_double(dense).ravel()
        return vector

    def scalar(self, name: str) -> float:
        """A field that is one number; 0 if it is empty."""
        if len(values := self.vector(name)) > 1:
            raise self.error(name, "must be a single number")
        return float(values.sum())

    def sizes(self, name: str) -> Integers:
        """A field of sizes, without its zeros."""
        values = self.vector(name)
        if ((values != np.floor(values)) | (values < 0) | (values > LARGEST_COUNT)).any():
            raise self.error(name, "must hold whole numbers of at least 0")
        self.source.check_size(values.sum())
        return values[values > 0].astype(np.int64)

    def mask(self, name: str, length: int, members: str) -> Mask:
        """A field of indices from 1, as a mark for each of so many members."""
        indices, marks = self.vector(name), np.zeros(length, bool)
        is_index = (indices == np.floor(indices)) & (indices >= 1) & (indices <= length)
        if not is_index.all():
            found = f"holds {indices[~is_index][0]:g}"
            raise self.error(name, f"{found}; expected indices of {members}, from 1 to {length}")
        marks[indices.astype(np.int64) - 1] = True
        return marks

    def texts(self, name: str) -> list[str]:
        """A field that is a cell array of texts, or a matrix of characters."""
        return self.as_texts(name, self.get(name))

    def as_texts(self, name: str, value: Any) -> list[str]:
        """The same of a value within that field."""
        if is_empty(value):
            return []
        items = value if isinstance(value, list) else [value]
        if not all(isinstance(item, str) or is_empty(item) for item in items):
            raise self.error(name, "must be a cell array of character vectors; try cellstr")
        return [item if isinstance(item, str) else "" for item in items]

    def structs(self, name: str) -> list["Fields"]:
        """A field that is a struct, a struct array or a cell array of structs."""
        value = self.get(name)
        if is_empty(value):
            return []
        if isinstance(value, dict):
            return [Fields(value, self.source, f"{self.prefix}{name}.")]
        if not isinstance(value, list):
            raise self.error(name, "must be a struct")
        result = []
        for number, item in enumerate(value, 1):
            if not isinstance(self._readable(f"{name}({number})", item), dict):
                raise self.error(f"{name}({number})", "must be a struct")
            result.append(Fields(item, self.source, f"{self.prefix}{name}({number})."))
        return result

    def require(self, *names: str) -> None:
        """Refuse a struct that lacks one of these fields."""
        for name in names:
            if name not in self:
                raise self.error(name, "is missing")

    def note_others(self, known: Collection[str]) -> None:
        """Warn of all other fields, since a misspelt one would drop a constraint unseen."""
        # The nameless variable is MATLAB's own.
        if unknown := [name for name in self.values if name and name not in known]:
            self.source.notes.append(f"ignored, as no part of a problem: {listed(unknown)}")


def is_empty(value: Any) -> bool:
    """Whether a decoded value is MATLAB's []."""
    return isinstance(value, np.ndarray) and not value.size


def _in_double(values: Any) -> Any:
    return values.astype(complex if values.dtype.kind == "c" else float)
