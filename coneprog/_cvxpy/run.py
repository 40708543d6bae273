"""One solve for CVXPY: its options, its `Solver`, and the status of its result."""

from typing import Any

from cvxpy import SolverError, settings

from .._calls.repeated import Solver, cvxpy_solver
from .._driver.log import is_rounded
from .._model.measures import with_integers_fixed
from .._model.options import Options, as_options, optimoptions
from .._model.problem import Problem
from .._model.results import Result
from .curvature import with_curvature
from .domains import into_domains
from .form import as_problem

NAME = "CONEPROG"

_STATUS_OF_FLAG = {
    1: settings.OPTIMAL,
    2: settings.USER_LIMIT,
    0: settings.USER_LIMIT,
    -2: settings.INFEASIBLE,
    -3: settings.UNBOUNDED,
}
_INACCURATE_STATUS_OF_FLAG = _STATUS_OF_FLAG | {
    1: settings.OPTIMAL_INACCURATE,
    -2: settings.INFEASIBLE_INACCURATE,
    -3: settings.UNBOUNDED_INACCURATE,
}
# What CVXPY's users, and its standard tests, expect of an interior-point solver.
_DEFAULT_TOLERANCES = {"ConstraintTolerance": 1e-8, "OptimalityTolerance": 1e-8}
# CVXPY passes these on to the solver although they are meant for itself.
_CVXPY_OPTIONS = ("use_quad_obj",)
# Beyond this order a matrix is often degenerate, and a failed polish can cost several solves.
_LARGEST_POLISHED = 100


class _NotConvexError(SolverError, ValueError):  # type: ignore[misc]
    """A `ValueError` as in a direct call, after which `solver_path` tries its next solver."""


def chosen_options(keywords: dict[str, Any], verbose: bool = False) -> Options:
    """The options that the keywords of `solve` set."""
    given = {name: value for name, value in keywords.items() if name not in _CVXPY_OPTIONS}
    options = optimoptions(given.pop("options", None) or {}, **given)
    vars(options).setdefault("Display", "iter" if verbose else "off")
    return options


def _is_worth_polishing(problem: Problem) -> bool:
    """Models often take x itself on to further work, and on a cone it has half the digits."""
    orders = [block.orders.max() for block in problem.cones if block.orders is not None]
    return bool(problem.cones) and bool(max(orders, default=0) <= _LARGEST_POLISHED)


class Run:
    """Loads CVXPY's data into the `Solver` of the last call, or into a new one."""

    def __init__(self, data: dict[str, Any], chosen: Options, cache: dict[str, Any]) -> None:
        problem, self._is_faithful = as_problem(data), True
        if data.get(settings.P) is not None and data[settings.C].size:
            try:
                problem, self._is_faithful = with_curvature(problem, data[settings.P])
            except ValueError as error:
                raise _NotConvexError(str(error)) from None
        options = as_options({"Polish": _is_worth_polishing(problem)})
        if problem.integrality is None:  # A search gains nothing from such tolerances.
            vars(options).update(_DEFAULT_TOLERANCES)
        vars(options).update(vars(chosen))
        if NAME in cache:
            cache[NAME].update(problem, options=options)
        else:
            cache[NAME] = cvxpy_solver(problem, options)
        self.solver: Solver = cache[NAME]
        self.problem, self.options = problem, options

    def judged(self, result: Result) -> tuple[str, Result]:
        """CVXPY's status for a result, and the result within the domains of CVXPY's atoms."""
        problem, flag = self.problem, result.exitflag
        is_accurate = all(attempt.reason != "looser" for attempt in result.output.attempts)
        if problem.integrality is not None:
            if result.x is None and flag == 0:
                raise SolverError(f"{NAME} has no point to give. {result.output.message}")
            if flag == -7:  # The point is feasible, but its optimality is not proved.
                flag, is_accurate = 1, False
            if result.x is not None:
                problem = with_integers_fixed(problem, result.x)
        # CVXPY promises no measure in the units of its own variables, which rounding could break.
        elif is_rounded(result):
            flag = 1
        if flag in (1, 2):
            x, is_inside = into_domains(problem, result, self.options)
            result = result._replace(x=x)
            is_accurate &= self._is_faithful and is_inside
        statuses = _STATUS_OF_FLAG if is_accurate else _INACCURATE_STATUS_OF_FLAG
        return statuses.get(flag, settings.SOLVER_ERROR), result
