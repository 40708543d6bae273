"""Check and copy each argument of a `Problem`, given the number of variables n."""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._ext.plain import plain_list, plain_matrix
from .arrays import (
    ArrayInput,
    Matrix,
    Vector,
    as_limits,
    as_matrix,
    as_scalar,
    as_vector,
    frozen,
    is_absent,
)
from .constraints import ConeBlock, SecondOrderCone
from .convexity import as_symmetric
from .names import as_names
from .options import Options, OptionsInput, as_options
from .support import counted

Mask: TypeAlias = NDArray[np.bool_]

NO_ENTRIES = frozen(np.empty(0))
_NESTING = (list, tuple, np.ndarray)
_SHARED_DEFAULTS = 1000  # Up to this many variables, absent parts are made once and shared.


def absent_parts(n: int) -> tuple[Vector, Vector, Vector]:
    """A matrix without rows, and the bounds of free variables."""
    return _shared_absent_parts(n) if n <= _SHARED_DEFAULTS else _new_absent_parts(n)


def _new_absent_parts(n: int) -> tuple[Vector, Vector, Vector]:
    return frozen(np.empty((0, n))), frozen(np.full(n, -np.inf)), frozen(np.full(n, np.inf))


_shared_absent_parts = functools.lru_cache(maxsize=32)(_new_absent_parts)


def costs(f: ArrayInput) -> Vector:
    if is_absent(f):
        raise ValueError("f is empty; expected one cost for each variable, zeros if need be")
    return as_vector(f, "f")


def rows(value: ArrayInput, name: str, n: int) -> Matrix:
    if (matrix := plain_matrix(value, n)) is not None:
        return matrix
    if is_absent(value):
        return absent_parts(n)[0] if n <= _SHARED_DEFAULTS else frozen(np.empty((0, n)))
    matrix = as_matrix(value, name)
    if matrix.shape[1] != n:
        raise _column_mismatch(name, matrix, n)
    return matrix


def _column_mismatch(name: str, matrix: Matrix, n: int) -> ValueError:
    found = counted(matrix.shape[1], "column")
    return ValueError(f"{name} has {found}; expected {n}, one for each entry of f")


def inequality_limits(b: ArrayInput) -> Vector:
    return NO_ENTRIES if is_absent(b) else as_limits(b, "b", math.inf)


def equality_values(beq: ArrayInput) -> Vector:
    return NO_ENTRIES if is_absent(beq) else as_vector(beq, "beq")


def bounds(value: ArrayInput, name: str, n: int, open_side: float) -> Vector:
    limits = as_limits(open_side if is_absent(value) else value, name, open_side)
    if limits.size == n:
        return limits
    if limits.size != 1:
        raise ValueError(
            f"{name} has {limits.size} entries; expected one number, or {n}, "
            "one for each entry of f"
        )
    return frozen(limits.repeat(n))


def _listed(value: Any, name: str) -> list[Any]:
    """The constraints in a collection, or the one that stands alone.

    Lists within lists are joined, as MATLAB joins `[cones, cone]`.
    """
    if not isinstance(value, (list, tuple)):
        if isinstance(value, (SecondOrderCone, ConeBlock, Mapping)):
            return [value]
        if isinstance(value, str) or not isinstance(value, Iterable):
            raise TypeError(f"{name} must be a cone or a list of cones, not {type(value).__name__}")
    # A loop that joins one cone at a time nests deeper than Python can recurse.
    found, open_lists = [], {id(value): _members(value)}
    while open_lists:
        for item in next(reversed(open_lists.values())):
            if not isinstance(item, _NESTING):
                found.append(item)
            elif id(item) in open_lists:
                raise ValueError(f"{name} is a list that holds itself")
            else:
                open_lists[id(item)] = _members(item)
                break
        else:
            open_lists.popitem()
    return found


def _members(collection: Iterable[Any]) -> Iterator[Any]:
    return collection.flat if isinstance(collection, np.ndarray) else iter(collection)


