"""Solves a problem with generalized power cones, and judges the answer on the caller's own cones.

The errors of a tree's small cones add up, so what passes on the lifted problem may not pass here.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._model.certificates import farkas_error, ray_error
from .._model.distances import distances
from .._model.geometry import generalized_power_centre
from .._model.lifting import Lifting
from .._model.measures import optimality_measures
from .._model.options import Options, as_options
from .._model.problem import Problem
from .._model.results import Multipliers, Result
from .display import exit_message
from .log import Log
from .warm_start import has_point, misfit

if TYPE_CHECKING:
    from .solve import Workspace

# The errors grow with a tree's depth, which is under 30, and with the spread of its multipliers.
_TIGHTENINGS = (1e-2, 1e-4)
_CLAIMS = (1, -2, -3)


def solve_lifted(
    workspace: "Workspace", problem: Problem, earlier: Result | None, log: Log
) -> Result:
    """Solve the lifted problem, more exactly if need be. A start that does not fit is ignored."""
    lifting, options = Lifting(problem), workspace.options
    start = None if earlier is None or misfit(problem, earlier) else lifting.raised(earlier)
    log.is_provisional = True
    lifted = workspace.solve(lifting.problem, start, None, log=log)
    result, holds = _judged(problem, lifting.lowered(lifted), options)
    claim, log.first_reason = result.exitflag, "tighter"
    # CVXPY reports the answer of a looser run as inaccurate.
    if claim in _CLAIMS and not any(run.reason == "looser" for run in log.attempts):
        for factor in _TIGHTENINGS:
            if holds or lifted.exitflag not in _CLAIMS:
                break
            stricter = type(workspace)(_tightened(options, factor))
            start = lifted if has_point(lifted) else None
            lifted = stricter.solve(lifting.problem, start, None, log=log)
            result, holds = _judged(problem, lifting.lowered(lifted), options)
        if holds and claim == 1 and result.exitflag == -7:  # It missed only our own tolerances.
            result = _with_verdict(result, 1, "optimal")
        elif not holds and result.exitflag == 1:
            result = _with_verdict(result, -7, "stalled")
        elif not holds and result.exitflag in _CLAIMS:
            result = _with_verdict(result, -10, "ill-posed")
    log.print_verdict(result.output)
    return result


def _judged(problem: Problem, result: Result, options: Options) -> tuple[Result, bool]:
    """The result with the measures of its point, and whether that or its certificate passes."""
    output, primal, dual = result.output, options.ConstraintTolerance, options.OptimalityTolerance
    with np.errstate(all="ignore"):
        if output.certificate is not None:
            error = farkas_error if result.exitflag == -2 else ray_error
            tolerance = max(primal, dual)
            return result, error(problem, output.certificate, tolerance) <= tolerance
        if not has_point(result):
            return result, False
        _move_into_dual_cones(problem, result.lambda_)
        measures = optimality_measures(problem, result.x, result.lambda_)
    output.primalfeasibility = measures.pop("primalfeasibility")
    output.dualfeasibility, output.dualitygap = measures["dualfeasibility"], measures["dualitygap"]
    return result, output.primalfeasibility <= primal and all(m <= dual for m in measures.values())


def _move_into_dual_cones(problem: Problem, multipliers: Multipliers) -> None:
    """The residuals of the trees' variables leave z outside. They belong in the dual residual."""
    for block, z in zip(problem.cones, multipliers.cones, strict=True):
        if block.weights is not None:
            shifts = distances(block, z, dual=True).repeat(block.sizes)
            z += shifts * generalized_power_centre(block)


def _tightened(options: Options, factor: float) -> Options:
    tighter = as_options(options)
    tighter.ConstraintTolerance *= factor
    tighter.OptimalityTolerance *= factor
    return tighter


def _with_verdict(result: Result, exitflag: int, reason: str) -> Result:
    output = replace(result.output, message=exit_message(exitflag, reason), certificate=None)
    return result._replace(exitflag=exitflag, output=output)
