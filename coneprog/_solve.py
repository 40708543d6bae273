"""One solve: down through the reductions, the iterations, and back up to a Result."""

import contextlib
import functools
import math

import numpy as np

from ._arrays import Vector
from ._attempts import BREAKDOWNS, FAILURES, Attempt, is_doubtful, polished, retried, run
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
from ._log import Callback, Log, Point
from ._options import Options
from ._problem import Problem
from ._results import Multipliers, Result
from ._start_point import StartPoint, as_result, require_strictly_feasible
from ._threads import limited_blas
from ._warmstart import check_fit, has_point, start_point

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

    def __init__(self, options: Options, polishes: bool = False) -> None:
        self.options, self.polishes = options, polishes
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
        limit = self.options.Threads
        if not limit or _iteration_flops(problem, method) < _UNTHREADED_FLOPS:
            return self._iterate(standard, method, start, log)
        with limited_blas(limit):
            return self._iterate(standard, method, start, log)

    def _prepare(self, standard: StandardForm) -> Method:
        reduction = _reduced(standard, self.options.Presolve, is_literal=False)
        # A reload that is interrupted must not leave a half-loaded method behind.
        method, self._method = self._method, None
        if (
            method is None
            # The sturdier step solver that one hard problem needed would slow all later ones.
            or method.newton.solver.name != self._first_solver
            or not method.reload(standard, reduction)
        ):
            del method
            method = _new_method(standard, reduction, self.options)
            self._first_solver = method.newton.solver.name
        self._method = method
        return method

    def _iterate(
        self, standard: StandardForm, method: Method, start: Point | None, log: Log
    ) -> Result:
        verdict, (x, z) = self._decide(standard, method, start, log)
        if verdict == Verdict.UNBOUNDED:
            return self._settle_ray(standard, x, log)
        if verdict in BREAKDOWNS and standard.problem.f.any():
            # A ray too faint to certify can hide that there is no feasible point at all.
            log.announce("Looking for a feasible point, with no objective.")
            measures = log.measures
            second, (_, z) = self._seek_feasible_point(standard.problem, log)
            if second == Verdict.INFEASIBLE:
                verdict = second
            log.measures = measures
        if verdict == Verdict.INFEASIBLE:
            return log.result(verdict, certificate=Multipliers(*standard.split(z)))
        if verdict in BREAKDOWNS:
            return log.result(verdict)
        fval = standard.sense * log.measures["objective"]
        return log.result(verdict, x, fval, Multipliers(*standard.split(z)))

    def _decide(
        self, standard: StandardForm, method: Method, start: Point | None, log: Log
    ) -> Attempt:
        attempt = run(method, start, log)
        if attempt.verdict == Verdict.OPTIMAL:
            if self.polishes and standard.problem.cones:
                return polished(method, attempt, log)
            return attempt
        if method.is_warm and attempt.verdict in FAILURES:
            log.announce("The warm start makes no progress. Starting again without it.")
            attempt = retried(method, attempt, log)
        # Presolve and the scaling of b each guess what matters, and can guess wrong.
        if method is self._method and is_doubtful(attempt, log):
            reduction = _reduced(standard, presolve=False, is_literal=True)
            if not reduction.reduced.equals(method.model.form):
                log.announce("Starting again without presolve, and with b in its own units.")
                with contextlib.suppress(MemoryError):
                    attempt = retried(_new_method(standard, reduction, self.options), attempt, log)
        return attempt

    def _seek_feasible_point(self, problem: Problem, log: Log) -> Attempt:
        standard = StandardForm(problem.replace(f=np.zeros_like(problem.f), H=None, constant=0.0))
        aside = Workspace(self.options)
        return aside._decide(standard, aside._prepare(standard), None, log)

    def _settle_ray(self, standard: StandardForm, ray: Vector, log: Log) -> Result:
        """An improving ray proves the problem unbounded only if it has a feasible point."""
        log.announce("Found an improving ray. Looking for a feasible point, with no objective.")
        problem = standard.problem
        verdict, (x, z) = self._seek_feasible_point(problem, log)
        # The ray shows that the dual has no point.
        log.measures.update(dual=math.inf, gap=math.inf)
        if verdict == Verdict.INFEASIBLE:
            return log.result(verdict, certificate=Multipliers(*standard.split(z)))
        if log.measures["primal"] <= self.options.ConstraintTolerance:
            return log.result(Verdict.UNBOUNDED, certificate=ray)
        if verdict in FAILURES:
            return log.result(Verdict.ILL_POSED)
        quadratic = 0.0 if problem.H is None else x @ (problem.H @ x) / 2
        fval = float(quadratic + problem.f @ x + problem.constant)
        return log.result(verdict, x, fval, Multipliers(*standard.split(z)))


def _reduced(standard: StandardForm, presolve: bool, is_literal: bool) -> Reduction:
    reduction = (Presolve if presolve else Reduction)(standard.form)
    reduction = chained(reduction, Squares(reduction.reduced))
    reduction = chained(reduction, Detach(reduction.reduced))
    return chained(reduction, Equilibration(reduction.reduced, is_literal))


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