def second_order_cones(value: Any, n: int) -> tuple[SecondOrderCone, ...]:
    if is_absent(value):
        return ()
    cones = plain_list(value, SecondOrderCone) or _listed(value, "socConstraints")
    for index, cone in enumerate(cones):
        if not isinstance(cone, SecondOrderCone):
            cone = cones[index] = _cone_from_fields(cone, f"socConstraints[{index}]")
        if cone.A.shape[1] != n:
            if cone.A.shape != (0, 0):
                raise _column_mismatch(f"socConstraints[{index}].A", cone.A, n)
            cones[index] = cone.replace(d=np.zeros(n))  # MATLAB code preallocates with these.
    return tuple(cones)


def _cone_from_fields(fields: object, name: str) -> SecondOrderCone:
    if not isinstance(fields, Mapping):
        hint = "; pass blocks of cones as cones=" if isinstance(fields, ConeBlock) else ""
        raise TypeError(f"{name} must come from secondordercone, not {type(fields).__name__}{hint}")
    if set(fields) != {"A", "b", "d", "gamma"}:
        raise ValueError(f"{name} has the fields {list(fields)}; expected A, b, d and gamma")
    try:
        return SecondOrderCone(**fields)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {str(error).removeprefix('secondordercone: ')}") from None


def cone_blocks(value: Any, n: int) -> tuple[ConeBlock, ...]:
    if is_absent(value):
        return ()
    blocks = plain_list(value, ConeBlock) or _listed(value, "cones")
    for index, block in enumerate(blocks):
        if not isinstance(block, ConeBlock):
            hint = "; pass it in socConstraints" if isinstance(block, SecondOrderCone) else ""
            raise TypeError(
                f"cones[{index}] must be a block such as lorentzcones makes, "
                f"not {type(block).__name__}{hint}"
            )
        if not block.h.size:
            blocks[index] = block.replace(G=np.empty((0, n)))
        elif block.G.shape[1] != n:
            raise _column_mismatch(f"cones[{index}].G", block.G, n)
    return tuple(blocks)


def curvature(H: ArrayInput, n: int) -> "Matrix | None":
    return None if is_absent(H) else as_symmetric(H, "H", n)


def integer_mask(value: ArrayInput, n: int) -> Mask | None:
    if is_absent(value):
        return None
    marks = as_vector(value, "integrality")
    if marks.size not in (1, n):
        raise ValueError(
            f"integrality has {marks.size} entries; expected {n}, one for each entry of f. "
            "It is a mask, not a list of indices"
        )
    if (others := marks[(marks != 0) & (marks != 1)]).size:
        raise ValueError(
            f"integrality holds {others[0]:g}; expected 1 for an integer variable and 0 for any "
            "other. It is a mask, not a list of indices"
        )
    if not marks.any():
        return None
    mask = np.broadcast_to(marks == 1, n).copy()
    mask.flags.writeable = False
    return mask


def constant(value: ArrayInput) -> float:
    return 0.0 if value is None else as_scalar(value, "constant")


def sense(maximize: object) -> bool:
    if type(maximize) is bool:
        return maximize
    if not isinstance(maximize, (int, float, np.generic)) or maximize not in (False, True):
        raise TypeError(f"maximize must be True or False, not {maximize!r}")
    return bool(maximize)


def carried_options(options: OptionsInput) -> Options | None:
    return None if is_absent(options) else as_options(options)


# For each field, a function of the given value and the number of variables.
CONVERTERS: dict[str, Any] = {
    "f": lambda value, n: costs(value),
    "A": lambda value, n: rows(value, "A", n),
    "b": lambda value, n: inequality_limits(value),
    "Aeq": lambda value, n: rows(value, "Aeq", n),
    "beq": lambda value, n: equality_values(value),
    "lb": lambda value, n: bounds(value, "lb", n, -math.inf),
    "ub": lambda value, n: bounds(value, "ub", n, math.inf),
    "socConstraints": second_order_cones,
    "cones": cone_blocks,
    "H": curvature,
    "constant": lambda value, n: constant(value),
    "maximize": lambda value, n: sense(value),
    "options": lambda value, n: carried_options(value),
    "integrality": integer_mask,
    "names": lambda value, n: as_names(value),
}
