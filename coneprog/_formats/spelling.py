"""Gives every row and column a name of its own that a format can hold."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .table import Table

Spelt = NDArray[np.object_]

# What CPLEX, Gurobi and SCIP take, and what a changed name keeps so that a number can follow.
LONGEST_BYTES = 255
KEPT_BYTES = 240
BRACKETS = str.maketrans("[]", "()")


@dataclass(frozen=True)
class Spelling:
    """A format's rules for names. Patterns match one character, and `reserved` is in capitals."""

    forbidden: re.Pattern[str]
    forbidden_first: re.Pattern[str]
    reserved: Collection[str]

    def columns(self, table: Table) -> Spelt:
        """The name of each column, as bytes."""
        return self._unique(table.column_names, ("x", len(table.column_names)))

    def rows(self, table: Table) -> tuple[bytes, Spelt, Spelt]:
        """The names of the objective, the rows and the cones, which all differ."""
        count = len(table.row_names)
        given = [*table.row_names, *table.cone_names, table.objective_name]
        names = self._unique(given, ("r", count), ("k", len(table.cone_names)), ("cost", 1))
        return names[-1], names[:count], names[count:-1]

    def _allows(self, name: str) -> bool:
        return (
            name.isprintable()
            and 0 < len(name.encode()) <= LONGEST_BYTES
            and not self.forbidden.search(name)
            and not self.forbidden_first.match(name)
            and name.upper() not in self.reserved
        )

    def _mended(self, name: str) -> str:
        if self._allows(name):
            return _shortened(name)
        name = "".join(letter if letter.isprintable() else "_" for letter in name)
        name = self.forbidden.sub(lambda found: _stand_in(found[0]), name)
        needs_lead = self.forbidden_first.match(name) or name.upper() in self.reserved
        return _shortened(f"_{name}" if needs_lead else name)

    def _unique(self, names: Sequence[str], *defaults: tuple[str, int]) -> Spelt:
        """Names that can stay do. `defaults` has the stem and the count of each run of members."""
        owners: dict[str, int] = {}
        for index, name in enumerate(names):
            if name and name not in owners and self._allows(name):
                owners[name] = index
        numbered = (
            f"{stem}{k}" if len(stem) == 1 else stem for stem, n in defaults for k in range(n)
        )
        spelt, last_number = [], dict[str, int]()
        for index, (name, default) in enumerate(zip(names, numbered, strict=True)):
            if owners.get(name) != index:
                name = stem = self._mended(name) if name else default
                while owners.setdefault(name, index) != index:
                    last_number[stem] = last_number.get(stem, 1) + 1
                    name = f"{stem}_{last_number[stem]}"
            spelt.append(name.encode())
        return np.array(spelt, object)


def _stand_in(letter: str) -> str:
    return letter.translate(BRACKETS) if letter in "[]" else "_"


def _shortened(name: str) -> str:
    return name.encode()[:KEPT_BYTES].decode(errors="ignore")
