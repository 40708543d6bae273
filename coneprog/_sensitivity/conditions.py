"""The linearized optimality conditions, with a row for each of the caller's own constraints."""

import threading
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._ext.reductions.standardize import StandardForm
from .._ext.sensitivity.response import Response
from .._model.arrays import Vector
from .._model.lifting import Lifting, needs_lifting
from .._model.problem import Problem
from .._model.results import Multipliers, Result
from .twins import hermitian_change

# A result belongs to another problem if a measure is above this, and above that multiple of its own
# report. The margins are for a point that has been stored in fewer digits, or lifted.
_FOREIGN = 1e-5
_GROWTH = 100
_MEASURES = {"primal": "primalfeasibility", "dual": "dualfeasibility", "gap": "dualitygap"}


class Scope(NamedTuple):
    """What a caller will ask about, marked by nonzeros. The rest need not be unique."""

    variables: Vector | None = None  # None for all
    rows: Multipliers | bool = True  # those whose data change: some, all or none


class Conditions:
    """Factors the conditions at a polished solution, and solves them for any right-hand side.

    Whatever has one entry for each row comes as `Multipliers`, with the signs of the standard form.

    Attributes:
        x, multipliers: The polished solution.
    """

    def __init__(self, problem: Problem, result: Result) -> None:
        self._n, self._blocks = problem.f.size, problem.cones
        self._lifting = Lifting(problem) if problem.cones and needs_lifting(problem) else None
        if self._lifting:
            problem, result = self._lifting.problem, self._lifting.raised(result)
        self._standard = StandardForm(problem)
        self._lock = threading.Lock()  # The response has one work space.
        x = np.ascontiguousarray(result.x, dtype=float)
        z = self._standard.joined(result.lambda_)
        if self._standard.is_contradictory:
            raise ValueError("the result is not one of this problem, whose limits contradict")
        self._response = Response(self._standard)
        _require_solution(self._response.measures(x, z), result)
        self.x, self.multipliers = self._lowered(*self._response.settle(x, z))

    def solve(self, costs: Vector, rows: Multipliers | None) -> tuple[Vector, Multipliers, bool]:
        """The changes of x and of the multipliers as -q and b change so, and whether they exist."""
        with self._lock:
            dx, dz, is_exact = self._response.solve(*self._raised(costs, rows))
        return *self._lowered(dx, dz), is_exact

    def flaw(self, scope: Scope) -> str:
        """Why there is no derivative within this scope, or ""."""
        if not self._response.is_refined:
            return "the solution is degenerate or too ill-conditioned to be polished"
        if not self._response.is_strict:
            return "a constraint is active with a multiplier of zero"
        variables = np.ones(self._n) if scope.variables is None else scope.variables
        if self._is_unique(variables, scope.rows):
            return ""
        if not (scope.rows and self._is_unique(variables, False)):
            return "the solution is not unique"
        if self._is_unique_if_hermitian(self._all_rows() if scope.rows is True else scope.rows):
            return ""
        return "the active constraints are dependent, so the multipliers are not unique"

    def _is_unique(self, variables: Vector, rows: Multipliers | bool) -> bool:
        distinct = np.arange(1.0, self._standard.form.m + 1)  # No two cancel in a rotation.
        if rows is True and not self._lifting:
            return self._response.is_unique(variables, distinct)
        variables, marks = self._raised(
            variables, self._all_rows() if rows is True else rows or None
        )
        return self._response.is_unique(variables, distinct * (marks != 0))

    def _is_unique_if_hermitian(self, rows: Multipliers) -> bool:
        """Whether only changes that spoil the real form of a Hermitian matrix lack an answer."""
        found = list(map(hermitian_change, self._blocks, rows.cones))
        changes, others = [pair[0] for pair in found], [pair[1] for pair in found]
        if not any(change.any() for change in changes):
            return False
        nothing = np.zeros(self._n)
        return (
            self._is_unique(nothing, replace(rows, cones=others))
            and self.solve(nothing, replace(self._all_rows(0), cones=changes))[2]
        )

    def _all_rows(self, mark: float = 1) -> Multipliers:
        return self._lowered(np.zeros(self._n), np.full(self._standard.form.m, float(mark)))[1]

    def _raised(self, costs: Vector, rows: Multipliers | None) -> tuple[Vector, Vector]:
        form = self._standard.form
        more = np.zeros(form.n - self._n)
        costs = np.concatenate([costs, more])
        if rows is None:
            return costs, np.zeros(form.m)
        if self._lifting:
            cones = []
            for forest, z in zip(self._lifting.forests, rows.cones, strict=True):
                padded = np.concatenate([z, more]) if forest else z
                cones += [padded[entries] for entries in forest.entries] if forest else [z]
            lower, upper = np.concatenate([rows.lower, more]), np.concatenate([rows.upper, more])
            rows = replace(rows, lower=lower, upper=upper, cones=cones)
        return costs, self._standard.joined(rows)

    def _lowered(self, x: Vector, z: Vector) -> tuple[Vector, Multipliers]:
        rows, n = Multipliers(*self._standard.split(z)), self._n
        if not self._lifting:
            return x, rows
        parts = iter(rows.cones)
        cones = [
            forest.lowered(next(parts), next(parts)) if forest else next(parts)
            for forest in self._lifting.forests
        ]
        return x[:n], replace(rows, lower=rows.lower[:n], upper=rows.upper[:n], cones=cones)


def _require_solution(measures: dict[str, float], result: Result) -> None:
    for name, field in _MEASURES.items():
        if not measures[name] <= max(_FOREIGN, _GROWTH * getattr(result.output, field, 0.0)):
            raise ValueError(
                f"the result does not solve this problem: its {field} is {measures[name]:.2g}. "
                "Solve again after each change of the data"
            )
