"""One solve: down through the reductions, the iterations, and back up to a Result."""

import functools
import math
import time
from collections.abc import Callable

import numpy as np

from ._arrays import Vector
from ._display import exit_message, print_final, print_header, print_record
from ._ext.methods.method import Method
from ._ext.methods.predictor_corrector import PredictorCorrector
from ._ext.methods.stopping import Verdict
from ._ext.reductions.chain import chained
from ._ext.reductions.equilibrate import Equilibration
from ._ext.reductions.presolve import Presolve
from ._ext.reductions.reduction import Reduction
from ._ext.reductions.squares import Squares
from ._ext.reductions.standardize import StandardForm
from ._ext.steps.choice import choose_solver
from ._options import Options
from ._problem import Problem
from ._results import IterationRecord, Multipliers, Output, Result

Callback = Callable[[IterationRecord], object]

_OUTCOMES = {
    Verdict.OPTIMAL: (1, "optimal"),
    Verdict.INFEASIBLE: (-2, "infeasible"),
    Verdict.UNBOUNDED: (-3, "unbounded"),
    Verdict.ITERATIONS: (0, "iterations"),
    Verdict.TIME: (0, "time"),
    Verdict.CALLBACK: (0, "callback"),
    Verdict.STALLED: (-7, "stalled"),
    Verdict.UNSTABLE: (-10, "unstable"),
    Verdict.ILL_POSED: (-10, "ill-posed"),
}
_FAILURES = (Verdict.STALLED, Verdict.UNSTABLE, Verdict.ILL_POSED)


def solve(
    problem: Problem,
    options: Options,
    *,
    warmstart: Result | None = None,
    callback: Callback | None = None,
) -> Result:
    """Solve a problem once."""
    return Workspace(options).solve(problem, warmstart, callback)


class Workspace:
    """Solves problems in turn, and keeps the analysis for as long as their pattern repeats."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self._method: Method | None = None

    def solve(self, problem: Problem, warmstart: Result | None, callback: Callback | None) -> Result:
        """Solve, and print what the options ask for."""
        log = _Log(self.options, callback)
        standard = StandardForm(problem)
        start = None if warmstart is None else _start_point(standard, warmstart)
        if standard.is_contradictory:
            return log.result(Verdict.INFEASIBLE, certificate=_contradiction(standard))

        method = self._prepare(standard)
        verdict = log.run(method, start)
        if start is not None and verdict in _FAILURES:
            verdict = log.run(method, None)
        x, z = method.stopping.referee.point()
        if verdict == Verdict.UNBOUNDED:
            return self._settle_ray(problem, x, log)
        if verdict == Verdict.INFEASIBLE:
            return log.result(verdict, certificate=Multipliers(*standard.split(z)))
        if _OUTCOMES[verdict][0] == -10:
            return log.result(verdict)
        fval = standard.sense * log.measures["objective"]
        return log.result(verdict, x, fval, Multipliers(*standard.split(z)))

    def _prepare(self, standard: StandardForm) -> Method:
        reduction = (Presolve if self.options.Presolve else Reduction)(standard.form)
        reduction = chained(reduction, Squares(reduction.reduced))
        reduction = chained(reduction, Equilibration(reduction.reduced))
        # A reload that is interrupted must not leave a half-loaded method behind.
        method, self._method = self._method, None
        if method is None or not method.reload(standard, reduction):
            del method
            method = _new_method(standard, reduction, self.options)
        self._method = method
        return method

    def _settle_ray(self, problem: Problem, ray: Vector, log: "_Log") -> Result:
        """An improving ray proves the problem unbounded only if it has a feasible point."""
        standard = StandardForm(problem.replace(f=np.zeros_like(ray), H=None))
        method = Workspace(self.options)._prepare(standard)
        verdict = log.run(method, None)
        x, z = method.stopping.referee.point()
        if verdict == Verdict.INFEASIBLE:
            return log.result(verdict, certificate=Multipliers(*standard.split(z)))
        if log.measures["primal"] <= self.options.ConstraintTolerance:
            return log.result(Verdict.UNBOUNDED, certificate=ray)
        if verdict in _FAILURES:
            return log.result(Verdict.ILL_POSED)
        quadratic = 0.0 if problem.H is None else x @ (problem.H @ x) / 2
        fval = float(quadratic + problem.f @ x + problem.constant)
        log.measures.update(dual=math.inf, gap=math.inf)  # the ray shows that the dual has no point
        return log.result(verdict, x, fval, Multipliers(*standard.split(z)))


def _new_method(standard: StandardForm, reduction: Reduction, options: Options) -> Method:
    method = PredictorCorrector(
        standard, reduction, functools.partial(choose_solver, options.LinearSolver)
    )
    method.uses_corrector = options.Corrector
    method.stopping.constraint_tolerance = options.ConstraintTolerance
    method.stopping.optimality_tolerance = options.OptimalityTolerance
    return method


class _Log:
    """The clock, the history and the display of one solve, which may take several runs."""

    def __init__(self, options: Options, callback: Callback | None) -> None:
        self.began = time.perf_counter()
        self.options, self.callback = options, callback
        self.history: list[IterationRecord] = []
        self.iterations = 0
        self.measures = {"primal": math.inf, "dual": math.inf, "gap": math.inf}
        self.solver = ("augmented" if options.LinearSolver == "auto" else options.LinearSolver, "builtin")
        self.is_verbose = options.Display == "iter"
        if self.is_verbose:
            print_header()

    def run(self, method: Method, start: tuple[Vector, Vector] | None) -> Verdict:
        """Run a method with what is left of the limits."""
        verdict = method.run(
            start,
            min(self.options.MaxIterations - self.iterations, 2**31 - 2),
            self.options.MaxTime,
            time.perf_counter() - self.began,
            self._observe if self.is_verbose or self.callback is not None else None,
        )
        self.history += map(self._record, method.records())
        self.iterations += method.iterations
        self.measures = method.stopping.measures
        self.solver = method.newton.solver.name, method.newton.solver.factorization
        return verdict

    def _record(self, fields: tuple[float, ...]) -> IterationRecord:
        if self.iterations:
            fields = (fields[0] + self.iterations, *fields[1:])
        return tuple.__new__(IterationRecord, fields)

    def _observe(self, fields: tuple[float, ...]) -> object:
        record = self._record(fields)
        if self.is_verbose:
            print_record(record)
        return self.callback is not None and self.callback(record)

    def result(
        self,
        verdict: Verdict,
        x: Vector | None = None,
        fval: float | None = None,
        multipliers: Multipliers | None = None,
        certificate: Multipliers | Vector | None = None,
    ) -> Result:
        """End the solve."""
        exitflag, reason = _OUTCOMES[verdict]
        output = Output(
            iterations=self.iterations,
            primalfeasibility=self.measures["primal"],
            dualfeasibility=self.measures["dual"],
            dualitygap=self.measures["gap"],
            algorithm=self.options.Algorithm,
            linearsolver=self.solver[0],
            factorization=self.solver[1],
            message=exit_message(exitflag, reason),
            time=time.perf_counter() - self.began,
            history=tuple(self.history),
            certificate=certificate,
        )
        if self.options.Display in ("iter", "final"):
            print_final(output)
        return Result(x, fval, exitflag, output, multipliers)


def _start_point(standard: StandardForm, warmstart: Result) -> tuple[Vector, Vector] | None:
    if warmstart.x is None or warmstart.lambda_ is None:
        return None
    return np.ascontiguousarray(warmstart.x, dtype=float), standard.joined(warmstart.lambda_)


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
