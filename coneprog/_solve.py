"""One solve: down through the reductions, the iterations, and back up to a Result."""

import functools
import math

import numpy as np

from ._arrays import Vector
from ._ext.methods.method import Method
from ._ext.methods.predictor_corrector import PredictorCorrector
from ._ext.methods.stopping import Verdict
from ._ext.reductions.chain import chained
from ._ext.reductions.detach import Detach
from ._ext.reductions.equilibrate import Equilibration
from ._ext.reductions.presolve import Presolve
from ._ext.reductions.reduction import Reduction
from ._ext.reductions.squares import Squares
from ._ext.reductions.standardize import StandardForm
from ._ext.steps.choice import choose_solver
from ._kernels import kernel_method, require_symmetric
from ._log import Callback as Callback
from ._log import Log, Point
from ._options import Options
from ._problem import Problem
from ._results import Multipliers, Result
from ._start_point import StartPoint, as_result, require_strictly_feasible
from ._threads import limited_blas, thread_limit
from ._warmstart import check_fit, has_point, start_point

_BREAKDOWNS = (Verdict.UNSTABLE, Verdict.ILL_POSED)
_FAILURES = (Verdict.STALLED, *_BREAKDOWNS)
_LIMITS = (Verdict.ITERATIONS, Verdict.TIME, Verdict.CALLBACK)
# The eigenvalue and matrix products of one iteration on a semidefinite cone, over its order cubed.
_SEMIDEFINITE_FLOPS = 30
# A warm start from a solution that is not back at one by then is given up.
_POLISH_ITERATIONS = 2


def solve(
    problem: Problem,
    options: Options,
    *,
    warmstart: Result | StartPoint | None = None,
    callback: Callback | None = None,
) -> Result:
    """Solve a problem once."""
    if warmstart is not None and isinstance(warmstart, StartPoint):
        return Workspace(options).solve(problem, as_result(warmstart, problem), callback, True)
    if warmstart is None or not has_point(warmstart):
        return Workspace(options).solve(problem, None, callback)
    check_fit(problem, warmstart)
    return Workspace(options).solve(problem, warmstart, callback)


class Workspace:
    """Solves problems in turn, and keeps the analysis for as long as their pattern repeats."""

    def __init__(self, options: Options, polishes: bool = False) -> None:
        self.options, self.polishes = options, polishes
        self._method: Method | None = None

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
            method = _new_method(standard, Reduction(standard.form), self.options, False)
        else:
            method = self._prepare(standard)
        limit = thread_limit(self.options.Threads, _iteration_flops(problem, method))
        if not limit:
            return self._iterate(standard, method, start, log)
        with limited_blas(limit):
            return self._iterate(standard, method, start, log)

    def _prepare(self, standard: StandardForm) -> Method:
        reduction = (Presolve if self.options.Presolve else Reduction)(standard.form)
        reduction = chained(reduction, Squares(reduction.reduced))
        reduction = chained(reduction, Detach(reduction.reduced))
        reduction = chained(reduction, Equilibration(reduction.reduced))
        # A reload that is interrupted must not leave a half-loaded method behind.
        method, self._method = self._method, None
        if method is None or not method.reload(standard, reduction):
            del method
            method = _new_method(standard, reduction, self.options)
        self._method = method
        return method

    def _iterate(
        self, standard: StandardForm, method: Method, start: Point | None, log: Log
    ) -> Result:
        verdict = log.run(method, start)
        x, z = method.stopping.referee.point()
        if method.is_warm and verdict in _FAILURES:
            verdict, (x, z) = _restart(method, (x, z), log)
        if self.polishes and verdict == Verdict.OPTIMAL and _is_nonsymmetric(standard.problem):
            x, z = _polish(method, (x, z), log)
        if verdict == Verdict.UNBOUNDED:
            return self._settle_ray(standard.problem, x, log)
        if verdict == Verdict.INFEASIBLE:
            return log.result(verdict, certificate=Multipliers(*standard.split(z)))
        if verdict in _BREAKDOWNS:
            return log.result(verdict)
        fval = standard.sense * log.measures["objective"]
        return log.result(verdict, x, fval, Multipliers(*standard.split(z)))

    def _settle_ray(self, problem: Problem, ray: Vector, log: Log) -> Result:
        """An improving ray proves the problem unbounded only if it has a feasible point."""
        log.announce("Found an improving ray. Looking for a feasible point, with no objective.")
        standard = StandardForm(problem.replace(f=np.zeros_like(ray), H=None, constant=0.0))
        method = Workspace(self.options)._prepare(standard)
        verdict = log.run(method, None)
        x, z = method.stopping.referee.point()
        log.measures.update(
            dual=math.inf, gap=math.inf
        )  # The ray shows that the dual has no point.
        if verdict == Verdict.INFEASIBLE:
            return log.result(verdict, certificate=Multipliers(*standard.split(z)))
        if log.measures["primal"] <= self.options.ConstraintTolerance:
            return log.result(Verdict.UNBOUNDED, certificate=ray)
        if verdict in _FAILURES:
            return log.result(Verdict.ILL_POSED)
        quadratic = 0.0 if problem.H is None else x @ (problem.H @ x) / 2
        fval = float(quadratic + problem.f @ x + problem.constant)
        return log.result(verdict, x, fval, Multipliers(*standard.split(z)))


