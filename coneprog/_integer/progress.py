"""What a search has achieved: its best point, its bound, its history, and what it has spent."""

import math
import time
from collections.abc import Callable
from typing import Any

from .._model.arrays import Vector
from .._model.measures import primal_measure
from .._model.options import Options, as_options
from .._model.problem import Problem
from .._model.results import SearchRecord

# The history gains a record when the nodes have grown by this factor, so it stays short.
_RECORD_GROWTH = 1.25
# The search aims a little inside the gap, so that rounding cannot carry the result outside it.
_GAP_SHARE = 0.999


class Stopped(Exception):
    """Ends a search from any depth. Its argument is "time", "nodes" or "callback"."""


class Progress:
    """The state that all methods of one search share. Objectives are those of a minimisation.

    Attributes:
        x, value: The best point, which is feasible for the caller's problem, and its objective.
        bound: No feasible point has a lower objective.
        cutoff: A part of the search whose bound reaches this holds nothing worth finding.
        work: An estimate of the seconds spent, made from counts alone so that runs repeat.
    """

    def __init__(
        self, problem: Problem, options: Options, callback: Callable[[Any], object] | None
    ) -> None:
        self.began = time.perf_counter()
        self.problem, self.options, self._callback = problem, options, callback
        self.sense = -1.0 if problem.maximize else 1.0
        self.x: Vector | None = None
        self.value = self.cutoff = math.inf
        self.bound = -math.inf
        self.nodes = self.iterations = 0
        self.work = 0.0
        self.history: list[SearchRecord] = []
        chosen = "augmented" if options.LinearSolver == "auto" else options.LinearSolver
        self.step_solver = chosen, "builtin"  # and the factorization, of the last relaxation
        self._recorded = (0.0, math.inf)  # nodes and value

    @property
    def is_finished(self) -> bool:
        """Whether the best point is proved optimal, or there is proved to be none."""
        return self.bound >= self.cutoff

    def allowed_gap(self, value: float) -> float:
        options = self.options
        return max(options.AbsoluteGapTolerance, options.RelativeGapTolerance * abs(value))

    def objective(self, x: Vector) -> float:
        problem, x = self.problem, x[: self.problem.f.size]
        quadratic = 0.0 if problem.H is None else x @ (problem.H @ x) / 2
        return self.sense * float(quadratic + problem.f @ x + problem.constant)

    def offer(self, x: Vector) -> None:
        """Keep a point whose integers are whole, if it is better and the caller's data allow it."""
        x = x[: self.problem.f.size]
        value = self.objective(x)
        if value < self.value and self.is_feasible(x):
            self.x, self.value = x.copy(), value
            self.cutoff = min(self.cutoff, value - _GAP_SHARE * self.allowed_gap(value))

    def is_feasible(self, x: Vector) -> bool:
        return primal_measure(self.problem, x) <= self.options.ConstraintTolerance

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def delegate(self, problem: Problem, most_nodes: float = math.inf) -> "Progress":
        """The state of a silent search on another problem, within what is left of the limits."""
        options = as_options(self.options)
        options.Display, options.MaxTime = "off", self.time_left()
        options.MaxNodes = int(min(self.nodes_left(), most_nodes))
        return Progress(problem, options, lambda _: self.is_interrupted())

    def absorb(self, other: "Progress") -> None:
        """Count what a delegated search has spent."""
        self.nodes += other.nodes
        self.iterations += other.iterations

    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    def time_left(self) -> float:
        """The seconds that remain. Stops the search if there are none."""
        left = self.options.MaxTime - self.elapsed()
        if left <= 0:
            raise Stopped("time")
        return left

    def nodes_left(self, needed: int = 1) -> int:
        """The nodes that remain. Stops the search if they are too few."""
        left = self.options.MaxNodes - self.nodes
        if left < needed:
            raise Stopped("nodes")
        return left

    def report(self) -> None:
        """End a step: extend the history if there is news, and let the callback stop the search."""
        nodes, value = self._recorded
        if self.nodes > _RECORD_GROWTH * nodes or self.value < value:
            self.note()
        if self.is_interrupted():
            raise Stopped("callback")

    def check(self) -> None:
        """Stop the search if its time is up, or its callback says so."""
        self.time_left()
        self.report()

    def is_interrupted(self) -> bool:
        """Show the callback the present state, and say whether it asks to stop."""
        return self._callback is not None and bool(self._callback(self.record()))

    def note(self) -> None:
        """Add the present state to the history and the display, unless they end with it."""
        record = self.record()
        if self.history and repr(record[:3]) == repr(self.history[-1][:3]):  # NaN equals NaN here.
            return
        if self.options.Display == "iter":
            _print(record, with_header=not self.history)
        self.history.append(record)
        self._recorded = self.nodes, self.value

    def record(self) -> SearchRecord:
        bound = min(self.bound, self.value)
        if self.x is None:
            fval, gap = math.nan, math.inf
        else:
            fval, gap = self.sense * self.value, self.value - bound
            gap = gap and (gap / abs(fval) if fval else math.inf)
        return SearchRecord(self.nodes, fval, self.sense * bound, gap, self.elapsed())


def _print(record: SearchRecord, with_header: bool) -> None:
    if with_header:
        print(f"{'Nodes':>8}  {'Best Fval':>14}  {'Bound':>14}  {'Relative Gap':>13}  {'Time':>8}")
    fval, bound, gap = (f"{number:.6e}" if math.isfinite(number) else "-" for number in record[1:4])
    print(
        f"{record.numnodes:8d}  {fval:>14}  {bound:>14}  {gap:>13}  {record.time:8.2f}", flush=True
    )
