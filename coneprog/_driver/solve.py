"""One solve: down through the reductions, the iterations, and back up to a Result."""

import numpy as np

from .._ext.methods.method import Method
from .._ext.methods.stopping import Verdict
from .._ext.reductions.reduction import Reduction
from .._ext.reductions.standardize import StandardForm
from .._ext.team import Team
from .._kernel.functions import require_symmetric
from .._kernel.start_point import StartPoint, as_result, require_strictly_feasible
from .._model.options import Options
from .._model.problem import Problem
from .._model.results import Multipliers, Result
from .log import Callback, Log, Outcome, Point
from .methods import new_method, reduced
from .recovery import BREAKDOWNS, Case, settled
from .warm_start import check_fit, has_point, start_point

# BLAS runs the calls of an iteration this small on one thread by itself.
_UNTHREADED_FLOPS = 2e5
# The eigenvalue and matrix products of one iteration on a semidefinite cone, over its order cubed.
_SEMIDEFINITE_FLOPS = 30
_TINY = float(np.finfo(float).tiny)


def solve(
    problem: Problem,
    options: Options,
    *,
    warmstart: Result | StartPoint | None = None,
    callback: Callback | None = None,
) -> Result:
    """Solve a problem once."""
    if isinstance(warmstart, StartPoint):
        return Workspace(options).solve(
            problem, as_result(warmstart, problem), callback, exact=True
        )
    if warmstart is None or not has_point(warmstart):
        return Workspace(options).solve(problem, None, callback)
    check_fit(problem, warmstart)
    return Workspace(options).solve(problem, warmstart, callback)


class Workspace:
    """Solves problems in turn, and keeps the analysis for as long as their pattern repeats."""

    def __init__(self, options: Options, for_cvxpy: bool = False) -> None:
        self.options, self.for_cvxpy = options, for_cvxpy
        self._method: Method | None = None
        self._first_solver = ""  # the name of the step solver that the method was made with

    def solve(
        self,
        problem: Problem,
        earlier: Result | None,
        callback: Callback | None,
        exact: bool = False,
    ) -> Result:
        """Solve from nothing, or from an earlier result whose point fits the problem.

        With `exact`, the kernel method starts at that very point, in the problem as it is.
        """
        if problem._refusal:
            raise ValueError(problem._refusal)
        if self.options.Algorithm != "kernel":
            exact = False
        else:
            require_symmetric(problem)
            if exact and earlier is not None:
                require_strictly_feasible(problem, earlier)
        log = Log(self.options, callback)
        standard = StandardForm(problem)
        if standard.is_contradictory:
            return log.result(Verdict.INFEASIBLE, certificate=_contradiction(standard))
        start = None if earlier is None else start_point(standard, earlier)
        if exact:
            method = new_method(standard, Reduction(standard.form), self.options, False)
        else:
            method = self._prepare(standard)
        limit = self.options.Threads
        with Team(limit or 2):
            return self._iterate(standard, method, start, log)

    def _prepare(self, standard: StandardForm) -> Method:
        reduction = reduced(standard, self.options.Presolve)
        # A reload that is interrupted must not leave a half-loaded method behind.
        method, self._method = self._method, None
        if (
            method is None
            # The sturdier step solver that one hard problem needed would slow all later ones.
            or method.newton.solver.name != self._first_solver
            or not method.reload(standard, reduction)
        ):
            del method
            method = new_method(standard, reduction, self.options)
            self._first_solver = method.newton.solver.name
        self._method = method
        return method

    def _iterate(
        self, standard: StandardForm, method: Method, start: Point | None, log: Log
    ) -> Result:
        outcome = log.run("first", method, start)
        if method is self._method:  # The run from an exact start stands as it is.
            outcome = settled(Case(standard, method, self.options, log, outcome, self.for_cvxpy))
        return _result(standard, outcome, log)


def _result(standard: StandardForm, outcome: Outcome, log: Log) -> Result:
    verdict, (x, z), measures = outcome
    if standard.rounding_rows is not None:
        log.set_aside = tuple(map(standard.row_name, standard.rounding_rows))
    if verdict in BREAKDOWNS:
        return log.result(verdict, measures)
    if verdict == Verdict.UNBOUNDED:
        return log.result(verdict, measures, certificate=x)
    multipliers = Multipliers(*standard.split(z))
    if verdict == Verdict.INFEASIBLE:
        return log.result(verdict, measures, certificate=multipliers)
    return log.result(verdict, measures, x, standard.sense * measures["objective"], multipliers)


def _iteration_flops(problem: Problem, method: Method) -> float:
    flops = method.newton.solver.factor_flops
    for block in problem.cones:
        if block.orders is not None:
            flops += _SEMIDEFINITE_FLOPS * float(block.orders.max(initial=0)) ** 3
    return flops


def _contradiction(standard: StandardForm) -> Multipliers:
    """The certificate for a limit that contradicts itself."""
    problem = standard.problem
    certificate = Multipliers(*standard.split(np.zeros(standard.form.m)))
    certificate.ineqlin[problem.b == -np.inf] = 1
    certificate.lower[problem.lb == np.inf] = 1
    certificate.upper[problem.ub == -np.inf] = 1
    if not (certificate.ineqlin.any() or certificate.lower.any() or certificate.upper.any()):
        with np.errstate(over="ignore"):
            excess = problem.lb - problem.ub
        j = excess.argmax()
        # The excess may be too small or too large to have a reciprocal.
        certificate.lower[j] = certificate.upper[j] = 1 / np.clip(excess[j], _TINY, 1 / _TINY)
    return certificate
