"""What follows a poor run. `REMEDIES` holds every decision between runs, in their order.

Those within a run are in _ext/methods/safeguards.pyx.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._ext.methods.method import Method
from .._ext.methods.stopping import Verdict
from .._ext.reductions.chain import chained
from .._ext.reductions.standardize import StandardForm
from .._ext.watch import OutOfTime
from .._model.options import Options, as_options
from .log import Log, Outcome, Point
from .methods import new_method, reduced
from .rescaling import rescaled

BREAKDOWNS = (Verdict.UNSTABLE, Verdict.ILL_POSED)
_FAILURES = (Verdict.STALLED, *BREAKDOWNS)
_SOLVED = (Verdict.OPTIMAL, Verdict.ROUNDED)
_CERTIFIED = (Verdict.INFEASIBLE, Verdict.UNBOUNDED)
_LIMITS = (Verdict.ITERATIONS, Verdict.TIME, Verdict.CALLBACK)
# A scaled solution this large leaves its small entries less than half of their digits.
_EXTREME = 1e8
# Each rescaling reaches about ten orders of magnitude further.
_MOST_RESCALINGS = 2
# A run that stalls with its measures below this has met the limits of the arithmetic.
_FULL_ACCURACY = 1e-9
# Two runs whose objectives differ by less than this share have found the same solution.
_AGREEMENT = 1e-5
# CVXPY has a status for answers that hold only to this multiple of the tolerances.
_LOOSENING = 100


@dataclass(slots=True)
class Case:
    """A problem, the method in its latest units, and the best outcome so far."""

    standard: StandardForm
    method: Method
    options: Options
    log: Log
    outcome: Outcome
    for_cvxpy: bool
    is_standing: bool = False  # whether the method has only the standing part of presolve


def leaves_doubt(method: Method, outcome: Outcome) -> bool:
    """Whether any remedy may apply. A small solve would feel it if each were asked in turn."""
    return outcome.verdict != Verdict.OPTIMAL or method.model.magnitude() > _EXTREME


def settled(case: Case) -> Outcome:
    """Apply each remedy whose condition holds when its turn comes."""
    try:
        for applies, remedy in REMEDIES:
            if applies(case):
                case.outcome = remedy(case)
    except OutOfTime:
        stopped = case.log.out_of_time(case.standard)
        # A ray is no iterate, and proves nothing until it is confirmed.
        return stopped if _found_ray(case) else _better(case.outcome, stopped)
    return case.outcome


def _failed_warm(case: Case) -> bool:
    return (case.method.is_warm or case.is_standing) and case.outcome.verdict in _FAILURES


def _start_cold(case: Case) -> Outcome:
    """Make the first run of a fresh call."""
    if case.is_standing:
        case.method = _fresh_method("cold", case.standard, case.options, case.log)
        case.is_standing = False
    return _better(case.outcome, case.log.run("cold", case.method, None))


def _failed(case: Case) -> bool:
    if case.outcome.verdict == Verdict.ROUNDED:  # Other rounding errors may be smaller.
        return not case.for_cvxpy
    return case.outcome.verdict in _FAILURES and not _worst(case.outcome) <= _FULL_ACCURACY


def _is_extreme(case: Case) -> bool:
    """In norms that one huge entry sets, a solution can pass with the other entries far off."""
    return case.outcome.verdict in _SOLVED and case.method.model.magnitude() > _EXTREME


def _needs_new_units(case: Case) -> bool:
    return _is_extreme(case) or _failed(case)


def _rescale(case: Case) -> Outcome:
    """Start again in the units of the last iterate, for as long as those are new."""
    for _ in range(_MOST_RESCALINGS):
        if (change := rescaled(case.method.model)) is None:
            break
        reduction = chained(case.method.stopping.referee.reduction, change)
        with case.log.setting_up("rescaled"):
            case.method = new_method(case.standard, reduction, case.options)
        case.outcome = _better(case.outcome, case.log.run("rescaled", case.method, None))
        if case.outcome.verdict not in _FAILURES:
            break
    return case.outcome


def _start_unreduced(case: Case) -> Outcome:
    """Presolve and the scaling of b each guess what matters, and can guess wrong."""
    with contextlib.suppress(MemoryError):
        with case.log.setting_up("unreduced"):
            reduction = reduced(case.standard, presolve=False, trusts_limits=True)
            if reduction.reduced.equals(case.method.model.form):
                return case.outcome
            case.method = new_method(case.standard, reduction, case.options)
        return _better(case.outcome, case.log.run("unreduced", case.method, None))
    return case.outcome


def _may_be_infeasible(case: Case) -> bool:
    verdict, _, measures = case.outcome
    has_no_point = verdict in _FAILURES and measures["primal"] > case.options.ConstraintTolerance
    return (has_no_point or verdict in BREAKDOWNS) and bool(case.standard.problem.f.any())


def _try_to_refute(case: Case) -> Outcome:
    """The objective, or a ray too faint to certify, can hide that there is no feasible point."""
    search = _seek_feasible_point(case)
    if search.verdict == Verdict.INFEASIBLE:
        return search._replace(measures=case.outcome.measures)
    return case.outcome


def _found_ray(case: Case) -> bool:
    return case.outcome.verdict == Verdict.UNBOUNDED


def _confirm_ray(case: Case) -> Outcome:
    """An improving ray proves the problem unbounded only if it has a feasible point."""
    verdict, point, measures = _seek_feasible_point(case)
    # The ray shows that the dual has no point.
    measures.update(dual=math.inf, gap=math.inf, objective=_objective(case.standard, point))
    if verdict != Verdict.INFEASIBLE and measures["primal"] <= case.options.ConstraintTolerance:
        return case.outcome._replace(measures=measures)
    return Outcome(Verdict.ILL_POSED if verdict in _FAILURES else verdict, point, measures)


def _may_be_inaccurate(case: Case) -> bool:
    return case.for_cvxpy and case.outcome.verdict in _FAILURES


def _loosen(case: Case) -> Outcome:
    options = as_options(case.options)
    options.ConstraintTolerance *= _LOOSENING
    options.OptimalityTolerance *= _LOOSENING
    outcome = _solve_anew("looser", case.standard, options, case.log)
    case.method = case.log.method or case.method
    return outcome


REMEDIES: tuple[tuple[Callable[[Case], bool], Callable[[Case], Outcome]], ...] = (
    (_failed_warm, _start_cold),
    (_needs_new_units, _rescale),
    (_failed, _start_unreduced),
    (_may_be_infeasible, _try_to_refute),
    (_found_ray, _confirm_ray),
    (_may_be_inaccurate, _loosen),
)


def _fresh_method(reason: str, standard: StandardForm, options: Options, log: Log) -> Method:
    with log.setting_up(reason):
        return new_method(standard, reduced(standard, options.Presolve, options.Chordal), options)


def _solve_anew(reason: str, standard: StandardForm, options: Options, log: Log) -> Outcome:
    method = _fresh_method(reason, standard, options, log)
    return settled(Case(standard, method, options, log, log.run(reason, method, None), False))


def _seek_feasible_point(case: Case) -> Outcome:
    problem = case.standard.problem
    standard = StandardForm(problem.replace(f=np.zeros_like(problem.f), H=None, constant=0.0))
    return _solve_anew("feasibility", standard, case.options, case.log)


def _objective(standard: StandardForm, point: Point) -> float:
    problem, x = standard.problem, point[0]
    with np.errstate(all="ignore"):  # The x beside a certificate means nothing.
        quadratic = 0.0 if problem.H is None else x @ (problem.H @ x) / 2
        return standard.sense * float(quadratic + problem.f @ x + problem.constant)


def _better(first: Outcome, second: Outcome) -> Outcome:
    """Which counts, of a run that left a doubt and the next."""
    if first.verdict in _SOLVED and second.verdict not in _SOLVED:
        return first
    if first.verdict == Verdict.OPTIMAL and second.verdict == Verdict.ROUNDED:
        one, other = first.measures["objective"], second.measures["objective"]
        return first if math.isclose(one, other, rel_tol=_AGREEMENT) else second
    if second.verdict in _SOLVED:
        return second
    if second.verdict in _CERTIFIED or not _worst(first) < _worst(second):
        return second
    return first._replace(verdict=second.verdict) if second.verdict in _LIMITS else first


def _worst(outcome: Outcome) -> float:
    return max(outcome.measures["primal"], outcome.measures["dual"], outcome.measures["gap"])
