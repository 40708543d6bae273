"""The parts of a problem that a layer's arguments fill."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._model.arrays import Vector
from .._model.problem import Problem, part_hint
from .._model.results import Multipliers
from .._model.support import counted, suggestion

_PLAIN = ("f", "A", "b", "Aeq", "beq", "lb", "ub", "H")
_CONE_FIELDS = {"socConstraints": ("A", "b", "d", "gamma"), "cones": ("G", "h")}


class Slot(NamedTuple):
    """A part of a problem, or a field of one of its cones."""

    part: str
    place: int = 0
    field: str = ""

    def __str__(self) -> str:
        return f"{self.part}[{self.place}].{self.field}" if self.field else self.part

    def of(self, data: Any) -> Any:
        """Its value in a problem or a gradient."""
        whole = getattr(data, self.part)
        return getattr(whole[self.place], self.field) if self.field else whole

    def shape(self, problem: Problem) -> tuple[int, ...]:
        """That of one problem's array. A sparse matrix is given by its nonzeros."""
        value = self.of(problem)
        if value is None:
            return problem.f.shape * 2
        return (value.nnz,) if sparse.issparse(value) else np.shape(value)


def flattened(problem: Problem, arguments: dict[str, Any]) -> dict[Slot, Any]:
    """A layer's keywords, one array at a time."""
    found = {}
    for part, value in arguments.items():
        if part not in (*_PLAIN, *_CONE_FIELDS):
            hint = part_hint(part, (*_PLAIN, *_CONE_FIELDS))
            raise TypeError(f"{part!r} is not a part of a problem's data. {hint}")
        if part in _PLAIN or value is None:
            found[Slot(part)] = value
            continue
        entries, count = (
            [value] if isinstance(value, Mapping) else value,
            len(getattr(problem, part)),
        )
        if not isinstance(entries, Sequence) or len(entries) != count:
            raise ValueError(f"{part} must be a list of {counted(count, 'entry', 'entries')}")
        for place, entry in enumerate(entries):
            if not isinstance(entry, Mapping | None):
                raise TypeError(
                    f"{part}[{place}] must be a dict or None, not {type(entry).__name__}"
                )
            for field, array in (entry or {}).items():
                if field not in _CONE_FIELDS[part]:
                    hint = suggestion(field, _CONE_FIELDS[part])
                    raise ValueError(f"{field!r} is not a field of {part}[{place}]. {hint}")
                found[Slot(part, place, field)] = array
    found = {slot: value for slot, value in found.items() if value is not None}
    if not found:
        raise TypeError("a layer needs at least one part of the data, such as f=")
    return found


def batch_shape(problem: Problem, shapes: dict[Slot, tuple[int, ...]]) -> tuple[int, ...]:
    """What the leading axes of all arrays broadcast to."""
    leading = []
    for slot, found in shapes.items():
        own = slot.shape(problem)
        if found[len(found) - len(own) :] != own:
            note = ", its nonzeros" if sparse.issparse(slot.of(problem)) else ""
            raise ValueError(
                f"{slot} has shape {found}; expected {own}{note}, after any batch axes"
            )
        leading.append(found[: len(found) - len(own)])
    try:
        return np.broadcast_shapes(*leading)
    except ValueError:
        sizes = ", ".join(f"{each} for {slot}" for slot, each in zip(shapes, leading, strict=True))
        raise ValueError(f"the batch axes disagree: {sizes}") from None


def changing_rows(problem: Problem, slots: Sequence[Slot]) -> Multipliers:
    """Ones on the constraints whose data are in these slots. The others may be dependent."""
    given = {(slot.part, slot.place) for slot in slots}

    def marks(size: int, *parts: str, place: int = 0) -> Vector:
        return np.full(size, float(any((part, place) in given for part in parts)))

    singles, blocks = enumerate(problem.socConstraints), enumerate(problem.cones)
    return Multipliers(
        lower=marks(problem.f.size, "lb"),
        upper=marks(problem.f.size, "ub"),
        ineqlin=marks(problem.b.size, "A", "b"),
        eqlin=marks(problem.beq.size, "Aeq", "beq"),
        soc=marks(len(problem.socConstraints)),
        socvectors=[marks(cone.b.size + 1, "socConstraints", place=k) for k, cone in singles],
        cones=[marks(block.h.size, "cones", place=k) for k, block in blocks],
    )


def as_keywords(problem: Problem, arrays: dict[Slot, Vector]) -> dict[str, Any]:
    """Arrays in the form of the problem's parts, with a dict of fields for each cone."""
    keywords: dict[str, Any] = {}
    for slot, value in arrays.items():
        if sparse.issparse(like := slot.of(problem)):
            value = sparse.csr_array((value, like.indices, like.indptr), shape=like.shape)
        if slot.part == "H":
            value = (value + value.T) / 2
        if not slot.field:
            keywords[slot.part] = value
            continue
        if slot.part not in keywords:
            keywords[slot.part] = [{} for _ in getattr(problem, slot.part)]
        keywords[slot.part][slot.place][slot.field] = value
    return keywords


def filled(problem: Problem, arrays: dict[Slot, Vector]) -> Problem:
    """The problem with these arrays in their places."""
    keywords = as_keywords(problem, arrays)
    for part in _CONE_FIELDS.keys() & keywords.keys():
        pairs = zip(getattr(problem, part), keywords[part], strict=True)
        keywords[part] = [cone.replace(**fields) if fields else cone for cone, fields in pairs]
    return problem.replace(**keywords)
