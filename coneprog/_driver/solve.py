"""One solve: down through the reductions, the iterations, and back up to a Result."""

import numpy as np

from .._ext.linalg.cholmod import require_cholmod
from .._ext.methods.analysis import Analysis
from .._ext.methods.method import Method
from .._ext.methods.stopping import Verdict
from .._ext.reductions.matching import have_same_rows
from .._ext.reductions.reduction import Reduction
from .._ext.reductions.standardize import StandardForm
from .._ext.watch import OutOfTime
from .._kernel.functions import require_symmetric
from .._kernel.start_point import StartPoint, as_result, require_strictly_feasible
from .._model.lifting import needs_lifting
from .._model.options import Options
from .._model.problem import Problem
from .._model.results import Multipliers, Result
from .cores import shared_cores
from .lifted import solve_lifted
from .log import Callback, Log, Outcome, Point
from .methods import new_method
from .polishing import polish
from .recovery import BREAKDOWNS, Case, leaves_doubt, settled
from .standing import Reducer
from .warm_start import check_fit, has_point, misfit, start_point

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
        self._reducer = Reducer(options.Presolve, options.Chordal)
        self._standard: StandardForm | None = None  # of the last solve
        self._method: Method | None = None
        # The last solution, with its point in the terms of its standard form.
        self._last: tuple[Result, StandardForm, Point] | None = None
        self._first_solver = ""  # the name of the step solver that the method was made with

    def solve(
        self,
        problem: Problem,
        earlier: Result | None,
        callback: Callback | None,
        exact: bool = False,
        may_misfit: bool = False,
        log: Log | None = None,
    ) -> Result:
        """Solve from nothing, or from an earlier result whose point fits the problem.

        With `exact`, the kernel method starts at that very point, in the problem as it is.
        With `may_misfit`, a result of other sizes means a cold start.
        With `log`, the solve goes on in that account, and under its limits and callback.
        """
        if problem._refusal:
            raise ValueError(problem._refusal)
        if self.options.Factorization == "cholmod":
            require_cholmod()
        if self.options.Algorithm != "kernel":
            exact = False
        else:
            require_symmetric(problem)
            if exact and earlier is not None:
                require_strictly_feasible(problem, earlier)
        log = log or Log(self.options, callback)
        if problem.cones and needs_lifting(problem):
            return solve_lifted(self, problem, earlier, log)
        standard = self._standard = StandardForm(problem, self._standard)
        if standard.is_contradictory:
            return log.result(Verdict.INFEASIBLE, certificate=_contradiction(standard))
        start = None if earlier is None else self._start(standard, earlier, may_misfit)
        try:
            with log.setting_up("first"):
                # A cold start takes the path of a fresh call, and gives the very same numbers.
                standing = None if start is None else self._reducer.standing(standard)
                if exact:
                    method = new_method(standard, Reduction(standard.form), self.options, False)
                else:
                    method = self._prepare(standard, standing)
        except OutOfTime:
            return _result(standard, log.out_of_time(standard), log)
        with shared_cores(method, self.options.Threads):
            return self._iterate(standard, method, start, log, standing is not None)

    def _start(self, standard: StandardForm, earlier: Result, may_misfit: bool) -> Point | None:
        last = self._last
        if may_misfit and last and last[0] is earlier and have_same_rows(last[1], standard):
            return last[2]
        if may_misfit and misfit(standard.problem, earlier):
            return None
        return start_point(standard, earlier)

    def _prepare(self, standard: StandardForm, reduction: Reduction | None = None) -> Method:
        if reduction is None:
            reduction = self._reducer.whole(standard)
        # A reload that is interrupted must not leave a half-loaded method behind.
        method, self._method = self._method, None
        # The sturdier step solver that one hard problem needed would slow all later ones.
        if method is not None and method.newton.solver.name != self._first_solver:
            method = None
        if method is None or not method.reload(standard, reduction):
            analysis = None if method is None else Analysis(method)
            del method
            method = new_method(standard, reduction, self.options, True, analysis)
            self._first_solver = method.newton.solver.name
        self._method = method
        return method

    def _iterate(
        self,
        standard: StandardForm,
        method: Method,
        start: Point | None,
        log: Log,
        is_standing: bool,
    ) -> Result:
        outcome = log.run("first", method, start)
        # The run from an exact start stands as it is.
        if method is self._method and leaves_doubt(method, outcome):
            case = Case(standard, method, self.options, log, outcome, self.for_cvxpy, is_standing)
            outcome, method = settled(case), case.method
        refined = polish(method, outcome, log) if self.options.Polish else None
        result = _result(standard, outcome := refined or outcome, log)
        result.output.polished = refined is not None
        if result.exitflag == 1:  # The caller may write into x, but never sees z.
            self._last = result, standard, (outcome.point[0].copy(), outcome.point[1])
        return result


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