def _new_method(
    standard: StandardForm, reduction: Reduction, options: Options, homogeneous: bool = True
) -> Method:
    method: Method
    if options.Algorithm == "kernel":
        method = kernel_method(standard, reduction, options, homogeneous)
    else:
        method = PredictorCorrector(
            standard, reduction, functools.partial(choose_solver, options.LinearSolver)
        )
        method.uses_corrector = options.Corrector
    method.stopping.constraint_tolerance = options.ConstraintTolerance
    method.stopping.optimality_tolerance = options.OptimalityTolerance
    return method


def _iteration_flops(problem: Problem, method: Method) -> float:
    flops = method.newton.solver.factor_flops
    for block in problem.cones:
        if block.orders is not None:
            flops += _SEMIDEFINITE_FLOPS * float(block.orders.max(initial=0)) ** 3
    return flops


def _restart(method: Method, reached: Point, log: Log) -> tuple[Verdict, Point]:
    """Run cold after a warm run that failed. If a limit cuts that short, the better point wins."""
    log.announce("The warm start makes no progress. Starting again without it.")
    measures = log.measures
    verdict = log.run(method, None)
    if verdict in _LIMITS and _worst(measures) < _worst(log.measures):
        log.measures = measures
        return verdict, reached
    return verdict, method.stopping.referee.point()


def _is_nonsymmetric(problem: Problem) -> bool:
    return any(block.kind in ("exponential", "power") for block in problem.cones)


def _polish(method: Method, solution: Point, log: Log) -> Point:
    """Return to the central path, where the error in x is like the gap, not like its root."""
    measures = log.measures
    if log.run(method, solution, _POLISH_ITERATIONS) == Verdict.OPTIMAL:
        return method.stopping.referee.point()
    log.measures = measures
    return solution


def _worst(measures: dict[str, float]) -> float:
    return max(measures["primal"], measures["dual"], measures["gap"])


def _contradiction(standard: StandardForm) -> Multipliers:
    """The certificate for a limit that contradicts itself."""
    problem = standard.problem
    certificate = Multipliers(*standard.split(np.zeros(standard.form.m)))
    certificate.ineqlin[problem.b == -np.inf] = 1
    certificate.lower[problem.lb == np.inf] = 1
    certificate.upper[problem.ub == -np.inf] = 1
    if not (certificate.ineqlin.any() or certificate.lower.any() or certificate.upper.any()):
        excess = problem.lb - problem.ub
        j = excess.argmax()
        certificate.lower[j] = certificate.upper[j] = 1 / excess[j]
    return certificate
