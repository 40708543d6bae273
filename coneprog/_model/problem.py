"""The validated data of a cone program."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from .._ext.fields import copy_fields, set_fields
from . import parts
from .arrays import (
    ArrayInput,
    Matrix,
    Vector,
    is_absent,
)
from .constraints import ConeBlock, SecondOrderCone, as_lorentz_block
from .convexity import (
    harmless_curvature,
    is_convex,
    is_convex_on,
    is_semidefinite,
    refusal,
    rounding_allowance,
    variable_spans,
)
from .distances import largest_by_cone
from .names import Names, NamesInput, as_names, misfits, shown
from .options import Options, OptionsInput
from .support import Immutable, counted, set_field, suggestion

SocInput: TypeAlias = SecondOrderCone | Iterable[SecondOrderCone | Mapping[str, Any]] | None
BlocksInput: TypeAlias = ConeBlock | Iterable[ConeBlock] | None

_FIELDS = (
    *("f", "A", "b", "Aeq", "beq", "lb", "ub", "socConstraints"),
    *("cones", "H", "constant", "maximize", "options", "integrality", "names"),
)
_MATLAB_NAMES = {"Aineq": "A", "bineq": "b", "f0": "constant"}
_IGNORED_FIELDS = ("solver", "x0")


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
    `options` are used by a call that gives none. `integrality` has one entry for each variable,
    true or 1 for an integer; the attribute is None if there is no integer. `names` is a
    `Names`, or a mapping of its fields; the attribute is None if nothing is named.

    Raises:
        ValueError: For NaN, complex or misplaced infinite entries, shapes that disagree, or an
            objective that is not convex.
        TypeError: For an argument of the wrong type.
    """

    __slots__ = (*_FIELDS, "_has_rounding", "_refusal")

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
    integrality: parts.Mask | None
    names: Names | None
    _has_rounding: bool  # Whether H passed only because the other data make its rounding harmless.
    _refusal: str  # Why H is not convex. Only a problem from a pickle can exist with one.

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
        integrality: ArrayInput = None,
        names: NamesInput = None,
    ) -> None:
        f = parts.costs(f)
        n = f.size
        no_rows, no_lower, no_upper = parts.absent_parts(n)
        values = (
            f,
            no_rows if A is None else parts.rows(A, "A", n),
            parts.NO_ENTRIES if b is None else parts.inequality_limits(b),
            no_rows if Aeq is None else parts.rows(Aeq, "Aeq", n),
            parts.NO_ENTRIES if beq is None else parts.equality_values(beq),
            no_lower if lb is None else parts.bounds(lb, "lb", n, -math.inf),
            no_upper if ub is None else parts.bounds(ub, "ub", n, math.inf),
            () if socConstraints is None else parts.second_order_cones(socConstraints, n),
            () if cones is None else parts.cone_blocks(cones, n),
            None if H is None else parts.curvature(H, n),
            parts.constant(constant),
            parts.sense(maximize),
            None if options is None else parts.carried_options(options),
            None if integrality is None else parts.integer_mask(integrality, n),
            None if names is None else as_names(names),
        )
        set_fields(self, _FIELDS, values)
        self._check_row_counts()
        if names is not None:
            self._fit_names(strictly=True)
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

        Only what changes is checked and copied. The number of variables stays the same. Rows
        and cones keep their names, unless their number changes.
        """
        n = self.f.size
        problem = object.__new__(type(self))
        copy_fields(self, problem, Problem.__slots__)
        for name, value in changes.items():
            if name not in parts.CONVERTERS:
                raise TypeError(f"{name!r} is not a part of a problem. {part_hint(name, _FIELDS)}")
            set_field(problem, name, parts.CONVERTERS[name](value, n))
        if problem.f.size != n:
            found = counted(problem.f.size, "entry", "entries")
            raise ValueError(f"f has {found}; expected {n}, one for each variable")
        problem._check_row_counts()
        problem._fit_names(strictly="names" in changes)
        if "H" in changes or "maximize" in changes or (changes and self._has_rounding):
            problem._check_convexity()
        return problem

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _FIELDS}

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        # An earlier release let fainter curvature pass. What it stored opens, but is not solved.
        Problem.__init__(self, **{name: arguments[name] for name in arguments if name != "H"})
        set_field(self, "H", parts.curvature(arguments["H"], self.f.size))
        try:
            self._check_convexity()
        except ValueError as error:
            set_field(self, "_refusal", str(error))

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
        rest = "".join(f", {counted(*entry)}" for entry in counts if entry[0])
        sense = "maximise" if self.maximize else "minimise"
        objective = "linear" if self.H is None else "quadratic"
        variables = counted(self.f.size, "variable")
        return f"<Problem: {sense} a {objective} objective, {variables}{rest}>"

    def _check_row_counts(self) -> None:
        if self.A.shape[0] != self.b.size:
            raise _row_mismatch("A", self.A, "b", self.b)
        if self.Aeq.shape[0] != self.beq.size:
            raise _row_mismatch("Aeq", self.Aeq, "beq", self.beq)

    def _fit_names(self, *, strictly: bool) -> None:
        """Refuse, or else drop, each list of names that is not as long as its part."""
        if self.names is None:
            return
        counts = self.f.size, self.b.size, self.beq.size, len(self.socConstraints)
        if wrong := misfits(self.names, counts, [len(block.sizes) for block in self.cones]):
            if strictly:
                raise ValueError(next(iter(wrong.values())))
            set_field(self, "names", self.names.replace(**dict.fromkeys(wrong)) or None)

    def _check_convexity(self) -> None:
        set_fields(self, ("_has_rounding", "_refusal"), (False, ""))
        if self.H is None:
            return
        H = -self.H if self.maximize else self.H
        if not (is_semidefinite(H) if self.maximize else is_convex(H)):
            if not (
                is_semidefinite(H, rounding_allowance(H, harmless_in(self)))
                or (is_semidefinite(H, rounding_allowance(H)) and is_convex_on(H, self.Aeq))
            ):
                raise ValueError(refusal("H", "problem", H, self.maximize) + self._culprit(H))
            set_field(self, "_has_rounding", True)

    def _culprit(self, H: Matrix) -> str:
        """A sentence on the named variable along which H curves down most, if there is one."""
        diagonal = H.diagonal()
        name = shown(self.names.variables, int(diagonal.argmin())) if self.names else ""
        return f". The square of '{name}' has the wrong sign" if name and diagonal.min() < 0 else ""


def harmless_in(problem: Problem) -> Vector:
    """For each variable, the negative curvature that is too faint to change the optimum."""
    rows = [(problem.A, problem.b), (problem.Aeq, problem.beq)]
    stacked = [as_lorentz_block(problem.socConstraints)] if problem.socConstraints else []
    # One constant, such as a radius, limits all the rows of its cone.
    rows += [
        (block.G, largest_by_cone(block, block.h).repeat(block.sizes))
        for block in (*stacked, *problem.cones)
        if block.h.size
    ]
    return harmless_curvature(problem.f, variable_spans(problem.lb, problem.ub, rows))


def as_problem(given: object) -> Problem:
    """A `Problem` from one, or from a mapping of its fields."""
    if isinstance(given, Problem):
        return given
    if isinstance(given, Mapping):
        return Problem.from_mapping(given)
    raise TypeError(f"problem must be a Problem or a mapping, not {type(given).__name__}")


def part_hint(wrong: str, choices: tuple[str, ...]) -> str:
    """Advice for a wrong keyword. By spelling alone, MATLAB's Aineq would be taken for Aeq."""
    ours = _MATLAB_NAMES.get(wrong)
    return f"As a keyword it is called {ours!r}." if ours in choices else suggestion(wrong, choices)


def _row_mismatch(matrix_name: str, matrix: Matrix, name: str, vector: Vector) -> ValueError:
    rows = matrix.shape[0]
    if not rows:
        return ValueError(f"{name} is given without {matrix_name}; expected both or neither")
    found = counted(vector.size, "entry", "entries")
    return ValueError(f"{name} has {found}; expected {rows}, one for each row of {matrix_name}")
