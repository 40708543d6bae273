"""Solve a case and judge the answer."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from unittest import mock

import numpy as np

from coneprog import Problem, Result, coneprog, verify

from .registry import Case, cp

VALUE_TOLERANCE = 1e-4
STATUS_OF_FLAG = {1: "optimal", -2: "infeasible", -3: "unbounded"}


@dataclass(frozen=True)
class Outcome:
    """The grade of a case, which is "solved", "missed" or "wrong", and what led to it."""

    case: Case
    grade: str
    reason: str
    value: float | None
    expected: float | str
    result: Result | None

    def __str__(self):
        flag = self.result and self.result.exitflag
        attempts = self.result and getattr(self.result.output, "attempts", None)
        return (
            f"{self.case} {self.grade} ({self.reason}) flag={flag} value={self.value} "
            f"expected={self.expected} attempts={attempts}"
        )


def grade(case):
    """The `Outcome` of a case. An exception other than CVXPY's `SolverError` is wrong."""
    model = case.model()
    expected = model.status if model.value is None else float(model.value)
    solve = _solve_directly if isinstance(model.problem, Problem) else _solve_through_cvxpy
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            status, value, result = solve(model, case.options)
        except Exception as error:
            return Outcome(case, "wrong", repr(error), None, expected, None)
        verdict = _judge(model, case.tolerance, status, value, result)
    return Outcome(case, *verdict, value, expected, result)


def _judge(model, tolerance, status, value, result):
    if status is None:
        return "missed" if model.has_proof else "solved", "no verdict"
    if status.removesuffix("_inaccurate") != model.status:
        return "wrong", status
    is_direct = isinstance(model.problem, Problem)
    if model.status == "optimal":
        if not abs(value - model.value) <= VALUE_TOLERANCE * (abs(model.value) + model.scale):
            return "wrong", "value"
        if is_direct and not _keeps_bounds(model.problem, result.x):
            return "wrong", "bounds"
        if model.holds and not (model.holds(result.x) if is_direct else model.holds()):
            return "wrong", "side condition"
    if is_direct and not verify(model.problem, result, tolerance):
        return "wrong", "verify"
    return "solved" if status == model.status else "missed", status


def _keeps_bounds(problem, x):
    return np.all(problem.lb <= x) and np.all(x <= problem.ub)


def _solve_directly(model, options):
    options = {**options, "Display": "off"}
    start = None if model.warm is None else coneprog(model.warm, options=options)
    if start is not None and start.x is None:
        start = None
    result = coneprog(model.problem, options=options, warmstart=start)
    return STATUS_OF_FLAG.get(result.exitflag), result.fval, result


def _solve_through_cvxpy(model, options):
    from coneprog.cvxpy import CONEPROG

    problem, invert, results = model.problem, CONEPROG.invert, [None]

    def recording_invert(*arguments):
        """CVXPY keeps no statistics of a solve that raises."""
        solution = invert(*arguments)
        results.append(solution.attr.get(cp.settings.EXTRA_STATS))
        return solution

    def solve():
        problem.solve(solver=CONEPROG(), gp=not problem.is_dcp(), warm_start=True, **options)

    if model.warm is not None:
        parameter, earlier = model.warm
        final, parameter.value = parameter.value, earlier
        with suppress(cp.SolverError):
            solve()
        parameter.value = final
    with mock.patch.object(CONEPROG, "invert", recording_invert):
        try:
            solve()
        except cp.SolverError:
            return None, None, results[-1]
    return None if problem.status == cp.USER_LIMIT else problem.status, problem.value, results[-1]
