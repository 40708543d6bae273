"""Continuous solves with the integers held in a box, and the bounds that they prove."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._driver.solve import Workspace
from .._model.arrays import Vector
from .._model.options import Options, as_options
from .._model.results import Result
from .model import Box, Model, as_rows
from .progress import Progress, Stopped

# A second solve, for a bound that falls just short, has this share of the tolerances.
_SHARPENING = 1e-3
# Seconds for a solve, and for each entry of the problem in each iteration, roughly.
_SOLVE_WORK = 3e-4
_ENTRY_WORK = 6e-8
# Outer approximation begins with the cuts from this many relaxations.
_SAMPLES = 50


class Relaxed(NamedTuple):
    """What a relaxation showed.

    Attributes:
        bound: A proved bound over the box: inf if it is infeasible, and -inf if the solve failed.
        value: The objective at `result.x`, or the bound if that is not known to be optimal.
        costs: The rate at which the bound rises as each integer leaves the side of the box that
            the rate's sign favours, or None.
    """

    bound: float
    value: float
    costs: Vector | None
    result: Result


def quiet(options: Options, **changes: object) -> Options:
    """The options for one continuous solve within a search."""
    inner = as_options(options)
    for name, value in {"Display": "off", "Polish": False, **changes}.items():
        setattr(inner, name, value)
    return inner


class Relaxations:
    """Solves the relaxations of one model, and keeps their analysis from one to the next.

    Attributes:
        samples: The first results, for as long as there is room.
    """

    def __init__(self, model: Model, progress: Progress) -> None:
        self.model, self.progress = model, progress
        problem, options = model.problem, progress.options
        self.samples: list[Result] = []
        self._room = _SAMPLES
        self._workspace = Workspace(quiet(options))
        self._rows = sparse.vstack([as_rows(problem.A), as_rows(problem.Aeq), -model.G], "csr")
        self._columns = self._rows.T.tocsr()
        self._limits = np.concatenate([problem.b, problem.beq, -model.h])
        curvature = 0 if problem.H is None else problem.H.size
        matrices = sum(
            float(k) ** 3 for c in problem.cones if c.orders is not None for k in c.orders
        )
        self._entries = self._rows.nnz + curvature + 2 * sum(self._rows.shape) + matrices

    def solve(self, box: Box, earlier: Result | None = None) -> Relaxed:
        """Solve with the kept analysis, from an earlier solution if there is one."""
        return self._solve(self._workspace, box, earlier)

    def solve_afresh(self, box: Box, sharply: bool = False) -> Relaxed:
        """Solve from nothing and with the whole of presolve."""
        options = quiet(self.progress.options)
        if sharply:
            options.ConstraintTolerance *= _SHARPENING
            options.OptimalityTolerance *= _SHARPENING
        return self._solve(Workspace(options), box, None)

    def complete(self, values: Vector) -> Relaxed:
        """Fix the integers at whole values, solve for the rest, and offer the point."""
        relaxed = self.solve_afresh(Box(values, values))
        self.offer(relaxed.result.x, values)
        return relaxed

    def offer(self, x: Vector | None, values: Vector) -> None:
        if x is not None:
            x = x.copy()
            x[self.model.integers] = values + 0.0  # no negative zeros
            self.progress.offer(x)

    def _solve(self, workspace: Workspace, box: Box, earlier: Result | None) -> Relaxed:
        model, progress = self.model, self.progress
        lb, ub = model.problem.lb.copy(), model.problem.ub.copy()
        lb[model.integers], ub[model.integers] = box
        # A quotient whose divisor is 0 leaves no interior, and a node that this makes infeasible
        # has no certificate. So the numerator's 0 is stated too.
        if model.has_quotients and (implied := model.consequences(box)) is not None:
            is_zero = model.vanishing(implied)[: lb.size]
            lb[is_zero] = ub[is_zero] = 0
        workspace.options.MaxTime = progress.time_left()
        result = workspace.solve(model.problem.replace(lb=lb, ub=ub), earlier, None)
        output = result.output
        progress.iterations += output.iterations
        progress.step_solver = output.linearsolver, output.factorization
        progress.work += _SOLVE_WORK + _ENTRY_WORK * self._entries * (output.iterations + 2)
        if result.exitflag == 0 and output.attempts[-1].outcome == "time":
            raise Stopped("time")
        if self._room:
            self._room -= 1
            self.samples.append(result)
        if result.exitflag == -2:
            return Relaxed(math.inf, math.inf, None, result)
        # A run that stalled still gives a bound, if its multipliers are good.
        if result.x is None or not output.dualfeasibility <= progress.options.OptimalityTolerance:
            return Relaxed(-math.inf, -math.inf, None, result)
        bound, costs = self._bound(result, lb, ub)
        return Relaxed(bound, result.fval if result.exitflag == 1 else bound, costs, result)

    def _bound(self, result: Result, lb: Vector, ub: Vector) -> tuple[float, Vector]:
        """The least value of the Lagrangian, with H replaced by its tangent at x.

        The multipliers' residual is thus charged, not ignored (Neumaier and Shcherbina 2004). A
        variable is followed to its bound, but no further from x than its own size plus 1.
        """
        problem, integers = self.model.problem, self.model.integers
        x, multipliers = result.x, result.lambda_
        y = np.concatenate(
            [np.maximum(multipliers.ineqlin, 0), multipliers.eqlin, *multipliers.cones]
        )
        costs = problem.f + self._columns @ y
        bound = problem.constant - self._limits @ y
        if problem.H is not None:
            slope = problem.H @ x
            costs += slope
            bound -= x @ slope / 2
        worst = np.minimum(np.maximum(x - np.copysign(1 + abs(x), costs), lb), ub)
        bound += costs @ worst
        costs, worst = costs[integers], worst[integers]
        costs[worst != np.where(costs > 0, lb[integers], ub[integers])] = 0
        return float(bound) if math.isfinite(bound) else -math.inf, costs
