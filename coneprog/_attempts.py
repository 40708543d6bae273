"""When one run of a method is not enough, and which of two runs counts."""

from typing import NamedTuple

from ._ext.methods.method import Method
from ._ext.methods.stopping import Verdict
from ._log import Log, Point

BREAKDOWNS = (Verdict.UNSTABLE, Verdict.ILL_POSED)
FAILURES = (Verdict.STALLED, *BREAKDOWNS)
_CERTIFIED = (Verdict.INFEASIBLE, Verdict.UNBOUNDED)
_LIMITS = (Verdict.ITERATIONS, Verdict.TIME, Verdict.CALLBACK)
# A certificate with objective 1 and entries beyond this rests on the data's last digits.
_FRAGILE_CERTIFICATE = 1e8
# A run that stalls with its measures below this has met the limits of the arithmetic.
_FULL_ACCURACY = 1e-9
# A warm start from a solution that is not back at one by then is given up.
_POLISH_ITERATIONS = 2


class Attempt(NamedTuple):
    """How a run ended. Its point is a certificate if the verdict has one."""

    verdict: Verdict
    point: Point


def run(method: Method, start: Point | None, log: Log) -> Attempt:
    """Run a method with what is left of the limits."""
    return Attempt(log.run(method, start), method.stopping.referee.point())


def is_doubtful(attempt: Attempt, log: Log) -> bool:
    """Whether a run on other terms might end better."""
    if attempt.verdict in _CERTIFIED:
        x, z = attempt.point
        certificate = x if attempt.verdict == Verdict.UNBOUNDED else z
        return bool(abs(certificate).max() > _FRAGILE_CERTIFICATE)
    return attempt.verdict in FAILURES and not _worst(log.measures) <= _FULL_ACCURACY


def retried(method: Method, first: Attempt, log: Log) -> Attempt:
    """Run cold after a doubtful attempt, and return the better of the two."""
    measures = log.measures
    second = run(method, None, log)
    if second.verdict == Verdict.OPTIMAL:
        return second
    if first.verdict not in _CERTIFIED:
        if second.verdict in _CERTIFIED or not _worst(measures) < _worst(log.measures):
            return second
        if second.verdict in _LIMITS:
            first = Attempt(second.verdict, first.point)
    log.measures = measures
    return first


def polished(method: Method, solved: Attempt, log: Log) -> Attempt:
    """Return to the central path, where the error in x is like the gap, not like its root."""
    measures = log.measures
    if log.run(method, solved.point, _POLISH_ITERATIONS) == Verdict.OPTIMAL:
        return Attempt(Verdict.OPTIMAL, method.stopping.referee.point())
    log.measures = measures
    return solved


def _worst(measures: dict[str, float]) -> float:
    return max(measures["primal"], measures["dual"], measures["gap"])
