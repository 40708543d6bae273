"""From the state of a search to its Result."""

import math
from dataclasses import replace

from .._driver.solve import solve
from .._model.arrays import Vector
from .._model.measures import optimality_measures, primal_measure, with_integers_fixed
from .._model.results import Output, Result
from .progress import Progress
from .relaxation import quiet

_LIMITS = {
    "time": ("at the time limit", "Raise MaxTime"),
    "nodes": ("at the node limit", "Raise MaxNodes"),
    "callback": ("by the callback", "Let it run longer"),
}
_MESSAGES = {
    "optimal": "Optimal solution found.",
    "infeasible": (
        "Problem is infeasible.\n"
        "It is so even without integrality, and output.certificate proves it. Call "
        "explain(problem, result) to see which constraints conflict, then relax or correct them."
    ),
    "no integers": (
        "Problem is infeasible.\n"
        "The search shows that no point has whole values where integrality asks for them; there "
        "is no short certificate. Relax the constraints or the integrality."
    ),
    "unbounded": (
        "Problem is unbounded.\n"
        "It has a feasible point, and the objective improves without end along "
        "output.certificate. Bound the variables that move there, or check the signs in f."
    ),
    "undecided": (
        "Problem is unbounded without integrality, and may be so with it.\n"
        "It has a feasible point, but no improving ray with whole entries was found. Bound the "
        "integer variables."
    ),
    "unresolved": (
        "Solver stopped because some relaxations could not be solved.\n"
        "output.bound allows for them. Try units that bring the data nearer to 1, smaller big-M "
        "constants, or bounds on the variables."
    ),
}


def concluded(progress: Progress, reason: str, ray: Vector | None) -> Result:
    """The result of a search that ended for this reason, unless its bound has settled it."""
    if ray is not None:
        certificate = ray / abs(progress.problem.f @ ray)
        return _result(progress, -3, _MESSAGES["unbounded"], certificate=certificate)
    if reason == "undecided":
        return _result(progress, -10, _MESSAGES[reason])
    if progress.x is None:
        if progress.is_finished:
            return _infeasible(progress)
        if reason not in _LIMITS:
            return _result(progress, -10, _MESSAGES[reason])
        where, advice = _LIMITS[reason]
        message = (
            f"Solver stopped {where}, with no feasible point.\n"
            f"{advice}, or pass a feasible point's result as warmstart."
        )
        return _result(progress, 0, message)
    fixed = _solve_fixed(progress, progress.x)
    if progress.is_finished:
        return _result(progress, 1, _MESSAGES["optimal"], fixed)
    if reason not in _LIMITS:
        return _result(progress, -7, _MESSAGES[reason], fixed)
    where, advice = _LIMITS[reason]
    message = (
        f"Solver stopped {where}, with a feasible point.\n"
        f"x is the best found, and output.bound limits how much better one can be. {advice}, or "
        "loosen RelativeGapTolerance."
    )
    return _result(progress, 2, message, fixed)


def _solve_fixed(progress: Progress, x: Vector) -> Result:
    """Solve the caller's problem with the integers fixed, for the multipliers that go with x."""
    problem, options = progress.problem, progress.options
    mask = problem.integrality
    fixed = solve(
        with_integers_fixed(problem, x), quiet(options, MaxTime=math.inf, Polish=options.Polish)
    )
    progress.iterations += fixed.output.iterations
    if fixed.exitflag == 1:
        fixed.x[mask] = x[mask]
        value = progress.objective(fixed.x)
        # Two solves differ by their tolerances, which must not reopen a gap that was closed.
        keeps_gap = (
            value - progress.allowed_gap(value) <= progress.bound or not progress.is_finished
        )
        if keeps_gap and progress.is_feasible(fixed.x):
            progress.x, progress.value = fixed.x, value
    return fixed


def _infeasible(progress: Progress) -> Result:
    """The relaxation's certificate, if it has one, is the proof that a user can check."""
    left = max(progress.options.MaxTime - progress.elapsed(), 0.0)
    relaxed = solve(
        progress.problem.replace(integrality=None), quiet(progress.options, MaxTime=left)
    )
    progress.iterations += relaxed.output.iterations
    if relaxed.exitflag != -2:
        return _result(progress, -2, _MESSAGES["no integers"])
    return _result(progress, -2, _MESSAGES["infeasible"], certificate=relaxed.output.certificate)


def _result(
    progress: Progress,
    exitflag: int,
    message: str,
    fixed: Result | None = None,
    certificate: object = None,
) -> Result:
    problem, options, x = progress.problem, progress.options, progress.x
    progress.note()
    record = progress.record()
    output = Output(
        iterations=progress.iterations,
        primalfeasibility=math.inf if x is None else primal_measure(problem, x),
        dualfeasibility=math.inf,
        dualitygap=math.inf,
        algorithm=options.Algorithm,
        linearsolver=progress.step_solver[0],
        factorization=progress.step_solver[1],
        message=message,
        time=record.time,
        history=tuple(progress.history),
        certificate=certificate,  # type: ignore[arg-type]
        bound=record.bound,
        relativegap=record.relativegap,
        numnodes=record.numnodes,
    )
    if options.Display in ("iter", "final"):
        print(message, flush=True)
    if fixed is None or x is None:
        return Result(None, None, exitflag, output, None)
    if fixed.lambda_ is not None:
        measures = optimality_measures(with_integers_fixed(problem, x), x, fixed.lambda_)
        output = replace(
            output,
            dualfeasibility=measures["dualfeasibility"],
            dualitygap=measures["dualitygap"],
            attempts=fixed.output.attempts,
            polished=fixed.output.polished and x is fixed.x,
        )
    return Result(x, record.fval, exitflag, output, fixed.lambda_)
