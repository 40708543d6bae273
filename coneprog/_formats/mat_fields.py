"""Takes checked double-precision data out of a MATLAB struct."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .errors import Refusal, quoted
from .mat5 import OBJECT, Unreadable
from .source import Source
from .text import LARGEST_COUNT, Floats, Integers

OBJECT_ADVICE = (
    "which only MATLAB can open; save plain structs instead, for example with socConstraints = "
    "arrayfun(@(c) struct('A', c.A, 'b', c.b, 'd', c.d, 'gamma', c.gamma), socConstraints)"
)


@dataclass
class Fields:
    """A struct, or the variables of a file. A missing field counts as empty."""

    values: dict[str, Any]
    source: Source
    prefix: str = ""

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
            advice = OBJECT_ADVICE if value is OBJECT else "which is not supported"
            raise self.error(name, f"is {value.what}, {advice}")
        return value

    def _numeric(self, name: str) -> Any:
        value = self.get(name)
        if not isinstance(value, np.ndarray | sparse.csc_array):
            raise self.error(name, "must hold numbers")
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
            return sparse.csc_array((value[i, j].astype(float), (i, j)), shape=value.shape)
        return value

    def vector(self, name: str) -> Floats:
        """A field that is one row or one column."""
        value = self._numeric(name)
        if min(value.shape) > 1:
            raise self.error(name, "must be a vector, not {} by {}".format(*value.shape))
        self.source.declare(value.shape[0] * value.shape[1])
        dense = value if isinstance(value, np.ndarray) else value.toarray()
        return np.array(dense, float).ravel()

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

    def structs(self, name: str) -> list["Fields"]:
        """A field that is a struct, a struct array or a cell array of structs."""
        value = self.get(name)
        if isinstance(value, np.ndarray) and not value.size:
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
