"""The clock, the history and the display of one solve, which may take several runs of a method."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from .._ext.fields import named_tuples
from .._ext.methods.kernel import KernelMethod
from .._ext.methods.method import Method
from .._ext.methods.referee import Referee
from .._ext.methods.stopping import Verdict
from .._ext.reductions.reduction import Reduction
from .._ext.reductions.standardize import StandardForm
from .._ext.watch import Watch
from .._model.arrays import Vector
from .._model.options import Options
from .._model.results import Attempt, IterationRecord, Multipliers, Output, Result
from .display import (
    ANNOUNCEMENTS,
    exit_message,
    print_final,
    print_header,
    print_record,
    rounding_note,
)

Callback: TypeAlias = Callable[[IterationRecord], object]
Point: TypeAlias = tuple[Vector, Vector]  # x and z of the standard form

_OUTCOMES = {
    Verdict.OPTIMAL: (1, "optimal"),
    Verdict.INFEASIBLE: (-2, "infeasible"),
    Verdict.UNBOUNDED: (-3, "unbounded"),
    Verdict.ITERATIONS: (0, "iterations"),
    Verdict.TIME: (0, "time"),
    Verdict.CALLBACK: (0, "callback"),
    Verdict.STALLED: (-7, "stalled"),
    Verdict.ROUNDED: (-7, "rounded"),
    Verdict.UNSTABLE: (-10, "unstable"),
    Verdict.ILL_POSED: (-10, "ill-posed"),
}
_UNMEASURED = {"primal": math.inf, "dual": math.inf, "gap": math.inf}
_MOST_ITERATIONS = 2**31 - 2  # The core counts the records in 32 bits.


class Outcome(NamedTuple):
    """Where a run ended. The point is a certificate if the verdict has one."""

    verdict: Verdict
    point: Point
    measures: dict[str, float]  # of the best iterate


def check_callback(callback: object) -> None:
    """Refuse a callback that cannot be called."""
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")


def is_rounded(result: Result) -> bool:
    """Whether the point is optimal but for the rounding in the dual measure."""
    return result.exitflag == -7 and any(run.outcome == "rounded" for run in result.output.attempts)


def _is_empty(method: Method) -> bool:
    return not (method.model.form.m or method.model.form.n)


def _of_answer(fields: tuple[float, ...], measures: dict[str, float]) -> tuple[float, ...]:
    """A record with the answer's measures. The model's are relative to the start, and so are 1."""
    return IterationRecord(*fields)._replace(  # type: ignore[arg-type]
        primalfeasibility=measures["primal"],
        dualfeasibility=measures["dual"],
        dualitygap=measures["gap"],
        mu=0.0,
    )


class Log:
    """Joins the runs into one account, in which record k is that of iteration k.

    The start point of a later run is no iteration, so it has no record.
    """

    def __init__(self, options: Options, callback: Callback | None) -> None:
        self.began = time.perf_counter()
        self.options, self.callback = options, callback
        self.history: list[IterationRecord] = []
        self.iterations = self.barrier_updates = 0
        self.set_aside: tuple[str, ...] = ()
        self.attempts: list[Attempt] = []
        self.method: Method | None = None  # that of the last run
        self.is_stopped = False
        self.first_reason = "first"  # for the first run of a further solve in the same account
        self._next_reason = "first"  # of the run that is being set up
        self.is_provisional = False  # whether results are still to be checked, and not printed
        self.is_verbose = options.Display == "iter"
        if self.is_verbose:
            print_header()

    def setting_up(self, reason: str) -> Watch:
        """The context in which to set up a run. It raises OutOfTime at the limit."""
        self._next_reason = self.first_reason if reason == "first" else reason
        return Watch(self.options.MaxTime - (time.perf_counter() - self.began))

    def out_of_time(self, standard: StandardForm) -> Outcome:
        """The outcome of the run whose set-up was given up: the origin, within the bounds."""
        self.attempts.append(Attempt(self._next_reason, "time", 0))
        referee = Referee(standard, Reduction(standard.form))
        measures = referee.measure_origin()
        return Outcome(Verdict.TIME, referee.point(), measures)

    def run(
        self, reason: str, method: Method, start: Point | None, most: int = _MOST_ITERATIONS
    ) -> Outcome:
        """Run a method with what is left of the limits."""
        if reason == "first":
            reason = self.first_reason
        if self.is_verbose and reason in ANNOUNCEMENTS:
            print(ANNOUNCEMENTS[reason], flush=True)
        is_observed = self.is_verbose or self.callback is not None
        # If presolve has left nothing, the only record is known once the answer is measured.
        is_deferred = is_observed and _is_empty(method)
        verdict = method.run(
            start,
            min(self.options.MaxIterations - self.iterations, most),
            self.options.MaxTime,
            time.perf_counter() - self.began,
            self._observe if is_observed and not is_deferred else None,
        )
        records = method.records()
        if not method.iterations and verdict == Verdict.OPTIMAL and _is_empty(method):
            records = [tuple(_of_answer(records[0], method.stopping.measures))]
        if is_deferred:
            for record in records:
                self._observe(record)
        if self.history:
            self.history += map(self._record, records[1:])
        else:
            self.history = named_tuples(IterationRecord, records)
        self.iterations += method.iterations
        if type(method) is KernelMethod:
            self.barrier_updates += method.outer_iterations
        self.method = method
        self.attempts.append(Attempt(reason, _OUTCOMES[verdict][1], method.iterations))
        return Outcome(verdict, method.stopping.referee.point(), method.stopping.measures)

    def _record(self, fields: tuple[float, ...]) -> IterationRecord:
        return tuple.__new__(IterationRecord, (fields[0] + self.iterations, *fields[1:]))

    def _observe(self, fields: tuple[float, ...]) -> bool:
        if fields[0] or not self.history:
            record = self._record(fields)
            if self.is_verbose:
                print_record(record)
            self.is_stopped = self.callback is not None and bool(self.callback(record))
        return self.is_stopped

    def result(
        self,
        verdict: Verdict,
        measures: dict[str, float] = _UNMEASURED,
        x: Vector | None = None,
        fval: float | None = None,
        multipliers: Multipliers | None = None,
        certificate: Multipliers | Vector | None = None,
    ) -> Result:
        """End the solve."""
        exitflag, reason = _OUTCOMES[verdict]
        message = exit_message(exitflag, reason)
        if self.set_aside:
            message += rounding_note(self.set_aside)
        linearsolver, factorization = self._step_solver()
        output = Output(
            iterations=self.iterations,
            primalfeasibility=measures["primal"],
            dualfeasibility=measures["dual"],
            dualitygap=measures["gap"],
            algorithm=self.options.Algorithm,
            linearsolver=linearsolver,
            factorization=factorization,
            message=message,
            time=time.perf_counter() - self.began,
            history=tuple(self.history),
            certificate=certificate,
            setaside=self.set_aside,
            attempts=tuple(self.attempts),
        )
        if output.algorithm == "kernel":
            output.outeriterations, output.inneriterations = self.barrier_updates, self.iterations
            if self.is_verbose:
                print(f"Outer iterations: {self.barrier_updates}. Inner: {self.iterations}.")
        if not self.is_provisional:
            self.print_verdict(output)
        return Result(x, fval, exitflag, output, multipliers)

    def print_verdict(self, output: Output) -> None:
        """Print the exit message, if the options ask for it."""
        if self.options.Display in ("iter", "final"):
            print_final(output)

    def _step_solver(self) -> tuple[str, str]:
        if self.method is None:  # The verdict needed no iteration.
            chosen = self.options.LinearSolver
            return "augmented" if chosen == "auto" else chosen, "builtin"
        solver = self.method.newton.solver
        return solver.name, solver.factorization
