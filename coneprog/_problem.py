"""The validated data of a cone program."""

import functools
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from ._arrays import (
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
from ._constraints import ConeBlock, SecondOrderCone
from ._convexity import as_symmetric, is_semidefinite
from ._options import Options, OptionsInput, as_options
from ._support import Immutable, counted, set_field, suggestion

SocInput: TypeAlias = SecondOrderCone | Iterable[SecondOrderCone | Mapping[str, Any]] | None
BlocksInput: TypeAlias = ConeBlock | Iterable[ConeBlock] | None

_FIELDS = (
    *("f", "A", "b", "Aeq", "beq", "lb", "ub", "socConstraints"),
    *("cones", "H", "constant", "maximize", "options"),
)
_MATLAB_NAMES = {"Aineq": "A", "bineq": "b", "f0": "constant"}
_IGNORED_FIELDS = ("solver", "x0")
_NO_ENTRIES = frozen(np.empty(0))
_SHARED_DEFAULTS = 1000  # Up to this many variables, absent parts are made once and shared.


class Problem(Immutable):
    """A cone program, checked and copied.

        minimise    x'Hx/2 + f'x + constant
        subject to  norm(Asc x - bsc) <= d'x - gamma    for each of socConstraints
                    A x <= b,   Aeq x = beq,   lb <= x <= ub
                    G x - h in K                        for each of cones

    Each argument becomes a read-only attribute. An absent matrix has no rows, an absent `H` is
    None, and an absent limit is infinite. `replace` makes a changed copy.

    With `maximize=True` the objective is maximised and `H` must be negative semidefinite.
    Multipliers and certificates are then those of minimising the negated objective.
    `options` are used by a call that gives none.

    Raises:
        ValueError: For NaN, complex or misplaced infinite entries, shapes that disagree, or an
            objective that is not convex.
        TypeError: For an argument of the wrong type.
    """

    __slots__ = _FIELDS

    f: Vector
    A: Matrix
    b: Vector
    Aeq: Matrix
    beq: Vector
    lb: Vector
    ub: Vector
    socConstraints: tuple[SecondOrderCone, ...]
    cones: tuple[ConeBlock, ...]
    H: "Matrix | None"
    constant: float
    maximize: bool
    options: Options | None

    def __init__(
        self,
        f: ArrayInput,
        A: ArrayInput = None,
        b: ArrayInput = None,
        Aeq: ArrayInput = None,
        beq: ArrayInput = None,
        lb: ArrayInput = None,
        ub: ArrayInput = None,
        socConstraints: SocInput = None,
        *,
        cones: BlocksInput = None,
        H: ArrayInput = None,
        constant: float = 0.0,
        maximize: bool = False,
        options: OptionsInput = None,
    ) -> None:
        f = _costs(f)
        n = f.size
        no_rows, no_lower, no_upper = _absent_parts(n)
        set_field(self, "f", f)
        set_field(self, "A", no_rows if A is None else _rows(A, "A", n))
        set_field(self, "b", _NO_ENTRIES if b is None else _inequality_limits(b))
        set_field(self, "Aeq", no_rows if Aeq is None else _rows(Aeq, "Aeq", n))
        set_field(self, "beq", _NO_ENTRIES if beq is None else _equality_values(beq))
        set_field(self, "lb", no_lower if lb is None else _bounds(lb, "lb", n, -math.inf))
        set_field(self, "ub", no_upper if ub is None else _bounds(ub, "ub", n, math.inf))
        set_field(self, "socConstraints", _second_order_cones(socConstraints, n))
        set_field(self, "cones", _blocks(cones, n))
        set_field(self, "H", _curvature(H, n))
        set_field(self, "constant", _constant(constant))
        set_field(self, "maximize", _sense(maximize))
        set_field(self, "options", _carried_options(options))
        self._check_row_counts()
        self._check_convexity()

    @classmethod
    def from_mapping(cls, mapping: Mapping[str, Any]) -> "Problem":
        """A problem from the fields of MATLAB's problem structure, or from our own names.

        MATLAB's fields are `f`, `socConstraints`, `Aineq`, `bineq`, `Aeq`, `beq`, `lb`, `ub`,
        `options` and the constant `f0`. `solver` and `x0` are ignored.
        """
        arguments: dict[str, Any] = {}
        for key, value in mapping.items():
            if key in _IGNORED_FIELDS or (key == "intcon" and is_absent(value)):
                continue
            name = _MATLAB_NAMES.get(key, key)
            if name not in _FIELDS:
                hint = suggestion(key, (*_FIELDS, *_MATLAB_NAMES))
                raise ValueError(f"{key!r} is not a field of a problem. {hint}")
            if is_absent(value):
                continue
            if name in arguments:
                raise ValueError(f"the problem gives {name} twice, under MATLAB's name and ours")
            arguments[name] = value
        return cls(arguments.pop("f", None), **arguments)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with new values for any of the constructor's arguments.

        Only what changes is checked and copied. The number of variables stays the same.
        """
        n = self.f.size
        problem = object.__new__(type(self))
        for name in _FIELDS:
            set_field(problem, name, getattr(self, name))
        for name, value in changes.items():
            if name not in _CONVERTERS:
                raise TypeError(f"{name!r} is not a part of a problem. {suggestion(name, _FIELDS)}")
            set_field(problem, name, _CONVERTERS[name](value, n))
        if problem.f.size != n:
            found = counted(problem.f.size, "entry", "entries")
            raise ValueError(f"f has {found}; expected {n}, one for each variable")
        problem._check_row_counts()
        if "H" in changes or "maximize" in changes:
            problem._check_convexity()
        return problem

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _FIELDS}

    def __repr__(self) -> str:
        bounds = int(np.count_nonzero(self.lb > -np.inf) + np.count_nonzero(self.ub < np.inf))
        cones = Counter({"second-order": len(self.socConstraints)})
        for block in self.cones:
            cones[block.kind] += len(block.sizes)
        counts = [
            (self.b.size, "inequality", "inequalities"),
            (self.beq.size, "equality", "equalities"),
            (bounds, "bound", ""),
            *((count, f"{kind} cone", "") for kind, count in cones.items()),
        ]
        parts = "".join(f", {counted(*entry)}" for entry in counts if entry[0])
        sense = "maximise" if self.maximize else "minimise"
        objective = "linear" if self.H is None else "quadratic"
        variables = counted(self.f.size, "variable")
        return f"<Problem: {sense} a {objective} objective, {variables}{parts}>"

    def _check_row_counts(self) -> None:
        if self.A.shape[0] != self.b.size:
            raise _row_mismatch("A", self.A, "b", self.b)
        if self.Aeq.shape[0] != self.beq.size:
            raise _row_mismatch("Aeq", self.Aeq, "beq", self.beq)

    def _check_convexity(self) -> None:
        if self.H is not None and not is_semidefinite(-self.H if self.maximize else self.H):
            wrong, right = ("positive", "negative") if self.maximize else ("negative", "positive")
            raise ValueError(
                f"H has a {wrong} eigenvalue, so the problem is not convex; "
                f"expected a {right} semidefinite matrix, not an indefinite or {wrong} one"
            )


def as_problem(given: object) -> Problem:
    """A `Problem` from one, or from a mapping of its fields."""
    if isinstance(given, Problem):
        return given
    if isinstance(given, Mapping):
        return Problem.from_mapping(given)
    raise TypeError(f"problem must be a Problem or a mapping, not {type(given).__name__}")


def _row_mismatch(matrix_name: str, matrix: Matrix, name: str, vector: Vector) -> ValueError:
    rows = matrix.shape[0]
    if not rows:
        return ValueError(f"{name} is given without {matrix_name}; expected both or neither")
    found = counted(vector.size, "entry", "entries")
    return ValueError(f"{name} has {found}; expected {rows}, one for each row of {matrix_name}")


def _absent_parts(n: int) -> tuple[Vector, Vector, Vector]:
    """A matrix without rows, and the bounds of free variables."""
    return _shared_absent_parts(n) if n <= _SHARED_DEFAULTS else _new_absent_parts(n)


def _new_absent_parts(n: int) -> tuple[Vector, Vector, Vector]:
    return frozen(np.empty((0, n))), frozen(np.full(n, -np.inf)), frozen(np.full(n, np.inf))


_shared_absent_parts = functools.lru_cache(maxsize=32)(_new_absent_parts)


def _costs(f: ArrayInput) -> Vector:
    if is_absent(f):
        raise ValueError("f is empty; expected one cost for each variable, zeros if need be")
    return as_vector(f, "f")


def _rows(value: ArrayInput, name: str, n: int) -> Matrix:
    if is_absent(value):
        return frozen(np.empty((0, n)))
    matrix = as_matrix(value, name)
    if matrix.shape[1] != n:
        raise _column_mismatch(name, matrix, n)
    return matrix


def _column_mismatch(name: str, matrix: Matrix, n: int) -> ValueError:
    found = counted(matrix.shape[1], "column")
    return ValueError(f"{name} has {found}; expected {n}, one for each entry of f")


def _inequality_limits(b: ArrayInput) -> Vector:
    return _NO_ENTRIES if is_absent(b) else as_limits(b, "b", math.inf)


def _equality_values(beq: ArrayInput) -> Vector:
    return _NO_ENTRIES if is_absent(beq) else as_vector(beq, "beq")


def _bounds(value: ArrayInput, name: str, n: int, open_side: float) -> Vector:
    bounds = as_limits(open_side if is_absent(value) else value, name, open_side)
    if bounds.size == n:
        return bounds
    if bounds.size != 1:
        raise ValueError(
            f"{name} has {bounds.size} entries; expected one number, or {n}, "
            "one for each entry of f"
        )
    return frozen(bounds.repeat(n))


def _listed(value: Any, name: str) -> list[Any]:
    """The constraints in a collection, or the one that stands alone."""
    if isinstance(value, (list, tuple)):
        return list(value)
    if isinstance(value, (SecondOrderCone, ConeBlock, Mapping)):
        return [value]
    if isinstance(value, np.ndarray):
        return list(value.flat)
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a cone or a list of cones, not {type(value).__name__}")
    return list(value)


def _second_order_cones(value: Any, n: int) -> tuple[SecondOrderCone, ...]:
    if value is None:
        return ()
    cones = _listed(value, "socConstraints")
    for index, cone in enumerate(cones):
        if not isinstance(cone, SecondOrderCone):
            cone = cones[index] = _cone_from_fields(cone, f"socConstraints[{index}]")
        if cone.A.shape[1] != n:
            raise _column_mismatch(f"socConstraints[{index}].A", cone.A, n)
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


def _blocks(value: Any, n: int) -> tuple[ConeBlock, ...]:
    if value is None:
        return ()
    blocks = _listed(value, "cones")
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


def _curvature(H: ArrayInput, n: int) -> "Matrix | None":
    return None if is_absent(H) else as_symmetric(H, "H", n)


def _constant(value: ArrayInput) -> float:
    return 0.0 if value is None else as_scalar(value, "constant")


def _sense(maximize: object) -> bool:
    if not isinstance(maximize, (int, float, np.generic)) or maximize not in (False, True):
        raise TypeError(f"maximize must be True or False, not {maximize!r}")
    return bool(maximize)


def _carried_options(options: OptionsInput) -> Options | None:
    return None if is_absent(options) else as_options(options)


# For each field, a function of the given value and the number of variables.
_CONVERTERS: dict[str, Any] = {
    "f": lambda value, n: _costs(value),
    "A": lambda value, n: _rows(value, "A", n),
    "b": lambda value, n: _inequality_limits(value),
    "Aeq": lambda value, n: _rows(value, "Aeq", n),
    "beq": lambda value, n: _equality_values(value),
    "lb": lambda value, n: _bounds(value, "lb", n, -math.inf),
    "ub": lambda value, n: _bounds(value, "ub", n, math.inf),
    "socConstraints": _second_order_cones,
    "cones": _blocks,
    "H": _curvature,
    "constant": lambda value, n: _constant(value),
    "maximize": lambda value, n: _sense(value),
    "options": lambda value, n: _carried_options(value),
}
